"""The G of a real, dense A's unit columns in single precision, by the compiled loops."""

import functools
import threading
from collections.abc import Callable, Iterator

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Singles, Values, reciprocal, slices
from mfzcim.model.gram.base import Gram, Restriction, ScaledGram
from mfzcim.model.gram.stored import StoredGram, epsilon_of
from mfzcim.model.loops import short_gram
from mfzcim.model.loops.library import Loops, Words
from mfzcim.model.loops.refit import Block, combined, fitted, projected
from mfzcim.model.support.threads import in_parallel

WORDS_IN_A_TASK = 1 << 22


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

    def fit(
        self, support: Indices, z: Reals, start: Reals, tolerance: float
    ) -> tuple[Reals, Reals]:
        """A round's whole refit, as one call."""
        return fitted(self._loops, self._G, support, z, start, tolerance)


class CompiledColumns(ScaledGram):
    """For a G that is too large to store. Refits are bound by memory, so they read A in 16 bits."""

    def __init__(self, loops: Loops, exact: Gram, A: Reals, norms: Reals) -> None:
        super().__init__(exact, reciprocal(norms))
        self._loops, self._A, self.epsilon = loops, A, _epsilon(len(A))
        self._columns: tuple[Words, Reals] | None = None
        self._making = threading.Lock()

    def upper_blocks(self) -> Iterator[Values]:
        self._columns = None  # which makes room
        return short_gram.upper_blocks(self._loops, self._A)

    def restricted(self, indices: Indices) -> Restriction:
        with self._making:
            columns = self._columns or short_gram.column_words(self._loops, self._A)
            self._columns = columns
        loops, (words, steps) = self._loops, columns

        def in_tasks(work: Callable[[slice], Values], count: int) -> list[Values]:
            return in_parallel(work, slices(0, count, max(WORDS_IN_A_TASK // len(self._A), 8)))

        def product(wanted: Indices, values: Values) -> Values:
            weights = values * steps[indices]
            parts = in_tasks(
                lambda at: combined(loops, words, indices[at], weights[at]), len(values)
            )
            image = sum(parts, np.zeros(words.shape[1], np.float32))
            parts = in_tasks(lambda at: projected(loops, words, wanted[at], image), len(wanted))
            return np.asarray(np.concatenate([np.empty(0), *parts]) * steps[wanted])

        return Restriction(*(functools.partial(product, at) for at in (indices, np.arange(self.n))))
