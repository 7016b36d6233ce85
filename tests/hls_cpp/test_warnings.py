"""Our C++ compiles with warnings as errors. `test_loops.py` holds the host's loops to that."""

import shutil

import pytest
from rtl_designs import SMALL, WITH_REFIT

from mfzcim import Design
from mfzcim.hls_cpp.build import SIM_DIR, STREAMED_ROWS, WARNINGS, build_kernel
from mfzcim.hls_cpp.rtl import verilate
from mfzcim.hls_cpp.rtl.kernel import kernel_files, modules
from mfzcim.hls_cpp.rtl.tools import find_verilator, run_tool, write_files
from mfzcim.host.xrt import emulator, rtl
from mfzcim.model.support.errors import ToolError

pytestmark = pytest.mark.lint

STRICT = ("-Werror", "-Wpedantic", "-Wshadow")
FLAGS = ("-c", "-O0", *STRICT)


@pytest.fixture(params=["g++", "clang++"], autouse=True)
def compiler(request, monkeypatch):
    monkeypatch.setenv("CXX", shutil.which(request.param) or pytest.skip(f"needs {request.param}"))
    return request.param


@pytest.mark.parametrize(
    ("source", "numbers", "design", "flags"),
    [
        ("standalone.cpp", "csim", WITH_REFIT["hbm"], ()),
        ("standalone.cpp", "csim", Design(), ()),
        ("standalone.cpp", "native", Design(), ()),
        ("standalone.cpp", "native", Design(field="continuous"), (STREAMED_ROWS,)),
        ("simulation.cpp", "native", WITH_REFIT["onchip"], ()),
        ("simulation.cpp", "native", Design(), ()),
        ("simulation.cpp", "csim", Design(), ()),
    ],
)
def test_the_kernel_and_its_test_bench(source, numbers, design, flags):
    assert build_kernel(design, numbers, SIM_DIR / source, (*FLAGS, *flags)).exists()


def test_a_warning_would_fail_that(tmp_path):
    (source := tmp_path / "careless.cpp").write_text("void careless() { int unused; }")
    with pytest.raises(ToolError, match="unused"):
        build_kernel(Design(), "native", source, FLAGS)


def test_the_emulator_and_the_board_around_the_verilog(tmp_path, compiler):
    tool, verilog = find_verilator(), kernel_files(SMALL["ddr"])
    write_files(tmp_path, {**verilog, **rtl._board_files(1)})
    write_files(tmp_path, emulator.generated_headers(linked=True))
    translate = [*tool.command, *verilate.OPTIONS, "--Mdir", "model", *modules(verilog)]
    run_tool("Verilator", translate, tmp_path)
    theirs = [word for folder in ("model", *tool.includes) for word in ("-isystem", str(folder))]
    command = [compiler, "-std=c++17", "-fsyntax-only", *WARNINGS, *STRICT, "-I.", *theirs]
    assert run_tool(compiler, [*command, str(emulator.SOURCE), rtl.BOARD.name], tmp_path) == ""
