"""The matrix G = AᴴA, stored or matrix-free, behind one interface."""

from mfzcim.model.arrays import reciprocal
from mfzcim.model.gram.base import Gram, Product, Restriction, ScaledGram
from mfzcim.model.gram.of_matrices import STORED_LIMIT, ArrayGram, OperatorGram
from mfzcim.model.gram.stored import StoredGram

__all__ = [
    "STORED_LIMIT",
    "ArrayGram",
    "Gram",
    "OperatorGram",
    "Product",
    "Restriction",
    "ScaledGram",
    "StoredGram",
    "reciprocal",
]
