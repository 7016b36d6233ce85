"""The `ap_fixed` kernels of many designs, from one run of the compiler on each core.

Most of such a build goes into AMD's headers and their templates, which the designs then share.
"""

import math
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mfzcim.hls_cpp.build import KERNEL_DIR, SHARED_LIBRARY, SIM_DIR, build_kernel
from mfzcim.hls_cpp.header import HEADER_NAME, render_header
from mfzcim.hls_cpp.toolchain import find_compiler
from mfzcim.model.design import Design
from mfzcim.model.support.compiler import built_once, compile_source
from mfzcim.model.support.machine import usable_cores

MOST_DESIGNS = 16  # of one run, which then takes under 2 GB
# The proofs are short, so the build is what takes the time. Little of GCC's heap is ever garbage.
_GCC_HASTE = ("-Og", "--param", "ggc-min-expand=400", "--param", "ggc-min-heapsize=400000")
_SYMBOLS = ("mfzcim_anneal", "mfzcim_kept_bytes", "mfzcim_simulate")
_FORWARDING = """#include <stddef.h>
extern "C" {{
size_t mfzcim_kept_bytes_{0}();
void mfzcim_simulate_{0}(void*, void*, void*, void*);
size_t mfzcim_kept_bytes() {{ return mfzcim_kept_bytes_{0}(); }}
void mfzcim_simulate(void* a, void* b, void* c, void* d) {{ mfzcim_simulate_{0}(a, b, c, d); }}
}}
"""


def build_jointly(designs: Sequence[Design]) -> list[Path]:
    """A library for each design, which `CompiledKernel` takes in the place of its own build."""
    runs = min(max(usable_cores(), math.ceil(len(designs) / MOST_DESIGNS)), len(designs))
    with ThreadPoolExecutor(usable_cores()) as pool:
        built = list(pool.map(_in_one_run, (designs[first::runs] for first in range(runs))))
    return [built[place % runs][place // runs] for place in range(len(designs))]


def _in_one_run(designs: Sequence[Design]) -> list[Path]:
    headers = [render_header(design) for design in designs]
    files = [*KERNEL_DIR.glob("*.h"), *KERNEL_DIR.glob("*.cpp"), *SIM_DIR.glob("*.h")]
    code = "".join([*headers, *(file.read_text("utf-8") for file in files)])
    forgotten = sorted({*re.findall(r"#define (MFZCIM_\w+)", code), *_SYMBOLS})
    parts = []
    for number, header in enumerate(headers):
        parts += [f"#undef {name}" for name in forgotten]
        parts += [f"#define {name} {name}_{number}" for name in _SYMBOLS]
        parts += [f"namespace design_{number} {{", header, '#include "simulation.cpp"', "}"]
    generated = {HEADER_NAME: "", "designs.h": "\n".join(parts) + "\n"}
    flags = (*SHARED_LIBRARY, *(() if find_compiler().is_clang else _GCC_HASTE))
    joint = build_kernel(designs[0], "csim", SIM_DIR / "joint.cpp", flags, generated)
    return [_library_of(joint, number) for number in range(len(designs))]


def _library_of(joint: Path, number: int) -> Path:
    def build(scratch: Path) -> None:
        (source := scratch / "forwarding.cpp").write_text(_FORWARDING.format(number))
        # The linker looks for what a file needs only in those after it.
        command = [*find_compiler().command, *SHARED_LIBRARY, str(source)]
        compile_source(command, joint, scratch / "built")

    return built_once(joint.with_stem(f"{joint.stem}-{number}"), build)
