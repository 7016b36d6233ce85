"""Array types, named by what they hold, and sums that serve real and complex values alike."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Values: TypeAlias = NDArray[Any]  # float64, or complex128 in a complex problem
Raws: TypeAlias = NDArray[np.int64]  # fixed-point values as integer multiples of their LSB
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def squared(values: Values) -> Reals:
    """|value|², of each."""
    return np.asarray((values * values.conj()).real)


def inner(a: Values, b: Values) -> float:
    """The real part of aᴴb."""
    return float(np.vdot(a, b).real)


def squared_norms(matrix: Values, axis: int) -> Reals:
    """Of the columns for axis 0, and of the rows for axis 1."""
    pattern = "ij,ij->j" if axis == 0 else "ij,ij->i"
    parts = (matrix.real, matrix.imag) if np.iscomplexobj(matrix) else (matrix,)
    return np.asarray(sum(np.einsum(pattern, part, part) for part in parts))


def adjoint_times(A: Any, r: Values) -> Values:
    """Aᴴ·r, with no copy of A."""
    return np.asarray(A.T @ r.conj()).conj()


def reciprocal(norms: Reals) -> Reals:
    """1/norms, with 0 for an empty column."""
    inverse: Reals = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    return inverse


def slices(start: int, stop: int, size: int) -> list[slice]:
    return [slice(at, min(at + size, stop)) for at in range(start, stop, size)]


def double_of(matrix: Any) -> type[np.inexact[Any]]:
    return np.complex128 if np.dtype(matrix.dtype).kind == "c" else np.float64
