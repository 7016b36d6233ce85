import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats
from small_studies import COMMON, SMALL, rows, write

from mfzcim import Design, InputError
from mfzcim.model.problems import RandomSpec
from mfzcim.quantization_studies.describing.study import SHIPPED, Study
from mfzcim.quantization_studies.judging import evaluator
from mfzcim.quantization_studies.judging.paired_errors import compare
from mfzcim.quantization_studies.judging.ranges import Histogram, profile_ranges
from mfzcim.quantization_studies.judging.search import run_search
from mfzcim.quantization_studies.judging.sweep import run_sweep
from mfzcim.quantization_studies.reporting import accuracy_text
from mfzcim.quantization_studies.running.executors import LocalExecutor
from mfzcim.quantization_studies.running.runner import Runner
from mfzcim.quantization_studies.running.store import Outcome

pytestmark = pytest.mark.usefixtures("untimed", "no_workers")


@pytest.mark.parametrize("file", sorted(SHIPPED.glob("*.toml")), ids=lambda file: file.stem)
def test_shipped_studies_load_by_name(file):
    first = ["margin", "drive", "square"] if file.stem == "lean" else ["c", "e", "R", "h"]
    assert Study.load(file.stem).space.narrowed[: len(first)] == first


def test_lean_is_judged_as_robust_is():
    lean, robust = Study.load("lean"), Study.load("robust")
    assert (lean.workloads, lean.seeds, lean.budget) == (
        robust.workloads,
        robust.seeds,
        robust.budget,
    )


def test_the_interval_is_students_paired_one():
    rng = np.random.default_rng(0)
    reference = rng.uniform(1, 2, (1, 9))
    fixed = reference + rng.normal(0.1, 0.05, (1, 9))
    scores = compare(fixed, reference, 0.9, 0)
    expected = stats.ttest_rel(fixed[0], reference[0]).confidence_interval(0.9)
    assert (scores.low, scores.high) == pytest.approx(np.array(expected) / reference.mean())


def test_one_bad_workload_is_not_averaged_away():
    reference = np.ones((10, 20))
    fixed = reference.copy()
    fixed[3] = 1.2
    scores = compare(fixed, reference, 0.95, 0)
    assert scores.high < 0.05
    assert scores.bound == pytest.approx(0.2)


def test_a_loud_signal_does_not_drown_the_others():
    reference, fixed = np.array([[1000.0, 1, 1, 1]]), np.array([[1000.0, 2, 2, 2]])
    assert compare(fixed, reference, 0.95, 0).excess < 0.01
    assert compare(fixed, reference, 0.95, 0, apart=np.array([True])).excess == 0.75


def test_an_eta_that_empties_every_answer_is_named_as_the_cause(tmp_path, cli):
    study = write(tmp_path, SMALL.replace("eta = 0.25", "eta = 50"))
    status, _, err = cli("sweep", study, "-o", tmp_path, "--workers", 1)
    assert (status, "lower eta" in err) == (2, True)


def test_histograms_count_octaves_overflows_and_lost_updates():
    histogram = Histogram()
    histogram.add(np.array([0, 0.1, -0.25, 0.9, 7.9, -8, 9]), Design().c)
    assert (histogram.total, histogram.overflows) == (7, 1)
    assert histogram.share_below(0.25) == 1 / 6
    assert [histogram.octave_covering(share) for share in (1, 0.7, 0.5)] == [4, 3, 0]


def test_the_profile_sees_every_signal_and_what_a_narrow_format_loses(tmp_path):
    study = Study.load(write(tmp_path, SMALL))
    narrow = Design().replace(c="ap_fixed<6,1,AP_RND,AP_SAT>")
    with Runner(tmp_path, 1, progress=False) as runner:
        wide, coarse = (profile_ranges(study, design, runner) for design in (Design(), narrow))
    unseen = set(narrow.datapath.formats) - set(wide.histograms)
    assert unseen == {"soft", "soft_gain", "weight", "c_wide", "e_wide", "h_wide"}
    assert wide.histograms["c"].total == 2 * 40 * 120
    assert wide.histograms["c"].overflows == 0 < coarse.histograms["c"].overflows
    assert wide.lost_updates("c") < 0.05 < 0.1 < coarse.lost_updates("c")
    assert wide.proposed_integers["c"] == 2


