"""The trade between two things that should both be small."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def record_lows(by_cost: Iterable[Item], value: Callable[[Item], float]) -> list[Item]:
    """Each item whose value is below that of all before it: the Pareto front, if costs ascend."""
    front: list[Item] = []
    for each in by_cost:
        if not front or value(each) < value(front[-1]):
            front.append(each)
    return front
