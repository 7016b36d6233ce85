"""Files that release 0.2 wrote. They are never regenerated: every later release has to read them.

The project that it emitted is tested in test_xrt_releases.py.
"""

import json
import shutil

import numpy as np
import pytest
from places import DATA

import mfzcim
from mfzcim.model.problems import RandomSpec
from mfzcim.quantization_studies.cost.parts import read_parts
from mfzcim.quantization_studies.study import Study

RELEASED = DATA / "version2"


def test_a_design():
    design = mfzcim.Design.load(RELEASED / "design.toml")
    assert (design.memory, design.channels, design.lanes) == ("hbm", 4, 64)
    assert (design.couplings_per_clock, design.dynamics["steps"]) == (128, 160)
    assert design.fingerprint == 0x1464053B9DBD3855  # a kernel that was built from it checks this
    assert mfzcim.Design.from_toml(design.to_toml()) == design


def test_parts():
    (part,) = read_parts(RELEASED / "parts.toml")
    assert (part.name, part.fpga, part.channels, part.slrs) == (
        "card",
        "xcu55c-fsvh2892-2L-e",
        32,
        3,
    )
    assert (part.clock_mhz, part.latency_cycles, part.usable) == (250, 90, 0.6)
    assert (part.bandwidth_gbps, part.link_gbps, part.call_us) == (13.2, 9, 120)


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_a_complex_result(suffix):
    stored = mfzcim.load_result(RELEASED / f"result.{suffix}")
    assert stored.x == pytest.approx([3 + 1j, -2j, 0])
    assert (stored.eta, stored.settings.rounds, stored.host_gain) == (0.5, 2, 0)
    assert (stored.objective, stored.design.total_bits) == (pytest.approx(0.25), 76)
    assert [(each.support_size, each.steps) for each in stored.history] == [(1, 4), (2, 2)]


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_the_results_of_several_signals(suffix):
    y, z = mfzcim.load_results(RELEASED / f"signals.{suffix}")
    assert (y.target, z.target, z.names) == ("y", "z", ("a", "b", "c"))
    assert [*y.x, y.intercept, *z.x, z.intercept] == pytest.approx([3, -2, 0, 5, 0, 4, 0, -1])


@pytest.mark.parametrize(
    ("name", "eta", "flips", "objective"),
    [
        ("checkpoint", 0.22052891065069097, [206, 202, 197], 1.0728651942976677),
        ("complex_checkpoint", 0.2633324727740773, [206, 202, 196], 1.7178845920689227),
    ],
)
def test_an_interrupted_solve_goes_on_with_the_choices_that_the_release_made(
    tmp_path, name, eta, flips, objective
):
    A, y, _ = RandomSpec(400, sparseness=0.1).draw(np.random.default_rng(0))
    if "complex" in name:
        A, y = A + 1j * A[::-1], y + 1j * y[::-1]
    saved = shutil.copy(RELEASED / f"{name}.npz", tmp_path)
    for _ in range(2):  # the first run saves it again, in today's format
        result = mfzcim.solve(A, y, rounds=6, steps=150, checkpoint=saved)
        assert [each.flips for each in result.history[:3]] == flips and len(result.history) >= 6
        assert result.eta == pytest.approx(eta) and result.objective <= objective * (1 + 1e-6)


def test_a_search():
    study = Study.load(RELEASED / "search.toml")
    assert (len(study.workloads), study.search.descent, study.seeds.confirm) == (7, 40, 16)
    assert study.budget.amplitude_control and study.budget.metric == "objective"


def test_the_keys_of_an_mri_summary_still_mean_the_same():
    stored = json.loads((RELEASED / "mri_summary.json").read_text())  # mri --size 16 -o mri
    now = json.loads(json.dumps(mfzcim.reconstruct(size=16).summary))
    assert now["seconds"].keys() >= stored.pop("seconds").keys()
    assert now["settings"].items() >= stored.pop("settings").items()
    assert now["design"]["formats"] == stored.pop("design")["formats"]
    assert now["version"] >= stored.pop("version") and stored.pop("files")
    for key, value in stored.items():
        assert now[key] == (pytest.approx(value, rel=1e-3) if type(value) is float else value), key