def test_a_sweep_writes_its_folder_and_is_the_same_on_any_backend_or_worker_count(
    tmp_path, cli, monkeypatch
):
    study = write(tmp_path, SMALL + '[sweep]\ngrids = [["R", "h"]]\n')
    status, out, err = cli("sweep", study, "-o", tmp_path / "a", "--workers", 1, "--json")
    assert (status, "\r" in err, "running: float\n" in err) == (0, False, True)
    with monkeypatch.context() as workers:
        workers.setattr(f"{Runner.__module__}.LocalExecutor", LocalExecutor)
        assert cli("sweep", study, "-o", tmp_path / "b", "--workers", 2, "--backend", "fxp")[0] == 0
    assert rows(tmp_path / "a") == rows(tmp_path / "b")
    design = Design.load(tmp_path / "a" / "design.toml")
    assert (design.R.width, design.h.width) == (10, 10)
    assert json.loads(out)["total_bits"] == design.total_bits
    page = (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    assert re.search("<h1>(.*)</h1>", page)[1].startswith("Use 64 bits")
    assert "<th>Float</th><th>This design</th><th>Control</th>" in page
    assert json.loads(out)["control"]["differing"] > json.loads(out)["fidelity"]["by_workload"][0]
    assert re.findall('(?:src|href)="(.{5})', page) == ["data:"] * 3
    assert "could not be timed: no C++ compiler" in page

    again = json.loads(cli("sweep", study, "-o", tmp_path / "a", "--json")[1])
    assert again["trials"] == {"computed": 0, "reused": json.loads(out)["trials"]["computed"]}
    write(tmp_path, SMALL.replace("eta = 0.25", "eta = 0.26"))
    assert (
        json.loads(cli("sweep", study, "-o", tmp_path / "a", "--json")[1])["trials"]["reused"] == 0
    )


def test_a_search_narrows_tunes_and_retraces_its_steps(tmp_path, cli):
    axes = '[vary.c]\nwidth = "3..8"\ninteger = [1, 2]\n[tune]\nK = [1, 8]\n[search]\noptuna = 4\n'
    study = write(tmp_path, COMMON + axes)
    assert cli("search", study, "-o", tmp_path)[0] == 0
    first = rows(tmp_path)
    assert {row["stage"] for row in first} >= {"start", "descent", "confirmation"}
    assert Design.load(tmp_path / "design.toml").c.width < 8
    again = json.loads(cli("search", study, "-o", tmp_path, "--workers", 1, "--json")[1])
    assert (again["trials"]["computed"], rows(tmp_path)) == (0, first)


def test_with_no_design_in_budget_an_old_one_is_set_aside(tmp_path, cli):
    Design().save(tmp_path / "design.toml")
    status, out, _ = cli("sweep", write(tmp_path, COMMON + "[vary.R]\nwidth = 2"), "-o", tmp_path)
    assert (status, out.splitlines()[0]) == (1, "No design holds the budget")
    assert not (tmp_path / "design.toml").exists()
    assert Design.load(tmp_path / "design.previous.toml") == Design()


class Landscape:
    """A runner whose trials have a known error, so that the right answer is known too."""

    failures, control = (), 1

    def __init__(self, tmp_path, error, differing=lambda design: 0):
        self._differing, self.replayed, self.solved = differing, [], []
        self._real, self._error = Runner(tmp_path, 1, progress=False), error
        self.bar = self._real.bar

    def run(self, tasks, label=None):
        if tasks and tasks[0].function is evaluator.replay_trial:
            self.replayed += [task.spec for task in tasks]
            return [Outcome(self._replay(Design.from_toml(task.spec["design"]))) for task in tasks]
        if tasks and tasks[0].function is not evaluator.solve_trial:
            return self._real.run(tasks)
        self.solved += [task.spec for task in tasks]
        return [self._outcome(task.spec) for task in tasks]

    def _replay(self, design):
        spins = {"differing": self._differing(design), "support": 100, "stuck": 100}
        return {**spins, "energy": -1, "float_energy": -1, "e_alive": design.e.width >= 7}

    def _outcome(self, spec):
        design = Design.from_toml(spec["design"])
        error = {"float": 1, "threshold": self.control}.get(spec["backend"])
        error = error or self._error(design, spec["seed"] >= 3)
        if error is None:
            return Outcome({}, "it broke")
        anneal = {"n": 120, "steps": 40, "flips": 60, "rows_at_start": 60}
        return Outcome({"rmse": error, "support": 9, "warnings": [], **anneal})

    def __enter__(self):
        return self

    def __exit__(self, *raised):
        self._real.__exit__(*raised)


JOINT = COMMON + '[vary.c]\nwidth = "4..12"\n[vary.e]\nwidth = "4..12"\n[search]\ncost = "bits"\n'


@pytest.mark.parametrize("method", [run_sweep, run_search])
def test_widths_that_pass_alone_must_also_pass_together(tmp_path, method):
    def error(design, unseen):
        return 1 + max(0, 15 - design.c.width - design.e.width)

    with Landscape(tmp_path, error) as runner:
        winner = method(Study.load(write(tmp_path, JOINT)), runner).winner.design
    assert winner.c.width + winner.e.width == 15


@pytest.mark.parametrize("method", [run_sweep, run_search])
def test_a_winner_that_fails_unseen_is_given_up(tmp_path, method):
    def error(design, unseen):
        least = 8 if unseen else 6
        return 1 + 0.5 * 0.5 ** (design.c.width - least + 1) + 0.01 * 0.5**design.e.width

    with Landscape(tmp_path, error) as runner:
        findings = method(Study.load(write(tmp_path, JOINT)), runner)
    assert [each.passed for each in findings.confirmations[-2:]] == [False, True]
    assert findings.winner.design.c.width >= 8
    assert any(reason.startswith("Stepped back") for reason in accuracy_text.reasons(findings))
    unseen = {(s["seed"], s["design"]) for s in runner.replayed if s["backend"] == "native"}
    seeds = sorted(seed for seed, _ in unseen if seed >= 3)
    assert seeds == list(range(3, 3 + 3 * len(findings.confirmations)))  # none was used twice


@pytest.mark.parametrize("method", [run_sweep, run_search])
def test_fidelity_binds_where_the_error_does_not_and_spares_hopeless_solves(tmp_path, method):
    def differing(design):
        return 2 ** (11 - design.c.width)

    text = JOINT.replace("[budget]", "[budget]\namplitude_control = true")
    with Landscape(tmp_path, lambda *_: 1, differing) as runner:
        winner = method(Study.load(write(tmp_path, text)), runner).winner.design
    assert (winner.c.width, winner.e.width) == (8, 7)
    assert min(Design.from_toml(spec["design"]).c.width for spec in runner.solved) >= 6


def test_a_first_problem_that_is_hard_for_every_design_does_not_stop_the_descent(tmp_path):
    class HardFirst(Landscape):
        def run(self, tasks, label=None):
            outcomes = super().run(tasks, label)
            for task, outcome in zip(tasks, outcomes, strict=True):
                if task.function is evaluator.replay_trial and task.spec["seed"] == 0:
                    outcome.value["differing"] = 20
            return outcomes

    with HardFirst(tmp_path, lambda *_: 1) as runner:
        assert run_search(Study.load(write(tmp_path, JOINT)), runner).winner.design.c.width == 4


@pytest.mark.parametrize(("control", "needless"), [(1.2, True), (1.4, False)])
def test_a_control_within_budget_is_said_to_need_no_annealer(tmp_path, control, needless):
    with Landscape(tmp_path, lambda *_: 1) as runner:
        runner.control = control
        findings = run_sweep(Study.load(write(tmp_path, SMALL)), runner)
    assert ("does not need an annealer" in " ".join(accuracy_text.reasons(findings))) == needless


def test_failed_and_refused_designs_are_recorded_and_the_rest_go_on(tmp_path):
    study = Study.load(write(tmp_path, COMMON + "[vary.c]\nwidth = [4, 6, 8, 31]"))
    with Landscape(tmp_path, lambda design, _: None if design.c.width == 4 else 1) as runner:
        findings = run_sweep(study, runner)
    notes = [each.note for each in findings.axes["c.width"]]
    assert notes[0] == "a trial failed: it broke"
    assert "exact only to 53" in notes[3]
    assert findings.winner.design.c.width == 6


def test_a_users_file_is_studied_by_its_objective_and_its_name_stays_text(tmp_path, cli):
    name = "=1+<script>&.npz"
    A, y, _ = RandomSpec(120, sparseness=0.08).draw(np.random.default_rng(0))
    np.savez(tmp_path / name, A=A, y=y)
    text = SMALL.replace("n = 120\nsparseness = 0.08", f'kind = "file"\npath = "{name}"')
    status, _, err = cli("sweep", write(tmp_path, text), "-o", tmp_path)
    assert (status, 'set metric = "objective"' in err) == (2, True)

    study = write(tmp_path, text.replace("[budget]", '[budget]\nmetric = "objective"'))
    status, out, _ = cli("sweep", study, "-o", tmp_path)
    assert (status, "seeds were new" in " ".join(out.split())) == (0, True)
    assert not any(cell.startswith("=") for cell in rows(tmp_path)[0])
    texts, parser = [], HTMLParser()
    parser.handle_data = texts.append
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert name in texts

    np.savez(tmp_path / name, A=A, y=1.01 * y)
    assert json.loads(cli("sweep", study, "-o", tmp_path, "--json")[1])["trials"]["reused"] == 0


@pytest.mark.parametrize("command", ["sweep", "search"])
def test_an_oversized_study_is_refused_with_its_size(tmp_path, cli, command):
    study = write(tmp_path, SMALL.replace("explore = 3", "explore = 100000"))
    status, _, err = cli(command, study, "-o", tmp_path)
    assert status == 2
    assert re.search(r"designs on 100,000 problems make [\d,]+ trials", err)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[budget]", "[budgets]", "did you mean 'budget'"),
        ("width = [3, 10]", "widht = 3", "did you mean 'width'"),
        ("width = [3, 10]", 'width = "3-10"', "a range like"),
        ("width = [3, 10]", "width = []", "empty list"),
        ("width = [3, 10]", "width = [1]", "R.width must be"),
        ("width = [3, 10]", 'rounding = "nearest"', "unknown R.rounding"),
        ("n = 120", "n = -5", "n must be"),
        ("n = 120", 'kind = "mri"\nn = 120', "unknown key in a mri workload"),
        ("eta = 0.25", "eta = 0", "eta must be"),
        ("tolerance = 0.3", "tolerance = 5", "tolerance must be"),
        ("tolerance = 0.3", "fidelity = 10", "fidelity must be"),
        ("n = 120", 'kind = "blur"\nrho = 0.5', "unknown key in a blur workload"),
        ("[seeds]", "[vary.shifts]\ndt = 0.1\n[seeds]", "power of two"),
        ("[seeds]", "[vary.shifts]\ndt = 0.5\n[tune]\ndt = 0.5\n[seeds]", "dt is a shift"),
        ("explore = 3", "explore = 1", "explore must be"),
        ("[seeds]", '[sweep]\ngrids = [["c", "R"]]\n[seeds]', "unknown signal with widths"),
        ("[[workloads]]", 'backend = "float"\n[[workloads]]', "unknown fixed-point backend"),
        ("[[workloads]]", 'like = "lean"\n[[workloads]]', "itself like another"),
        ("[[workloads]]", 'like = "robst"\n[[workloads]]', "did you mean 'robust'"),
        ("[[workloads]]", "version = 4\n[[workloads]]", "needs a newer mfzcim"),
    ],
)
def test_a_bad_study_is_explained(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=rf"study\.toml: .*{complaint}"):
        Study.load(write(tmp_path, SMALL.replace(old, new)))
