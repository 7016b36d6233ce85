"""The solver as a scikit-learn regressor."""

import contextlib
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy.sparse import issparse

from mfzcim.api import solve_posed
from mfzcim.model.arrays import Values, squared
from mfzcim.model.design import Design
from mfzcim.model.support import scalar_checks
from mfzcim.model.support.array_checks import checked_arrays, checked_columns
from mfzcim.model.support.files import PathLike
from mfzcim.regression import Regression

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "mfzcim.L0Regressor needs scikit-learn 1.6 or later: pip install 'mfzcim[sklearn]'"
    ) from error

_CHECKS = {"accept_sparse": ("csc", "csr"), "dtype": np.float64}


class L0Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Best-subset linear regression: minimise ½‖y − Xw − w₀‖² + η²/2·‖w‖₀.

    The features need no scaling. A setting left at None takes the preset's value.

    Parameters
    ----------
    eta : float, optional
        The threshold η, in the units of y. Chosen from the data if `support_size` is None too.
    support_size : int, optional
        How many features to keep, in place of `eta`.
    fit_intercept : bool
        Whether to fit w₀, which is not penalised. Sparse X stays sparse.
    preset, eta_init, rounds, steps, self_coupling, backend, design
        As for `mfzcim.solve`.
    settings : dict, optional
        Any other keywords of `mfzcim.solve`.
    random_state : int, RandomState or None
        Seeds the initial amplitudes.
    positive : bool
        Keep the coefficients at or above zero.
    always : sequence of int or str, optional
        Features that are kept and not charged for, by position or by their name in a data frame.
    allow_complex : bool
        Take complex X and y, which scikit-learn's conventions otherwise refuse.

    Attributes
    ----------
    With several targets, each has one more axis in front, and `result_` is a list.

    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    support_ : boolean ndarray, true where `coef_` is not zero
    eta_ : float, the threshold that was used
    n_iter_ : int, the rounds that were run
    result_ : mfzcim.Result for the centred data, with the history and the timings
    """

    def __init__(
        self,
        eta: float | None = None,
        *,
        support_size: int | None = None,
        fit_intercept: bool = True,
        preset: str = "paper",
        eta_init: float | None = None,
        rounds: int | None = None,
        steps: int | None = None,
        self_coupling: bool | None = None,
        backend: str = "native",
        design: Design | PathLike | None = None,
        settings: dict[str, Any] | None = None,
        random_state: int | np.random.RandomState | None = 0,
        positive: bool = False,
        always: Any = None,
        allow_complex: bool = False,
    ) -> None:
        self.eta = eta
        self.support_size = support_size
        self.fit_intercept = fit_intercept
        self.preset = preset
        self.eta_init = eta_init
        self.rounds = rounds
        self.steps = steps
        self.self_coupling = self_coupling
        self.backend = backend
        self.design = design
        self.settings = settings
        self.random_state = random_state
        self.positive = positive
        self.always = always
        self.allow_complex = allow_complex

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if scalar_checks.flag("allow_complex", self.allow_complex):
            X, y = validate_data(self, X, y, skip_check_array=True)
        else:
            with _complex_hint():
                X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **_CHECKS)
        targets = checked_columns(y, "y")
        X, first = checked_arrays(X, targets[0], "X", "y")
        if isinstance(sample_weight, Real):
            sample_weight = np.full(len(first), sample_weight)
        intercept = scalar_checks.flag("fit_intercept", self.fit_intercept)
        regression = Regression(X, weights=sample_weight, always=self._free(), intercept=intercept)
        signals = [regression.pose(target.astype(first.dtype)) for target in targets]
        results = solve_posed(signals, **self._keywords())
        single = len(results) == 1  # one column counts as a vector, as in scikit-learn's Lasso

        def shaped(values: list[Any]) -> Any:
            return values[0] if single else np.array(values)

        self.result_: Any = results[0] if single else results
        self.coef_ = shaped([result.x for result in results])
        self.intercept_ = shaped([s.intercept(r.x) for s, r in zip(signals, results, strict=True)])
        self.support_ = self.coef_ != 0
        self.eta_ = shaped([result.eta for result in results])
        self.n_iter_ = shaped([len(r.history) or (r.counts and r.counts.rounds) for r in results])
        return self

    def predict(self, X: Any) -> Values:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, skip_check_array=self.allow_complex, **_CHECKS)
        return np.asarray((X if issparse(X) else np.asarray(X)) @ self.coef_.T + self.intercept_)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², of the squared moduli if the values are complex."""
        check_is_fitted(self)
        if not np.iscomplexobj(self.coef_):
            return float(super().score(X, y, sample_weight))
        predicted = self.predict(X)
        y = np.reshape(y, predicted.shape)
        spread = y - np.average(y, axis=0, weights=sample_weight)
        lost, whole = (
            np.average(squared(each), axis=0, weights=sample_weight)
            for each in (y - predicted, spread)
        )
        return float(np.mean(1 - lost / whole))

    def _free(self) -> Any:
        if self.always is None or isinstance(self.always, Integral):
            return self.always
        names = list(getattr(self, "feature_names_in_", ()))
        return [
            names.index(scalar_checks.choice("feature", each, names))
            if isinstance(each, str)
            else each
            for each in ([self.always] if isinstance(self.always, str) else self.always)
        ]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.multi_output = True
        return tags

    def _keywords(self) -> dict[str, Any]:
        given = self.get_params(deep=False)
        extra, state = given.pop("settings") or {}, given.pop("random_state")
        del given["fit_intercept"], given["always"], given["allow_complex"]
        seed = state if isinstance(state, Integral) else check_random_state(state).randint(1 << 31)
        chosen = {name: value for name, value in given.items() if value is not None}
        return {**chosen, "seed": seed, **extra}


@contextlib.contextmanager
def _complex_hint() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if str(error).startswith("Complex data not supported"):
            raise ValueError("Complex data not supported, unless allow_complex=True") from None
        raise
