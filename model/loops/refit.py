"""Products with chosen rows of a float32 matrix, by refit.h. Callers keep the indices in range."""

import numpy as np

from mfzcim.model.arrays import Indices, Reals, Singles
from mfzcim.model.loops.library import Loops, aligned_empty


def combined(loops: Loops, matrix: Singles, chosen: Indices, weights: Reals) -> Singles:
    """weights·matrix[chosen]"""
    sums, stride = np.empty(matrix.shape[1], np.float32), matrix.strides[0] // matrix.itemsize
    chosen, weights = np.ascontiguousarray(chosen, np.int64), _doubles(weights, len(chosen))
    loops("combine", matrix, stride, chosen, len(chosen), weights, len(sums), sums)
    return sums


def projected(loops: Loops, matrix: Singles, chosen: Indices, vector: Singles) -> Reals:
    """matrix[chosen]·vector"""
    products, chosen = np.empty(len(chosen)), np.ascontiguousarray(chosen, np.int64)
    loops("project", matrix, matrix.shape[1], chosen, len(chosen), vector, products)
    return products


class Block:
    """G[chosen][:, chosen], as a product, on which conjugate gradients need no interpreter."""

    def __init__(self, loops: Loops, G: Singles, chosen: Indices) -> None:
        self._loops, size = loops, len(chosen)
        self._block = aligned_empty((size, -(-size // 16) * 16), np.float32)
        chosen = np.ascontiguousarray(chosen, np.int64)
        loops("gather", G, len(G), chosen, *self._block.shape, self._block)

    def __call__(self, values: Reals) -> Reals:
        size = len(self._block)
        return combined(self._loops, self._block, np.arange(size), values)[:size].astype(np.float64)

    def descend(
        self, target: Reals, start: Reals, enough: float, least_curvature: float, iterations: int
    ) -> Reals:
        size, stride = self._block.shape
        x, target, work = _doubles(start, size).copy(), _doubles(target, size), np.empty(3 * stride)
        limits = enough, least_curvature, iterations
        self._loops("descend", self._block, size, stride, target, *limits, x, work)
        return x


def _doubles(values: Reals, size: int) -> Reals:
    return np.ascontiguousarray(values, np.float64).reshape(size)
