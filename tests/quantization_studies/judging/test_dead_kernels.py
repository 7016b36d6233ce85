"""No study may pass a design on work that its kernel did not do."""

import dataclasses

import numpy as np
import pytest
from small_studies import InThisProcess

from mfzcim import Design
from mfzcim.host.backends.annealers import FixedAnnealer
from mfzcim.model.families import FAMILIES
from mfzcim.quantization_studies.describing.study import METRICS, Study
from mfzcim.quantization_studies.describing.workloads import KINDS
from mfzcim.quantization_studies.judging.evaluator import Evaluator
from mfzcim.quantization_studies.judging.findings import confirm
from mfzcim.quantization_studies.judging.sweep import run_sweep
from mfzcim.quantization_studies.judging.trials import solve_trial, trial_spec, unpack
from mfzcim.quantization_studies.reporting import accuracy_text
from mfzcim.quantization_studies.running.runner import Runner

pytestmark = pytest.mark.usefixtures("no_workers")

WORKLOADS = dict.fromkeys(FAMILIES, "n = 64\nsparseness = 0.1")
WORKLOADS["correlated"] += "\nrho = 0.6"
WORKLOADS["blur"] += "\nwidth = 1"
WORKLOADS |= {"mri": "size = 16", "tiles": "size = 16", "file": 'path = "p.npz"'}
WORKLOADS["complex"] = 'path = "complex.npz"'
TWO_BITS = {f"{signal}.width": 2 for signal in "ceRhJ"}
STUCK = {
    "off": lambda inputs: np.zeros(len(inputs.c), bool),
    "on": lambda inputs: np.ones(len(inputs.c), bool),
    "where it began": lambda inputs: inputs.c > 0,
}


def study_of(folder, kind, solver="", rest="[vary.c]\nwidth = 16"):
    A, y, x_true = FAMILIES["correlated"](n=64, rho=0.6).draw(np.random.default_rng(0))
    np.savez(folder / "p.npz", A=A, y=y, x_true=x_true)
    phases = np.exp(1j * np.arange(64))
    np.savez(
        folder / "complex.npz", A=A * phases, y=y * np.exp(1j), x_true=x_true * np.exp(1j) / phases
    )
    eta = "" if kind in ("mri", "tiles") else "eta = 0.1"
    (folder / "study.toml").write_text(
        f'[[workloads]]\nkind = "{kind.replace("complex", "file")}"\n{WORKLOADS[kind]}\n'
        f"[solver]\n{eta}\nrounds = 3\nsteps = 200\ndt = 0.04\n{solver}\n"
        f"[seeds]\nexplore = 2\nconfirm = 2\n[budget]\ntolerance = 1\n{rest}"
    )
    return Study.load(folder / "study.toml", "mfzcim.cli.studies:read_problem")


def confirmed(study, point):
    """The metrics under which the point would be recommended."""
    runner = InThisProcess()
    budgets = (dataclasses.replace(study.budget, metric=metric) for metric in METRICS)
    return [
        b.metric for b in budgets if confirm(Evaluator(study.replace(budget=b), runner), [point])
    ]


@pytest.mark.parametrize("solver", ["", "polish = true\nwarm_spins = true"], ids=["alone", "aided"])
@pytest.mark.parametrize("kind", [*KINDS, "complex"])
def test_a_dead_kernel_is_never_recommended(tmp_path, monkeypatch, kind, solver):
    if kind == "tiles":  # which has no polish
        solver = solver.replace("polish = true", "")
    study = study_of(tmp_path, kind, solver)
    assert solver or "objective" in confirmed(study, {})  # a living one is
    assert confirmed(study, TWO_BITS) == []
    real = FixedAnnealer.anneal
    for name, sigma in STUCK.items():

        def stuck(self, inputs, rng, sigma=sigma):
            return dataclasses.replace(real(self, inputs, rng), sigma=sigma(inputs))

        monkeypatch.setattr(FixedAnnealer, "anneal", stuck)
        assert confirmed(study, {}) == [], name


def test_a_design_that_warns_on_the_users_file_is_not_recommended(tmp_path, monkeypatch):
    monkeypatch.setattr(FixedAnnealer, "warnings", lambda *_: ["R is too coarse. Widen it"])
    monkeypatch.setattr("mfzcim.host.solver._has_a_wrong_spin", lambda *_: True)
    (judged,) = Evaluator(study_of(tmp_path, "file"), InThisProcess()).evaluate([{}], "")
    assert (judged.load < 1, judged.passed, judged.note) == (
        True,
        False,
        "it warns that R is too coarse",
    )


def test_dynamics_tuned_to_do_little_cannot_hide_behind_the_polish(tmp_path):
    study = study_of(tmp_path, "correlated", "polish = true")
    assert "objective" in confirmed(study, {})
    assert confirmed(study, {"steps": 2, "K": 0.05}) == []


def test_trials_run_without_the_host_unless_asked_and_then_the_report_says_so_first(tmp_path):
    for kind, keep in (("correlated", "best"), ("mri", "last")):
        spec = trial_spec(study_of(tmp_path, kind).workloads[0], 0, Design(), "native")
        assert (unpack(spec)[1].searches, unpack(spec)[1].keep) == ((), keep)
    dead = study_of(tmp_path, "correlated").space.design(TWO_BITS)
    objectives = [
        solve_trial(trial_spec(study_of(tmp_path, "correlated", s).workloads[0], 0, dead, "native"))
        for s in ("", "polish = true")
    ]
    assert objectives[0]["objective"] > 5 * objectives[1]["objective"]
    with Runner(tmp_path, 1, progress=False) as runner:
        findings = run_sweep(
            study_of(tmp_path, "correlated", 'preset = "best"\nrestarts = 0'), runner
        )
    assert "host's search (polish, relaxed_start)" in accuracy_text.reasons(findings)[0]
