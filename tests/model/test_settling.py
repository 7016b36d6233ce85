import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mfzcim
from mfzcim import Design, Format, InputError
from mfzcim.host.proofs.kernel import real_case
from mfzcim.model.dynamics import AnnealInput, Dynamics
from mfzcim.model.float_model import anneal_float
from mfzcim.model.formats import Overflow, Rounding
from mfzcim.model.fxp_casts import Casts
from mfzcim.model.fxp_model import FxpKernel, Scalars, spin_step
from mfzcim.model.gram import StoredGram
from mfzcim.model.problems import RandomSpec
from mfzcim.model.settling import settling_is_final

MODES = list(itertools.product(Rounding, Overflow))


def both_ways(design, case, call):
    kernel = FxpKernel(design)
    kernel.load(case.problem)
    return kernel.run(dataclasses.replace(call, stop_when_settled=True)), kernel.run(call)


@pytest.mark.parametrize(("rounding", "overflow"), MODES)
@settings(max_examples=2)
@given(seed=st.integers(0, 999), width=st.integers(9, 16), integer=st.integers(3, 4))
def test_sigma_is_the_same_with_and_without_settling(rounding, overflow, seed, width, integer):
    """A truncating c needs a pump above its largest c², and so gets a small range."""
    truncates = rounding in (Rounding.AP_TRN, Rounding.AP_TRN_ZERO)
    design = Design(
        c=Format(width, 0 if truncates else 4, rounding, overflow),
        e=Format(8, integer, rounding, overflow, signed=False),
        h=Format(width, integer, rounding, overflow),
        tuning=(("dt", 0.05), ("K", 16)),
    )
    case = real_case(design, 5, 60, np.random.default_rng(seed))
    pump = case.call.pump + (truncates << design.datapath.pump.fraction)
    call = dataclasses.replace(case.call, pump=pump)
    stopped, whole = both_ways(design, case, call)
    assume(stopped.steps_done < whole.steps_done)
    final = settling_is_final(design, call)
    assert final == (not truncates or overflow is Overflow.AP_SAT)
    if final:
        assert np.array_equal(stopped.sigma, whole.sigma)
        assert stopped.flips == whole.flips


def step_crosses_zero(design, call):
    """By brute force in fxpmath: each word of c, with drives from none to the most on its side."""
    path = design.datapath
    c = path.c.value(np.arange(path.c.raw_min, path.c.raw_max + 1))
    own_side = np.where(c > 0, path.drive.max, path.drive.min)
    cast, scalars, e = Casts(path), Scalars.of(call, path), np.full(len(c), path.e.max)
    return any(
        ((spin_step(cast, scalars, pump, c, e, drive)[0] > 0) != (c > 0)).any()
        for pump in path.pump.value(call.pump)
        for drive in (0 * c, own_side, np.sign(own_side) * path.drive.lsb)
    )


CALL = real_case(Design(), 4, 2, np.random.default_rng(0)).call


@pytest.mark.parametrize(("rounding", "overflow"), MODES)
@settings(max_examples=12)
@given(
    width=st.integers(2, 12),
    integer=st.integers(-2, 5),
    signed=st.booleans(),
    dt=st.sampled_from([4, 82, 205, 410, 820, 2048]),
    pump=st.lists(st.floats(-2, 2), min_size=1, max_size=3),
)
def test_no_step_crosses_zero_where_settling_is_called_final(
    rounding, overflow, width, integer, signed, dt, pump
):
    try:
        design = Design(c=Format(width, integer, rounding, overflow, signed))
    except InputError:
        assume(False)
    call = dataclasses.replace(CALL, dt=dt, pump=design.datapath.pump.quantise(pump)[0])
    final, crosses = settling_is_final(design, call), step_crosses_zero(design, call)
    assert not (final and crosses)
    if width <= 7 and overflow is Overflow.AP_SAT:  # each word is then a run of its own
        assert final != crosses


@pytest.mark.parametrize(
    ("changes", "call_changes"),
    [
        ({"c": "ap_fixed<16,4,AP_TRN,AP_SAT>"}, {}),  # the least c rounds down to zero
        ({"c": "ap_fixed<12,1,AP_RND,AP_WRAP>"}, {}),  # a driven c wraps
        ({}, {"dt": 1024}),  # a large c overshoots
        ({"e": "ap_fixed<16,8,AP_RND,AP_WRAP>"}, {"e_floor": -5}),  # e turns the drive round
        ({"field": "continuous"}, {}),
    ],
)
def test_settling_does_not_apply_where_a_spin_could_still_flip(changes, call_changes):
    assert settling_is_final(Design(), CALL)
    assert not settling_is_final(Design(**changes), dataclasses.replace(CALL, **call_changes))


def test_stopping_without_the_proof_would_change_sigma():
    design = Design(c="ap_fixed<12,1,AP_RND,AP_WRAP>", tuning=(("dt", 0.05), ("K", 16)))
    case = real_case(design, 5, 120, np.random.default_rng(0))
    stopped, whole = both_ways(design, case, case.call)
    assert not np.array_equal(stopped.sigma, whole.sigma)


@pytest.mark.parametrize(
    "machine", [*({"design": name} for name in ("default", "narrow", "wide")), {"backend": "float"}]
)
def test_a_solve_runs_fewer_steps_to_the_same_answer(machine):
    A, y, _ = RandomSpec(200).draw(np.random.default_rng(0))
    given = {"eta": 0.18, "eta_init": 0.8, "rounds": 10, "polish": False, **machine}
    early, whole = (mfzcim.solve(A, y, **given, stop_when_settled=on) for on in (True, False))
    steps = whole.settings.dynamics.steps
    assert early.x.tobytes() == whole.x.tobytes()
    assert [each.flips for each in early.history] == [each.flips for each in whole.history]
    assert {each.steps for each in whole.history} == {steps}
    assert min(each.steps for each in early.history) < steps / 2


@settings(max_examples=150)
@given(
    seed=st.integers(0, 999),
    dt=st.sampled_from([0.02, 0.1, 0.2, 0.3, 0.5]),
    tau=st.sampled_from([0.1, 1, 3]),
    pump=st.floats(-3, 2),
    K=st.sampled_from([0.1, 1, 100]),
    continuous=st.booleans(),
)
def test_float_stops_only_where_no_spin_could_still_flip(seed, dt, tau, pump, K, continuous):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((4, 5))
    A /= np.linalg.norm(A, axis=0)
    z, R, c = rng.standard_normal((3, 5))
    inputs = AnnealInput(R, np.full(5, 0.1), c, np.full(40, pump), K)
    stopped, whole = (
        anneal_float(
            StoredGram(A.T @ A),
            z,
            Dynamics(dt=dt, tau=tau),
            dataclasses.replace(inputs, amplitudes=amplitudes),
            continuous=continuous,
        )
        for amplitudes in (False, True)
    )
    assert whole.steps == 40
    assert (stopped.flips, stopped.sigma.tolist()) == (whole.flips, whole.sigma.tolist())
