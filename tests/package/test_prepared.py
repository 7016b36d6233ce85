"""A solver that stays open, and batches that stream, fail and resume."""

import re
import threading
import tracemalloc

import numpy as np
import pytest
from xrt_support import Bench, only_error

import mfzcim
from mfzcim import Design, InputError
from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.host.backends.encoding import Encoder
from mfzcim.host.resident import solver
from mfzcim.host.xrt.driver import XrtKernel
from mfzcim.host.xrt.target import DeviceError, Target
from mfzcim.model.gram import ArrayGram
from mfzcim.model.resident.data import BatchCall, Plan

rng = np.random.default_rng(0)
A = rng.standard_normal((40, 80)) / 40**0.5
X = 2.0 * (rng.random((80, 12)).argsort(axis=0) < 3)
Y = A @ X + 0.02 * rng.standard_normal((40, 12))
RESIDENT = {"design": "resident", "eta": 0.2}
EMULATED = {"backend": "xrt", "emulate": True}


@pytest.fixture
def counted(monkeypatch):
    calls = []
    for kind, name in (
        (ArrayGram, "_stored"),
        (XrtKernel, "__init__"),
        (Encoder, "encode_problem"),
    ):

        def counting(*arguments, real=getattr(kind, name), name=name):  # noqa: B008
            calls.append(name)
            return real(*arguments)

        monkeypatch.setattr(kind, name, counting)
    return calls


