"""The figures of a study's report."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mfzcim.quantization_studies.describing.study import METRICS, Study
from mfzcim.quantization_studies.judging.evaluator import Evaluation
from mfzcim.quantization_studies.judging.findings import Findings, hardware_cost, pareto_front
from mfzcim.quantization_studies.judging.ranges import UPDATES, RangeProfile
from mfzcim.quantization_studies.plotting import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from mfzcim.quantization_studies.reporting.accuracy_text import DIFFERING
from mfzcim.quantization_studies.reporting.time_figures import machines_figure, solve_time_figure

FEWEST_DOTS = 8  # a table says it better for fewer designs
COST_LABELS = {"bits": "c + e + R + h + J, bits", "area": "lane area, LUT equivalents (estimated)"}
ROW_HEIGHT, LEAST_BAR = 0.84, 0.08  # so that one overflow among millions of values shows
PALE_GREEN = "#DBF1EB"
_RANGE_LABELS = {
    PALE_GREEN: "the format's range",
    GREY: "values below it",
    BLUE: "within it",
    RED: "above it",
}

Box: TypeAlias = list[tuple[float, float]]


def study_figures(findings: Findings) -> dict[str, Figure]:
    """By the stem of each figure's file."""
    figures = {}
    if findings.goal and (machines := findings.machines):
        chosen = findings.machine if findings.design else None
        figures["machines"] = machines_figure(findings.goal, machines, chosen)
    if findings.whole_solve:
        figures["time"] = solve_time_figure(findings.whole_solve)
    widths = {axis: line for axis, line in findings.axes.items() if axis.endswith(".width")}
    if widths:
        figures["widths"] = _widths(findings, widths)
    for (first, second), plane in findings.grids.items():
        figures[f"grid_{first}_{second}"] = _heat_map(findings.study, first, second, plane)
    if findings.method == "search" and not findings.goal and len(_judged(findings)) >= FEWEST_DOTS:
        figures["pareto"] = _pareto(findings)
    figures["ranges"] = _ranges(findings.profile)
    return figures


def _budget_axis(ax: Any, budget: float, lowest: float = 0) -> None:
    """In percent: linear near the budget, where the decision is made, and logarithmic beyond."""
    limit = 100 * budget
    ax.set_yscale("symlog", linthresh=2 * limit, linscale=1.5)
    top = max(
        *(1.5 * each.dataLim.y1 for each in ax.get_shared_y_axes().get_siblings(ax)), 3 * limit
    )
    decades = [10.0**k for k in range(-2, 9) if 3 * limit < 10.0**k <= top]
    ax.set_yticks([-limit, 0, limit, 2 * limit, *decades])
    ax.set_ylim(min(0, 100 * lowest) - 0.4 * limit, top)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.axhline(0, color=GREY, linewidth=1.2, label="float")
    ax.axhline(limit, color=RED, linewidth=1, linestyle="--", label="budget")


