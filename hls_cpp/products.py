"""Which products are too narrow to be worth a DSP."""

from mfzcim.model.datapath import Datapath

# The width of one factor times that of the other. Up to here, LUTs take less of a chip.
MOST_BIT_PRODUCTS = 64


def is_narrow(a_bits: int, b_bits: int) -> bool:
    return a_bits * b_bits <= MOST_BIT_PRODUCTS


def field_in_luts(path: Datapath) -> bool:
    return is_narrow(path.J.width, path.weight.width)
