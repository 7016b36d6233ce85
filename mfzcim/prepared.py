"""A solver that stays open, for any number of signals against one A."""

import threading
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mfzcim.choices import Choices, progress_bar, warn_of
from mfzcim.host.aids.policy import float32_may_pay
from mfzcim.host.algorithm.scaling import NOMINAL_ETA, scale_problem
from mfzcim.host.backends import open_annealer
from mfzcim.host.backends.open_kernels import OpenKernels
from mfzcim.host.batch import Check, Chunk, in_chunks, solve_on
from mfzcim.host.resident.solver import ResidentSolver
from mfzcim.host.results import Result
from mfzcim.host.solver import Solver
from mfzcim.model.arrays import Reals, Values
from mfzcim.model.problems import Problem
from mfzcim.model.support import scalar_checks
from mfzcim.model.support.array_checks import (
    check_shapes,
    checked_signal,
    checked_table,
    checked_vector,
)
from mfzcim.model.support.errors import InputError
from mfzcim.model.support.files import PathLike
from mfzcim.regression import Regression
from mfzcim.unfinished import Finished

PROBE_COLUMNS = 8


@dataclass(frozen=True)
class _Table:
    """What a call was given, with a column for each signal."""

    regression: Regression
    Y: Values
    etas: Reals | None
    x_true: Values | None
    x_init: Values | None

    def rows(self, table: Values, chunk: Chunk) -> Values:
        dtype = np.result_type(self.regression.A.dtype, np.float64)
        return np.array(table[:, chunk].T, dtype, order="C")

    def column(self, table: Values | None, place: int) -> Any:
        return None if table is None else self.rows(table, [place])[0]


