"""mfzcim's presets beside other sparse solvers. It needs the `peers` extra.

python benchmarks/peers.py FOLDER [INSTANCES]

Each solver is tuned on instances of its own, and then measured on others. Measurements are kept in
FOLDER/peers.json, so a run resumes. It prints a Markdown table and draws FOLDER/peers.png.
"""

import functools
import json
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from contenders import CONTENDERS, CONTROLS, OURS, PEERS, Instance
from timing import machine

from mfzcim.model.families import CoherentSpec, CorrelatedSpec
from mfzcim.model.problems import RandomSpec, rmse
from mfzcim.model.support.files import write_text
from mfzcim.quantization_studies import plotting

WORKLOADS = {
    "Gaussian, 5 % non-zero": RandomSpec(sparseness=0.05),
    "Gaussian, 20 %": RandomSpec(),
    "Gaussian, 30 %": RandomSpec(sparseness=0.3),
    "AR(1), ρ = 0.9": CorrelatedSpec(),
    "AR(1), ρ = 0.95": CorrelatedSpec(rho=0.95, sparseness=0.07),
    "Overcomplete DCT": CoherentSpec(),
}
TUNING_SEEDS, FIRST_SEED = (900, 901), 1000
OFF_THE_CHART = 6  # times the least error


class Score(NamedTuple):
    rmse: float
    seconds: float


@functools.lru_cache(len(TUNING_SEEDS))
def instance(spec: RandomSpec, seed: int) -> Instance:
    A, y, x_true = spec.draw(np.random.default_rng(seed))
    norms = np.linalg.norm(A, axis=0)
    return Instance(np.asfortranarray(A / norms), y, x_true * norms, spec.noise)


class Measurements:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._known = json.loads(store.read_text()) if store.exists() else {}

    def of(self, workload: str, name: str, setting: str, seed: int) -> Score:
        key = f"{workload}; {name}; {setting}; {seed}"
        if key not in self._known:
            case, started = instance(WORKLOADS[workload], seed), time.perf_counter()
            x = CONTENDERS[name][setting](case)
            self._known[key] = rmse(x, case.x_true), time.perf_counter() - started
            write_text(self._store, json.dumps(self._known))
        return Score(*self._known[key])

    def tuned(self, workload: str, name: str) -> str:
        def error(setting: str) -> float:
            return sum(self.of(workload, name, setting, seed).rmse for seed in TUNING_SEEDS)

        return min(CONTENDERS[name], key=error)

    def scores(self, workload: str, instances: int) -> dict[str, Score]:
        """The mean error and the median time. The solvers take turns, and so share any noise."""
        settings = {name: self.tuned(workload, name) for name in CONTENDERS}
        seeds = range(FIRST_SEED, FIRST_SEED + instances)
        runs = np.array([[self.of(workload, *each, s) for each in settings.items()] for s in seeds])
        errors, seconds = runs[:, :, 0].mean(axis=0), np.median(runs[:, :, 1], axis=0)
        return dict(zip(settings, map(Score, errors, seconds), strict=True))


def print_table(scores: dict[str, dict[str, Score]]) -> None:
    print("| Columns | Best peer | Best preset | `fast` | OMP | `anneal` | Its control |")
    print("|" + " --- |" * 7)
    for workload, by_name in scores.items():
        names = [min(group, key=by_name.__getitem__) for group in (PEERS, OURS)]
        cells = [
            f"{name + ' ' if place < 2 else ''}{by_name[name].rmse:.3g}, "
            f"{1000 * by_name[name].seconds:.0f} ms"
            for place, name in enumerate([*names, "fast", "OMP", "anneal", "control, restarts"])
        ]
        print(f"| {workload} |", " | ".join(cells), "|")


def draw(scores: dict[str, dict[str, Score]], path: Path) -> None:
    figure, axes = plotting.new_figure(2, 3, panel=(3.7, 3.0))
    colours = (plotting.GREEN, plotting.BLUE, plotting.PURPLE, plotting.RED)
    styles = {name: (mark, plotting.GREY) for name, mark in zip(PEERS, "*s^vD", strict=True)}
    styles |= {name: (mark, plotting.ORANGE) for name, mark in zip(CONTROLS, "XP", strict=True)}
    styles |= {name: ("o", colour) for name, colour in zip(OURS, colours, strict=True)}
    for ax, (workload, by_name) in zip(axes, scores.items(), strict=True):
        top = OFF_THE_CHART * min(by_name.values()).rmse
        for name, (mark, colour) in styles.items():
            error, seconds = by_name[name]
            ax.plot(seconds, error if error < top else np.nan, mark, color=colour, ms=7, label=name)
        if lost := [name for name, each in by_name.items() if not each.rmse < top]:
            workload += f"\n(off the chart: {', '.join(lost)})"
        ax.set(xscale="log", xlabel="seconds", ylabel="RMSE", ylim=(0, 1.1 * ax.dataLim.y1))
        ax.set_title(workload, fontsize=10)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    plotting.save_figure(figure, path)


def main(folder: Path, instances: int) -> None:
    warnings.simplefilter("ignore")  # a poor setting's failure to converge shows in its score
    for settings in CONTENDERS.values():  # compile, here and in Numba, off the clock
        next(iter(settings.values()))(instance(RandomSpec(400), 0))
    measurements = Measurements(folder / "peers.json")
    scores = {workload: measurements.scores(workload, instances) for workload in WORKLOADS}
    print(f"Measured on {machine()}")
    print_table(scores)
    draw(scores, folder / "peers.png")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 10)
