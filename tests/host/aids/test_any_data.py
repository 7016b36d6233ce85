import json
import re

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import mfzcim
from mfzcim import solve_path
from mfzcim.host.aids.local_search import Stepwise
from mfzcim.host.algorithm.scaling import scale_problem
from mfzcim.model import gram
from mfzcim.model.problems import Problem, RandomSpec

pytestmark = pytest.mark.filterwarnings("error")


def planted(A, values, noise=0.01, seed=1):
    rng = np.random.default_rng(seed)
    x = np.zeros(A.shape[1])
    x[rng.choice(len(x), len(values), replace=False)] = values
    return A @ x + noise * rng.standard_normal(len(A)), x


def gaussian(m=80, n=120):
    return np.random.default_rng(0).standard_normal((m, n)) / np.sqrt(m)


VALUES = [2, -1.5, 1, -1, 0.8, 1.2]
exponents = st.floats(-6, 6)


@settings(max_examples=12)
@given(
    exponents, st.integers(0, 99), st.sampled_from([0.18, None]), st.sampled_from(["paper", "best"])
)
def test_the_answer_is_the_same_in_any_units(exponent, seed, eta, preset):
    rng = np.random.default_rng(seed)
    A, y, _ = RandomSpec(120).draw(rng)
    unit, columns = 10**exponent, 10 ** rng.uniform(-6, 6, 120)
    plain = mfzcim.solve(A, y, eta=eta, preset=preset, rounds=12)
    scaled = mfzcim.solve(A * columns, y * unit, eta=eta and eta * unit, preset=preset, rounds=12)
    assert scaled.x * columns / unit == pytest.approx(plain.x, rel=1e-7, abs=0)
    assert scaled.objective / unit**2 == pytest.approx(plain.objective)


def correlated(kind):
    A = gaussian()
    if kind == "neighbours":
        for column in range(1, 120):
            A[:, column] = 0.9 * A[:, column - 1] + 0.436 * A[:, column]
        return A
    return 0.3 * A + A[:, :1] if kind == "common factor" else np.abs(A)


@pytest.mark.parametrize("preset", ["paper", "fast", "best"])
@pytest.mark.parametrize("kind", ["neighbours", "common factor", "positive"])
def test_correlated_columns(kind, preset):
    A = correlated(kind)
    y, x = planted(A, VALUES, noise=0.005)
    assert mfzcim.solve(A, y, preset=preset).x == pytest.approx(x, abs=0.05)


@pytest.mark.parametrize("preset", ["paper", "fast"])
def test_duplicate_and_zero_columns_stay_off(preset):
    A = gaussian()
    y, x = planted(A, VALUES)
    padded = np.hstack([A, -3 * A, np.zeros((80, 2))])
    result = mfzcim.solve(padded, y, eta=0.1, preset=preset)
    assert result.x == pytest.approx(np.append(x, np.zeros(122)), abs=0.05)
    assert result.support.sum() == len(VALUES)


@pytest.mark.parametrize("backend", ["native", "float"])
@pytest.mark.parametrize("eta", [None, 0.1])
@pytest.mark.parametrize(
    ("A", "y", "x"),
    [
        ([[2]], [6], [3]),
        ([[1], [2], [3]], [2, 4, 6], [2]),
        ([[1, 2, 3], [2, 4, 6]], [5, 10], [5, 0, 0]),
        ([[1, 0], [0, 1]], [0, 0], [0, 0]),
        ([[0, 0], [0, 0]], [1, 2], [0, 0]),
        ([[1, 0], [1, 1], [0, 1], [2, 1]], [0, 3, 3, 3], [0, 3]),
    ],
)
def test_the_smallest_problems(A, y, x, eta, backend):
    assert mfzcim.solve(A, y, eta=eta, backend=backend, rounds=6).x == pytest.approx(x)


def test_many_more_rows_than_columns():
    A = gaussian(3000, 30)
    y, x = planted(A, VALUES, noise=0.05)
    assert np.array_equal(mfzcim.solve(A, y).support, x != 0)


@pytest.mark.parametrize("span", [1e2, 1e3, 1e4])
@pytest.mark.parametrize("backend", ["native", "float"])
def test_large_dynamic_range(span, backend):
    A = gaussian()
    y, x = planted(A, np.geomspace(1, span, 8), noise=0.02)
    assert mfzcim.solve(A, y, eta=0.2, backend=backend).x == pytest.approx(x, abs=0.1)


