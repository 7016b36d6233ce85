"""The interface to G, and what can be done for any G from `apply` alone."""

import abc
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Values, reciprocal, slices

Product: TypeAlias = Callable[[Values], Values]

BLOCK_VALUES = 1 << 22  # entries of G, or of a block of A, that are worked on at a time


class Restriction(NamedTuple):
    """Products with the columns S of G, prepared once for many uses."""

    within: Product  # G[S, S]·values
    across: Product  # G[:, S]·values


class Gram(abc.ABC):
    """A Hermitian positive semi-definite n×n matrix. Subclasses must supply `apply`."""

    n: int
    dtype: type[np.inexact[Any]] = np.float64  # of all that it returns
    epsilon = 1e-12  # the error to expect in an entry, once the diagonal is 1

    @abc.abstractmethod
    def apply(self, x: Values) -> Values:
        """G·x, for a vector or for each column of a matrix."""

    @property
    def block_rows(self) -> int:
        """How many rows to ask for at a time."""
        return max(1, BLOCK_VALUES // self.n)

    def rows(self, indices: Indices) -> Values:
        units = np.zeros((self.n, len(indices)))
        units[indices, np.arange(len(indices))] = 1
        return self.apply(units).conj().T

    def upper_rows(self, start: int, stop: int) -> Values:
        """G[start:stop, start:], which the caller may change; symmetry gives the rest."""
        return self.rows(np.arange(start, stop))[:, start:]

    def upper_blocks(self) -> Iterator[Values]:
        """All of `upper_rows`, from the top. A block is only to be read, until the next."""
        for part in slices(0, self.n, self.block_rows):
            yield self.upper_rows(part.start, part.stop)

    def diagonal(self) -> Reals:
        return np.concatenate([np.diagonal(block).real.copy() for block in self.upper_blocks()])

    @functools.cached_property
    def overlaps(self) -> Reals:
        """The largest size of an entry off the diagonal, for each column."""
        largest = np.zeros(self.n)
        for sizes in map(np.abs, self.upper_blocks()):
            np.fill_diagonal(sizes, 0)
            right = largest[-sizes.shape[1] :]
            np.maximum(right, sizes.max(axis=0), out=right)
            np.maximum(right[: len(sizes)], sizes.max(axis=1), out=right[: len(sizes)])
        return largest

    def apply_sparse(self, indices: Indices, values: Values) -> Values:
        """G[:, indices]·values."""
        x = np.zeros(self.n, self.dtype)
        x[indices] = values
        return self.apply(x)

    def restricted(self, indices: Indices) -> Restriction:
        across = functools.partial(self.apply_sparse, indices)
        return Restriction(lambda values: across(values)[indices], across)

    def normalised(self, dtype: str = "float64") -> tuple["Gram", Reals]:
        """G with a unit diagonal, in `dtype` if it is stored, and the norms divided out."""
        norms = np.sqrt(self.diagonal())
        return ScaledGram(self, reciprocal(norms)), norms


class ScaledGram(Gram):
    """diag(scale)·G·diag(scale)."""

    def __init__(self, inner: Gram, scale: Reals) -> None:
        self.n, self.dtype = inner.n, inner.dtype
        self._inner = inner
        self._scale = scale

    @property
    def block_rows(self) -> int:
        return self._inner.block_rows

    def apply(self, x: Values) -> Values:
        scale = self._scale if x.ndim == 1 else self._scale[:, None]
        return scale * self._inner.apply(scale * x)

    def rows(self, indices: Indices) -> Values:
        return self._inner.rows(indices) * self._scale * self._scale[indices, None]

    def upper_rows(self, start: int, stop: int) -> Values:
        block = self._inner.upper_rows(start, stop) * self._scale[start:]
        block *= self._scale[start:stop, None]
        return block

    def apply_sparse(self, indices: Indices, values: Values) -> Values:
        return self._scale * self._inner.apply_sparse(indices, self._scale[indices] * values)

    def restricted(self, indices: Indices) -> Restriction:
        scale, inner = self._scale[indices], self._inner.restricted(indices)
        return Restriction(
            lambda values: scale * inner.within(scale * values),
            lambda values: self._scale * inner.across(scale * values),
        )
