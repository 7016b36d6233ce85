"""The sections of a report on accuracy: errors, widths, ranges and the method."""

from collections.abc import Mapping
from pathlib import Path

from mfzcim.model.design import SIGNALS, Design
from mfzcim.model.formats import Format
from mfzcim.quantization_studies.cost.lane import lane_area
from mfzcim.quantization_studies.describing.space import EFFORTS
from mfzcim.quantization_studies.describing.study import METRICS
from mfzcim.quantization_studies.judging.evaluator import Evaluation
from mfzcim.quantization_studies.judging.findings import (
    UNDER_BUDGET,
    Findings,
    pareto_front,
    study_cost,
)
from mfzcim.quantization_studies.judging.ranges import UPDATES
from mfzcim.quantization_studies.judging.trials import REPLAYED_ROUNDS
from mfzcim.quantization_studies.reporting import accuracy_text
from mfzcim.quantization_studies.reporting.accuracy_text import DIFFERING, per_hundred
from mfzcim.quantization_studies.reporting.markup import image, table, tag

_REPLAYED = (DIFFERING, "Ising energy")
_SCORES = (DIFFERING.capitalize(), "Against float", "Interval", "Worst workload", "Budgets")
_ON_MARGINS = (
    "Each width is varied alone, with no refit on the host. The search stays within the study's "
    "range of widths, whose least keeps a margin for signals that it does not meet."
)


def errors_section(findings: Findings) -> list[str]:
    """Float, the winner and the control, which all met the same problems."""
    named = {"This design": findings.winner, "Control": findings.control}
    rivals = {name: e for name, e in named.items() if e and e.comparison and e.fidelity}
    workloads, metric = findings.study.workloads, METRICS[findings.study.budget.metric]
    solves: list[list[object]] = [[workload.name] for workload in workloads]
    replays = [list(row) for row in solves]
    for nth, each in enumerate(rivals.values()):
        scores, fidelity = each.comparison, each.fidelity
        assert scores is not None and fidelity is not None
        for i, (solve, replay) in enumerate(zip(solves, replays, strict=True)):
            solve += [] if nth else [f"{scores.reference[i]:.4g}"]
            solve.append(f"{scores.fixed[i]:.4g} ({accuracy_text.percent(scores.by_workload[i])})")
            replay += [per_hundred(fidelity.by_workload[i]), f"{fidelity.energy[i]:+z.2%}"]
    problems = "the confirmation's problems" if findings.confirmations else "the explored problems"
    return [
        tag("h2", f"Whole solves of {problems}: {metric}"),
        table(["Workload", "Float", *rivals], solves),
        tag("h2", "Single anneals of the same problems, against float's"),
        table(["Workload", *(f"{name}: {what}" for name in rivals for what in _REPLAYED)], replays),
    ]


def formats_section(findings: Findings, pictures: Mapping[str, Path]) -> list[str]:
    sections = []
    for name, path in pictures.items():
        if name not in ("machines", "time", "ranges"):
            titles = {
                "widths": "How the widths of J and R decide the error"
                if findings.is_resident and findings.method == "search"
                else "Fidelity and error against width",
                "pareto": "Budgets against cost",
            }
            title = titles.get(name, "Widths of " + " and ".join(name.split("_")[1:]) + " together")
            sections += [tag("h2", title), image(path, title)]
            if name == "widths" and findings.method == "search":
                sections.append(tag("p", _ON_MARGINS))
    if findings.method == "search":
        sections += [
            tag("h2", "Cost against accuracy, on the explored problems"),
            _formats_front(findings),
        ]
    others = [(axis, line) for axis, line in findings.axes.items() if not axis.endswith(".width")]
    if others:
        rows = ([axis, e.point[axis], *_scores(e)] for axis, line in others for e in line)
        sections += [tag("h2", "Other choices, each alone"), table(["", "Value", *_SCORES], rows)]
    return sections


def _formats_front(findings: Findings) -> str:
    """By the cost that the search went by, and with the winner wherever that is."""
    cost, winner = study_cost(findings.study, findings.goal), findings.winner_as_explored
    searched = (each for each in findings.explored if each.stage not in ("alone", UNDER_BUDGET))
    front = pareto_front(findings.study, searched, cost)
    chosen = [winner] if winner and findings.design else []
    shown = [
        *chosen,
        *(each for each in front if not any(each.point.items() <= w.point.items() for w in chosen)),
    ]
    rows = (
        [
            each.design.total_bits,
            ", ".join(f"{name} {number.width}" for name, number in _varied(findings, each.design))
            + _effort(each.design)
            + " (chosen)" * (each in chosen),
            round(lane_area(each.design)),
            *_scores(each),
        ]
        for each in sorted(shown, key=cost)
        if each.design
    )
    return table(["Bits", "Design", "Lane area (est.)", *_SCORES], rows)


def _varied(findings: Findings, design: Design) -> list[tuple[str, Format]]:
    names = findings.study.space.narrowed or SIGNALS
    return [(name, design.datapath.formats[name]) for name in names]


def _effort(design: Design) -> str:
    return "".join(f"; {k} = {value}" for k, value in design.solver if k in EFFORTS)


def _scores(each: Evaluation) -> list[str]:
    differing = per_hundred(each.differing) if each.fidelity else ""
    if (scores := each.comparison) is None:
        return [differing, "", "", "", each.note]
    worst = accuracy_text.percent(max(scores.by_workload))
    outcome = "hold" if each.passed else each.note or "fail"
    return [
        differing,
        accuracy_text.percent(scores.excess),
        accuracy_text.interval(scores),
        worst,
        outcome,
    ]


def ranges_section(findings: Findings, picture: Path) -> list[str]:
    profile = findings.profile
    rows = [
        [
            name,
            number,
            f"{histogram.overflows:,} of {histogram.total:,}",
            f"{100 * profile.lost_updates(name):.1f}%" if name in UPDATES else "",
            findings.proposed_integers[name] if name in SIGNALS else "",
        ]
        for name, number in profile.design.datapath.formats.items()
        if (histogram := profile.histograms.get(name))
    ]
    header = ["Signal", "Format", "Out of range", "Updates under ½ LSB", "Proposed integer bits"]
    return [
        tag("h2", f"Ranges in the {'recommended' if findings.winner else 'base'} design"),
        tag(
            "p",
            "From the first and last anneals of one problem per workload, replayed in fxpmath. "
            "Each row is scaled to its tallest bar. "
            "The proposals come from the same profile of the base design, where little clips.",
        ),
        image(picture, "A histogram of each signal's size"),
        table(header, rows),
    ]


def method_section(findings: Findings) -> list[str]:
    study = findings.study
    return [
        tag("h2", "Method"),
        tag(
            "p",
            f"{len(findings.explored)} designs were tried on the {study.backend} backend, with "
            f"{study.seeds.explore} seeds of each workload; each confirmation took "
            f"{study.seeds.confirm} new seeds. A design must hold two budgets. First, up to "
            f"{REPLAYED_ROUNDS} anneals of each float solve are replayed on it, and on every "
            "workload few enough spins may end unlike float's. Then each whole solve is paired "
            "with float on the same problem and seed. The top of the Student's t interval of the "
            "mean excess, and every workload's own mean, must be within the tolerance; the larger "
            "of these is its bound. results.csv lists every design.",
        ),
        table(
            ["Workload", "Solver settings"],
            (
                [w.name, ", ".join(f"{k} = {v}" for k, v in w.solver.items())]
                for w in study.workloads
            ),
        ),
    ]
