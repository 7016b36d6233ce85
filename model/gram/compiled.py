"""The G of a real, dense A's unit columns in single precision, by the compiled loops."""

import threading
from collections.abc import Iterator

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Singles, Values, adjoint_times, reciprocal, slices
from mfzcim.model.gram.base import Gram, Restriction, ScaledGram
from mfzcim.model.gram.stored import StoredGram, epsilon_of
from mfzcim.model.loops import short_gram
from mfzcim.model.loops.library import Loops
from mfzcim.model.loops.refit import Block, combined, projected
from mfzcim.model.support.threads import in_parallel

VALUES_IN_A_TASK = 1 << 22


def _epsilon(rows: int) -> float:
    return max(epsilon_of(np.dtype(np.float32)), short_gram.entry_error(rows))


class CompiledGram(StoredGram):
    def __init__(self, loops: Loops, G: Singles, overlaps: Reals, rows: int) -> None:
        super().__init__(G)
        self._loops, self.overlaps, self.epsilon = loops, overlaps, _epsilon(rows)

    def apply_sparse(self, indices: Indices, values: Values) -> Values:
        return combined(self._loops, self._G, indices, values).astype(np.float64)

    def restricted(self, indices: Indices) -> Restriction:
        block = Block(self._loops, self._G, indices)
        return Restriction(block, lambda values: self.apply_sparse(indices, values))


class CompiledColumns(ScaledGram):
    """For a G that is too large to store. A column is copied once, when a support first has it."""

    def __init__(self, loops: Loops, exact: Gram, A: Reals, norms: Reals) -> None:
        super().__init__(exact, reciprocal(norms))
        self._loops, self._A, self.epsilon = loops, A, _epsilon(len(A))
        self._copies = np.empty(A.shape[::-1], np.float32)  # rows take memory only once written
        self._places, self._copying = np.full(self.n, -1), threading.Lock()

    def upper_blocks(self) -> Iterator[Values]:
        return short_gram.upper_blocks(self._loops, self._A)

    def restricted(self, indices: Indices) -> Restriction:
        loops, copies, places = self._loops, self._copies, self._copied(indices)
        rows = slices(0, len(self._A), max(VALUES_IN_A_TASK // len(places), 2048))
        columns = slices(0, len(places), max(VALUES_IN_A_TASK // len(self._A), 1))

        def image(values: Values) -> Singles:
            parts = in_parallel(lambda part: combined(loops, copies[:, part], places, values), rows)
            return np.concatenate(parts)

        def within(values: Values) -> Values:
            whole = image(values)
            parts = in_parallel(lambda part: projected(loops, copies, places[part], whole), columns)
            return np.concatenate(parts)

        return Restriction(
            within, lambda values: self._scale * adjoint_times(self._A, image(values).astype(float))
        )

    def _copied(self, indices: Indices) -> Indices:
        """Their places among the copies."""
        with self._copying:
            new, used = indices[self._places[indices] < 0], int(self._places.max()) + 1
            fresh, scale = self._copies[used : used + len(new)], self._scale[new]

            def copy(rows: slice) -> None:
                fresh[:, rows] = (self._A[rows, new] * scale).T

            if len(new):
                in_parallel(copy, slices(0, len(self._A), max((1 << 17) // len(new), 16)))
            self._places[new] = used + np.arange(len(new))
            return self._places[indices]
