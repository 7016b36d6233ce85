import itertools

import numpy as np
import pytest

import mfzcim
from mfzcim import Design, InputError, PrecisionWarning
from mfzcim.host.algorithm.schedules import eta_schedule, pump_table
from mfzcim.model.dynamics import AnnealInput, Dynamics
from mfzcim.model.float_model import anneal_float
from mfzcim.model.gram import StoredGram
from mfzcim.model.problems import RandomSpec
from mfzcim.model.support.errors import DivergedError

PAPER = {"eta": 0.18, "eta_init": 0.8}


def draw(n=200, seed=0, **spec):
    return RandomSpec(n, **spec).draw(np.random.default_rng(seed))


def test_schedules_are_the_papers():
    etas = eta_schedule(0.8, 0.18, 52)
    assert etas == pytest.approx([max(0.8 * (1 - i / 51), 0.18) for i in range(52)])
    gain = pump_table(Dynamics())
    assert gain[[0, 200, 999]] == pytest.approx([-0.4 + 0.8 / (1 + np.e**2), 0, 0.4], abs=1e-3)
    assert pump_table(Dynamics(out_coupling_loss=True)) == pytest.approx(gain - 1)


@pytest.mark.parametrize("continuous", [False, True])
def test_the_float_model_is_the_papers_equations(continuous):
    A, y, _ = draw(30)
    A /= np.linalg.norm(A, axis=0)
    G, z, rng = A.T @ A, A.T @ y, np.random.default_rng(1)
    J, tau, b = G - np.eye(30), 0.5, np.full(30, 0.02)
    dynamics = Dynamics(steps=150, tau=tau, beta=0.7)
    inputs = AnnealInput(z, b, 0.01 * rng.standard_normal(30), pump_table(dynamics), 1.5)
    c, e = inputs.c, np.ones(30)
    for gain in inputs.pump:
        spins = (c + tau**0.5) / 4 if continuous else tau**0.5 / 2 * (c > 0)
        h = -J @ (z * spins) + tau**0.5 / 2 * z
        c, e = (
            c + 0.02 * ((gain - c**2) * c + 1.5 * e * (z * h - b)),
            e * (1 + 0.014 * (tau - c**2)),
        )
    output = anneal_float(StoredGram(G), z, dynamics, inputs, continuous=continuous)
    assert np.array([output.c, output.e]) == pytest.approx(np.array([c, e]), abs=1e-4)
    assert output.flips > 5


@pytest.mark.parametrize("field", ["binarized", "continuous"])
@pytest.mark.filterwarnings("ignore:the answer may be far")
@pytest.mark.usefixtures("shared_csim")
def test_the_fixed_point_backends_return_the_same_bits(field):
    A, y, _ = draw(50)
    options = {
        **PAPER,
        "polish": False,
        "rounds": 4,
        "steps": 120,
        "design": Design(field=field),
        "seed": 3,
    }
    native, *others = (mfzcim.solve(A, y, backend=b, **options) for b in ("native", "csim", "fxp"))
    assert native.support.any()
    for other in others:
        assert other.x.tobytes() == native.x.tobytes()
        assert other.history == native.history


@pytest.mark.parametrize(
    ("alpha", "sparseness", "noise", "eta", "self_coupling", "reference"),
    [
        (0.6, 0.05, 0.05, 0.18, False, 0.0191),
        (0.6, 0.05, 0.05, 0.18, True, 0.0152),
        (0.6, 0.2, 0.05, 0.18, False, 0.0423),
        (0.8, 0.3, 0.1, 0.35, False, 0.128),
    ],
)
def test_full_size_solves_meet_the_reference(
    alpha, sparseness, noise, eta, self_coupling, reference
):
    errors = []
    for seed in range(1000, 1006):
        A, y, x_true = draw(2000, seed, alpha=alpha, sparseness=sparseness, noise=noise)
        options = {"eta": eta, "eta_init": 0.8, "self_coupling": self_coupling}
        errors.append(mfzcim.solve(A, y, x_true=x_true, **options).rmse)
    assert np.mean(errors) == pytest.approx(reference, rel=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"backend": "float"},
        {"design": "narrow"},
        {"preset": "fast"},
        {"cdp": "jacobi"},
        {"eta": None},
    ],
    ids=str,
)
def test_other_routes_do_as_well_at_full_size(options):
    A, y, x_true = draw(2000, 1000)
    usual = mfzcim.solve(A, y, x_true=x_true, **PAPER)
    assert mfzcim.solve(A, y, x_true=x_true, **{**PAPER, **options}).rmse < 1.15 * usual.rmse


@pytest.mark.parametrize("backend", ["native", "float"])
def test_the_result_and_history_are_in_the_callers_units(backend):
    A, y, x_true = draw()
    A, y = 7 * A, 7 * y
    options = {"eta": 1.26, "rounds": 9, "keep": "last", "polish": False}
    result = mfzcim.solve(A, y, backend=backend, x_true=x_true, **options)
    x, last = result.x, result.history[-1]
    objective = np.sum((y - A @ x) ** 2) / 2 + 1.26**2 / 2 * np.count_nonzero(x)
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert A[:, result.support].T @ (y - A @ x) == pytest.approx(0, abs=1e-7)
    assert (len(result.history), last.support_size) == (9, result.support.sum())
    assert (last.eta, last.objective) == pytest.approx((1.26, objective), rel=1e-3)
    assert last.rmse == pytest.approx(np.sqrt(np.mean((x - x_true) ** 2)), rel=0.02)
    assert last.hamming_loss == np.mean(result.support != (x_true != 0))
    assert 50 < last.flips < 400
    assert set(last.saturations) == (set("ceRhJ") if backend == "native" else set())


