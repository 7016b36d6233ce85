import gc
import os

import pytest
from hypothesis import settings

from mfzcim.cli import main
from mfzcim.model.support.errors import ToolError

# Before NumPy is loaded: idle threads would spin on the cores that the other tests need.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

pytest_plugins = ["system_tools"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all that the tests have imported


@pytest.fixture(autouse=True)
def brief_timings(monkeypatch):
    """No test judges a time, so one short run of each measurement will do."""
    for module in ("open_solver", "host_times"):
        monkeypatch.setattr(f"mfzcim.quantization_studies.cost.{module}.MOST_RUNS", 1)
    monkeypatch.setattr("mfzcim.quantization_studies.cost.open_solver.BATCH_SECONDS", 0.02)


@pytest.fixture
def cli(capfd):
    """Runs a command in this process, and returns its exit status, stdout and stderr."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def untimed(monkeypatch):
    """Spares a study the builds and solves with which it times its winner."""

    def refuse(design):
        raise ToolError("no C++ compiler")

    monkeypatch.setattr("mfzcim.quantization_studies.judging.winner_timing.HostTimer", refuse)


@pytest.fixture
def no_workers(monkeypatch):
    """Runs a study's trials in this process, which has already imported what they need."""
    from small_studies import InlineExecutor

    monkeypatch.setattr("mfzcim.quantization_studies.running.runner.LocalExecutor", InlineExecutor)


@pytest.fixture
def shared_csim(monkeypatch):
    """The `csim` backend takes its builds from those of `make csim`."""
    from mfzcim.hls_cpp import compiled
    from mfzcim.hls_cpp.coverage import coverage_designs
    from mfzcim.hls_cpp.joint_build import build_jointly

    designs, build_alone = [*coverage_designs().values()], compiled.build_kernel
    fingerprints = [design.fingerprint for design in designs]

    def build(design, numbers):
        if numbers == "native":
            return build_alone(design, numbers)
        return build_jointly(designs)[fingerprints.index(design.fingerprint)]

    monkeypatch.setattr(compiled, "build_kernel", build)
