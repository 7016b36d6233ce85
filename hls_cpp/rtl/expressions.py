"""Each operation of a pipeline as a pyverilog expression.

Operands are cut and extended explicitly, so nothing rests on Verilog's rules of width and sign.
"""

import functools
from typing import Any, TypeAlias

from pyverilog.vparser import ast

from mfzcim.hls_cpp.rtl.pipeline import Node
from mfzcim.model.formats import Rounding

Ast: TypeAlias = Any  # pyverilog has no type annotations


def literal(value: int, width: int) -> Ast:
    return ast.IntConst(f"{width}'h{value % (1 << width):x}")


def aligned(node: Node, fraction: int, width: int) -> Ast:
    """The low `width` bits of the value, rounded down to `fraction` bits after the point."""
    return _bits(node, node.fraction - fraction, width)


def expression(node: Node) -> Ast:
    fraction, width = node.fraction, node.width
    match node.operation:
        case "constant":
            return literal(node.span.low, width)
        case "add" | "subtract":
            operator = ast.Plus if node.operation == "add" else ast.Minus
            return operator(*(aligned(operand, fraction, width) for operand in node.operands))
        case "shift":
            return ast.Identifier(node.operands[0].name)
        case "multiply" if node.in_luts:
            return _partial_products(node)
        case "multiply":
            if not any(operand.signed for operand in node.operands):
                return ast.Times(*(ast.Identifier(operand.name) for operand in node.operands))
            return ast.Times(*(_signed(operand, operand.fraction) for operand in node.operands))
        case "round":
            floor = aligned(node.operands[0], fraction, width)
            carry = _rounds_up(node)
            return floor if carry is None else ast.Plus(floor, _widened(carry, width))
        case "saturate":
            result = aligned(node.operands[0], fraction, width)
            for beyond, limit in _limits_passed(node):
                result = ast.Cond(beyond, literal(limit, width), result)
            return result
        case "overflows":
            passed = [beyond for beyond, _ in _limits_passed(node)]
            return ast.Uor(ast.Concat(passed)) if passed else literal(0, 1)
        case "maximum":
            a, b = node.operands
            less = ast.LessThan(_signed(a, fraction), _signed(b, fraction))
            return ast.Cond(less, aligned(b, fraction, width), aligned(a, fraction, width))
        case _:  # a wrap and a register both keep the low bits
            return aligned(node.operands[0], fraction, width)


def _partial_products(node: Node) -> Ast:
    """A product as a sum of rows, since `*` would be given a DSP.

    A bit that weighs less than zero is inverted, as −x = ~x − 1, so no row needs a sign.
    """
    short, long = sorted(node.operands, key=lambda operand: operand.width)
    sign_bit, offset, rows = long.signed << long.width - 1, 0, []
    for place in range(min(short.width, node.width)):
        subtracts = short.signed and place == short.width - 1
        negative = sign_bit ^ (subtracts << long.width) - subtracts
        count = min(long.width, node.width - place)
        gate = ast.Repeat(ast.Concat([_bits(short, place, 1)]), ast.IntConst(str(count)))
        row = ast.Xor(ast.And(_bits(long, 0, count), gate), literal(negative, count))
        above, below = ([literal(0, n)] if n else [] for n in (node.width - place - count, place))
        rows.append(ast.Concat([*above, row, *below]))
        offset -= negative << place
    return functools.reduce(ast.Plus, rows, literal(offset, node.width))


def _bits(node: Node, low: int, count: int) -> Ast:
    """`count` bits from bit `low` up, of a word with endless zeros below and sign bits above."""
    name, high = ast.Identifier(node.name), low + count
    first, last = max(low, 0), min(high, node.width)
    parts = []
    if (above := high - max(low, node.width)) > 0:
        sign = ast.Repeat(ast.Concat([_negative(node)]), ast.IntConst(str(above)))
        parts.append(sign if node.signed else literal(0, above))
    if (first, last) == (0, node.width):
        parts.append(name)
    elif last > first:
        parts.append(ast.Partselect(name, ast.IntConst(str(last - 1)), ast.IntConst(str(first))))
    if (below := min(high, 0) - low) > 0:
        parts.append(literal(0, below))
    return parts[0] if len(parts) == 1 else ast.Concat(parts)


def _negative(node: Node) -> Ast:
    if not node.signed:
        return literal(0, 1)
    return ast.Pointer(ast.Identifier(node.name), ast.IntConst(str(node.width - 1)))


def _signed(node: Node, fraction: int) -> Ast:
    width = node.width + (not node.signed) + fraction - node.fraction
    return ast.SystemCall("signed", [aligned(node, fraction, width)])


def _widened(bit: Ast, width: int) -> Ast:
    return ast.Concat([literal(0, width - 1), bit] if width > 1 else [bit])


def _rounds_up(node: Node) -> Ast | None:
    """Whether the result is one above the floor. None if it never is."""
    assert node.target is not None
    (exact,) = node.operands
    dropped = exact.fraction - node.fraction
    half, odd, negative = _bits(exact, dropped - 1, 1), _bits(exact, dropped, 1), _negative(exact)
    sticky = ast.Uor(_bits(exact, 0, dropped - 1)) if dropped > 1 else literal(0, 1)
    return {
        Rounding.AP_TRN: None,
        Rounding.AP_TRN_ZERO: ast.And(negative, ast.Or(half, sticky)),
        Rounding.AP_RND: half,
        Rounding.AP_RND_CONV: ast.And(half, ast.Or(sticky, odd)),
        Rounding.AP_RND_ZERO: ast.And(half, ast.Or(sticky, negative)),
        Rounding.AP_RND_MIN_INF: ast.And(half, sticky),
        Rounding.AP_RND_INF: ast.And(half, ast.Or(sticky, ast.Unot(negative))),
    }[node.target.rounding]


def _limits_passed(node: Node) -> list[tuple[Ast, int]]:
    """For each limit of the target that the operand can pass: the condition, and the limit."""
    assert node.target is not None
    (wide,), target = node.operands, node.target
    span, negative = wide.span.at(target.fraction), _negative(wide)
    first = target.width - target.signed + wide.fraction - target.fraction
    excess = _bits(wide, first, max(wide.width - wide.signed - first, 1))
    passed = []
    if span.high > target.raw_max:
        passed.append((ast.And(ast.Unot(negative), ast.Uor(excess)), target.raw_max))
    if span.low < target.raw_min:
        below = ast.And(negative, ast.Unand(excess)) if target.signed else negative
        passed.append((below, target.raw_min))
    return passed
