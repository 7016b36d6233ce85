"""From G to the kernel's buffer of J, by couplings.h where that is built and worth building."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfzcim.model.arrays import Values, slices
from mfzcim.model.formats import Format, Overflow, Rounding
from mfzcim.model.loops.library import Loops, find_loops

LEAST_SPINS = 1024  # NumPy takes a few milliseconds for fewer
_OFFSETS = {Rounding.AP_TRN: 0.0, Rounding.AP_RND: 0.5}


def loops_for(n: int) -> Loops | None:
    return find_loops() if n >= LEAST_SPINS else None


def store_words(
    loops: Loops | None, block: Values, number: Format, gain: float, slots: NDArray[Any]
) -> int:
    """The words of gain·block go in `slots`, with zeros on the diagonal. Counts the overflows."""
    usual = number.overflow is Overflow.AP_SAT and number.rounding in _OFFSETS
    in_rows = block.dtype == np.float32 and block.strides[1] == block.itemsize
    if loops and usual and in_rows and number.raw_max < 1 << 31:
        rounding = gain / number.lsb, _OFFSETS[number.rounding], number.raw_min, number.raw_max
        source = block, _stride(block), *block.shape
        return int(
            loops("round_couplings", *source, *rounding, slots, _stride(slots), slots.itemsize)
        )
    block = block.copy()
    np.fill_diagonal(block, 0)
    slots[:], overflows = number.words(block, gain)
    return overflows


def mirror(loops: Loops | None, J: NDArray[Any]) -> None:
    """Copies the upper triangle to the lower."""
    if loops:
        loops("mirror", J, _stride(J), len(J), J.itemsize)
        return
    for part in slices(0, len(J), 64):
        J[part, part] = np.triu(J[part, part]) + np.triu(J[part, part], 1).T
        J[part.stop :, part] = J[part, part.stop : len(J)].T


def packed(loops: Loops, cut: NDArray[Any], bits: int) -> NDArray[np.uint32]:
    """From [row, slice, strand] to [row, word, strand]."""
    rows, count, strands = cut.shape
    words = np.empty((rows, -(-count * bits // 32), strands), np.uint32)
    cut = np.ascontiguousarray(cut)
    loops("pack", cut, cut.itemsize, rows, count, bits, words, words.shape[1])
    return words


def _stride(matrix: NDArray[Any]) -> int:
    return matrix.strides[0] // matrix.itemsize
