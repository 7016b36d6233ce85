"""Complex values, positive values, row weights and free columns."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import mfzcim
from mfzcim import InputError, L0Regressor
from mfzcim.host.aids import exhaustive
from mfzcim.model import gram
from mfzcim.model.gram.derived import PairedGram

pytestmark = pytest.mark.filterwarnings("error")
KINDS = [np.asarray, sparse.csr_array, aslinearoperator]


def normal(rng, shape, is_complex=False):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def planted(rng, A, k, noise, positive=False):
    x, is_complex = np.zeros(A.shape[1], A.dtype), np.iscomplexobj(A)
    turns = np.exp(2j * np.pi * rng.random(k)) if is_complex else rng.choice([-1, 1], k)
    x[rng.choice(len(x), k, replace=False)] = (1 + rng.random(k)) * (1 if positive else turns)
    return A @ x + noise * normal(rng, len(A), is_complex), x


def by_trying_all(A, y, eta, weights=None, always=(), positive=False):
    roots = np.sqrt(np.ones(len(y)) if weights is None else weights)
    others, fits = [j for j in range(A.shape[1]) if j not in always], []
    for size in range(len(others) + 1):
        for charged in itertools.combinations(others, size):
            x, columns = np.zeros(A.shape[1], A.dtype), [*charged, *always]
            x[columns] = np.linalg.lstsq(roots[:, None] * A[:, columns], roots * y)[0]
            if not positive or (x[list(charged)] >= 0).all():
                fits.append((np.linalg.norm(roots * (y - A @ x)) ** 2 / 2 + eta**2 / 2 * size, x))
    return min(fits, key=lambda fit: fit[0])


@pytest.mark.parametrize("always", [(), (1, 5)])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("values", ["real", "positive", "complex"])
def test_each_option_matches_exhaustive_search(values, weighted, always):
    for seed, kind in enumerate(KINDS):
        rng = np.random.default_rng(seed)
        A = normal(rng, (14, 8), values == "complex") + normal(rng, (14, 1))
        y, _ = planted(rng, A, 4, 0.7)
        weights = rng.choice([0, 0.3, 1, 4, 9], 14) if weighted else None
        options = {"weights": weights, "always": always, "positive": values == "positive"}
        result = mfzcim.solve(kind(A), y, eta=1.5, rounds=3, **options)
        objective, x = by_trying_all(A, y, 1.5, **options)
        assert (result.objective, result.x) == (pytest.approx(objective), pytest.approx(x))


@pytest.mark.parametrize("values", ["positive", "complex"])
def test_the_local_search_finds_the_optimum_too(monkeypatch, values):
    monkeypatch.setattr(exhaustive, "MOST_COLUMNS", 0)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        A = normal(rng, (14, 8), values == "complex") + normal(rng, (14, 1))
        y, positive = planted(rng, A, 4, 0.7)[0], values == "positive"
        result = mfzcim.solve(A, y, eta=1.5, rounds=3, positive=positive)
        assert result.x == pytest.approx(by_trying_all(A, y, 1.5, positive=positive)[1])


@pytest.mark.parametrize("backend", ["native", "float", "threshold"])
@pytest.mark.parametrize("values", ["positive", "complex"])
def test_the_annealer_alone_recovers_the_signal(values, backend):
    rng = np.random.default_rng(0)
    A = normal(rng, (220, 400), values == "complex")
    y, x = planted(rng, A, 25, 0.1, positive=values == "positive")
    result = mfzcim.solve(A, y, backend=backend, positive=values == "positive", rounds=15, x_true=x)
    assert not result.settings.searches
    assert (result.hamming_loss, result.rmse < 0.005) == (0, True)


@pytest.mark.parametrize("values", ["positive", "complex"])
def test_every_fixed_point_backend_gives_the_same_bits(values):
    rng = np.random.default_rng(0)
    A = normal(rng, (20, 30), values == "complex")
    y, _ = planted(rng, A, 3, 0.1, positive=True)
    options = {"rounds": 3, "steps": 60, "dt": 0.05, "polish": False, "design": "default"}
    native, *others = (
        mfzcim.solve(A, y, positive=values == "positive", **options, **backend)
        for backend in ({}, {"backend": "fxp"}, {"backend": "xrt", "emulate": True})
    )
    assert native.support.any()
    assert all(np.array_equal(other.x, native.x) for other in others)


@pytest.mark.parametrize("preset", ["paper", "fast", "best"])
@pytest.mark.parametrize("stored", [True, False])
def test_directions_of_arrival_on_a_fine_grid(monkeypatch, preset, stored):
    monkeypatch.setattr(gram.of_matrices, "STORED_LIMIT", 4096 * stored)
    rng = np.random.default_rng(0)
    A = np.exp(1j * np.pi * np.outer(np.arange(24), np.linspace(-1, 1, 90, endpoint=False)))
    x = np.zeros(90, complex)
    x[[10, 40, 47, 77]] = 1, 2j, -1 + 1j, 0.5
    y = A @ x + 0.01 * normal(rng, 24, True)
    assert mfzcim.solve(A, y, preset=preset, rounds=9).x == pytest.approx(x, abs=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_a_real_A_takes_a_complex_y(kind):
    rng = np.random.default_rng(0)
    A = normal(rng, (30, 50))
    y, x = planted(rng, A + 0j, 3, 0)
    assert mfzcim.solve(kind(A), y, rounds=5).x == pytest.approx(x)


def test_the_paired_matrix_is_that_of_the_real_and_imaginary_parts():
    A = normal(np.random.default_rng(0), (6, 4), True)
    real = np.vstack(
        [np.stack([part(A), part(1j * A)], 2).reshape(6, 8) for part in (np.real, np.imag)]
    )
    G, paired, some = real.T @ real, PairedGram(gram.ArrayGram(A)), np.array([0, 1, 5])
    assert paired.apply(np.eye(8)) == pytest.approx(G)
    assert paired.rows(some) == pytest.approx(G[some])
    assert paired.upper_rows(3, 6) == pytest.approx(G[3:6, 3:])
    assert paired.apply_sparse(some, np.array([1.0, 2, 3])) == pytest.approx(G[:, some] @ [1, 2, 3])


def test_positive_spikes_come_back_through_a_wide_blur():
    rng, t = np.random.default_rng(1), np.arange(300)
    A, x = np.exp(-0.5 * ((t[:, None] - t) / 5) ** 2), np.zeros(300)
    x[rng.choice(300, 12, False)] = 1e4 * np.exp(rng.standard_normal(12))
    found = mfzcim.solve(A, A @ x + rng.standard_normal(300), positive=True, rounds=6).x
    assert found.min() == 0 and np.linalg.norm(found - x) < 0.01 * np.linalg.norm(x)


def test_opposite_columns_are_no_repeats_when_values_are_positive():
    A = normal(np.random.default_rng(0), (40, 20))
    found = mfzcim.solve(np.hstack([A, -A]), A[:, 2] - 3 * A[:, 7], positive=True, rounds=5).x
    assert (np.flatnonzero(found).tolist(), found[[2, 27]]) == ([2, 27], pytest.approx([1, 3]))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"y": [1j, 0], "positive": True}, "positive=True cannot be used with complex"),
        ({"x_init": [-1, 0], "positive": True}, "x_init has negative values"),
        ({"x_true": [1j, 0]}, "x_true is complex"),
        ({"weights": [1, -1]}, "negative value at entry 2"),
        ({"weights": [0, 0]}, "all zero"),
        ({"weights": [1]}, "has 1 values and needs 2"),
        ({"weights": [1j, 1]}, "weights is complex"),
        ({"always": [2]}, "a column in always must be a whole number from -2 to 1"),
        ({"always": "a"}, "a column in always"),
        ({"y": [1j, 0], "design": mfzcim.Design(max_spins=3)}, "4 spins"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(options, complaint):
    with pytest.raises(InputError, match=complaint):
        mfzcim.solve(**{"A": np.eye(2), "y": [1, 0], **options})


def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((40, 4)), columns=["area", "age", "floor", "noise"])
    frame["price"] = 10 + 3 * frame.area - 2 * frame.age + 1e-3 * frame.floor
    frame["trust"] = 1.0
    frame.loc[:4, ["price", "trust"]] = 99, 0
    return frame


def test_the_options_on_the_command_line(tmp_path, cli):
    table().to_csv(path := tmp_path / "t.csv", index=False)
    words = ("--target", "price", "--intercept", "--weights", f"{path}:trust", "--eta", 0.1)

    def solved(*more):
        document = json.loads(cli("solve", path, *words, *more, "--json")[1])
        return {
            document["names"][i]: v
            for i, v in zip(document["indices"], document["values"], strict=True)
        }

    assert solved("--always", "floor") == pytest.approx({"area": 3, "age": -2, "floor": 1e-3})
    assert solved().keys() == {"area", "age"}
    assert min(solved("--positive").values()) > 0
    assert "did you mean 'floor'" in cli("solve", path, *words, "--always", "flor")[2]


def test_the_options_in_the_estimator():
    frame = table()
    X, y = frame.iloc[:, :4], frame.price
    model = L0Regressor(eta=0.1, always=["floor"]).fit(X, y, sample_weight=frame.trust)
    assert (model.coef_, model.intercept_) == (pytest.approx([3, -2, 1e-3, 0]), pytest.approx(10))
    assert L0Regressor(eta=0.1, positive=True).fit(X, y, frame.trust).coef_[1] == 0
    turned = (2 + X.area) * (1 + 2j)
    with pytest.raises(ValueError, match="allow_complex=True"):
        L0Regressor().fit(X, turned)
    model = L0Regressor(allow_complex=True).fit(X, turned)
    assert (model.coef_[0], model.intercept_) == pytest.approx((1 + 2j, 2 + 4j))
    assert model.score(X, turned) == pytest.approx(1)


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_complex_files_go_in_and_out(tmp_path, cli, suffix):
    rng = np.random.default_rng(0)
    A = normal(rng, (20, 30), True)
    y, x = planted(rng, A, 3, 0)
    np.savez(tmp_path / "p.npz", A=A, y=y + 2 - 1j, x_true=x)
    out = tmp_path / f"r.{suffix}"
    assert cli("solve", tmp_path / "p.npz", "--intercept", "--rounds", 4, "-o", out)[0] == 0
    stored = mfzcim.load_result(out)
    assert (stored.x, stored.intercept) == (pytest.approx(x), pytest.approx(2 - 1j))
