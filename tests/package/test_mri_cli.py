import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from places import DATA

import mfzcim
from mfzcim.model.mri.scan import to_kspace
from mfzcim.model.mri.workload import MriSpec
from mfzcim.model.problems import rmse

SCAN = MriSpec(32).scan(0)
IMAGE = SCAN.basis.image(SCAN.x_true)


@pytest.fixture
def mri(cli):
    def run(*arguments):
        status, out, err = cli("mri", *arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def test_the_reported_errors_are_those_of_the_written_images(mri, tmp_path):
    summary = mri("--size", 32, "-o", tmp_path)
    images = np.load(tmp_path / "images.npz")
    for key, name in (("rmse", "reconstruction"), ("lasso_rmse", "lasso")):
        error = np.sqrt(np.mean((images[name] - images["original"]) ** 2)) / summary["peak"]
        assert summary[key] == pytest.approx(error)
    assert summary["rmse"] < summary["lasso_rmse"] < summary["zero_filled_rmse"]
    assert summary["sparsified"] and images["mask"].sum() == summary["points"] == 410
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert Image.open(tmp_path / "reconstruction.png").size == (32, 32)
    assert Image.open(tmp_path / "comparison.png").width > 600


def test_the_keys_of_a_version_1_summary_still_mean_the_same(tmp_path):
    stored = json.loads((DATA / "version1/mri_summary.json").read_text())  # mri --size 16 -o mri
    image, _ = mfzcim.reconstruct(size=16, output=tmp_path)
    np.testing.assert_array_equal(image, np.load(tmp_path / "reconstruction.npy"))
    now = json.loads((tmp_path / "summary.json").read_text())
    assert now["seconds"].keys() >= stored.pop("seconds").keys()
    assert now["settings"].items() >= stored.pop("settings").items()
    assert now["design"]["formats"] == stored.pop("design")["formats"]
    assert {f"mri/{Path(name).name}" for name in now["files"]} >= set(stored.pop("files"))
    assert (stored.pop("version"), now["version"]) == (1, 3)
    scan = MriSpec(16).scan(0)  # version 1 left the mirrored points out of this baseline
    assert stored.pop("zero_filled_rmse") == pytest.approx(rmse(scan.z, scan.x_true))
    assert now["zero_filled_rmse"] == pytest.approx(
        rmse(scan.with_mirrored_points().z, scan.x_true)
    )
    for key, value in stored.items():
        assert now[key] == (pytest.approx(value, rel=1e-3) if type(value) is float else value), key


def test_a_users_image_is_sparsified_only_on_request_and_the_output_says_so(cli, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE)
    assert "not sparsified" in cli("mri", tmp_path / "a.npy", "--size", "16x8")[1]
    assert (
        "sparsified to 25.0%"
        in cli("mri", tmp_path / "a.npy", "--size", 8, "--sparseness", 0.25)[1]
    )


@pytest.mark.parametrize("factor", [3e-6, 700 * np.exp(0.8j)], ids=["real", "complex"])
def test_measured_kspace_comes_back_in_its_units_with_its_phase(mri, tmp_path, factor):
    mask = MriSpec(32, compression=0.6).scan(0).mask
    np.save(tmp_path / "k.npy", to_kspace(factor * IMAGE) * mask)
    np.save(tmp_path / "m.npy", mask)
    files = ("--kspace", tmp_path / "k.npy", "--mask", tmp_path / "m.npy")
    summary = mri(*files, "--no-shifts", "-o", tmp_path)
    assert summary["complex"] == np.iscomplexobj(factor) and summary["rmse"] is None
    np.testing.assert_allclose(np.load(tmp_path / "reconstruction.npy") / factor, IMAGE, atol=0.01)


def test_a_complex_image_loses_its_phase_only_on_request(mri, tmp_path):
    np.save(tmp_path / "a.npy", IMAGE * 1j)
    kept = mri(tmp_path / "a.npy", "--size", 16, "-o", tmp_path)
    images = np.load(tmp_path / "images.npz")
    error = np.sqrt(np.mean(np.abs(images["reconstruction"] - images["original"]) ** 2))
    assert kept["n"] == 512 and kept["rmse"] == pytest.approx(error / kept["peak"])
    dropped = mri(tmp_path / "a.npy", "--size", 16, "--magnitude")
    assert dropped["n"] == 256 and "phase" in dropped["notes"][0]


@pytest.mark.usefixtures("shared_csim")
def test_every_fixed_point_backend_returns_the_same_image(mri):
    short = ("--size", 8, "--rounds", 2, "--steps", 60, "--dt", 0.1, "--design", "default")
    native = mri(*short)
    assert native["support_size"] > 0
    for backend in (["fxp"], ["csim"], ["xrt", "--emulate"]):
        other = mri(*short, "--backend", *backend)
        assert (other["backend"], other["rmse"]) == (backend[0], native["rmse"])


def test_options_come_before_the_designs_dynamics_and_those_before_the_papers(mri, tmp_path):
    (tmp_path / "d.toml").write_text("[dynamics]\nK = 2\nsteps = 50\n")
    options = ("--design", tmp_path / "d.toml", "--steps", 40, "--eta", 0.05, "--backend", "float")
    used = mri("--size", 8, *options)["settings"]
    assert [used[key] for key in ("K", "steps", "eta_init", "pump_depth")] == [2, 40, 0.05, 0.6]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.png"], "cannot read"),
        (["notes.txt"], "is not a PNG"),
        (["black.npy"], "zero everywhere"),
        (["--size", "1"], "sides from 2"),
        (["--size", "512", "--no-shifts"], "lower --size"),
        (["--mask", "unifrom"], "did you mean 'uniform'"),
        (["--mask", "black.npy"], "no point"),
        (["--compression", "0"], "compression"),
        (["--sparseness", "2"], "sparseness"),
        (["--gamma", "-1"], "gamma"),
        (["--lasso-penalty", "0"], "penalty"),
        (["--slice", "1"], "needs an IMAGE"),
        (["--layout", "sideways"], "layout"),
        (["--kspace", "black.npy"], "zero at every"),
        (["--kspace", "black.npy", "--sparseness", "0.1"], "already measured"),
        (["-o", "notes.txt"], "cannot write"),
        (["reconstruction.npy", "-o", "."], "also an input"),
    ],
)
def test_bad_input_gets_one_clear_error(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("no image")
    np.save("black.npy", np.zeros((8, 8)))
    np.save("reconstruction.npy", IMAGE)
    status, out, err = cli("mri", *arguments)
    assert (status, out) == (2, "") and cause in err