def test_a_range_past_the_widest_design_is_solved_with_no_advice_that_cannot_be_followed():
    A = gaussian()
    y, x = planted(A, np.geomspace(1, 1e6, 8), noise=0.02)
    assert mfzcim.solve(A, y).x == pytest.approx(x, abs=0.1)
    with pytest.warns(mfzcim.PrecisionWarning) as caught:
        mfzcim.solve(A, y, design="default")
    for advice in caught:
        width, more = re.search(r"<(\d+),.* at least (\d+) more", str(advice.message)).groups()
        assert int(width) + int(more) <= 31


@pytest.mark.parametrize("stored", [True, False], ids=["stored G", "matrix-free"])
@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda A: A.astype(np.int8),
        lambda A: A.astype(np.float32),
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        aslinearoperator,
    ],
)
def test_every_kind_of_matrix_gives_the_same_answer(monkeypatch, convert, stored):
    A = np.round(300 * gaussian()).clip(-127, 127)
    y, _ = planted(A, VALUES, noise=3)
    expected = mfzcim.solve(A, y, rounds=10).x
    if not stored:
        monkeypatch.setattr(gram.of_matrices, "STORED_LIMIT", 0)
        monkeypatch.setattr(gram.of_matrices, "BLOCK_VALUES", 3000)
    assert mfzcim.solve(convert(A), y, rounds=10).x == pytest.approx(expected, rel=1e-8)


def test_the_inputs_are_left_as_they_were():
    A = gaussian()
    y, x = planted(A, VALUES)
    A.flags.writeable = y.flags.writeable = False
    assert mfzcim.solve(A, y, preset="best").x == pytest.approx(x, abs=0.05)


def test_noise_alone_gives_next_to_nothing():
    y = np.random.default_rng(4).standard_normal(300)
    assert mfzcim.solve(gaussian(300, 500), y).support.sum() <= 3


@pytest.mark.parametrize("size", [1, 6, 20])
def test_a_target_support_size_is_met(size):
    A = gaussian()
    y, x = planted(A, VALUES)
    result = mfzcim.solve(A, y, support_size=size)
    assert result.support.sum() == size
    assert (result.support & (x != 0)).sum() == min(size, len(VALUES))


def test_a_path_is_a_solve_at_each_threshold():
    A, y, _ = RandomSpec(150).draw(np.random.default_rng(0))
    path = solve_path(A, y, [0.2, 1.5, 0.6], eta_init=1.5, rounds=8)
    assert [result.eta for result in path] == [1.5, 0.6, 0.2]
    assert np.array_equal(path[1].x, mfzcim.solve(A, y, eta=0.6, eta_init=1.5, rounds=8).x)
    sizes = [result.support.sum() for result in solve_path(A, y)]
    assert sizes[0] < sizes[3] < sizes[-1]


def test_the_local_search_ends_where_no_single_move_helps():
    A, y, _ = RandomSpec(24, alpha=0.7, sparseness=0.3, noise=0.2).draw(np.random.default_rng(2))
    problem = scale_problem(Problem.linear(A, y), signal_scale=1)
    support = set(np.flatnonzero(Stepwise(problem, np.ones(24)).minimise(0.03)))

    def objective(columns):
        return np.linalg.lstsq(A[:, sorted(columns)], y)[1][0] / 2 + 0.03 * len(columns)

    moves = [support ^ {i} for i in range(24)]
    moves += [support ^ {i, j} for i in support for j in range(24) if j not in support]
    assert objective(support) < min(map(objective, moves))


def test_the_path_command_prints_a_line_for_each_threshold(tmp_path, cli):
    A = gaussian()
    y, x = planted(A, VALUES)
    np.savez(tmp_path / "p.npz", A=A, y=y, x_true=x)
    status, out, _ = cli("path", tmp_path / "p.npz", "--etas", "0.1", "9", "--json")
    points = [(point["eta"], point["support_size"]) for point in json.loads(out)["path"]]
    assert (status, points) == (0, [(9, 0), (0.1, 6)])
    assert len(cli("path", tmp_path / "p.npz")[1].splitlines()) == 8
    assert cli("path", tmp_path / "p.npz", "--eta", "1")[0] == 2


def test_a_table_whose_target_is_far_from_zero_gets_a_hint(tmp_path, cli):
    table = tmp_path / "t.csv"
    table.write_text("a,b,price\n5,0,110\n2,1,104\n3,0,106\n9,1,118\n")
    assert "--intercept" in cli("solve", table, "--target", "price")[2]
    assert "--intercept" not in cli("solve", table, "--target", "price", "--intercept")[2]
