"""Matrices G that are made from another, without a copy."""

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Values
from mfzcim.model.gram.base import Gram, Restriction


class DeflatedGram(Gram):
    """G − F·Fᴴ, for a G with a unit diagonal. Columns whose `norms` are zero are given up."""

    def __init__(self, inner: Gram, F: Values, norms: Reals) -> None:
        self.n, self.dtype = inner.n, inner.dtype
        self._inner, self._F, self._adjoint, self._norms = inner, F, F.conj().T, norms

    @property
    def block_rows(self) -> int:
        return self._inner.block_rows

    def apply(self, x: Values) -> Values:
        return np.asarray(self._inner.apply(x) - self._F @ (self._adjoint @ x))

    def rows(self, indices: Indices) -> Values:
        return np.asarray(self._inner.rows(indices) - self._F[indices] @ self._adjoint)

    def upper_rows(self, start: int, stop: int) -> Values:
        block = self._inner.upper_rows(start, stop)
        block -= self._F[start:stop] @ self._adjoint[:, start:]
        return block

    def diagonal(self) -> Reals:
        return self._norms**2

    def apply_sparse(self, indices: Indices, values: Values) -> Values:
        along = self._adjoint[:, indices] @ values
        return np.asarray(self._inner.apply_sparse(indices, values) - self._F @ along)

    def restricted(self, indices: Indices) -> Restriction:
        inner, adjoint = self._inner.restricted(indices), self._adjoint[:, indices]
        return Restriction(
            lambda values: inner.within(values) - self._F[indices] @ (adjoint @ values),
            lambda values: inner.across(values) - self._F @ (adjoint @ values),
        )


class PairedGram(Gram):
    """A complex G as the real one that acts on real and imaginary parts, taken in turn."""

    def __init__(self, inner: Gram) -> None:
        self.n, self.epsilon, self._inner = 2 * inner.n, inner.epsilon, inner

    @property
    def block_rows(self) -> int:
        return 2 * self._inner.block_rows

    def apply(self, x: Reals) -> Reals:
        image = self._inner.apply(x[::2] + 1j * x[1::2])
        return np.stack([image.real, image.imag], axis=1).reshape(x.shape)

    def rows(self, indices: Indices) -> Reals:
        turns = np.where(indices % 2, 1j, 1)[:, None]
        return as_pairs(turns * self._inner.rows(indices // 2).conj())

    def upper_rows(self, start: int, stop: int) -> Reals:
        rows = self._inner.upper_rows(start // 2, (stop + 1) // 2).conj()
        both = as_pairs(np.stack([rows, 1j * rows], axis=1)).reshape(2 * len(rows), -1)
        return both[start % 2 :, start % 2 :][: stop - start]

    def apply_sparse(self, indices: Indices, values: Reals) -> Reals:
        parts = values * np.where(indices % 2, 1j, 1)
        whole, places = np.unique(indices // 2, return_inverse=True)
        summed = np.zeros(len(whole), np.complex128)
        np.add.at(summed, places, parts)
        return as_pairs(self._inner.apply_sparse(whole, summed))


def as_pairs(values: Values) -> Reals:
    """Each complex value as its real part, and then its imaginary part."""
    return np.ascontiguousarray(values, np.complex128).view(np.float64)