def _widths(findings: Findings, widths: dict[str, Sequence[Evaluation]]) -> Figure:
    """The replay above, and whole solves below, of the designs that were worth running."""
    budget, control = findings.study.budget, findings.control
    panel = (3.0 if len(widths) > 1 else 6, 2.9)
    figure, axes = new_figure(2, len(widths), panel=panel, sharey="row", sharex="col")
    replays, solves, lowest = axes[: len(widths)], axes[len(widths) :], 0.0
    for replay, solve, (axis, line) in zip(replays, solves, widths.items(), strict=True):
        bits, signal = [each.point[axis] for each in line], axis.partition(".")[0]
        replay.plot(bits, [100 * e.differing for e in line], "o-", color=BLUE, label="fixed point")
        solve.plot(bits, [100 * each.excess for each in line], "o-", color=BLUE)
        low, high = (
            [100 * getattr(each.comparison, end, math.nan) for each in line]
            for end in ("low", "high")
        )
        solve.fill_between(bits, low, high, color=BLUE, alpha=0.18, linewidth=0)
        lowest = min([lowest, *(each.excess for each in line)])
        if control and control.comparison:
            lowest = min(lowest, control.excess)
            for ax, level in ((replay, control.differing), (solve, control.excess)):
                ax.plot(bits, [100 * level] * len(bits), "-.", color=ORANGE, label="control")
        if findings.winner and findings.winner.design:
            chosen = findings.winner.design.datapath.formats[signal].width
            for ax in (replay, solve):
                ax.axvline(chosen, color=GREEN, linewidth=1.5, linestyle=":", label="chosen")
        replay.set_title(f"{signal} alone, {line[0].point[f'{signal}.integer']} integer bits")
        solve.set_xlabel("width, bits")
        solve.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    for replay, solve in zip(replays, solves, strict=True):
        _budget_axis(replay, budget.fidelity)
        _budget_axis(solve, budget.tolerance, lowest)
    replays[0].set_ylabel(DIFFERING)
    solves[0].set_ylabel(f"{METRICS[budget.metric]} above float, %")
    figure.legend(*replays[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _heat_map(study: Study, first: str, second: str, plane: Sequence[Evaluation]) -> Figure:
    rows, columns = (study.space.axes[f"{signal}.width"] for signal in (first, second))
    differing = np.array([100 * each.differing for each in plane]).reshape(len(rows), len(columns))
    size = (max(5.0, 2 + 0.5 * len(columns)), max(3.6, 1.2 + 0.36 * len(rows)))
    figure, (ax,) = new_figure(panel=size)
    limit = 100 * study.budget.fidelity
    shades = np.ma.masked_invalid(np.maximum(differing, limit / 5))
    norm = LogNorm(limit / 5, 20 * limit)
    image = ax.imshow(shades, origin="lower", aspect="auto", cmap="YlOrBr", norm=norm)
    for (row, column), each in zip(np.ndindex(differing.shape), plane, strict=True):
        value = 100 * each.differing
        text = f"{round(value):d}" if each.fidelity else "–"
        style = {"color": BLUE, "weight": "bold"} if each.passed else {}
        style = {"color": "white"} if each.fidelity and value > 6 * limit else style
        ax.text(column, row, text, ha="center", va="center", fontsize=8, **style)
    ax.grid(False)
    ax.set_xticks(range(len(columns)), columns)
    ax.set_yticks(range(len(rows)), rows)
    ax.set(xlabel=f"width of {second}, bits", ylabel=f"width of {first}, bits")
    ax.set_title("blue holds both budgets", fontsize=10)
    figure.colorbar(image, label=DIFFERING, format="%g")
    return figure


def _judged(findings: Findings) -> list[Evaluation]:
    """A design that was ruled out inside its budgets would look like a winner."""
    return [e for e in findings.explored if e.fidelity and (e.passed or e.load > 1)]


def _pareto(findings: Findings) -> Figure:
    study = findings.study
    figure, (ax,) = new_figure(panel=(7.5, 4.2))

    def coordinates(some: Sequence[Evaluation]) -> tuple[list[float], list[float]]:
        return [hardware_cost(study, e.design) for e in some], [100 * e.load for e in some]

    shown = _judged(findings)
    for stages, colour in ((("start", "descent"), BLUE), (("Optuna",), ORANGE)):
        if some := [each for each in shown if each.stage in stages]:
            ax.plot(*coordinates(some), ".", color=colour, alpha=0.65, label=stages[-1])
    front = coordinates(pareto_front(study, shown))
    ax.step(*front, where="post", color="black", linewidth=1, label="Pareto front")
    for passed, marker, colour, label in ((False, "X", RED, "failed"), (True, "*", GREEN, "held")):
        if some := [each for each in findings.confirmations if each.passed == passed]:
            size = 15 if passed else 8
            label += " on unseen problems"
            ax.plot(*coordinates(some), marker, color=colour, markersize=size, label=label)
    if (most := max(e.load for e in [*shown, *findings.confirmations] if e.fidelity)) > 0.5:
        _budget_axis(ax, 1)
    if most < 2:  # a scale for designs far over the budget would leave the plot almost empty
        ax.set(yscale="linear", ylim=(0, 110 * (max(most, 1) if most > 0.5 else most) + 0.1))
    ax.set_xlabel(COST_LABELS[study.search.cost])
    ax.set_ylabel("share of the tighter budget, %")
    figure.legend(loc="outside right upper", fontsize=9)
    return figure


def _ranges(profile: RangeProfile) -> Figure:
    """A histogram for each signal, on one scale, so that their binary points line up."""
    formats = profile.design.datapath.formats
    formats |= {update: formats[signal] for signal, update in UPDATES.items()}
    names = [name for name in formats if name in profile.histograms]
    figure, (ax,) = new_figure(panel=(9, 1 + 0.3 * len(names)))
    boxes: dict[str, list[Box]] = {colour: [] for colour in _RANGE_LABELS}
    for row, name in enumerate(names):
        number, histogram = formats[name], profile.histograms[name]
        # An update survives from half an LSB up.
        least = -number.fraction - (name in UPDATES.values())
        top, floor = number.integer - number.signed, -row - ROW_HEIGHT / 2
        boxes[PALE_GREEN].append(_box(least, top, floor, ROW_HEIGHT))
        counts: Counter[int] = Counter()
        for octave, count in histogram.octaves.items():  # the first bar takes the far tail
            counts[max(octave, least - 7)] += count
        for k, count in counts.items():
            height = ROW_HEIGHT * max(count / max(counts.values()), LEAST_BAR)
            colour = RED if k > top else GREY if k <= least else BLUE
            boxes[colour].append(_box(k - 0.95, k - 0.05, floor, height))
    for colour, label in _RANGE_LABELS.items():
        ax.add_collection(PolyCollection(boxes[colour], facecolors=colour, label=label))
    ax.autoscale_view()
    ax.set_yticks([-row for row in range(len(names))], names)
    ax.set(xlabel="log₂ |value| before the cast", ylim=(0.4 - len(names), 0.6))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 4, 8, 10)))
    ax.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=len(boxes), fontsize=9, frameon=False)
    return figure


def _box(left: float, right: float, floor: float, height: float) -> Box:
    return [(left, floor), (right, floor), (right, floor + height), (left, floor + height)]
