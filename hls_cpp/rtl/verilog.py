"""A lane as a pyverilog AST, and as Verilog-2001: a module for each pipeline, under one top."""

from collections.abc import Iterable, Mapping

from pyverilog.ast_code_generator.codegen import ASTCodeGenerator
from pyverilog.vparser import ast

from mfzcim.hls_cpp.rtl.expressions import Ast, aligned, expression, literal
from mfzcim.hls_cpp.rtl.lane import build_lane
from mfzcim.hls_cpp.rtl.pipeline import Pipeline
from mfzcim.model.design import Design

TOP = "mfzcim_lane"
SHARED_PORTS = ("clk", "rst")
_GENERATOR = ASTCodeGenerator()  # each new one would compile its templates again
_BANNER = """\
// Written by mfzcim from a design file. Ports carry raw words, in the formats of mfzcim_params.h.
// Each unit takes a spin per clock. Its scalars must be held until the last result is out.
"""


def module_name(unit: str) -> str:
    return f"mfzcim_{unit}"


def input_widths(unit: Pipeline) -> dict[str, int]:
    return {"in_valid": 1, **{name: node.width for name, node in unit.inputs.items()}}


def output_widths(unit: Pipeline) -> dict[str, int]:
    return {"out_valid": 1, **{name: port.format.width for name, port in unit.outputs.items()}}


def lane_verilog(design: Design) -> str:
    return render(lane_ast(build_lane(design)))


def lane_ast(lane: Mapping[str, Pipeline]) -> Ast:
    modules = [*map(_module, lane.values()), _top(lane)]
    return ast.Source(TOP, ast.Description(modules))


def units_ast(lane: Mapping[str, Pipeline]) -> Ast:
    """Without the top, for the kernel, which has its own number of each."""
    return ast.Source(TOP, ast.Description([*map(_module, lane.values())]))


def unit_verilog(unit: Pipeline) -> str:
    """The file of one module."""
    text = render(units_ast({unit.name: unit})).removeprefix(f"{_BANNER}\n")
    reason = "A cast drops bits, and a scalar that is compiled in keeps its port."
    return "\n".join([_BANNER, *waived("UNUSEDSIGNAL", reason, [text.rstrip()])]) + "\n"


def waived(warning: str, reason: str, lines: Iterable[str], indent: str = "") -> list[str]:
    """The lines, with one of Verilator's warnings off."""
    return [
        f"{indent}/* verilator lint_off {warning} */  // {reason}",
        *lines,
        f"{indent}/* verilator lint_on {warning} */",
    ]


def render(source: Ast) -> str:
    lines = (line.rstrip() for line in _GENERATOR.visit(source).splitlines())
    text = "\n".join(line for line in lines if line).replace("endmodule", "endmodule\n")
    return f"{_BANNER}\n{text}"


def _module(unit: Pipeline) -> Ast:
    inner = [node for node in unit.nodes if node.operation != "input"]
    declarations, assignments, clocked = [], [], []
    for node in inner:
        if node.operation == "register":
            declarations.append(ast.Reg(node.name, _width(node.width)))
            clocked.append(_store(node.name, expression(node)))
        else:
            declarations.append(ast.Wire(node.name, _width(node.width)))
            assignments.append(_assign(node.name, expression(node)))
    for name, port in unit.outputs.items():
        word = aligned(port.node, port.format.fraction, port.format.width)
        assignments.append(_assign(name, word))

    valid = ast.Identifier("in_valid")
    for stage in range(1, unit.latency + 1):
        name = f"valid_at{stage}"
        declarations.append(ast.Reg(name))
        clocked.append(_store(name, ast.Cond(ast.Identifier("rst"), literal(0, 1), valid)))
        valid = ast.Identifier(name)
    assignments.append(_assign("out_valid", valid))

    edge = ast.SensList([ast.Sens(ast.Identifier("clk"), "posedge")])
    items = [*declarations, *assignments, ast.Always(edge, ast.Block(clocked))]
    ports = _ports(input_widths(unit), output_widths(unit))
    return ast.ModuleDef(module_name(unit.name), ast.Paramlist([]), ports, items)


def _top(lane: Mapping[str, Pipeline]) -> Ast:
    inputs: dict[str, int] = {}
    outputs: dict[str, int] = {}
    instances = []
    for name, unit in lane.items():
        inputs |= {f"{name}_{port}": width for port, width in input_widths(unit).items()}
        outputs |= {f"{name}_{port}": width for port, width in output_widths(unit).items()}
        wires = {port: port for port in SHARED_PORTS}
        wires |= {port: f"{name}_{port}" for port in input_widths(unit) | output_widths(unit)}
        connections = [ast.PortArg(port, ast.Identifier(wire)) for port, wire in wires.items()]
        instance = ast.Instance(module_name(name), name, connections, [])
        instances.append(ast.InstanceList(module_name(name), [], [instance]))
    return ast.ModuleDef(TOP, ast.Paramlist([]), _ports(inputs, outputs), instances)


def _ports(inputs: Mapping[str, int], outputs: Mapping[str, int]) -> Ast:
    ports = [ast.Input(name) for name in SHARED_PORTS]
    ports += [ast.Input(name, _width(width)) for name, width in inputs.items()]
    ports += [ast.Output(name, _width(width)) for name, width in outputs.items()]
    return ast.Portlist([ast.Ioport(port) for port in ports])


def _width(bits: int) -> Ast | None:
    return ast.Width(ast.IntConst(str(bits - 1)), ast.IntConst("0")) if bits > 1 else None


def _assign(name: str, value: Ast) -> Ast:
    return ast.Assign(ast.Lvalue(ast.Identifier(name)), ast.Rvalue(value))


def _store(name: str, value: Ast) -> Ast:
    return ast.NonblockingSubstitution(ast.Lvalue(ast.Identifier(name)), ast.Rvalue(value))
