"""The solvers that peers.py compares, each with the settings that it is tuned over."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import abess
import numpy as np
import skglm
from sklearn.linear_model import Lasso, orthogonal_mp

import mfzcim
from mfzcim.model.arrays import Reals


@dataclass(frozen=True)
class Instance:
    """Every solver gets A with unit-norm columns in Fortran order, and is not charged for that."""

    A: Reals
    y: Reals
    x_true: Reals
    noise: float

    def size(self, share: float) -> int:
        return round(share * int(np.count_nonzero(self.x_true)))


Solver: TypeAlias = Callable[[Instance], Reals]
SIZE_SHARES = (0.7, 0.8, 0.9, 1.0, 1.1)  # of the true number of non-zeros
ETAS = (2.5, 3.2, 4.0, 5.0)  # in noise deviations, as are the penalties
MCP_PATH = (16, 8, 5.6, 4, 2.8, 2, 1.4, 1)
ABESS_GAIN = 1e4


def omp(share: float, case: Instance) -> Reals:
    size = case.size(share)
    precompute = 8 * size > len(case.x_true)  # the Gram matrix pays for itself on dense signals
    return np.asarray(orthogonal_mp(case.A, case.y, n_nonzero_coefs=size, precompute=precompute))


def lasso(penalty: float, refit: bool, case: Instance) -> Reals:
    model = Lasso(penalty * case.noise / len(case.y), fit_intercept=False, max_iter=3000)
    x = np.array(model.fit(case.A, case.y).coef_)
    if refit:
        columns = case.A[:, x != 0]
        ridge = 1e-12 * np.eye(columns.shape[1])
        x[x != 0] = np.linalg.solve(columns.T @ columns + ridge, columns.T @ case.y)
    return x


def mcp(last: float, gamma: float, case: Instance) -> Reals:
    """Down a warm-started path, which a non-convex penalty needs."""
    m = len(case.y)  # skglm divides the misfit by it
    model = skglm.MCPRegression(
        gamma=gamma * m, fit_intercept=False, tol=1e-3 * case.noise / m, warm_start=True
    )
    for penalty in MCP_PATH[: MCP_PATH.index(last) + 1]:
        model.set_params(alpha=penalty * case.noise / m).fit(case.A, case.y)
    return np.array(model.coef_)


def best_subset(share: float, case: Instance) -> Reals:
    model = abess.LinearRegression(
        support_size=[case.size(share)],
        fit_intercept=False,
        max_iter=100,
        exchange_num=40,
        important_search=0,
        thread=0,
    )
    # abess stops at a gain that is fixed in the units of y, far too early for a unit signal.
    return np.asarray(model.fit(case.A, ABESS_GAIN * case.y).coef_ / ABESS_GAIN)


def amp(case: Instance) -> Reals:
    """Approximate message passing, learning a Bernoulli-Gaussian prior as it goes."""
    A, y = case.A, case.y
    (m, n), energy = A.shape, float(y @ y)
    density, x, residual = m / n / 4, np.zeros(n), y
    power = energy / (density * n)
    for _ in range(200):
        blur, seen = float(residual @ residual) / m, x + residual @ A
        if blur > 1e6 * energy:
            break  # it has diverged, and its error will say so
        shrink = power / (power + blur)
        odds = density / (1 - density) * np.sqrt(1 - shrink)
        on = 1 / (1 + np.exp(-shrink * seen**2 / (2 * blur)) / odds)
        second_moment = on * shrink * (blur + shrink * seen**2)
        previous, x = x, on * shrink * seen
        residual = y - A @ x + np.sum(second_moment - x**2) / (m * blur) * residual
        density, power = min(on.mean(), 0.99), second_moment.sum() / on.sum()
        if np.linalg.norm(x - previous) < 1e-3 * np.linalg.norm(x):
            break
    return x


def ours(**options: Any) -> dict[str, Solver]:
    def solve(eta: float, case: Instance) -> Reals:
        return mfzcim.solve(case.A, case.y, eta=eta * case.noise, **options).x

    return {f"η = {eta}ν": partial(solve, eta) for eta in ETAS}


PEERS: dict[str, dict[str, Solver]] = {
    "AMP": {"learnt": amp},
    "OMP": {f"{share}·k": partial(omp, share) for share in SIZE_SHARES},
    "Lasso": {
        f"λ = {penalty}ν, {refit=}": partial(lasso, penalty, refit)
        for penalty in (0.35, 0.7, 1.4, 2.8)
        for refit in (False, True)
    },
    "MCP": {
        f"λ = {last}ν, γ = {gamma}": partial(mcp, last, gamma)
        for last in MCP_PATH[3:]
        for gamma in (3, 8)
    },
    "abess": {f"{share}·k": partial(best_subset, share) for share in SIZE_SHARES[1:]},
}
OURS = {name: ours(preset=name) for name in ("fast", "paper", "anneal", "best")}
CONTROLS = {
    "control": ours(backend="threshold", polish=False),
    "control, restarts": ours(backend="threshold", preset="anneal"),
}
CONTENDERS = PEERS | CONTROLS | OURS
