"""A record of the anneals of a solve, from which their activity and their cycles are found."""

from dataclasses import replace
from typing import NamedTuple

from mfzcim.model.arrays import Raws
from mfzcim.model.kernel_data import Kernel, KernelCall, KernelProblem, KernelResult


class Anneal(NamedTuple):
    problem: KernelProblem
    call: KernelCall
    result: KernelResult


class Recorder:
    """Passes calls on to a kernel, which it leaves open for another solve."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self.anneals: list[Anneal] = []

    def load(self, problem: KernelProblem) -> None:
        self._kernel.load(problem)
        self._problem = problem

    def load_z(self, z: Raws) -> None:
        self._kernel.load_z(z)
        self._problem = replace(self._problem, z=z)

    def run(self, call: KernelCall) -> KernelResult:
        self.anneals.append(Anneal(self._problem, call, self._kernel.run(call)))
        return self.anneals[-1].result

    def close(self) -> None:
        """Whoever opened the kernel closes it."""
