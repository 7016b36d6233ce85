import errno
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import mfzcim
from mfzcim import Design
from mfzcim.hls_cpp import build, testbench
from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.hls_cpp.equivalence import check_case
from mfzcim.hls_cpp.stimulus import corner_cases
from mfzcim.model.support.errors import ToolError


def use_compiler(monkeypatch, name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    monkeypatch.setenv("CXX", name)


@pytest.mark.parametrize(("compiler", "arch"), [("clang++", None), ("g++", "")])
@pytest.mark.parametrize("name", ["default", "wide", "narrow"])
def test_the_bits_depend_on_neither_compiler_nor_vector_unit(monkeypatch, compiler, arch, name):
    use_compiler(monkeypatch, compiler)
    if arch is not None:
        monkeypatch.setenv("MFZCIM_ARCH_FLAGS", arch)
    design = Design.load(name)
    for case in corner_cases(design, 45, 15, np.random.default_rng(1)):
        assert check_case(design, case, {compiler: CompiledKernel(design, "native")})[1]["words"]


@pytest.mark.parametrize("name", ["default", "narrow"])
def test_gcc_vectorises_the_hot_loops(monkeypatch, tmp_path, name):
    use_compiler(monkeypatch, "g++")
    monkeypatch.setenv("MFZCIM_CACHE", str(tmp_path))
    log = tmp_path / "vectorised.txt"
    flags = (*build.SHARED_LIBRARY, f"-fopt-info-vec-optimized={log}")
    build.build_kernel(Design.load(name), "native", flags=flags)
    lines = (build.KERNEL_DIR / "mfzcim_spins.h").read_text().splitlines()
    for label in ("spin_lanes:", "drive_lanes:"):
        loop_line = [line.strip() for line in lines].index(label) + 2
        assert f"mfzcim_spins.h:{loop_line}:" in log.read_text(), label


def test_concurrent_builds_leave_one_working_library(tmp_path):
    script = "import mfzcim; print(mfzcim.solve([[1, 0], [0, 2]], [3, 0], eta=1, rounds=2).x)"
    environment = {**os.environ, "MFZCIM_CACHE": str(tmp_path / "a cache")}
    command = [sys.executable, "-c", script]
    runs = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(3)]
    assert [run.communicate()[0].strip() for run in runs] == [b"[3. 0.]"] * 3
    assert [file.suffix for file in (tmp_path / "a cache").iterdir()] == [".so"]


def test_a_missing_compiler_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(ToolError, match=r"apt install g\+\+"):
        mfzcim.solve(np.eye(2), [1, 0])
    assert mfzcim.solve(np.eye(2), [1, 0], backend="float", rounds=2).x.tolist() == [1, 0]


def test_an_unusable_cache_is_named(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MFZCIM_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(ToolError, match="set MFZCIM_CACHE"):
        build.build_kernel(Design(), "native")


def test_a_cache_without_file_locks_still_builds(monkeypatch, tmp_path):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", no_locks)
    monkeypatch.setenv("MFZCIM_CACHE", str(tmp_path))
    assert build.build_kernel(Design(), "native", flags=("-E",)).exists()


@pytest.mark.parametrize(("compiler", "hint"), [("g++", "libasan"), ("clang++", "libclang-rt")])
def test_a_missing_sanitiser_is_named_for_its_compiler(monkeypatch, compiler, hint):
    def cannot_link(*_, **__):
        raise ToolError("ld failed")

    use_compiler(monkeypatch, compiler)
    monkeypatch.setattr(testbench, "build_benches", cannot_link)
    with pytest.raises(ToolError, match=hint):
        testbench.run_sanitised(Design(), "native", "")
