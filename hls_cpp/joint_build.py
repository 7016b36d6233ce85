"""Many designs from one run of the compiler on each core.

Much of a build goes into headers and their templates, which the designs then share.
"""

import math
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise
from pathlib import Path
from typing import TypeAlias, TypeVar

from mfzcim.hls_cpp.build import KERNEL_DIR, SHARED_LIBRARY, SIM_DIR, Numbers, build_kernel
from mfzcim.hls_cpp.header import HEADER_NAME, render_header
from mfzcim.hls_cpp.toolchain import find_compiler
from mfzcim.model.design import Design
from mfzcim.model.support.compiler import built_once, compile_source
from mfzcim.model.support.machine import usable_cores

Built = TypeVar("Built")
Bench: TypeAlias = tuple[str, ...]  # a command, which takes the golden vectors' file last

MOST_DESIGNS = 16  # of one run, which then takes under 2 GB
FEWEST_DESIGNS = 2  # of one run, or it would share nothing
# Little of GCC's heap is ever garbage.
_GCC_HEAP = ("--param", "ggc-min-expand=400", "--param", "ggc-min-heapsize=400000")
# The proofs are short, so these trade the program's speed for the compiler's.
_GCC_LIBRARY = ("-Og",)
_GCC_BENCH = ("-fwhole-program", "--param", "asan-instrumentation-with-call-threshold=0")
_SYMBOLS = ("mfzcim_anneal", "mfzcim_kept_bytes", "mfzcim_simulate")
_FORWARDING = """#include <stddef.h>
extern "C" {{
size_t mfzcim_kept_bytes_{0}();
void mfzcim_simulate_{0}(void*, void*, void*, void*);
size_t mfzcim_kept_bytes() {{ return mfzcim_kept_bytes_{0}(); }}
void mfzcim_simulate(void* a, void* b, void* c, void* d) {{ mfzcim_simulate_{0}(a, b, c, d); }}
}}
"""
_CHOOSING = """int (*const benches[])(int, char**) = {{{}}};
int main(int argc, char** argv) {{ return benches[atoi(argv[1])](argc - 1, argv + 1); }}
"""


def build_jointly(designs: Sequence[Design]) -> list[Path]:
    """An `ap_fixed` library for each design, which `CompiledKernel` takes in place of its own."""

    def build(some: Sequence[Design]) -> list[Path]:
        flags = (*SHARED_LIBRARY, *_for_gcc(_GCC_LIBRARY))
        joint = _joint(some, "csim", "simulation.cpp", flags)
        return [_library_of(joint, number) for number in range(len(some))]

    return _on_each_core(build, designs)


def build_benches(designs: Sequence[Design], numbers: Numbers, flags: Sequence[str]) -> list[Bench]:
    """The test bench of each design."""

    def build(some: Sequence[Design]) -> list[Bench]:
        main = _CHOOSING.format(", ".join(f"design_{number}::main" for number in range(len(some))))
        joint = _joint(some, numbers, "standalone.cpp", (*flags, *_for_gcc(_GCC_BENCH)), main)
        return [(str(joint), str(number)) for number in range(len(some))]

    return _on_each_core(build, designs)


def _for_gcc(flags: Sequence[str]) -> tuple[str, ...]:
    return () if find_compiler().is_clang else (*flags, *_GCC_HEAP)


def _on_each_core(
    build: Callable[[Sequence[Design]], list[Built]], designs: Sequence[Design]
) -> list[Built]:
    wanted = min(usable_cores(), len(designs) // FEWEST_DESIGNS)
    runs = max(wanted, math.ceil(len(designs) / MOST_DESIGNS))
    # Designs of like widths share the most.
    alike = sorted(designs, key=lambda each: [number.width for number in each.formats.values()])
    ends = [len(alike) * run // runs for run in range(runs + 1)]
    with ThreadPoolExecutor(usable_cores()) as pool:
        made = pool.map(build, (alike[start:end] for start, end in pairwise(ends)))
        built = dict(zip(alike, chain.from_iterable(made), strict=True))
    return [built[design] for design in designs]


def _joint(
    designs: Sequence[Design], numbers: Numbers, source: str, flags: Sequence[str], end: str = ""
) -> Path:
    headers = [render_header(design) for design in designs]
    files = [*KERNEL_DIR.glob("*.h"), *KERNEL_DIR.glob("*.cpp"), *SIM_DIR.glob("*.h")]
    files.remove(SIM_DIR / "native_fixed.h")  # which joint.cpp has included for all
    code = "".join([*headers, *(file.read_text("utf-8") for file in files)])
    forgotten = sorted({*re.findall(r"#define (MFZCIM_\w+)", code), *_SYMBOLS})
    parts = []
    for number, header in enumerate(headers):
        parts += [f"#undef {name}" for name in forgotten]
        parts += [f"#define {name} {name}_{number}" for name in _SYMBOLS]
        parts += [f"namespace design_{number} {{", header, f'#include "{source}"', "}"]
    generated = {HEADER_NAME: "", "designs.h": "\n".join([*parts, end])}
    return build_kernel(designs[0], numbers, SIM_DIR / "joint.cpp", flags, generated)


def _library_of(joint: Path, number: int) -> Path:
    def build(scratch: Path) -> None:
        (source := scratch / "forwarding.cpp").write_text(_FORWARDING.format(number))
        # The linker looks for what a file needs only in those after it.
        command = [*find_compiler().command, *SHARED_LIBRARY, str(source)]
        compile_source(command, joint, scratch / "built")

    return built_once(joint.with_stem(f"{joint.stem}-{number}"), build)
