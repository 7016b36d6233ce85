"""Algorithm 1 of arXiv:2405.00366: anneal σ, refit R, lower η."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfzcim.host.algorithm.cdp import refit
from mfzcim.host.algorithm.scaling import ScaledProblem, gain_for
from mfzcim.host.algorithm.schedules import pump_table
from mfzcim.host.backends.annealers import Annealer
from mfzcim.host.settings import Settings
from mfzcim.model.arrays import Reals, Values, inner, squared
from mfzcim.model.dynamics import AnnealInput, AnnealOutput
from mfzcim.model.support.errors import DivergedError
from mfzcim.model.support.machine import Stopwatch

VACUUM_NOISE = 0.01  # the standard deviation of the initial c
DRAWN_TOGETHER = 13  # rounds
REFIT_TOLERANCE = 3e-3  # in thresholds; the answer is refitted in full at the end


@dataclass(frozen=True)
class Iterate:
    eta: float
    anneal: AnnealOutput
    x: Values  # σ∘R
    correlation: Values  # z − G·x
    R: Values  # for the next round


def alternate(
    problem: ScaledProblem,
    annealer: Annealer,
    settings: Settings,
    R: Values,
    schedule: Iterable[tuple[int, float]],
    timed: Stopwatch,
) -> Iterator[Iterate]:
    """One iterate for each round's number and η in the schedule, starting from the signal R."""
    rng = np.random.default_rng(0)
    for number, eta in schedule:
        group, place = divmod(number, DRAWN_TOGETHER)
        noise, rng.bit_generator.state = _draws(settings.seed, group, len(R))[place]
        inputs = input_with(settings, R, eta, noise, amplitudes=False)
        with timed("anneal"):
            anneal = annealer.anneal(inputs, rng)
        with timed("cdp"):
            sigma = anneal.sigma & problem.usable
            x, correlation = refit(problem, sigma, R, settings.cdp, REFIT_TOLERANCE * eta)
        if not math.isfinite(inner(anneal.c, anneal.c) + inner(correlation, correlation)):
            raise DivergedError(f"the solve diverged in round {number + 1}; lower dt or K")
        R = signal(problem, x, correlation)
        yield Iterate(eta, anneal, x, correlation, R)


def signal(problem: ScaledProblem, x: Values, correlation: Values) -> Values:
    """R: x on the support, and elsewhere the value that a spin would take if switched on."""
    return np.where(x != 0, x, problem.allowed(correlation))


@functools.lru_cache(2)  # the signals of a batch all draw the same
def _draws(seed: int, group: int, n: int) -> list[tuple[Reals, Mapping[str, Any]]]:
    """For each round of a group, its noise and the state of its stream after that.

    A stream per round lets a resumed solve draw what an unbroken one would. Seeding one takes
    several times as long between anneals, which leave none of that code in the cache.
    """
    draws = []
    for number in range(group * DRAWN_TOGETHER, (group + 1) * DRAWN_TOGETHER):
        rng = np.random.default_rng([seed, number])
        noise = VACUUM_NOISE * rng.standard_normal(n)
        noise.flags.writeable = False
        draws.append((noise, rng.bit_generator.state))
    return draws


def anneal_input(
    settings: Settings, R: Values, eta: float, rng: np.random.Generator, amplitudes: bool = True
) -> AnnealInput:
    """One round's inputs, at the scaled threshold `eta`."""
    return input_with(settings, R, eta, VACUUM_NOISE * rng.standard_normal(len(R)), amplitudes)


def input_with(
    settings: Settings, R: Values, eta: float, noise: Reals, amplitudes: bool
) -> AnnealInput:
    dynamics = settings.dynamics
    charge = eta**2 + squared(R) if settings.self_coupling else np.full(len(R), eta**2)
    b = dynamics.field_gain / 2 * charge
    K = dynamics.K * dynamics.j * (gain_for(eta) if settings.signal_scale is None else 1)
    c = np.copysign(noise, dynamics.field_gain * squared(R) - b) if settings.warm_spins else noise
    return AnnealInput(R, b, c, pump_table(dynamics), K, amplitudes)
