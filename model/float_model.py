"""The mean-field dynamics in float64: the reference that fixed point is measured against."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mfzcim.model.arrays import Reals
from mfzcim.model.dynamics import AnnealInput, AnnealOutput, Dynamics
from mfzcim.model.gram import Gram
from mfzcim.model.settling import settled

Observer: TypeAlias = Callable[[Reals, Reals], None]  # sees the amplitudes and e after each step

# The equations leave e unbounded, and an Euler step can turn it negative.
E_FLOOR, E_CEILING = 1e-6, 1e8
DRIVE_LIMIT = 8.0


def amplitude_limit(dynamics: Dynamics) -> float:
    """The |c| up to which an Euler step of −c³ is a contraction (5 at the paper's dt)."""
    return max(math.sqrt(0.5 / dynamics.dt), 1.5 * math.sqrt(dynamics.tau))


def euler_step(
    dynamics: Dynamics, pump: float, c: Reals, e: Reals, drive: Reals
) -> tuple[Reals, Reals]:
    dt, square, c_limit = dynamics.dt, c * c, amplitude_limit(dynamics)
    c = c + dt * ((pump - square) * c + e * drive)
    e = e + dt * dynamics.beta * (dynamics.tau - square) * e
    np.maximum(np.minimum(c, c_limit, out=c), -c_limit, out=c)
    np.maximum(np.minimum(e, E_CEILING, out=e), E_FLOOR, out=e)
    return c, e


def _steps_keep_sides(dynamics: Dynamics, pump: Reals) -> bool:
    """Whether no step can take an amplitude across zero against its drive, by overshooting."""
    return dynamics.dt * (amplitude_limit(dynamics) ** 2 - float(pump.min(initial=0))) < 0.99


def anneal_float(
    gram: Gram,
    z: Reals,
    dynamics: Dynamics,
    inputs: AnnealInput,
    *,
    continuous: bool,
    observe: Observer | None = None,
) -> AnnealOutput:
    """One anneal of a problem whose G has a unit diagonal, so that J = G − I."""
    R, b, c, e = inputs.R, inputs.b, inputs.c, np.ones(len(z))

    def drive_of(u: Reals) -> Reals:
        h = dynamics.field_gain * u
        return np.clip(inputs.K * (R * h - b), -DRIVE_LIMIT, DRIVE_LIMIT)

    def dense_field(weight: Reals) -> Reals:
        return z - (gram.apply(weight) - weight)

    only_sigma = dynamics.stop_when_settled and not inputs.amplitudes and observe is None
    may_stop = only_sigma and not continuous and _steps_keep_sides(dynamics, inputs.pump)
    sigma, flips, steps = c > 0, 0, 0
    u = dense_field(R * sigma)
    drive = drive_of(u)
    for steps, pump in enumerate(inputs.pump, 1):
        if continuous:
            drive = drive_of(dense_field(R * (c / (2 * math.sqrt(dynamics.tau)) + 0.5)))
        c, e = euler_step(dynamics, pump, c, e, drive)
        (flipped,) = ((c > 0) != sigma).nonzero()
        if len(flipped):
            flips += len(flipped)
            sigma = c > 0
            if not continuous:
                change = np.where(sigma[flipped], R[flipped], -R[flipped])
                u -= gram.apply_sparse(flipped, change)
                u[flipped] += change
                drive = drive_of(u)
        if observe is not None:
            observe(c, e)
        if may_stop and (steps == 1 or len(flipped)) and settled(c, drive):
            break
    return AnnealOutput(sigma, c, e, flips, int(np.count_nonzero(inputs.c > 0)), steps=steps)