def test_the_seed_decides_the_run():
    A, y, _ = draw()
    first, again, other = (mfzcim.solve(A, y, rounds=3, seed=seed).history for seed in (5, 5, 6))
    assert first == again != other


def test_self_coupling_moves_the_threshold_from_eta_over_root_2_to_eta():
    y = np.array([0.6, 0.8, 0.95, 1.1, 3])
    sizes = [
        mfzcim.solve(np.eye(5), y, eta=1, self_coupling=on, polish=False).support.sum()
        for on in (False, True)
    ]
    assert sizes == [4, 2]


def test_best_finds_the_exact_optimum_of_small_problems():
    for seed in range(5):
        A, y, _ = draw(10, seed, alpha=0.8, sparseness=0.4, noise=0.2)
        least = y @ y / 2
        for size in range(1, 8):
            for columns in itertools.combinations(range(10), size):
                misfit = np.linalg.lstsq(A[:, columns], y)[1][0] / 2
                least = min(least, misfit + 0.3**2 / 2 * size)
        assert mfzcim.solve(A, y, eta=0.3, preset="best").objective == pytest.approx(least)


def test_restarts_and_polish_lower_the_objective_and_patience_saves_rounds():
    A, y, _ = draw(400, sparseness=0.3)
    plain = mfzcim.solve(A, y, **PAPER)
    polished = mfzcim.solve(A, y, polish=True, **PAPER)
    restarted = mfzcim.solve(A, y, polish=True, restarts=4, **PAPER)
    assert restarted.objective < polished.objective < plain.objective
    assert 40 < len(mfzcim.solve(A, y, patience=2, **PAPER).history) < len(plain.history)


def test_a_designs_dynamics_apply_unless_the_caller_overrides_them():
    design = Design(tuning=(("K", 4), ("steps", 50)))
    dynamics = mfzcim.solve(np.eye(2), [1, 0], design=design, steps=60).settings.dynamics
    assert (dynamics.K, dynamics.steps) == (4, 60)


def test_numpy_scalars_are_taken_as_settings(tmp_path):
    given = {"eta": np.float32(0.5), "rounds": np.int64(2), "dt": np.float32(0.125)}
    mfzcim.save_result(mfzcim.solve(np.eye(2), [1, 0], **given), tmp_path / "r.npz")
    assert mfzcim.load_result(tmp_path / "r.npz").eta == 0.5


def test_jacobi_reports_its_divergence_on_correlated_columns():
    rng = np.random.default_rng(0)
    A = 1 + 0.3 * rng.standard_normal((100, 80))
    y = A @ np.ones(80)
    with pytest.raises(DivergedError, match="use cdp 'cg'"):
        mfzcim.solve(A, y, eta=0.01, cdp="jacobi", x_init=rng.uniform(0.9, 1.1, 80), eta_init=0.01)
    assert mfzcim.solve(A, y, eta=0.01).x == pytest.approx(np.ones(80))


@pytest.mark.parametrize(
    ("formats", "complaint"),
    [
        ({"R": "ap_fixed<4,4,AP_RND,AP_SAT>"}, r"^R .* too coarse.* more fraction bit"),
        ({"h": "ap_fixed<4,4,AP_RND,AP_SAT>"}, r"^h .* too coarse"),
        ({"J": "ap_fixed<3,0,AP_RND,AP_SAT>"}, r"^J .* too coarse"),
        ({"c": "ap_fixed<6,3,AP_RND,AP_SAT>", "e": "ap_ufixed<8,1,AP_RND,AP_SAT>"}, r"^c .* e at"),
        ({"c": "ap_fixed<16,1,AP_RND,AP_WRAP>"}, r"^c .* wrapped .* more integer bits"),
        ({"h": "ap_fixed<12,-5,AP_RND,AP_SAT>"}, r"^h .* cannot reach the threshold"),
    ],
)
@pytest.mark.filterwarnings("ignore:the answer may be far")
def test_a_harmful_format_is_named(formats, complaint):
    A, y, x_true = draw(600, sparseness=0.1)
    options = {"design": Design(**formats), "x_true": x_true, **PAPER}
    with pytest.warns(PrecisionWarning, match=complaint):
        mended = mfzcim.solve(A, y, **options)
    with pytest.warns(PrecisionWarning, match=complaint):
        harmed = mfzcim.solve(A, y, polish=False, **options)
    assert harmed.rmse > 1.2 * mfzcim.solve(A, y, x_true=x_true, **PAPER).rmse
    assert mended.objective == pytest.approx(harmed.objective - mended.host_gain, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"eta": -1}, "eta must be"),
        ({"eta": float("nan")}, "eta must be"),
        ({"eta": 1, "eta_init": 0.5}, "eta_init .* is below eta"),
        ({"rounds": 0}, "rounds must be"),
        ({"steps": 2.5}, "steps must be"),
        ({"seed": -1}, "seed must be"),
        ({"backend": "natve"}, "did you mean 'native'"),
        ({"preset": "fats"}, "did you mean 'fast'"),
        ({"selfcoupling": True}, "did you mean 'self_coupling'"),
        ({"design": "missing.toml"}, "does not exist"),
        ({"design": Design(max_spins=1)}, "raise max_spins"),
    ],
)
def test_bad_settings_are_explained(options, complaint):
    with pytest.raises(InputError, match=complaint):
        mfzcim.solve(np.eye(2), [1, 0], **options)
