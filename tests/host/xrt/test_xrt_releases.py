"""A project that each release emitted: its kernel, its golden vectors and its folder."""

import contextlib
import dataclasses
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from places import DATA
from xrt_support import Bench, only_error

import mfzcim
from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.hls_cpp.interface import V1_ARGUMENTS, Argument
from mfzcim.hls_cpp.stimulus import corner_cases
from mfzcim.hls_cpp.testbench import run_sanitised
from mfzcim.hls_cpp.vitis_project import project_files, write_project
from mfzcim.host.proofs.kernel import real_case
from mfzcim.host.xrt.driver import XrtKernel
from mfzcim.host.xrt.target import DeviceError, Target
from mfzcim.model.design import Design
from mfzcim.model.problems import RandomSpec
from mfzcim.model.support.errors import CheckFailed

# Spelt out, since an xclbin does not follow a change to interface.py.
V2_SCALARS = (
    *("n", "steps", "dt", "dt_beta", "K", "tau", "e_init", "e_floor", "soft_gain"),
    *("stop_when_settled", "amplitudes", "load_J", "ticket"),
)
V2_ARGUMENTS = (
    *(Argument(f"J{i}", "problem", "gmem1", "mfzcim::J_port") for i in range(8)),
    Argument("inputs", "input", "gmem0", "mfzcim::Word"),
    Argument("pump", "input", "gmem0", "mfzcim::Word"),
    Argument("outputs", "output", "gmem0", "mfzcim::Word"),
    *(Argument(name, "scalar", "control") for name in V2_SCALARS),
)
A, Y, _ = RandomSpec(90).draw(np.random.default_rng(0))
QUICK = {"eta": 0.18, "eta_init": 0.8, "rounds": 6, "polish": False}


@pytest.fixture(params=[1, 2])
def release(request):
    """Version 2 has J on chip, so it outlasts a call."""
    path = DATA / f"version{request.param}/project.zip"
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    design = Design.from_toml(files["mfzcim.toml"])
    return SimpleNamespace(version=request.param, archive=path, files=files, design=design)


@pytest.fixture
def bench(release, tmp_path, monkeypatch):
    """The emulator around that project's kernel, with its design file beside the xclbin."""
    monkeypatch.chdir(tmp_path)
    code = {name.split("/")[-1]: text for name, text in release.files.items()}
    # As on a card, and with no file of today's.
    code["mfzcim_kernel.cpp"] = "#undef MFZCIM_CPU_ROWS\n" + code["mfzcim_kernel.cpp"]
    arguments = V1_ARGUMENTS if release.version == 1 else V2_ARGUMENTS
    bench = Bench(tmp_path, monkeypatch, release.design, arguments, code)
    bench.xclbin.with_suffix(".toml").write_text(release.files["mfzcim.toml"])
    return bench


def test_its_xclbin_still_solves(release, bench):
    can_stop = release.version > 1
    old = mfzcim.solve(A, Y, backend="xrt", xclbin=bench.xclbin, **QUICK)
    new = mfzcim.solve(A, Y, design=release.design, stop_when_settled=can_stop, **QUICK)
    assert old.x.any() and old.x.tobytes() == new.x.tobytes()
    assert old.x.tobytes() == mfzcim.solve(A, Y, design=release.design, **QUICK).x.tobytes()
    assert old.history == new.history
    assert ({each.steps for each in old.history} != {1000}) == can_stop
    assert bench.leaks() == []


def test_its_xclbin_still_solves_a_batch(release, bench):
    signals = np.column_stack([Y, Y + A[:, 0], -2 * Y])
    old = mfzcim.solve_many(A, signals, backend="xrt", xclbin=bench.xclbin, **QUICK)
    new = mfzcim.solve_many(A, signals, design=release.design, **QUICK)
    assert [each.x.tobytes() for each in old] == [each.x.tobytes() for each in new]


def test_the_same_inputs_give_the_bits_that_its_kernel_gave(release, bench):
    design, rng = release.design, np.random.default_rng(1)
    new = CompiledKernel(design, "native")
    cases = [real_case(design, design.max_spins, 1000, rng), *corner_cases(design, 37, 300, rng)]
    uncounted = {"field_updates": None} if release.version == 1 else {}
    with contextlib.closing(XrtKernel(design, Target(bench.xclbin))) as old:
        for case in cases:
            for kernel in (old, new):
                kernel.load(case.problem)
                kernel.load_z(case.problem.z[::-1])
            expected = dataclasses.replace(new.run(case.call), **uncounted)
            np.testing.assert_equal(vars(old.run(case.call)), vars(expected))


def test_its_failures_are_still_told_apart(release, bench, cli):
    np.savez("p.npz", A=A, y=Y)
    command = ["solve", "p.npz", "--backend", "xrt", "--xclbin", bench.xclbin]
    named = f"(interface version {release.version}, max_spins {release.design.max_spins})"
    assert named in only_error(cli(*command, "--design", "ddr"))
    bench.inject("xrtRunStart", 3, "skip")
    with pytest.raises(DeviceError, match="returned without annealing"):
        mfzcim.solve(A, Y, backend="xrt", xclbin=bench.xclbin, **QUICK)


def test_its_golden_vectors_pass_todays_test_bench(release):
    design, golden = release.design, release.files["golden.txt"]
    assert golden.startswith(f"version 1 {release.version}\nfingerprint 1 {design.fingerprint}\n")
    run_sanitised(design, "native", golden, streamed=True)
    with pytest.raises(CheckFailed, match="MISMATCH in case 0, output flips"):
        run_sanitised(design, "native", golden.replace("flips 1 ", "flips 1 9"), streamed=True)


def test_emit_brings_its_folder_up_to_date(release, tmp_path):
    with zipfile.ZipFile(release.archive) as archive:
        archive.extractall(tmp_path)
    files = project_files(release.design.replace(memory="hbm", channels=2), "vectors")
    write_project(tmp_path, files)
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*")}
    assert {name for name in left if (tmp_path / name).is_file()} == files.keys()
