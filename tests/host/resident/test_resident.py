import json
import warnings

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

import mfzcim
from mfzcim import Design, InputError, L0Regressor, PrecisionWarning
from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.host.algorithm.scaling import scale_problem
from mfzcim.host.resident.signals import Columns
from mfzcim.host.resident.solver import solve_resident
from mfzcim.host.settings import make_settings
from mfzcim.model.families import BlurSpec, CoherentSpec, CorrelatedSpec
from mfzcim.model.problems import Problem, rmse

pytestmark = pytest.mark.filterwarnings("error")
RESIDENT = {"preset": "resident", "eta": 0.1, "polish": False}


def draw(count=6, m=60, n=120, size=6, noise=0.02, dtype=float):
    rng = np.random.default_rng(3)

    def normal(*shape):
        parts = rng.standard_normal((2, *shape))
        return (parts[0] + 1j * parts[1]) / 2**0.5 if dtype is complex else parts[0]

    A, X = normal(m, n) / m**0.5, np.zeros((n, count), dtype)
    for x in X.T:
        values = normal(size)
        x[rng.choice(n, size, replace=False)] = values + values / abs(values)
    return A, A @ X + noise * normal(m, count), X


A, Y, X = draw()


def objective(A, y, x, eta):
    return np.linalg.norm(y - A @ x) ** 2 / 2 + eta**2 / 2 * np.count_nonzero(x)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("backend", ["native", "float", "threshold"])
def test_the_kernels_own_answer_is_the_least_squares_fit_of_the_true_support(backend, dtype):
    A, Y, X = draw(dtype=dtype)
    results = mfzcim.solve_many(A, Y, x_true=X, backend=backend, **RESIDENT)
    for result, y, x in zip(results, Y.T, X.T, strict=True):
        assert (result.hamming_loss, result.fell_back, result.host_gain) == (0, None, 0)
        assert result.x[x != 0] == pytest.approx(np.linalg.lstsq(A[:, x != 0], y)[0], abs=0.02)
        assert result.objective == pytest.approx(objective(A, y, result.x, 0.1), rel=1e-10)
        assert (result.counts.rounds, result.history, result.mean) == (32, (), None)
        assert min(result.counts.refit_rows, result.counts.flip_rows) >= 6
        assert not (backend == "threshold" and result.counts.steps)


