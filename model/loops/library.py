"""Builds the host's loops, where there is a compiler and an x86 processor with AVX2.

BLAS has no 16-bit product, and NumPy copies the rows that it multiplies and takes the interpreter's
lock between short calls. Elsewhere NumPy does the same work, more slowly.
"""

import functools
import hashlib
import math
import re
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import DTypeLike, NDArray

from mfzcim.model.support.compiler import built_once, cache_folder, compile_source, find_compiler
from mfzcim.model.support.errors import ToolError

STRIP = 32  # columns whose words lie together
PANEL = 256  # columns of A in one task
BLOCK_ROWS = 128  # rows whose words share a scale

_FOLDER = Path(__file__).parent
_FLAGS = (
    *("-std=c++14", "-O3", "-shared", "-fPIC", "-Wall", "-Wextra"),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),  # which change no value
    *(f"-DSTRIP={STRIP}", f"-DPANEL={PANEL}", f"-DBLOCK_ROWS={BLOCK_ROWS}"),
)


class Loops:
    """The functions of loops.cpp, which take arrays for pointers, and release the GIL."""

    def __init__(self, path: Path, sources: str) -> None:
        self._ffi = cffi.FFI()
        for declaration in re.findall(r'extern "C" ([^{]+)\{', sources):
            self._ffi.cdef(re.sub(r"(const )?\w+\*( __restrict__)?", "void*", declaration) + ";")
        self._library = self._ffi.dlopen(str(path))

    def __call__(self, name: str, *arguments: Any) -> Any:
        return getattr(self._library, name)(*map(self._passed, arguments))

    def _passed(self, argument: Any) -> Any:
        if not isinstance(argument, np.ndarray):
            return self._ffi.NULL if argument is None else argument
        if argument.flags.c_contiguous:
            return self._ffi.from_buffer(argument.data)
        return self._ffi.cast("void*", argument.ctypes.data)


def build_loops() -> Loops:
    compiler = find_compiler()
    if "__AVX2__" not in compiler.macros or "__FMA__" not in compiler.macros:
        raise ToolError("the host's loops need AVX2")
    command = [*compiler.command, *compiler.tuning, *_FLAGS]
    files = sorted(file for file in _FOLDER.iterdir() if file.suffix in (".h", ".cpp"))
    sources = "".join(file.read_text("utf-8") for file in files)
    digest = hashlib.sha256(repr((command, compiler.macros, sources)).encode()).hexdigest()
    path = built_once(
        cache_folder() / f"loops-{digest[:24]}.so",
        lambda scratch: compile_source(command, _FOLDER / "loops.cpp", scratch / "built"),
    )
    return Loops(path, sources)


@functools.cache
def find_loops() -> Loops | None:
    try:
        return build_loops()
    except (ToolError, OSError):
        return None


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Starts on a cache line, so that no vector straddles two."""
    storage = np.empty(np.dtype(dtype).itemsize * math.prod(shape) + 64, np.uint8)
    return np.ndarray(shape, dtype, storage, -storage.ctypes.data % 64)
