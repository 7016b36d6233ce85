"""Products of unit columns, in the 16-bit words of short_gram.h."""

import itertools
import math
import mmap
from collections.abc import Iterator, Sequence

import numpy as np

from mfzcim.model.arrays import Reals, Singles, reciprocal, slices
from mfzcim.model.loops.library import BLOCK_ROWS, PANEL, STRIP, Loops, aligned_empty
from mfzcim.model.support.machine import require_memory
from mfzcim.model.support.threads import in_parallel


def entry_error(rows: int) -> float:
    """The root mean square of the error in G: a product has two factors, each rounded."""
    return math.sqrt(2 / 12 * min(BLOCK_ROWS / rows, 1)) / 46300


class _Panel:
    """Up to `PANEL` columns. With `mapped`, the system gets their memory back when they go."""

    def __init__(self, loops: Loops, columns: Reals, *, mapped: bool = False) -> None:
        self._loops, (self._rows, self._width) = loops, columns.shape
        size = -(-self._width // STRIP) * STRIP * -(-self._rows // 2)
        if mapped:
            self._words = np.frombuffer(mmap.mmap(-1, 4 * size, mmap.MAP_PRIVATE), np.uint32)
        else:
            self._words = aligned_empty((size,), np.uint32)
        steps, energies = np.zeros((-(-self._rows // BLOCK_ROWS), PANEL)), np.zeros(PANEL)
        columns = np.require(columns, np.float64, "A")
        strides = (stride // columns.itemsize for stride in columns.strides)
        loops("shorten", columns, *strides, *columns.shape, self._words, steps, energies)
        with np.errstate(invalid="ignore"):  # the solve refuses norms that overflow
            self._steps = (steps * reciprocal(np.sqrt(energies))).astype(np.float32)
        self.norms = np.sqrt(energies[: self._width])

    def times(
        self, other: "_Panel", out: Singles, mirror: Singles | None, overlaps: Sequence[Singles]
    ) -> None:
        """`overlaps` are those of the columns of `out`, and of `mirror`."""
        self._loops(
            "multiply",
            *(self._words, self._steps, self._width, other._words, other._steps, other._width),
            *(self._rows, out.strides[0] // out.itemsize, out, overlaps[0], mirror, overlaps[1]),
        )


def whole_gram(loops: Loops, A: Reals) -> tuple[Singles, Reals, Reals]:
    """G of A's unit columns, their norms, and each one's largest overlap with another."""
    n, parts = A.shape[1], slices(0, A.shape[1], PANEL)
    require_memory(2 * A.size + 4 * n**2, f"G for {n} columns")
    panels = in_parallel(lambda part: _Panel(loops, A[:, part]), parts)
    G = aligned_empty((n, n), np.float32)
    overlaps = np.zeros((len(parts), n), np.float32)  # no two tasks write to the same place

    def fill(pair: tuple[int, int]) -> None:
        i, j = pair
        out, mirror = G[parts[i], parts[j]], G[parts[j], parts[i]]
        panels[i].times(panels[j], out, mirror, (overlaps[i, parts[j]], overlaps[j, parts[i]]))

    pairs = itertools.combinations_with_replacement(range(len(parts)), 2)
    in_parallel(fill, sorted(pairs, key=lambda pair: pair[0] == pair[1]))
    norms = np.concatenate([panel.norms for panel in panels])
    return G, norms, overlaps.max(axis=0).astype(np.float64)


def upper_blocks(loops: Loops, A: Reals) -> Iterator[Singles]:
    """G[start:stop, start:] for each panel, whose words are then freed to make room for J."""
    n = A.shape[1]
    require_memory(2 * A.size, "A in 16 bits")
    panels = in_parallel(lambda part: _Panel(loops, A[:, part], mapped=True), slices(0, n, PANEL))
    for part in slices(0, n, PANEL):
        block = aligned_empty((part.stop - part.start, n - part.start), np.float32)

        def fill(index: int, block: Singles = block) -> None:
            out, unused = block[:, index * PANEL :], np.zeros(PANEL, np.float32)
            panels[0].times(panels[index], out, None if index else out, (unused, unused))

        in_parallel(fill, range(len(panels)))
        del panels[0]
        yield block
