"""The best support of each size, for problems with few enough columns to try them all."""

import numpy as np

from mfzcim.host.algorithm.scaling import ScaledProblem
from mfzcim.model.arrays import Values, squared_norms

MOST_COLUMNS = 16
LARGEST_CANCELLATION = 1e11  # ‖x‖/‖Ax‖; past it, float64 cannot tell columns from dependent ones


def can_exhaust(problem: ScaledProblem) -> bool:
    return problem.system is not None and len(np.flatnonzero(problem.norms)) <= MOST_COLUMNS


def best_subsets(problem: ScaledProblem) -> list[Values]:
    """The scaled x of each size from 0 up, for as long as independent columns remain."""
    if "best subsets" not in problem.found:
        problem.found["best subsets"] = _search_subsets(problem)
    return list(problem.found["best subsets"])


def _search_subsets(problem: ScaledProblem) -> list[Values]:
    """It works on A itself, since G squares the condition number. Modified Gram-Schmidt runs on all
    subsets at once: each column in turn is left out of, and taken into, every subset so far.
    """
    assert problem.system is not None
    columns = np.flatnonzero(problem.norms)
    unit_columns = problem.system.columns(columns) / problem.norms[columns]
    square = np.linalg.qr(np.column_stack([unit_columns, problem.system.y / problem.unit]), "r")
    rows, n = len(square), len(columns)
    # [subset, column still to come (y last), its residual and then the weights that make that].
    states = np.vstack([square, np.eye(n, n + 1)]).T[None]
    sizes = np.zeros(1, np.intp)
    for _ in range(n):
        lengths = squared_norms(states[:, 0, :rows], 1)
        weights = squared_norms(states[:, 0, rows:], 1)
        free = lengths * LARGEST_CANCELLATION**2 > weights
        pivot, rest = states[free, 0], states[free, 1:]
        shares = (
            np.einsum("sr,scr->sc", pivot[:, :rows].conj(), rest[:, :, :rows]) / lengths[free, None]
        )
        states = np.concatenate([states[:, 1:], rest - shares[:, :, None] * pivot[:, None]])
        sizes = np.concatenate([sizes, sizes[free] + 1])
    residuals = np.linalg.norm(states[:, 0, :rows], axis=1)
    values, best = 0 - states[:, 0, rows:], []
    feasible = (values >= 0).all(axis=1) if problem.positive else np.full(len(sizes), True)
    for size in np.unique(sizes[feasible]):
        (subsets,) = np.nonzero((sizes == size) & feasible)
        # Of equal fits, the first has the earliest columns.
        tied = residuals[subsets] <= residuals[subsets].min() + 1e-14 * residuals[0]
        best.append(problem.zeros())
        best[-1][columns] = values[subsets[np.argmax(tied)]]
    return best
