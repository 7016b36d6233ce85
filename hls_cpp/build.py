"""Compiling the kernel for the host, into the per-user cache."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from mfzcim.hls_cpp.header import HEADER_NAME, render_header
from mfzcim.hls_cpp.toolchain import find_ap_headers, find_compiler
from mfzcim.model.design import Design
from mfzcim.model.support.compiler import built_once, cache_folder, compile_source

Numbers: TypeAlias = Literal["native", "csim"]  # machine integers, or AMD's ap_fixed

KERNEL_DIR = Path(__file__).parent / "kernel"
SIM_DIR = Path(__file__).parent / "sim"
SHARED_LIBRARY = ("-shared", "-fPIC")
STREAMED_ROWS = "-UMFZCIM_CPU_ROWS"  # a native build then takes rows of J as the hardware does
# HLS pragmas and loop labels mean nothing to a host compiler.
WARNINGS = ("-Wall", "-Wextra", "-Wno-unknown-pragmas", "-Wno-unused-label")
_GCC_TUNING = (
    # The part of -O3 that makes the kernel faster. The rest only makes a build half as long again.
    *("-O2", "-ftree-vectorize", "-fvect-cost-model=dynamic", "-funswitch-loops"),
    # GCC would unroll a short lane loop completely before it tries to vectorise it.
    *("--param", "max-completely-peel-times=4"),
    # A spin update is one long chain of dependent operations; interleaving several hides that.
    *("-funroll-loops", "-fschedule-insns", "-fsched-pressure"),
)
_header = functools.lru_cache(render_header)


def build_kernel(
    design: Design,
    numbers: Numbers,
    source: Path = SIM_DIR / "simulation.cpp",
    flags: Sequence[str] = SHARED_LIBRARY,
    generated: Mapping[str, str] | None = None,
) -> Path:
    """Compile `source` against the kernel, the design's header and any `generated` headers."""
    compiler = find_compiler()
    if numbers == "native":
        options = ["-DMFZCIM_NATIVE", "-DMFZCIM_CPU_ROWS", *compiler.tuning]
        options += ["-O3"] if compiler.is_clang else _GCC_TUNING
        library_files = []
    else:
        headers = find_ap_headers()
        options = ["-O1", "-isystem", str(headers)]  # ap_fixed runs no faster at -O2
        library_files = sorted(headers.glob("ap_*.h"))
    command = [
        *compiler.command,
        "-std=c++14",
        "-DMFZCIM_STREAM_MODELS",
        *options,
        *WARNINGS,
        *flags,
    ]
    written = {HEADER_NAME: _header(design), **(generated or {})}

    # The name covers all that shapes the binary, since dlopen never reloads a name it has seen.
    digest = hashlib.sha256(repr((command, compiler.macros, written, source.name)).encode())
    for folder in dict.fromkeys((KERNEL_DIR, SIM_DIR, source.parent)):
        library_files += sorted(file for file in folder.iterdir() if file.suffix in (".h", ".cpp"))
    for file in library_files:
        digest.update(file.read_bytes())
    suffix = ".so" if "-shared" in flags else ""
    target = cache_folder() / f"{source.stem}-{numbers}-{digest.hexdigest()[:24]}{suffix}"

    def build(scratch: Path) -> None:
        for file_name, text in written.items():
            (scratch / file_name).write_text(text, encoding="utf-8")
        includes = [f"-I{folder}" for folder in (scratch, KERNEL_DIR, SIM_DIR)]
        compile_source([*command, *includes], source, scratch / "built")

    return built_once(target, build)
