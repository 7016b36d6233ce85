"""Scales a problem, and settles all that the caller left open."""

from mfzcim.host.aids.eta_choice import choose_thresholds
from mfzcim.host.aids.policy import float32_may_pay, float32_suffices, wants_polish
from mfzcim.host.algorithm.scaling import ScaledProblem, scale_problem
from mfzcim.host.settings import Settings
from mfzcim.model.problems import Problem


def prepare(
    problem: Problem, settings: Settings, scalings: dict[str, ScaledProblem] | None = None
) -> tuple[ScaledProblem, Settings]:
    """The scaled problem, and settings in which the thresholds and `polish` are decided.

    `scalings` keeps the problem, by the type of its G, for calls that differ only in η.
    """
    scalings = {} if scalings is None else scalings
    finer = settings.replace(gram_dtype="float64")
    settings = settings if float32_may_pay(problem, settings) else finer
    if (dtype := settings.gram_dtype) not in scalings:
        scalings[dtype] = scale_problem(problem, settings.signal_scale, dtype, settings.positive)
    scaled = scalings[dtype]
    if settings != finer and not float32_suffices(scaled, settings):
        return prepare(problem, finer, scalings)
    chosen = choose_thresholds(scaled, settings)
    if settings != finer and not float32_suffices(scaled, chosen):
        # Choose again with more bits, and then go on as if that η had been given.
        eta = prepare(problem, finer, scalings)[1].eta
        return prepare(problem, settings.replace(eta=eta), scalings)
    if chosen.polish is None:
        chosen = chosen.replace(polish=wants_polish(scaled, chosen))
    return scaled, chosen