@pytest.mark.parametrize(
    ("dtype", "options"),
    [(float, {"restarts": 3}), (complex, {}), (float, {"positive": True, "eta": 0.6})],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.usefixtures("shared_csim")
def test_every_fixed_point_backend_returns_the_same_bits(dtype, options):
    A, Y, _ = draw(2, 24, 30, 3, dtype=dtype)
    given = {**RESIDENT, "rounds": 8, "design": "resident", **options}
    first = mfzcim.solve_many(A, Y, **given)
    assert first[0].x.any()
    for how in ({"backend": "fxp"}, {"backend": "csim"}, {"backend": "xrt", "emulate": True}):
        for ours, theirs in zip(first, mfzcim.solve_many(A, Y, **given, **how), strict=True):
            for name in ("x", "mean", "frequency", "counts", "objective"):
                np.testing.assert_equal(getattr(ours, name), getattr(theirs, name))


def test_the_kernels_energy_is_the_objective():
    (result,) = solve_resident([Problem.linear(A, Y[:, 0])], make_settings(**RESIDENT))
    unit = np.abs(Y[:, 0] @ A / np.linalg.norm(A, axis=0)).max() / 3.5
    drop = 2 * result.counts.energy * result.design.datapath.refit.gain.lsb * unit**2
    assert result.objective - drop == pytest.approx(Y[:, 0] @ Y[:, 0] / 2, rel=3e-4)


def test_a_signal_has_one_answer_in_any_batch_units_and_form_of_A():
    many = mfzcim.solve_many(A, Y, **RESIDENT)
    alone = mfzcim.solve(A, Y[:, 4], **RESIDENT)
    assert (alone.x.tobytes(), alone.counts) == (many[4].x.tobytes(), many[4].counts)
    scales = np.geomspace(1e-3, 1e3, 120)
    scaled = mfzcim.solve(A * scales, 1e-170 * Y[:, 4], **{**RESIDENT, "eta": 1e-171})
    assert scaled.x * scales * 1e170 == pytest.approx(alone.x, rel=1e-9)
    for form in (csr_array, aslinearoperator):
        assert mfzcim.solve(form(A), Y[:, 4], **RESIDENT).x == pytest.approx(alone.x, rel=1e-9)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_long_chunks_rough_correlations_are_the_exact_ones(dtype):
    A, Y, _ = draw(40, dtype=dtype)
    columns = Columns(scale_problem(Problem.linear(1e60 * A, Y[:, 0])))
    exact = Y.T @ A.conj() / np.linalg.norm(A, axis=0)
    assert columns.correlations(Y.T) == pytest.approx(exact, abs=1e-12)
    assert 0 < np.abs(columns.rough_correlations(Y.T) - exact).max() < 1e-5


def test_eta_may_differ_by_signal_or_be_chosen():
    results = mfzcim.solve_many(A, Y[:, [0, 0, 0]], **{**RESIDENT, "eta": [0.1, 1e200, 1.7]})
    assert [each.eta for each in results] == [0.1, 1e200, 1.7]
    assert 6 == results[0].support.sum() > results[2].support.sum() > results[1].support.sum()
    assert results[1].objective == pytest.approx(Y[:, 0] @ Y[:, 0] / 2)
    quiet, loud, dark = mfzcim.solve_many(A, Y[:, :1] * [1, 64, 0], preset="resident")
    assert (loud.eta, dark.x.any()) == (pytest.approx(64 * quiet.eta), False)
    assert quiet.x == pytest.approx(X[:, 0], abs=0.1)
    path = mfzcim.solve_path(A, Y[:, 0], [1.7, 0.1], preset="resident", polish=False)
    assert [each.x.tolist() for each in path] == [results[k].x.tolist() for k in (2, 0)]


def test_positive_weights_and_free_columns():
    x = np.abs(X[:, 0])
    x[7], weights = -0.01, np.arange(60) % 3
    y = np.where(weights, A @ x, 50)
    result = mfzcim.solve(A, y, positive=True, weights=weights, always=[7], restarts=2, **RESIDENT)
    assert result.x == pytest.approx(x, abs=0.01)
    assert result.x[7] < 0 and result.mean[7] < 0 and result.frequency[7] == 1
    with pytest.warns(RuntimeWarning, match="far from the best"):
        assert mfzcim.solve(A, A @ X[:, 0], positive=True, **RESIDENT).x.min() == 0 > X[:, 0].min()


def test_a_fine_threshold_takes_wide_words_and_a_given_design_warns():
    Y = A @ (X * np.geomspace(1e-4, 1, 120)[:, None])
    etas = [1e-5 * np.abs(Y[:, 0]).max(), 0.1]
    fine, coarse = mfzcim.solve_many(A, Y[:, :2], **{**RESIDENT, "eta": etas})
    assert (fine.design.R.width, coarse.design.R.width) == (24, 16)
    assert np.array_equal(fine.support, X[:, 0] != 0)
    with pytest.warns(PrecisionWarning):
        told = mfzcim.solve(A, Y[:, 0], design="resident", eta=etas[0], polish=False).warnings
    assert any(each.startswith("J (ap_fixed<12,0,AP_RND,AP_SAT>) is too coarse") for each in told)


@pytest.mark.parametrize("backend", ["native", "float"])
def test_a_budget_bounds_the_work_and_returns_the_best_so_far(backend):
    A, Y, _ = draw(1, size=14)
    whole, last = mfzcim.solve(A, Y[:, 0], backend=backend, **RESIDENT), np.inf
    rows = whole.counts.flip_rows + whole.counts.refit_rows
    for most in (1, rows // 4, rows // 2, rows - 1):
        with pytest.warns(RuntimeWarning, match="spent its budget"):
            cut = mfzcim.solve(A, Y[:, 0], backend=backend, max_rows=most, **RESIDENT)
        assert cut.spent and cut.counts.flip_rows + cut.counts.refit_rows <= most
        assert whole.objective * (1 - 1e-3) <= cut.objective < last
        last = cut.objective
    limits = {"max_rows": rows, "max_steps": whole.counts.steps}
    assert mfzcim.solve(A, Y[:, 0], backend=backend, **limits, **RESIDENT).counts == whole.counts
    with pytest.warns(RuntimeWarning, match="spent its budget"):
        cut = mfzcim.solve(A, Y[:, 0], backend=backend, max_steps=1, restarts=9, **RESIDENT)
    assert (cut.counts.steps, cut.counts.tallied) == (1, 0)
    assert np.array_equal(cut.mean, cut.x)


@pytest.mark.parametrize("family", [CorrelatedSpec(200, rho=0.9), BlurSpec(200)])
def test_restarts_come_near_the_polish_on_correlated_columns(family):
    found = []
    for seed in range(4):
        A, y, _ = family.draw(np.random.default_rng(seed))
        with pytest.warns(RuntimeWarning, match="far from the best"):
            once = mfzcim.solve(A, y, **RESIDENT)
        often = mfzcim.solve(A, y, restarts=200, **RESIDENT)
        found.append([each.objective for each in (once, often, mfzcim.solve(A, y, eta=0.1))])
    once, often, polish = np.sum(found, axis=0)
    assert often < 1.03 * polish < once


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_mean_of_restarts_is_nearer_the_truth_than_their_best():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((180, 300)) / 180**0.5
    X = rng.standard_normal((300, 8)) * (rng.random((300, 8)) < 0.2)
    results = mfzcim.solve_many(
        A, A @ X + 0.05 * rng.standard_normal((180, 8)), restarts=60, **RESIDENT
    )
    mean, best, often = (
        np.transpose([getattr(r, k) for r in results]) for k in ("mean", "x", "frequency")
    )
    assert rmse(mean, X) < 0.92 * rmse(best, X)
    assert often[np.abs(X) > 0.5].mean() > 0.95 and often[X == 0].mean() < 0.1
    assert {result.counts.tallied for result in results} == {46}


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("overflowed", lambda solved: solved.counts[0].put(12, 1)),
        ("overflowed", lambda solved: solved.x[0].put(0, 2**15 - 1)),
        ("diverged", lambda solved: solved.x[0].fill(1)),
        ("worse than x = 0", lambda solved: np.negative(solved.x[0], out=solved.x[0])),
    ],
)
def test_a_bad_answer_goes_through_the_hosts_loop_and_says_so(monkeypatch, reason, spoil):
    real = CompiledKernel.solve
    monkeypatch.setattr(CompiledKernel, "solve", lambda *a: [got := real(*a), spoil(got)][0])
    monkeypatch.setattr("mfzcim.host.resident.solver.ResidentSolver.chunk_size", lambda *_: 2)
    again, own = mfzcim.solve_many(A, Y[:, :2], x_true=X[:, :2], design="resident", eta=0.1)
    assert (again.fell_back, own.fell_back) == (reason, None)
    assert (again.hamming_loss, len(again.history), again.counts.rounds) == (0, 32, 32)
    problems = [Problem.linear(A, Y[:, 0])]
    assert solve_resident(problems, make_settings(**RESIDENT), alone=True)[0].fell_back is None


