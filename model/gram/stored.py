"""A G that is held whole."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mfzcim.model.arrays import Indices, Values, double_of, slices
from mfzcim.model.gram.base import Gram, Restriction


class StoredGram(Gram):
    """G in double or single precision. Products are always returned in double."""

    def __init__(self, G: Values) -> None:
        self.n, self.dtype = len(G), double_of(G)
        self.epsilon = epsilon_of(G.dtype)
        self._G = G

    @property
    def block_rows(self) -> int:
        return max(1, (1 << 16) // self.n)  # a block and its temporaries stay in cache

    def apply(self, x: Values) -> Values:
        return product(self._G, x)

    def rows(self, indices: Indices) -> Values:
        return np.asarray(self._G[indices], dtype=self.dtype)

    def upper_rows(self, start: int, stop: int) -> Values:
        return self._G[start:stop, start:].astype(self.dtype)

    def upper_blocks(self) -> Iterator[Values]:
        return (self._G[part, part.start :] for part in slices(0, self.n, self.block_rows))

    def apply_sparse(self, indices: Indices, values: Values) -> Values:
        return adjoint_product(self._G[indices], values)

    def restricted(self, indices: Indices) -> Restriction:
        rows = self._G[indices]
        block = rows.take(indices, axis=1, mode="clip")  # which skips the check of each index
        return Restriction(
            functools.partial(product, block), functools.partial(adjoint_product, rows)
        )


def epsilon_of(dtype: np.dtype[Any]) -> float:
    return max(Gram.epsilon, 20 * float(np.finfo(dtype).eps))


def product(matrix: Values, values: Values) -> Values:
    return np.asarray(matrix @ values.astype(matrix.dtype, copy=False), dtype=double_of(matrix))


def adjoint_product(matrix: Values, values: Values) -> Values:
    return product(matrix.T, values.conj()).conj()
