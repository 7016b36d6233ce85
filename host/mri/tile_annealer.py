"""Chooses a whole image's support by annealing its tiles in turn: one J, and a z for each."""

from collections import Counter

import numpy as np

from mfzcim.host.algorithm.alternation import anneal_input
from mfzcim.host.algorithm.scaling import ScaledProblem
from mfzcim.host.backends.annealers import Annealer
from mfzcim.host.results import Round
from mfzcim.host.settings import Settings
from mfzcim.model.arrays import Mask, Reals
from mfzcim.model.dynamics import AnnealOutput
from mfzcim.model.gram import StoredGram, reciprocal
from mfzcim.model.support.errors import DivergedError

ETA = 0.1  # every round is scaled so that the annealer sees this threshold
# A Haar coefficient can be thousands of thresholds. The annealer is given at most this much of it,
# and the rest stays in the host's fit, so the formats need no range for the image's contrast.
PEAK = 8 * ETA


def tile_problem(G: Reals) -> ScaledProblem:
    """A tile's block of G as an annealer loads it. Its z stands in for those to come."""
    energies, n = np.diagonal(G), len(G)
    norms = np.sqrt(np.where(energies > StoredGram.epsilon, energies, 0))  # not rounding errors
    gram = StoredGram(G * np.outer(reciprocal(norms), reciprocal(norms)))
    return ScaledProblem(gram, np.full(n, PEAK), 1.0, norms, norms > 0, 0.0, n)


class TileAnnealer:
    """Its arrays have a column for each tile, and are for columns of unit norm."""

    def __init__(self, tile: ScaledProblem, annealer: Annealer, settings: Settings) -> None:
        self._tile, self._annealer, self._settings = tile, annealer, settings
        self._fullest = np.zeros(tile.n)
        self._outputs: list[AnnealOutput] = []
        annealer.load(tile, settings.dynamics)

    def support(self, x: Reals, correlation: Reals, eta: float, rng: np.random.Generator) -> Mask:
        """σ for each tile, while the others stay at x. `correlation` is the image's z − G·x."""
        R = np.clip(x * (ETA / eta), -PEAK, PEAK)
        z = correlation * (ETA / eta) + self._tile.gram.apply(R)
        sigma = np.empty(x.shape, dtype=np.bool_)
        for tile, (R_tile, z_tile) in enumerate(zip(R.T.copy(), z.T.copy(), strict=True)):
            self._annealer.load_z(z_tile)
            inputs = anneal_input(self._settings, R_tile, ETA, rng, amplitudes=False)
            self._outputs.append(output := self._annealer.anneal(inputs, rng))
            if not np.isfinite(output.c).all():
                raise DivergedError("an anneal diverged; lower dt or K")
            sigma[:, tile] = output.sigma & self._tile.usable
        self._fullest = (R * sigma)[:, sigma.sum(axis=0).argmax()]
        return sigma

    def end_round(self, eta: float, misfit: float) -> Round:
        """Spins and overflows are summed over its anneals. The work is that of the mean anneal."""
        outputs, self._outputs = self._outputs, []
        every_step = self._settings.dynamics.steps
        work = [(each.rows_at_start, each.flips, each.steps or every_step) for each in outputs]
        rows, flips, steps = map(round, np.mean(work, axis=0))
        size = sum(int(np.count_nonzero(each.sigma & self._tile.usable)) for each in outputs)
        saturations: Counter[str] = Counter()
        for each in outputs:
            saturations.update(each.saturations)
        assert self._settings.eta is not None
        objective = misfit + self._settings.eta**2 / 2 * size
        return Round(eta, objective, size, rows, flips, dict(saturations), None, None, steps)

    def warnings(self) -> list[str]:
        return self._annealer.warnings(self._fullest, ETA)