def test_values_that_cancel_beyond_the_range_of_R_overflow():
    A = np.random.default_rng(0).standard_normal((30, 8))
    A[:, 1] = A[:, 0] + 0.2 * A[:, 1]
    result = mfzcim.solve(A, 9 * A[:, 0] - 9 * A[:, 1], preset="resident", eta=0.05, sweeps=40)
    assert (result.fell_back, result.counts.diverged) == ("overflowed", 1)
    assert result.x == pytest.approx([9, -9, 0, 0, 0, 0, 0, 0], abs=1e-6)


def test_the_polish_may_follow():
    A, y, _ = CoherentSpec(150).draw(np.random.default_rng(1))
    with pytest.warns(RuntimeWarning):
        own = mfzcim.solve(A, y, **RESIDENT)
    polished = mfzcim.solve(A, y, **{**RESIDENT, "polish": True})
    assert polished.objective + polished.host_gain == pytest.approx(own.objective)
    assert polished.host_gain > 0 and polished.counts == own.counts


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"design": "onchip"}, 'preset "resident" needs a design with the refit'),
        ({"design": Design.load("resident").replace(max_spins=64)}, "max_spins is 64"),
        ({"support_size": 3}, 'support_size=3 cannot be used with the preset "resident"'),
        ({"cdp": "jacobi"}, "cdp='jacobi' cannot be used"),
        ({"x_init": X[:, 0]}, "x_init cannot be used"),
        ({"checkpoint": "c.npz"}, "checkpoint cannot be used with one resident solve"),
        ({"steps": 257}, "steps must be a whole number from 1 to 256"),
        ({"rounds": 129}, "rounds must be a whole number from 1 to 128"),
        ({"max_rows": 0}, "max_rows must be"),
        ({"backend": "positive-p"}, "positive-p has no preset"),
        ({"preset": "fast", "max_rows": 9}, 'max_rows needs the preset "resident"'),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(options, complaint):
    with pytest.raises(InputError, match=complaint):
        mfzcim.solve(A, Y[:, 0], **{**RESIDENT, **options})


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"lanes": 1}, "at least 2 lanes"),
        ({"field": "continuous"}, "the binarized field"),
        ({"R": "ap_fixed<16,4>"}, "a signed R with AP_SAT"),
        ({"c": "ap_ufixed<16,4>"}, "a signed c"),
        ({"memory": "ddr", "max_spins": 65536}, "max_spins of at most 32768"),
    ],
)
def test_a_design_that_cannot_refit_says_why(change, complaint):
    with pytest.raises(InputError, match=complaint):
        Design.load("resident").replace(**change)


