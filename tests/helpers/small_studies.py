"""Studies that run in a second or two."""

import csv

from tqdm import tqdm

from mfzcim.quantization_studies.running.tasks import execute

COMMON = """
[[workloads]]
n = 120
sparseness = 0.08
[solver]
eta = 0.25
rounds = 4
steps = 40
dt = 0.1
[seeds]
explore = 3
confirm = 3
[budget]
tolerance = 0.3
"""
SMALL = COMMON + "[vary.R]\nwidth = [3, 10]\n[vary.h]\nwidth = [3, 10]\n"


def write(tmp_path, text, name="study.toml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


class InlineExecutor:
    """Takes the place of a `Runner`'s workers."""

    def __init__(self, workers):
        pass

    def run(self, tasks):
        return ((task, execute(task)) for task in tasks)

    def close(self):
        pass


class InThisProcess:
    """So that trials meet the faults planted here."""

    failures = ()

    def __init__(self):
        self._known = {}

    def bar(self, *_):
        return tqdm(disable=True)

    def run(self, tasks, label=None):
        for task in tasks:
            if task.key not in self._known:
                self._known[task.key] = execute(task)
                assert self._known[task.key].error is None
        return [self._known[task.key] for task in tasks]
