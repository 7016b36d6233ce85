"""What `make test` says where a tool is missing, and that CI lets nothing skip."""

import os
import re
import subprocess
import sys

import pytest
from places import ROOT

TESTS = """
import subprocess, pytest
def test_icarus():
    run = subprocess.run("iverilog -V", shell=True, capture_output=True)
    assert run.returncode == 0
def test_clang():
    pytest.skip("needs clang")
def test_fault():
    assert False
"""


@pytest.mark.parametrize(
    ("ci", "ending"), [("", "1 failed, 2 skipped.*install iverilog clang"), ("true", "3 failed")]
)
def test_only_a_missing_tool_skips_and_never_in_ci(tmp_path, ci, ending):
    (tmp_path / "test_some.py").write_text(TESTS)
    given = {"PATH": "", "CI": ci, "PYTEST_ADDOPTS": "", "PYTHONPATH": str(ROOT / "tests/helpers")}
    environment = {**os.environ, **given, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "system_tools"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert re.search(ending, " ".join(run.stdout.splitlines()[-2:])), run.stdout
