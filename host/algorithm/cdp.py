"""The classical digital processor: refits R on the support that the annealer chose."""

import numpy as np

from mfzcim.host.algorithm.scaling import ScaledProblem
from mfzcim.model.arrays import Mask, Values, inner
from mfzcim.model.gram import Product
from mfzcim.model.loops.refit import Block
from mfzcim.model.support.errors import DivergedError

JACOBI_STEP, JACOBI_ITERATIONS = 0.1, 100  # the paper's
CG_ITERATIONS = 10_000
LEAST_CURVATURE = 1e-13


def refit(
    problem: ScaledProblem, sigma: Mask, R: Values, method: str, tolerance: float
) -> tuple[Values, Values]:
    """The least-squares x on the support, starting from R, and its correlation z − G·x.

    In a positive problem, spins whose values come out negative go off.
    """
    support, x = np.flatnonzero(sigma), problem.zeros()
    while len(support):
        columns, z = problem.gram.restricted(support), problem.z[support]
        if method == "jacobi":
            values = damped_jacobi(columns.within, z, R[support])
        else:
            values = conjugate_gradients(columns.within, z, R[support], tolerance)
        if not problem.positive or values.min() >= 0:
            x[support] = values
            return x, problem.z - columns.across(values)
        support = support[values > 0]
    return x, problem.z


def conjugate_gradients(
    product: Product, target: Values, start: Values, tolerance: float
) -> Values:
    """Stops once the residual's root mean square is within `tolerance`.

    Each iteration lowers the misfit, so correlated columns slow it but cannot make it diverge.
    """
    # Below this the residual is rounding noise, which a singular system would amplify.
    enough = max(len(start) * tolerance**2, 1e-28 * inner(target, target))
    iterations = min(CG_ITERATIONS, 4 * len(start) + 20)
    if isinstance(product, Block):
        return product.descend(target, start, enough, LEAST_CURVATURE, iterations)
    x = start.copy()
    residual = target - product(x)
    direction = residual.copy()
    energy = inner(residual, residual)
    for _ in range(iterations):
        if energy <= enough:
            break
        image = product(direction)
        curvature = inner(direction, image)
        if curvature <= LEAST_CURVATURE * inner(direction, direction):
            break
        x += energy / curvature * direction
        residual -= energy / curvature * image
        previous, energy = energy, inner(residual, residual)
        direction *= energy / previous
        direction += residual
    return x


def damped_jacobi(product: Product, target: Values, start: Values) -> Values:
    x = start.copy()
    residual = target - product(x)
    # A convergent iteration never lets the residual grow.
    limit = 2 * inner(residual, residual) + 1e-20 * inner(target, target)
    for _ in range(JACOBI_ITERATIONS):
        x += JACOBI_STEP * residual
        residual = target - product(x)
        if not inner(residual, residual) <= limit:
            raise DivergedError(
                "the damped Jacobi refit diverged, as it does on correlated columns; use cdp 'cg'"
            )
    return x
