import dataclasses

import numpy as np
import pytest

import mfzcim
from mfzcim import Design, InputError
from mfzcim.hls_cpp.equivalence import result_mismatch
from mfzcim.hls_cpp.stimulus import corner_cases
from mfzcim.host.algorithm.scaling import scale_problem
from mfzcim.host.backends.encoding import Encoder
from mfzcim.model.dynamics import Dynamics
from mfzcim.model.fxp_model import FxpKernel
from mfzcim.model.problems import RandomSpec

SHIFTED = Design(shifts={"dt": 0.0625, "dt_beta": 0.125, "K": 4})
A, Y, _ = RandomSpec(90, sparseness=0.1).draw(np.random.default_rng(0))


def run(design, case, **scalars):
    kernel = FxpKernel(design)
    kernel.load(case.problem)
    return kernel.run(dataclasses.replace(case.call, **scalars))


def test_a_shift_gives_the_bits_of_its_product_whatever_is_sent():
    case = corner_cases(Design(), 20, 30, np.random.default_rng(0))[1]
    by_products = run(Design(), case, dt=256, dt_beta=512, K=512)
    assert result_mismatch(by_products, run(SHIFTED, case)) is None
    assert result_mismatch(by_products, run(Design(), case))


@pytest.mark.parametrize(("e", "value"), [("8,4", 1), ("2,3", 2), ("3,-1", 0.25)])
def test_a_constant_e_is_the_power_of_two_nearest_to_1(e, value):
    design = Design(e=f"ap_ufixed<{e}>", shifts={"dt_beta": 0})
    result = run(design, corner_cases(design, 9, 20, np.random.default_rng(0))[2])
    assert set(design.e.value(result.e)) == {value}


def test_shifts_and_intermediates_are_saved_and_change_the_fingerprint():
    narrowed = Design().replace(square="ap_ufixed<5,1,AP_RND,AP_SAT>")
    designs = [Design(), SHIFTED, SHIFTED.replace(shifts={"K": 2}), narrowed]
    assert [Design.from_toml(each.to_toml()) for each in designs] == designs
    assert [each.to_toml()[:11] for each in designs] == ["version = 1", *["version = 2"] * 3]
    assert len({each.fingerprint for each in designs}) == 4
    assert (narrowed.datapath.square.width, narrowed.datapath.pump.fraction) == (5, 4)


def test_a_solve_takes_its_step_from_the_shifts_and_refuses_another():
    options = {"eta": 0.2, "rounds": 2, "steps": 20, "backend": "fxp", "design": SHIFTED}
    dynamics = mfzcim.solve(A, Y, preset="fast", **options).settings.dynamics
    assert (dynamics.dt, dynamics.beta) == (0.0625, 2)
    for other in ({"dt": 0.1}, {"beta": 1}):
        with pytest.raises(InputError, match="compiled in as a shift"):
            mfzcim.solve(A, Y, **options, **other)


@pytest.mark.parametrize(("asked", "met"), [(0.3, 0.3), (1, 1), (3.7, 3.7), (50, 4)])
def test_the_signals_size_stands_in_for_K_up_to_the_shift(asked, met):
    problem = scale_problem(RandomSpec(40).problem(0))
    encoder = Encoder(SHIFTED, problem, Dynamics(**SHIFTED.dynamics))
    z = encoder.encode_problem().z
    z = z if (new := encoder.z_for(asked)) is None else new
    assert encoder.stored_K(asked) * encoder.margin_gain == pytest.approx(met)
    assert SHIFTED.datapath.z.value(z) == pytest.approx(encoder.field_gain * problem.z, abs=1e-4)


def test_e_is_dead_if_its_growth_rounds_away():
    problem = scale_problem(RandomSpec(40).problem(0))
    coarse = Design().replace(growth="ap_fixed<4,0,AP_TRN,AP_SAT>")
    assert [Encoder(each, problem, Dynamics()).e_grows for each in (Design(), coarse)] == [1, 0]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[shifts]\ndt = 0.05", "power of two .* such as 0.0625"),
        ("[shifts]\ndt = -4", "is the factor itself"),
        ("[shifts]\nK = 0", "power of two"),
        ("[shifts]\nK = 4096", "to 1024"),
        ("[shifts]\nbeta = 1", "did you mean 'dt_beta'"),
        ("shifts = 3", "must be a table"),
        ("[shifts]\ndt = 0.25\n[dynamics]\ndt = 0.1", "compiled in as a shift"),
        ('[formats]\ndrive = "ap_fixed<9,1>"', "drive must be an ap_fixed with AP_SAT"),
        ('[formats]\nsquare = "ap_fixed<9,1,AP_TRN,AP_SAT>"', "square must be an ap_ufixed"),
        (
            '[formats]\nc = "ap_fixed<16,-12>"\nsquare = "ap_ufixed<2,12,AP_TRN,AP_SAT>"',
            "c² would need 66 bits",
        ),
        ('[formats]\ngrowth = "ap_fixed<31,-30,AP_TRN,AP_SAT>"', "exact only to 53.*growth"),
    ],
)
def test_a_bad_shift_or_intermediate_is_explained(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Design.from_toml(text)
