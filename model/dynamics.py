"""The run-time parameters of an anneal, and what an annealer takes and returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mfzcim.model.arrays import Mask, Reals
from mfzcim.model.support import scalar_checks
from mfzcim.model.support.errors import InputError

MAX_STEPS = 1_000_000


@dataclass(frozen=True)
class Dynamics:
    """The defaults are those of arXiv:2405.00366 for random problems, with β = j = 1."""

    steps: int = 1000
    dt: float = 0.02
    K: float = 1.0
    beta: float = 1.0
    tau: float = 1.0
    j: float = 1.0
    pump_depth: float = 0.4  # the paper's d
    out_coupling_loss: bool = False  # add the Positive-P model's loss, −j·c
    stop_when_settled: bool = True  # only where that provably leaves σ as it is

    def __post_init__(self) -> None:
        scalar_checks.plain_scalars(self)
        # The upper limits are the ranges of the kernel's scalar formats.
        scalar_checks.whole("steps", self.steps, 1, MAX_STEPS)
        scalar_checks.real("dt", self.dt, 0.001, 0.5, closed=True)
        scalar_checks.real("K", self.K)
        scalar_checks.real("beta", self.beta, closed=True)
        scalar_checks.real("tau", self.tau, 0.01, 3, closed=True)
        scalar_checks.real("j", self.j, 0, 2)
        scalar_checks.real("pump_depth", self.pump_depth, 0, 2, closed=True)
        scalar_checks.flag("out_coupling_loss", self.out_coupling_loss)
        scalar_checks.flag("stop_when_settled", self.stop_when_settled)
        if self.dt * self.beta >= 1:
            raise InputError(f"dt·beta must be below 1, not {self.dt * self.beta:g}")

    @property
    def field_gain(self) -> float:
        """The √τ/2 of the local field."""
        return math.sqrt(self.tau) / 2


@dataclass(frozen=True)
class AnnealInput:
    """What changes from one anneal to the next, in the host's normalised units."""

    R: Reals
    b: Reals
    c: Reals
    pump: Reals  # the net linear gain p − 1 at each step
    K: float  # K·j
    # Whether c and e are wanted. Settling does not preserve them, so that runs every step.
    amplitudes: bool = True


@dataclass(frozen=True)
class AnnealOutput:
    sigma: Mask
    c: Reals  # c and e may be empty if the input did not ask for amplitudes
    e: Reals
    flips: int
    rows_at_start: int = 0  # spins that began on
    saturations: Mapping[str, int] = field(default_factory=dict)  # overflows, by signal
    steps: int | None = None  # those that were run; None for all of them
    cycles: int | None = None  # of the kernel's clock, where they are counted
