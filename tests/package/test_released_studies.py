"""A study folder that a release left runs again today."""

import csv
import shutil
import sqlite3

import pytest
from places import DATA

import mfzcim
from mfzcim.quantization_studies.store import TrialStore


@pytest.mark.usefixtures("untimed", "no_workers")
@pytest.mark.parametrize(("release", "trials"), [("version1", 19), ("version2", 34)])
def test_a_study_runs_in_its_old_folder_and_loses_no_trial_or_column(
    release, trials, tmp_path, cli
):
    released = DATA / release
    shutil.copy(released / "trials.sqlite", tmp_path)
    database = sqlite3.connect(tmp_path / "trials.sqlite")
    keys = [key for (key,) in database.execute("SELECT key FROM trials")]
    database.close()
    assert cli("sweep", released / "study.toml", "-o", tmp_path, "--workers", 1)[0] == 0
    assert mfzcim.Design.load(tmp_path / "design.toml").R.width == 10
    store = TrialStore(tmp_path)
    assert len(keys) == trials and all(store.finished(key) for key in keys)
    store.close()
    old, new = (
        next(csv.reader((folder / "results.csv").read_text("utf-8").splitlines()))
        for folder in (released, tmp_path)
    )
    assert new[: len(old)] == old