class Prepared:
    """What `mfzcim.prepare` returns. Threads may call it at once."""

    def __init__(self, regression: Regression, choices: Choices, *, warm: bool = False) -> None:
        self._choices, self._is_open = choices, True
        self._kernels = OpenKernels(choices.backend, choices.on_device or open_annealer)
        self._regressions = {np.iscomplexobj(regression.A): regression}
        self._resident: dict[Regression, ResidentSolver] = {}
        self._making = threading.Lock()
        try:
            if warm:
                self._warm(regression)
        except BaseException:
            self.close()
            raise

    def solve(
        self, y: Any, *, eta: float | None = None, x_true: Any = None, x_init: Any = None
    ) -> Result:
        """What `mfzcim.solve` gives for y. `eta` replaces the one that this was prepared with."""
        y, x_true, x_init = (
            None if given is None else checked_vector(given, name, may_be_complex=True)
            for name, given in (("y", y), ("x_true", x_true), ("x_init", x_init))
        )
        table = self._table(y, "y", eta, x_true, x_init)
        self._kernels.recover()
        results = self._solve_chunk(table, [0], lambda: None)
        warn_of(results, stacklevel=2)
        return results[0]

    def solve_many(
        self,
        Y: Any,
        *,
        eta: Any = None,
        x_true: Any = None,
        x_init: Any = None,
        progress: bool = False,
        checkpoint: PathLike | None = None,
    ) -> list[Result]:
        """What `mfzcim.solve_many` gives. `eta` is one threshold, or one for each column of Y.

        If it fails or is interrupted, the error's `results` has those that were finished, and None
        for the others.
        """
        table = self._table(Y, "a column of Y", eta, x_true, x_init)
        self._kernels.recover()
        count = table.Y.shape[1]
        finished = Finished(table.regression, table.Y, table.etas, self._choices, checkpoint)
        with finished.rescued(), progress_bar(count, "signal", progress) as bar:

            def work(chunk: Chunk, check: Check) -> None:
                finished.add(chunk, self._solve_chunk(table, chunk, check))
                bar.update(len(chunk))

            places = finished.missing()
            bar.update(count - len(places))
            is_resident = self._choices.settings.resident
            size = self._solver(table.regression).chunk_size(len(places)) if is_resident else 1
            in_chunks(work, places, size)
        results = finished.all()
        warn_of(results, stacklevel=2)
        return results

    def close(self) -> None:
        """Frees the card. It may be called again."""
        self._is_open = False
        self._kernels.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    def _table(self, Y: Any, name: str, eta: Any, x_true: Any, x_init: Any) -> _Table:
        if not self._is_open:
            raise InputError("this solver has been closed")
        if x_init is not None and self._choices.settings.resident:
            raise InputError('x_init cannot be used with the preset "resident"')
        Y = checked_table(Y, name[-1])
        with self._making:
            is_complex = np.iscomplexobj(Y) or False not in self._regressions
            if is_complex not in self._regressions:
                self._regressions[True] = self._regressions[False].as_complex()
        regression, count = self._regressions[is_complex], Y.shape[1]
        check_shapes(regression.A.shape, len(Y), "A", name)
        others = (
            _signals(given, name, regression.A, count)
            for name, given in (("x_true", x_true), ("x_init", x_init))
        )
        return _Table(regression, Y, _etas(eta, count), *others)

    def _solve_chunk(self, table: _Table, chunk: Chunk, check: Check) -> list[Result]:
        regression, (settings, _, design, _) = table.regression, self._choices
        if not settings.resident:
            (place,) = chunk
            posed = regression.pose(
                *(table.column(each, place) for each in (table.Y, table.x_true, table.x_init))
            )
            if table.etas is not None:
                settings = settings.with_eta(table.etas.item(place))
            return [
                posed.completed(solve_on(self._kernels, posed.problem, settings, design, check))
            ]
        weighted, y = regression.pose_rows(table.rows(table.Y, chunk))
        etas = None if table.etas is None else table.etas[chunk]
        results = self._solver(regression).solve(y, etas, check)
        truths = [None] * len(y) if table.x_true is None else table.rows(table.x_true, chunk)
        return list(map(regression.completed, results, weighted, truths))

    def _solver(self, regression: Regression) -> ResidentSolver:
        with self._making:
            if regression not in self._resident:
                settings, _, design, _ = self._choices
                solver = ResidentSolver(_probe(regression), settings, design, self._kernels)
                self._resident[regression] = solver
            return self._resident[regression]

    def _warm(self, regression: Regression) -> None:
        settings, backend, design, _ = self._choices
        if settings.resident:
            self._solver(regression)
            return
        probe = _probe(regression)
        dtype = settings.gram_dtype if float32_may_pay(probe, settings) else "float64"
        eta = NOMINAL_ETA * scale_problem(probe, settings.signal_scale, dtype).unit
        usual = settings.replace(eta=eta, eta_init=eta, support_size=None)
        Solver(probe, usual, backend, design, self._kernels).close()


def _probe(regression: Regression) -> Problem:
    """An ordinary signal, for what has to be decided before any has come."""
    A = regression.A
    x = np.zeros(A.shape[1], np.result_type(A.dtype, np.float64))
    x[:: -(-len(x) // PROBE_COLUMNS)] = 1
    y = np.asarray(A @ x)
    return regression.pose(y / (np.abs(y).max() or 1)).problem


def is_for_each(eta: Any) -> bool:
    """Whether it is a threshold for each signal, and not one for all."""
    return isinstance(eta, list | tuple) or np.ndim(eta) > 0


def _etas(eta: Any, count: int) -> Reals | None:
    if not is_for_each(eta):
        return None if eta is None else np.full(count, scalar_checks.real("eta", eta))
    etas = checked_vector(eta, "eta")
    if len(etas) != count:
        raise InputError(
            f"eta has {len(etas)} values and needs one, or one for each of Y's {count}"
        )
    scalar_checks.real("each eta", etas.min().item())
    return etas


def _signals(given: Any, name: str, A: Any, count: int) -> Values | None:
    if given is None:
        return None
    table = checked_table(given, name)
    if table.shape[1] != count:
        raise InputError(f"{name} needs a column for each of Y's {count}")
    checked_signal(table[:, 0], name, A)
    return table
