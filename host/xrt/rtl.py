"""Builds the `rtl` backend's library: the emulator's XRT calls, around the Verilog kernel."""

from collections.abc import Mapping
from pathlib import Path

from mfzcim.hls_cpp import interface
from mfzcim.hls_cpp.rtl.kernel import kernel_files, register_offsets
from mfzcim.hls_cpp.rtl.verilate import compile_cached, link_flags, verilate
from mfzcim.host.xrt import emulator
from mfzcim.host.xrt.target import MemoryTiming
from mfzcim.model.architecture import WORD_BYTES, ceil_div
from mfzcim.model.design import Design

BOARD = Path(__file__).parent / "rtl_board.cpp"


def build_rtl(design: Design, memory: MemoryTiming) -> Path:
    """The memory's timing is linked in last, so another part does not rebuild the kernel."""
    arguments = interface.arguments_for(design.channels)
    objects = verilate(kernel_files(design), _board_files(design.channels))
    objects.append(emulator.xrt_calls(arguments))
    sharing = ceil_div(design.channels, memory.channels)  # ports to each channel of the part
    rates = (memory.bytes_per_clock / WORD_BYTES / ports for ports in (1, sharing))
    timing = (
        f"extern const int kLatency = {memory.latency_cycles};\n"
        "extern const double kVectorRate = {!r}, kJRate = {!r};\n".format(*rates)
    )
    return compile_cached("rtl", {"rtl.cpp": timing}, link_flags(objects))


def _board_files(channels: int) -> Mapping[str, str]:
    offsets = register_offsets()
    registers = (
        f"{{{offsets[a.name]}, {-1 if a.role == 'scalar' else a.bundle.removeprefix('gmem')}}}"
        for a in interface.arguments_for(channels)
    )
    lines = [
        f"constexpr Argument kArguments[] = {{{', '.join(registers)}}};",
        "#define MFZCIM_READ_PORTS(X) " + " ".join(f"X({port})" for port in range(channels + 1)),
    ]
    return {BOARD.name: BOARD.read_text("utf-8"), "rtl_ports.h": "\n".join(lines) + "\n"}
