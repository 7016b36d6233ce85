"""`mfzcim.reconstruct` on images that are not sparse, of any size, from one coil or many."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from mfzcim import Design, InputError, reconstruct
from mfzcim.files.bart import write_cfl
from mfzcim.files.images import read_image
from mfzcim.host.backends import open_annealer
from mfzcim.host.mri.settings import SHIFT_SETTINGS
from mfzcim.host.mri.shifts import average_shifts
from mfzcim.host.settings import make_settings
from mfzcim.model.mri.acquisition import from_image
from mfzcim.model.mri.images import brain_slice, resized
from mfzcim.model.mri.masks import draw_mask
from mfzcim.model.mri.scan import root_sum_of_squares, to_image, to_kspace
from mfzcim.model.problems import rmse

SHAPE = (27, 30)
DOWN, ACROSS = np.indices(SHAPE) / 30
IMAGE = resized(brain_slice(), SHAPE) * np.exp(1j * DOWN)
MAPS = np.array(
    [
        3 * np.exp(-2 * ((DOWN - down) ** 2 + (ACROSS - across) ** 2) + 2j * (down * ACROSS))
        for down, across in np.ndindex(2, 2)
    ]
)
MASK = draw_mask("variable", SHAPE, 0.4, np.random.default_rng(0))
MASK[7:19, 9:21] = True
COILS = {"kspace": to_kspace(MAPS * IMAGE) * MASK, "coil_axis": 0, "rounds": 12}


def error(image, truth):
    return np.sqrt(np.mean(np.abs(image - truth) ** 2)) / np.abs(truth).max()


def brain_scan(shape, kind="variable"):
    mask = draw_mask(kind, shape, 0.4, np.random.default_rng(0))
    scan = from_image(brain_slice(), mask).scan
    return scan, scan.basis.image(scan.x_true)


# The best of SigPy's wavelet and TV and shift-averaged LASSO, from benchmarks/mri_peers.py.
@pytest.mark.parametrize(("kind", "limit"), [("variable", 0.95 * 0.01209), ("cartesian", 0.02422)])
def test_the_brain_as_it_is_beats_the_tuned_usual_tools(kind, limit):
    scan, truth = brain_scan((64, 64), kind)
    image, summary = reconstruct(kspace=scan.kspace, mask=scan.mask)
    assert error(image, truth) < limit
    assert summary["shifts"] and summary["warnings"] == []


def test_noise_raises_the_threshold_and_is_taken_out():
    scan, truth = brain_scan((64, 64))
    noisy = to_kspace(truth + 0.08 * np.random.default_rng(0).standard_normal(truth.shape))
    given = {"kspace": noisy * scan.mask, "backend": "threshold", "rounds": 24}
    image, summary = reconstruct(**given)
    clean = reconstruct(**{**given, "kspace": scan.kspace, "rounds": 1}).summary
    assert summary["eta"] > 8 * clean["eta"] and summary["gamma"] > 8 * clean["gamma"]
    filled = replace(scan, kspace=given["kspace"]).with_mirrored_points().zero_filled
    assert error(image, truth) < 0.8 * error(filled, truth)
    np.testing.assert_array_equal(reconstruct(**given, eta=summary["eta"]).image, image)


def shepp_logan(size):
    """Its skull, brain, ventricles and the ellipse above them."""
    y, x = np.mgrid[1 : -1 : size * 1j, -1 : 1 : size * 1j]
    image = np.zeros((size, size))
    for value, a, b, x0, y0, degrees in [
        (1, 0.69, 0.92, 0, 0, 0),
        (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
        (-0.2, 0.11, 0.31, 0.22, 0, -18),
        (-0.2, 0.16, 0.41, -0.22, 0, 18),
        (0.1, 0.21, 0.25, 0, 0.35, 0),
    ]:
        turned = (x - x0 + 1j * (y - y0)) * np.exp(-1j * np.radians(degrees))
        image += value * (np.hypot(turned.real / a, turned.imag / b) <= 1)
    return image


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-4), (0.02, 0.015)])
def test_the_edges_of_a_phantom_are_not_taken_for_noise(noise, limit):
    truth, rng = shepp_logan(64), np.random.default_rng(0)
    mask = draw_mask("variable", truth.shape, 0.4, rng)
    kspace = to_kspace(truth + noise * rng.standard_normal(truth.shape)) * mask
    image, summary = reconstruct(kspace=kspace, mask=mask, backend="threshold")
    assert summary["gamma"] == 0 and error(image, truth) < limit  # zero-filling has 0.09


def test_an_odd_size_is_written_and_beats_zero_filling(tmp_path):
    image, summary = reconstruct(size=(45, 71), backend="threshold", rounds=16, output=tmp_path)
    assert image.shape == (45, 71) and not summary["sparsified"] and summary["lasso_rmse"] is None
    assert summary["rmse"] < 0.7 * summary["zero_filled_rmse"]
    assert Image.open(tmp_path / "reconstruction.png").size == (71, 45)
    np.testing.assert_allclose(read_image(tmp_path / "reconstruction.cfl").values, image, rtol=1e-6)


@pytest.mark.usefixtures("shared_csim")
def test_every_fixed_point_backend_anneals_the_tiles_alike():
    short = {"size": "9x6", "rounds": 2, "steps": 20, "design": "default"}
    native = reconstruct(**short)
    assert native.summary["support_size"] > 0
    for backend in ("fxp", "csim", "xrt"):
        other = reconstruct(**short, backend=backend, emulate=backend == "xrt" or None)
        np.testing.assert_array_equal(other.image, native.image)


class Watched:
    def __init__(self, annealer, dead):
        self.annealer, self.dead, self.loads = annealer, dead, []

    def __getattr__(self, name):
        return getattr(self.annealer, name)

    def load(self, problem, dynamics):
        self.loads.append(problem.n)
        self.annealer.load(problem, dynamics)

    def anneal(self, inputs, rng):
        output = self.annealer.anneal(inputs, rng)
        return replace(output, sigma=output.sigma & (not self.dead))


def test_J_is_sent_once_and_the_host_cannot_cover_for_a_dead_kernel():
    scan, _ = brain_scan((40, 64))
    settings, design = make_settings(**{**SHIFT_SETTINGS, "rounds": 12}), Design.load("onchip")
    errors = []
    for dead in (False, True):
        annealer = Watched(open_annealer("native", design), dead)
        errors.append(
            average_shifts(scan, settings, "native", design, lambda *_, a=annealer: a).rmse
        )
        assert annealer.loads == [1024]
    assert errors[1] == pytest.approx(rmse(scan.with_mirrored_points().z, scan.x_true))
    assert errors[0] < 0.7 * errors[1]


def test_given_maps_give_the_image_itself_and_beat_going_coil_by_coil(tmp_path):
    image, summary = reconstruct(**COILS, maps=MAPS, output=tmp_path)
    assert (summary["coils"], summary["maps"]) == (4, "the maps array")
    np.testing.assert_array_equal(np.load(tmp_path / "reconstruction.npy"), image)
    apart = reconstruct(**COILS, maps="none", backend="threshold").image
    shaded, zero_filled = map(root_sum_of_squares, (MAPS * IMAGE, to_image(COILS["kspace"])))
    together = error(root_sum_of_squares(MAPS * image), shaded)
    assert together < error(apart, shaded) < 0.8 * error(zero_filled, shaded)
    assert error(image, IMAGE) < 0.03


def test_maps_are_estimated_if_they_can_be_and_a_note_says_why_not(monkeypatch):
    given = {**COILS, "rounds": 2, "backend": "threshold"}
    widths = []

    def espirit(kspace, width, show_pbar):
        widths.append(width)
        return SimpleNamespace(run=lambda: MAPS)

    monkeypatch.setitem(sys.modules, "sigpy.mri.app", SimpleNamespace(EspiritCalib=espirit))
    image, summary = reconstruct(**given)
    assert summary["maps"] == "ESPIRiT" and widths == [12]
    np.testing.assert_array_equal(image, reconstruct(**given, maps=MAPS).image)
    gappy = MASK & (np.arange(30) != 17)
    assert "middle 12×12" in reconstruct(**given, mask=gappy).summary["notes"][-1]
    monkeypatch.setitem(sys.modules, "sigpy.mri.app", None)
    assert "mfzcim[coils]" in reconstruct(**given).summary["notes"][-1]


def test_bart_input_comes_back_in_its_dimensions(cli, tmp_path):
    write_cfl(tmp_path / "k.cfl", to_kspace(IMAGE), (1, 2))
    options = ("--backend", "threshold", "--rounds", 2, "--crop-readout", "columns")
    assert cli("mri", "--kspace", tmp_path / "k", *options, "-o", tmp_path)[0] == 0
    assert (tmp_path / "reconstruction.hdr").read_text().split()[2:6] == ["1", "27", "15", "1"]
    assert error(read_image(tmp_path / "reconstruction").values, IMAGE[:, 8:23]) < 0.02
    assert "also an input" in cli("mri", tmp_path / "reconstruction", "-o", tmp_path)[2]


def test_settings_of_one_grid_select_it_and_say_so():
    summary = reconstruct(size=8, sparseness=1, backend="threshold", support_size=5).summary
    assert (summary["shifts"], summary["support_size"], summary["eta"]) == (False, 5, 0.006)
    assert "support_size works in one Haar grid" in summary["notes"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({**COILS, "maps": MAPS[:3]}, "maps are 3×27×30 and k-space is 4×27×30"),
        ({**COILS, "maps": 0 * MAPS}, "zero everywhere"),
        ({**COILS, "maps": "none", "shifts": False}, "cannot take coils"),
        ({**COILS, "crop_readout": "columns"}, "whole lines"),
        ({"maps": MAPS}, "--maps needs --kspace"),
        ({"coil_axis": 0}, "--coil-axis needs --kspace"),
        ({"shifts": True, "restarts": 2}, "cannot be used with --shifts"),
        ({"size": 33, "shifts": False}, "even sides"),
        ({"size": 33, "sparseness": 0.2}, "even sides"),
        ({"design": Design(max_spins=2048)}, "4096 spins.*--shifts"),
        ({"image": [["a", "b"], ["c", "d"]]}, "the image array holds"),
        ({"image": [[1, 2], [3]]}, "differ in length"),
        ({"size": 9, "polish": True}, "even sides; leave out polish"),
        ({"preset": "resident"}, "cannot reconstruct MRI"),
        ({"size": 9, "etta": 1}, "did you mean 'eta'"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct(**options)
