"""The wheel that is built from the sdist works on its own, far from the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

from places import ROOT

import mfzcim

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
FOLDERS = PROJECT["tool"]["setuptools"]["package-dir"]
LITTER = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*~", "*.orig")

STUDY = """
workloads = [{ kind = "random", n = 120, alpha = 0.6, sparseness = 0.1, noise = 0.05 }]
solver = { eta = 0.18, rounds = 4, steps = 200 }
seeds = { explore = 4, confirm = 8 }
budget = { metric = "rmse", tolerance = 0.5 }
vary.c.width = [12]
"""


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(folder):
    """From a copy, since a build leaves files beside its source. Returns the files to expect."""
    source = folder / "source"
    expected = set()
    for package, name in FOLDERS.items():
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=LITTER)
        files = (path for path in (source / name).rglob("*") if path.is_file())  # not links
        expected |= {Path(*package.split("."), path.relative_to(source / name)) for path in files}
    for name in ("pyproject.toml", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    # With no other option, `build` makes the sdist and then the wheel from that.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, cwd=folder)
    shutil.rmtree(source)
    (wheel,) = folder.glob("*.whl")
    return wheel, expected


def install(wheel, home):
    """A new environment that borrows this one's dependencies, but not its editable mfzcim."""
    venv.create(home, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin/python")
    run(*pip, "install", "--no-index", "--no-deps", "--no-compile", wheel, cwd=home)
    # A folder that a .pth file names is searched last, and its own .pth files are not run.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    return packages


def test_the_installed_wheel_is_complete_and_runs_the_flow(tmp_path):
    wheel, expected = build_wheel(tmp_path)
    with zipfile.ZipFile(wheel) as archive:
        shipped = set(map(Path, archive.namelist()))
    top_level = {path.parts[0] for path in shipped}
    assert top_level == {"mfzcim", f"mfzcim-{mfzcim.__version__}.dist-info"}
    assert {path for path in shipped if path.parts[0] == "mfzcim"} == expected
    assert Path("mfzcim/py.typed") in shipped

    home, work = tmp_path / "a new home", tmp_path / "work"
    packages = install(wheel, home)
    work.mkdir()
    for name in FOLDERS.keys() - {"mfzcim"}:  # users have a model.py of their own
        (work / f"{FOLDERS[name]}.py").write_text("raise SystemExit('the wrong module')")
    where = (
        f"import importlib\nfor p in {list(FOLDERS)}: print(importlib.import_module(p).__file__)"
    )
    imported = run(home / "bin/python", "-c", where, cwd=work).splitlines()
    assert imported == [str(packages.joinpath(*p.split("."), "__init__.py")) for p in FOLDERS]

    def command(line):
        return run(home / "bin/mfzcim", *line.split(), cwd=work)

    (work / "tiny.toml").write_text(STUDY)
    command("sweep tiny.toml -o study --workers 1")
    assert mfzcim.Design.load(work / "study/design.toml").c.width == 12
    assert "<html" in (work / "study/report.html").read_text("utf-8")
    command("emit study/design.toml -o kernel")
    assert any("<12," in header.read_text("utf-8") for header in (work / "kernel").rglob("*.h"))
    assert "PASS" in command("csim study/design.toml --no-sanitizers")
    command("generate random --n 200 --sparseness 0.1 -o p.npz")
    solved = json.loads(command("solve p.npz --design study/design.toml --json"))
    assert solved["rmse"] < 0.05
