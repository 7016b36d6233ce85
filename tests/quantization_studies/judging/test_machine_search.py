"""The whole command, with its proofs, runs in the tutorial."""

import dataclasses
import json
import shlex

import numpy as np
import pytest
from rtl_designs import SMALL

from mfzcim import Design
from mfzcim.hls_cpp.boards import one_part
from mfzcim.host.settings import make_settings
from mfzcim.model.problems import RandomSpec
from mfzcim.model.support.errors import CheckFailed, ToolError
from mfzcim.quantization_studies.judging import machine_proof

pytestmark = pytest.mark.usefixtures("no_workers")

READER = "mfzcim.cli.studies:read_problem"
A, Y, _ = RandomSpec(120, sparseness=0.08).draw(np.random.default_rng(0))
STUDY = """
[[workloads]]
n = 120
sparseness = 0.08
[solver]
eta = 0.25
rounds = 4
[seeds]
explore = 3
confirm = 3
[budget]
tolerance = 0.3
[vary.shifts]
dt = 0.125
dt_beta = [0, 0.125]
K = 8
[tune]
steps = 40
[search]
optuna = 0
"""
TINY_PART = "[parts.'<b>$x$']\nlut=900\nff=900\ndsp=9\nbram18=9\nmemory_gib=1\nbandwidth_gbps=4\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(STUDY)
    (tmp_path / "tiny.toml").write_text(TINY_PART)
    return tmp_path


def test_the_part_decides_the_machine_or_says_why_there_is_none(cli, folder, monkeypatch):
    def no_verilator(*_):
        raise ToolError("Verilator was not found")

    monkeypatch.setattr(machine_proof, "find_verilator", no_verilator)
    search = ["search", "s.toml", "-o", "out", "--workers", 1, "--part"]
    status, out, _ = cli(*search, "kv260", "--time-limit", 0.05, "--json")
    result, design = json.loads(out), Design.load("out/design.toml")
    assert (status, design.max_spins, design.lanes) == (0, 128, result["machine"]["lanes"])
    assert design.datapath.constant_e  # nothing in the budget asks for amplitude control
    assert result["machine"]["estimated"]["seconds"] <= 5e-5
    assert result["proof"]["csim_words"] > 0 and result["proof"]["rtl"] is None
    assert Design.load("out/kernel/mfzcim.toml") == design
    assert "part=xck26" in (folder / "out/kernel/hls_config.cfg").read_text()
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert f"{design.lanes} lane" in (folder / "out/results.csv").read_text()
    assert "not simulated in RTL: Verilator was not found" in page

    assert page.count("(chosen)") == 2  # among the machines, and among the formats
    assert result["longest_anneal_seconds"] > result["machine"]["estimated"]["seconds"]
    judged = {"rounds": 4, "polish": False, "gram_dtype": "float64"}  # η has the study's units
    assert dict(design.solver) == judged

    monkeypatch.setattr("mfzcim.quantization_studies.judging.contest.timed", lambda found, _: found)
    monkeypatch.setattr(
        "mfzcim.quantization_studies.judging.contest.proved", lambda found, _: found
    )
    (kernel := folder / "out/kernel/datapath.h").write_text("// mine")
    status, out, err = cli(*search, "kv260")
    assert (status, kernel.read_text(), out.startswith("KV260")) == (2, "// mine", True)
    assert Design.load("out/design.previous.toml") == design != Design.load("out/design.toml")
    assert cli(*shlex.split(err.rpartition("To replace them: mfzcim")[2]))[0] == 0
    assert "part=xck26" in (folder / "out/kernel/hls_config.cfg").read_text()
    assert "(it was xck26" in cli("emit", "out/design.toml", "-o", "out/kernel")[1]

    status, out, err = cli(*search, "kv260", "--time-limit", 1e-4)
    assert "left from an earlier run" in err
    assert (status, out.splitlines()[0]) == (1, "No machine on the KV260 anneals in 0.1 µs")
    assert "The fastest takes" in out and "(0 trials run" in out
    assert not (folder / "out/design.toml").exists()

    status, out, _ = cli(*search, "tiny.toml")
    assert (status, out.splitlines()[0]) == (1, "No machine fits the <b>$x$")
    assert "<b>$" not in (folder / "out/report.html").read_text(encoding="utf-8")


def test_verilog_that_differs_fails_the_proof(monkeypatch):
    design, problem = SMALL["ddr"], RandomSpec(60).problem(0)
    arguments = design, one_part("U250", None), problem, make_settings(rounds=5, steps=30)
    monkeypatch.setattr(machine_proof, "prove_design", lambda *_, **__: {"words": 1})
    rtl = machine_proof.prove_machine(*arguments).rtl
    assert (rtl.anneals, rtl.estimated) == (5, pytest.approx(rtl.simulated, rel=0.05))

    class Faulty(machine_proof.XrtKernel):
        def run(self, call):
            result = super().run(call)
            return dataclasses.replace(result, sigma=~result.sigma)

    monkeypatch.setattr(machine_proof, "XrtKernel", Faulty)
    with pytest.raises(CheckFailed, match=r"Verilog kernel differs .* sigma"):
        machine_proof.prove_machine(*arguments)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["s.toml", "--time-limit", 1], "a time limit needs a part"),
        (["s.toml", "--part", "U250", "--time-limit", 0], "the time limit must be"),
        (["s.toml", "--part", "U25"], "did you mean 'U250'"),
        (["s.toml", "--eta", 1], "--eta is for a problem file"),
        (["s.toml", "--intercept"], "--intercept is for a problem file"),
        (["s.toml", "--deadline", 1], "a deadline needs"),
        (["p.npz", "--deadline", 1], "a deadline needs a part"),
        (["s.toml", "--part", "KV260", "--deadline", 1], "no [resident] table"),
        (["p.npz", "--part", "KV260", "--deadline", "nan"], "the deadline must be"),
        (["p.npz", "--part", "KV260", "--deadline", 1, "--time-limit", 1], "give one"),
        ([], "give either a study or a problem file"),
        (["p.npz", "--matrix", "p.npz"], "give either a study or a problem file"),
        (["p.npz", "--eta", 1000], "every answer is empty; lower --eta"),
        (["absent.npz"], "absent.npz"),
        (["zero.npz"], "y is zero"),
        (["p.npz", "--eta", -1], "eta must be"),
    ],
)
def test_bad_input_is_explained_before_any_trial(cli, folder, arguments, complaint):
    np.savez("zero.npz", A=A, y=0 * Y)
    np.savez("p.npz", A=A, y=Y)
    status, _, err = cli("search", *arguments, "-o", "out")
    assert (status, complaint in err) == (2, True)
    assert not (folder / "out/trials.sqlite").exists()
