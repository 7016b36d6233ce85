"""The G of a dense A's unit columns, from BLAS, one panel of columns at a time."""

import functools
import itertools
from typing import Any

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Values, adjoint_times, reciprocal, slices
from mfzcim.model.gram.base import BLOCK_VALUES, Gram, Restriction, ScaledGram
from mfzcim.model.gram.stored import adjoint_product, epsilon_of, product
from mfzcim.model.support.threads import in_parallel

PANEL = 512  # columns of A in one task of forming G


def whole_gram(A: Values, norms: Reals, dtype: np.dtype[Any]) -> Values:
    n = A.shape[1]
    G, scale = np.empty((n, n), dtype), reciprocal(norms)
    panels, rows = slices(0, n, PANEL), max(1, 4 * BLOCK_VALUES // n)
    for part in slices(0, len(A), rows):  # a tall A is never copied whole
        unit = in_parallel(functools.partial(_unit_panel, A[part], scale, dtype), panels)

        def fill(pair: tuple[int, int], unit: Any = unit, first: bool = not part.start) -> None:
            i, j = pair  # on the diagonal NumPy sees the symmetry, and calls syrk
            block = unit[i].conj().T @ unit[j]
            if not first:
                block += G[panels[i], panels[j]]
            G[panels[i], panels[j]] = block
            if i != j:
                G[panels[j], panels[i]] = block.conj().T

        pairs = itertools.combinations_with_replacement(range(len(panels)), 2)
        in_parallel(fill, sorted(pairs, key=lambda pair: pair[0] == pair[1]))
    return G


class SingleGram(ScaledGram):
    """A dense A's G, too large to store, whose costly products are in single precision."""

    def __init__(self, exact: Gram, A: Values, norms: Reals, dtype: np.dtype[Any]) -> None:
        super().__init__(exact, reciprocal(norms))
        self._A, self._single, self.epsilon = A, dtype, epsilon_of(dtype)

    @property
    def block_rows(self) -> int:
        return max(1, 5 * BLOCK_VALUES // self.n)  # A is converted again for every block

    def upper_rows(self, start: int, stop: int) -> Values:
        block = np.empty((stop - start, self.n - start), self.dtype)
        adjoint = _unit_panel(self._A, self._scale, self._single, slice(start, stop)).conj().T

        def fill(panel: slice) -> None:
            unit = _unit_panel(self._A, self._scale, self._single, panel)
            block[:, panel.start - start : panel.stop - start] = adjoint @ unit

        in_parallel(fill, slices(start, self.n, PANEL))
        return block

    def restricted(self, indices: Indices) -> Restriction:
        if 2 * len(indices) > self.n:
            return super().restricted(indices)
        columns = np.empty((len(self._A), len(indices)), self._single)

        def gather(rows: slice) -> None:
            taken = self._A[rows].take(indices, axis=1, mode="clip")
            np.multiply(taken, self._scale[indices], out=columns[rows], casting="same_kind")

        in_parallel(gather, slices(0, len(self._A), 64))
        return Restriction(
            lambda values: adjoint_product(columns, product(columns, values)),
            lambda values: self._scale * adjoint_times(self._A, product(columns, values)),
        )


def _unit_panel(A: Values, scale: Reals, dtype: np.dtype[Any], panel: slice) -> Values:
    unit = np.empty_like(A[:, panel], dtype=dtype)
    np.multiply(A[:, panel], scale[panel], out=unit, casting="same_kind")
    return unit