def test_the_refit_is_part_of_a_design():
    resident, onchip = Design.load("resident"), Design.load("onchip")
    assert resident.fingerprint != onchip.fingerprint
    assert resident.replace(refit=False, solver=()) == onchip
    assert Design.from_toml(resident.to_toml()) == resident
    assert "refit" not in onchip.to_toml()


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_the_command_line_and_files(tmp_path, cli, suffix):
    A, Y, _ = draw(2, dtype=complex)
    np.savez(problem := tmp_path / "p.npz", A=A, y=Y)
    words = "--design", "resident", "--eta", 0.1, "--restarts", 2, "-o", tmp_path / f"r.{suffix}"
    document = json.loads(cli("solve", problem, *words, "--json")[1])["results"][1]
    expected = mfzcim.solve_many(A, Y, design="resident", eta=0.1, restarts=2)[1]
    stored = mfzcim.load_results(words[-1])[1]
    for name in ("x", "mean", "frequency", "counts", "settings", "design"):
        np.testing.assert_equal(getattr(stored, name), getattr(expected, name))
    assert (document["counts"]["steps"], document["spent"]) == (expected.counts.steps, False)


def test_one_signal_on_the_command_line_and_in_the_estimator(tmp_path, cli):
    np.savez(problem := tmp_path / "p.npz", A=A, y=Y[:, 0])
    words = "--preset", "resident", "--max-rows", 12, "--plot", tmp_path / "x.png"
    with warnings.catch_warnings(action="default"):
        status, out, err = cli("solve", problem, *words)
    assert (status, "budget spent" in out, "spent its budget" in err) == (0, True, True)
    model = L0Regressor(0.1, preset="resident").fit(A, Y + 3)
    assert model.intercept_ == pytest.approx(3, abs=0.02)
    assert np.array_equal(model.support_, X.T != 0) and set(model.n_iter_) == {32}


def test_the_command_line_says_where_eta_came_from(tmp_path, cli):
    np.savez(problem := tmp_path / "p.npz", A=A, y=Y[:, 0])
    Design.load("resident").replace(solver=RESIDENT).save(design := tmp_path / "d.toml")
    assert "0.1, the design's\n" in cli("solve", problem, "--design", design)[1]
    assert "0.2\n" in cli("solve", problem, "--design", design, "--eta", 0.2)[1]