@pytest.fixture
def pairs(monkeypatch, tmp_path):
    """Chunks of two signals, in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(solver, "MOST_IN_A_CHUNK", 2)


def bits(results):
    return [result.x.tobytes() for result in results]


@pytest.mark.parametrize(
    "options",
    [{"preset": name, "rounds": 6, "restarts": 1} for name in ("paper", "fast", "anneal", "best")]
    + [RESIDENT, {**RESIDENT, **EMULATED}, {"preset": "fast", **EMULATED}],
)
def test_the_set_up_is_paid_once_and_before_any_signal(counted, options):
    with mfzcim.prepare(A, **options) as prepared:
        before = list(counted)
        found = [prepared.solve(Y[:, 0], eta=0.3), *prepared.solve_many(Y[:, 1:3], eta=[0.2, 0.4])]
        assert (
            counted
            == before
            == ["_stored", *["__init__"] * ("emulate" in options), "encode_problem"]
        )
    on_the_cpu = {k: v for k, v in options.items() if k not in EMULATED}
    alone = [
        mfzcim.solve(A, y, **{**on_the_cpu, "eta": eta})
        for y, eta in zip(Y.T, (0.3, 0.2, 0.4), strict=False)
    ]
    assert bits(found) == bits(alone) and found[0].support.sum() == 3
    with pytest.raises(InputError, match="has been closed"):
        prepared.solve(Y[:, 0])


def test_a_card_changes_its_J_for_a_complex_signal_and_back():
    with mfzcim.prepare(A, **RESIDENT, **EMULATED) as prepared:
        real, turned, again = (prepared.solve(turn * Y[:, 0]).x for turn in (1, 0.6 + 0.8j, 1))
    assert np.array_equal(real, again)
    assert turned == pytest.approx((0.6 + 0.8j) * real, abs=0.02)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda p: p.solve(Y[:30, 0]), "needs one row for each value of y"),
        (lambda p: p.solve(Y), "y must be a vector"),
        (lambda p: p.solve(Y[:, 0], eta=-1), "eta must be"),
        (lambda p: p.solve(Y[:, 0], x_true=X[:9, 0]), "x_true has 9 values and needs 80"),
        (lambda p: p.solve_many(Y * np.nan), "Y has NaN at row 1, column 1"),
        (lambda p: p.solve_many(Y, eta=[1, [2]]), "eta is not a rectangular array"),
        (lambda p: p.solve_many(Y, checkpoint=__file__), "not the checkpoint of a batch"),
        (lambda p: mfzcim.prepare(A, progress=True), "progress belongs to a call"),
        (lambda p: mfzcim.prepare(1e-170 * A, **RESIDENT), "A is too small to square"),
        (lambda p: p.solve_many(Y, x_init=X), "x_init cannot be used"),
    ],
)
def test_bad_input_leaves_it_open(call, complaint):
    with mfzcim.prepare(A, **RESIDENT) as prepared:
        with pytest.raises(InputError, match=complaint):
            call(prepared)
        assert prepared.solve(Y[:, 0], x_true=X[:, 0]).hamming_loss == 0


def test_a_long_batch_holds_little_more_than_its_answers(monkeypatch):
    monkeypatch.setattr(solver, "MOST_IN_A_CHUNK", 16)
    many = np.tile(Y, 200)
    with mfzcim.prepare(A, rounds=4, polish=False, **RESIDENT) as prepared:
        tracemalloc.start()
        results = prepared.solve_many(many)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak / len(results) < results[0].x.nbytes + 1200


def test_the_host_works_on_one_chunk_while_the_card_solves_another(pairs, monkeypatch):
    real_solve, real_judge = XrtKernel.solve, solver.judge
    calls, on_the_card, checked = [], threading.Event(), threading.Event()

    def solve(self, call):
        calls.append(call.signals)
        if len(calls) == 2:
            on_the_card.set()
            assert checked.wait(20)
        return real_solve(self, call)

    def judge(*arguments):
        assert on_the_card.wait(20)
        checked.set()
        return real_judge(*arguments)

    monkeypatch.setattr(XrtKernel, "solve", solve)
    monkeypatch.setattr(solver, "judge", judge)
    assert len(mfzcim.solve_many(A, Y, **RESIDENT, **EMULATED)) == 12
    assert calls == [2] * 6


def test_the_wait_for_a_batch_grows_with_its_budget():
    def seconds(signals, target=Target(), **budget):  # noqa: B008
        z, schedule = np.zeros((signals, 2000)), np.ones((signals, 32, 4))
        call = BatchCall(
            Plan(32, restarts=400, restart_rounds=8, **budget), z, schedule, z[0, :5], {}
        )
        return target.seconds_for(call, Design.load("resident").architecture)

    assert seconds(64) - 60 == pytest.approx(64 * (seconds(1) - 60))
    assert (
        60 < seconds(64, max_rows=10**4, max_steps=10) < seconds(64, max_rows=10**6) < seconds(64)
    )
    assert seconds(64, Target(timeout=0.5)) == 32


@pytest.fixture
def bench(pairs, tmp_path, monkeypatch):
    np.savez("p.npz", A=A, y=Y)
    return Bench(tmp_path, monkeypatch, Design.load("resident"))


@pytest.mark.parametrize(
    ("function", "fault", "complaint"),
    [("xrtRunStart", "fail", "xrtRunStart failed"), ("xrtRunStart", "skip", "without solving")],
)
def test_a_card_that_fails_in_mid_batch_loses_no_finished_signal(
    bench, cli, function, fault, complaint
):
    command = ["solve", "p.npz", "--design", "resident", "--eta", 0.2, "-o", "r.npz"]
    command += ["--backend", "xrt", "--xclbin", bench.xclbin]
    bench.inject(function, 6, fault)  # after the two that identify it and load J, and three chunks
    error = only_error(cli(*command))
    done = int(re.search(r"(\d+) of 12 signals are finished and saved", error)[1])
    assert (complaint in error, done) == (True, 6)
    assert bench.leaks() == []
    bench.inject("", 0, "")
    assert cli(*command, *re.search(r"with (--checkpoint) (\S+)", error).groups())[0] == 0
    assert [name for name, _, _ in bench.calls()].count("xrtRunStart") == 2 + (12 - done) // 2
    assert bits(mfzcim.load_results("r.npz")) == bits(mfzcim.solve_many(A, Y, **RESIDENT))


def test_a_prepared_solver_opens_the_card_again_after_a_failure(bench):
    bench.inject("xrtRunStart", 4, "fail")
    with mfzcim.prepare(A, backend="xrt", xclbin=bench.xclbin, **RESIDENT) as prepared:
        with pytest.raises(DeviceError, match=r"\d of 12 signals") as failure:
            prepared.solve_many(Y)
        assert sum(result is not None for result in failure.value.results) == 2
        assert [name for name, _, _ in bench.calls()].count("xrtDeviceOpen") == 1
        assert prepared.solve(Y[:, 5], x_true=X[:, 5]).hamming_loss == 0
    assert bench.leaks() == []


@pytest.mark.parametrize(("options", "call"), [(RESIDENT, "solve"), ({"preset": "fast"}, "run")])
def test_ctrl_c_saves_the_finished_signals_and_only_their_batch_resumes(
    pairs, monkeypatch, options, call
):
    whole, real, calls = mfzcim.solve_many(A, Y, **options), getattr(CompiledKernel, call), []

    def interrupted(*arguments):
        calls.append(call)
        if len(calls) == (4 if call == "solve" else 50):
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(CompiledKernel, call, interrupted)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        mfzcim.solve_many(A, Y, checkpoint="c.npz", **options)
    assert re.match(r"\d+ of 12 signals .* --checkpoint c.npz", interrupt.value.__notes__[0])
    for change, name in (({"Y": -Y}, "Y"), ({"A": 2 * A}, "A"), ({"seed": 1}, "seed")):
        with pytest.raises(InputError, match=f"a batch with another {name};"):
            mfzcim.solve_many(**{"A": A, "Y": Y, **options, **change}, checkpoint="c.npz")
    resumed = mfzcim.solve_many(A, Y, checkpoint="c.npz", **options)
    assert bits(resumed) == bits(whole)
    assert [each.history for each in resumed] == [each.history for each in whole]
    calls.clear()
    assert bits(mfzcim.solve_many(A, Y, checkpoint="c.npz", **options)) == bits(whole)
    assert calls == []


def test_another_file_is_not_taken_for_a_checkpoint(pairs):
    np.savez("p.npz", A=A)
    with pytest.raises(InputError, match="not the checkpoint of a batch"):
        mfzcim.solve_many(A, Y, checkpoint="p.npz", **RESIDENT)
    assert list(np.load("p.npz")) == ["A"]
