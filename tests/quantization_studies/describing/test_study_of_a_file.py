"""The study that `search` writes for a user's own data."""

import shlex

import numpy as np
import pytest

from mfzcim import InputError
from mfzcim.cli import build_parser
from mfzcim.cli import studies as command
from mfzcim.cli.problem_options import read_signals as read_as_solve_does
from mfzcim.host.settings import make_settings
from mfzcim.model.problems import Problem, RandomSpec
from mfzcim.quantization_studies.describing.from_problem import write_own_study
from mfzcim.quantization_studies.describing.problem_files import signals_of
from mfzcim.quantization_studies.describing.shared_eta import choose_eta, sample_of
from mfzcim.quantization_studies.describing.study import SearchPlan, Seeds, Study
from mfzcim.quantization_studies.describing.workloads import build_problem, read_signals
from mfzcim.quantization_studies.reporting.summary import data_words

pytestmark = pytest.mark.usefixtures("no_workers")

READER = "mfzcim.cli.studies:read_problem"
A, Y, _ = RandomSpec(120, sparseness=0.08).draw(np.random.default_rng(0))
TINY_PART = "[parts.tiny]\nlut=900\nff=900\ndsp=9\nbram18=9\nmemory_gib=1\nbandwidth_gbps=4\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.toml").write_text(TINY_PART)
    return tmp_path


def own(folder, name, y, eta=None, **goal):
    np.savez(folder / name, A=A, y=y)
    signals = read_signals(READER, str(folder / name))
    return Study.load(
        write_own_study(folder / name, signals, folder / "out", eta, SearchPlan(**goal)), READER
    )


def test_each_seed_takes_another_of_a_files_signals(folder):
    signals = Y[:, None] * np.arange(1, 10)
    study = own(folder, 'my "η" #1.npz', signals)
    (workload,) = study.workloads
    explored = [build_problem(workload.source, seed) for seed in study.seeds.of(False)]
    held_out = [build_problem(workload.unseen_source, seed) for seed in study.seeds.of(True)]
    sizes = [sorted(round(each.system.y[0] / Y[0]) for each in met) for met in (explored, held_out)]
    assert sizes == [[1, 2, 3, 4, 5], [6, 7, 8, 9]] and workload.has_unseen_problems


def test_a_finer_eta_opens_wider_formats_and_a_larger_K(folder):
    coarse = own(folder, "p.npz", Y, 0.25).space.axes
    (folder / "out/study.toml").unlink()
    fine = own(folder, "p.npz", Y, 0.25 / 32).space.axes
    assert all(fine[axis][-1] > coarse[axis][-1] for axis in ("R.width", "h.width", "shifts.K"))


def test_the_study_records_its_goal_which_may_change(folder):
    first = own(folder, "p.npz", Y, part="KV260", time_limit=0.5).search.goal
    second = own(folder, "p.npz", Y, part="tiny.toml").search.goal
    assert (first.part.name, first.anneal_seconds) == ("KV260", 5e-4)
    assert (second.part.lut, second.anneal_seconds) == (900, None)


def test_an_edited_study_is_never_written_over(folder):
    own(folder, "p.npz", Y)
    own(folder, "p.npz", Y)
    edited = (path := folder / "out/study.toml").read_text().replace("rounds = 26", "rounds = 9")
    path.write_text(edited)
    with pytest.raises(InputError, match="search that file itself"):
        own(folder, "p.npz", Y)
    assert path.read_text() == edited


def shots(*sizes):
    """Signals of one kind, each times its size. For a size of 0, only the noise."""
    rng = np.random.default_rng(0)
    noises = 0.02 * rng.standard_normal((len(sizes), len(A)))
    scenes = rng.uniform(1, 2, (len(sizes), 120)) * (rng.random((len(sizes), 120)) < 0.06)
    pairs = zip(sizes, scenes @ A.T, noises, strict=True)
    return [Problem.linear(A, size * (y + noise) if size else noise) for size, y, noise in pairs]


def test_no_one_signal_sets_eta():
    def shared(*sizes):
        return choose_eta(shots(*sizes), make_settings()).shared

    usual = shared(1, 1, 1, 1, 1)
    assert shared(0, 1, 1, 1, 1) == pytest.approx(usual, rel=0.2)  # after a dark frame
    assert shared(30, 1, 1, 1, 1) is None is shared(1, 1, 1, 1, 1 / 30)


def test_a_sample_of_many_signals_has_the_loudest_and_the_quietest():
    sizes = np.ones(300)
    sizes[[101, 202]] = 30, 1 / 30
    assert {0, 101, 202, 299} < set(sample_of(shots(*sizes))) and len(sample_of(shots(*sizes))) < 50


def test_a_signal_is_new_only_once(folder):
    study = own(folder, "p.npz", Y[:, None] * [1, 2, 3, 1, 4, 4, 5], 0.25)
    study = study.replace(seeds=Seeds(explore=3, confirm=3))
    assert [study.new_problems(attempt) for attempt in range(3)] == [1, 1, 0]


@pytest.mark.parametrize(
    "words",
    [
        "complex.npz",
        "t.csv --target y --intercept --always 'a 1' --weights t.csv:w --positive",
        "t.txt --target y --target w --header --decimal point",
        "--matrix complex.npz:A --observed y.npy --truth x.npy",
    ],
)
def test_the_study_and_its_printed_command_pose_what_solve_does(folder, words):
    np.savez("complex.npz", A=A + 1j * A[::-1], y=Y + 1j * Y[::-1])
    np.save("y.npy", Y)
    np.save("x.npy", np.arange(120.0))
    header = ",".join([*(f"a {i}" for i in range(8)), "y", "w"])
    table = np.c_[A[:, :8], 3 * A[:, 2] + 0.1 * Y + 5, 1 + A[:, 0] ** 2]
    for name in ("t.csv", "t.txt"):
        np.savetxt(name, table, delimiter=",", header=header, comments="")
    parse, words = build_parser().parse_args, shlex.split(words)
    (workload,) = command._study(parse(["search", *words, "--eta=0.25", "-o", "out"]))[0].workloads
    assert workload.solver.get("positive", False) == ("--positive" in words)
    for solved in (words, data_words(workload)):
        signals = read_as_solve_does(parse(["solve", *solved]))
        assert len(signals) == workload.signals
        for seed, (_, posed) in enumerate(signals):
            studied = build_problem(workload.source, seed)
            assert np.array_equal(studied.z, posed.problem.z)
            assert np.array_equal(studied.x_true, posed.problem.x_true)


def test_a_change_to_any_of_its_files_is_noticed(folder):
    np.save("A.npy", A)
    arguments = build_parser().parse_args(
        ["search", "--matrix=A.npy", "--observed=y.npy", "--eta=.25"]
    )
    sources = []
    for y in (Y, 2 * Y):
        np.save("y.npy", y)
        arguments.output = folder / str(len(sources))
        sources.append(command._study(arguments)[0].workloads[0].source)
    assert sources[0] != sources[1]
    with pytest.raises(InputError, match="changed while"):
        signals_of(sources[0])
