"""What follows a study's trials: the winner's machine, its proof, and the time of a whole solve."""

from collections.abc import Callable
from dataclasses import replace

from mfzcim.hls_cpp.boards import Part, one_part
from mfzcim.host.settings import Settings
from mfzcim.host.xrt.target import DeviceError
from mfzcim.model.design import Design
from mfzcim.model.problems import Problem
from mfzcim.model.support.errors import ToolError
from mfzcim.model.support.machine import usable_cores
from mfzcim.quantization_studies.cost.estimate import Placement, place
from mfzcim.quantization_studies.cost.host_times import HostTimer, for_a_cpu
from mfzcim.quantization_studies.cost.kernel import KernelShape
from mfzcim.quantization_studies.cost.resident_times import time_resident
from mfzcim.quantization_studies.cost.solve_activity import SolveActivity
from mfzcim.quantization_studies.cost.solve_time import PART_LABELS, WholeSolve
from mfzcim.quantization_studies.cost.throughput import signal_time
from mfzcim.quantization_studies.describing.problem_files import signals_of
from mfzcim.quantization_studies.describing.shared_eta import sample_of
from mfzcim.quantization_studies.describing.workloads import Workload, build_problem
from mfzcim.quantization_studies.judging.cpu_speed import Speed, cpu_speed, is_busy
from mfzcim.quantization_studies.judging.deadlines import budget_of, vitis_seconds, worst_seconds
from mfzcim.quantization_studies.judging.evaluator import Evaluation
from mfzcim.quantization_studies.judging.findings import Findings
from mfzcim.quantization_studies.judging.machine_proof import prove_machine, prove_resident
from mfzcim.quantization_studies.judging.standings import Contender, Standings
from mfzcim.quantization_studies.judging.trials import trial_spec, unpack
from mfzcim.quantization_studies.running.solves import Solvable

CONTROL_SIGNALS = 3  # that are timed, since its resident solve is slow
_RESIDENT_LIMITS = {
    "host": "the host's share",
    "kernel": "the kernel",
    "link": "the link and the driver",
}


def assess(findings: Findings, on_stage: Callable[[str], object]) -> Findings:
    return proved(timed(findings, on_stage), on_stage)


def proved(findings: Findings, on_stage: Callable[[str], object]) -> Findings:
    if findings.goal is None or (design := findings.design) is None:
        return findings
    on_stage("proving the machine")
    problems, settings, part = _problems(findings), _settings(findings, design), findings.goal.part
    if findings.is_resident:
        return replace(findings, proof=prove_resident(design, part, problems, settings))
    return replace(findings, proof=prove_machine(design, part, problems[0], settings))


def timed(findings: Findings, on_stage: Callable[[str], object]) -> Findings:
    """Call it while the workers are idle, since it times this machine."""
    if (design := findings.design) is None:
        return findings
    if design.field != "binarized":
        return replace(findings, untimed_because="that is done for the binarized field only")
    on_stage("timing a whole solve")
    part = findings.goal.part if findings.goal else one_part(None, design)
    try:
        return (_resident if findings.is_resident else _host_driven)(findings, design, part)
    except (ToolError, DeviceError) as failure:  # a study on `fxp` needs no compiler
        return replace(findings, untimed_because=str(failure))


def _host_driven(findings: Findings, design: Design, part: Part) -> Findings:
    with HostTimer(design) as timer:
        host = timer.measure(_problems(findings)[0], _settings(findings, design))
        by_size = list(timer.by_size(host.activity.n))
    placement = place(KernelShape.fixed(design), host.activity, part)
    whole = WholeSolve.of(host, by_size, design, [part] * placement.fits)
    findings = replace(findings, whole_solve=whole)
    if not placement.fits:
        return findings
    time = whole.races[0].card
    once = time.parts["setup"] + time.parts["upload"] - (host.batch.setup if host.batch else 0)
    card = Speed(1 / (time.per_signal or time.total), time.total - once)
    limit = f"the {PART_LABELS[time.batch_limit or time.limit]}"
    return _with_standings(findings, part, card, _own_speed(findings, design), limit, placement)


def _resident(findings: Findings, design: Design, part: Part) -> Findings:
    winner, kernel = findings.winner_as_explored, KernelShape.fixed(design).on(part)
    usual = winner and winner.work
    assert isinstance(usual, SolveActivity)
    if not (placement := place(kernel, usual, part)).fits:
        return replace(findings, untimed_because=f"this architecture does not fit the {part.name}")
    problems = [each for each in _problems(findings) if isinstance(each, Problem)]
    host = time_resident(problems, _settings(findings, design), design)
    # The CPU alone does the host's share too, so a longer time for that is only noise. The two tie
    # on small problems: that share gains little from a second core, where the kernel then runs.
    own = _own_speed(findings, design)
    in_batch = min(host.in_batch, 1 / own.signals_per_second)
    time = signal_time(kernel, usual, part, in_batch, host.chunk)
    time = replace(time, kernel=vitis_seconds(placement, part), driver=host.driver)
    worst = replace(time, kernel=worst_seconds(kernel, usual, part, budget_of(design)))
    card = Speed(time.signals_per_second, worst.latency(host.alone))
    findings = replace(findings, signal_time=time)
    return _with_standings(findings, part, card, own, _RESIDENT_LIMITS[time.limit], placement)


def _own_speed(findings: Findings, design: Design) -> Speed:
    return cpu_speed(_problems(findings), _settings(findings, design), "native", for_a_cpu(design))


def _with_standings(
    findings: Findings, part: Part, card: Speed, own: Speed, limit: str, placement: Placement
) -> Findings:
    """Beside the other ways to solve, which are timed on the same problems."""
    winner, control, problems = findings.winner, findings.control, _problems(findings)
    design = findings.design
    assert winner and design

    def on_cpu(how: str, judged: Evaluation, design: Design, backend: str = "native") -> Contender:
        some = problems[:CONTROL_SIGNALS] if backend == "threshold" else problems
        speed = cpu_speed(some, _settings(findings, design), backend, design)
        return Contender(how, judged.excess, judged.passed, *speed)

    ways = [Contender("the same design", winner.excess, True, *own)]
    ways += [
        on_cpu(f"preset {dict(each.design.solver)['preset']}", each, each.design)
        for each in findings.shortcuts
        if each.passed and each.design
    ]
    kind = "resident" if findings.is_resident else "host-driven"
    standings = Standings(
        part=part,
        card=Contender(kind, winner.excess, True, *card),
        cpu=max(ways, key=lambda each: each.signals_per_second),
        control=on_cpu("no anneal", control, Design(solver=design.solver), "threshold")
        if control and control.comparison
        else None,
        limit=limit,
        fullest=placement.fullest,
        cores=usable_cores(),
        busy=is_busy(),
    )
    return replace(findings, standings=standings)


def _problems(findings: Findings) -> list[Solvable]:
    """The busiest that was explored. A resident machine also gets the others of its file."""
    workload, seed = _busiest(findings)
    problems = [build_problem(workload.source, seed)]
    if findings.is_resident and workload.is_file:
        signals = signals_of(workload.source)
        problems += [
            signals[each] for each in sample_of(signals) if signals[each] is not problems[0]
        ]
    return problems


def _settings(findings: Findings, design: Design) -> Settings:
    workload, seed = _busiest(findings)
    return unpack(trial_spec(workload, seed, design, findings.study.backend))[1]


def _busiest(findings: Findings) -> tuple[Workload, int]:
    winner = findings.winner_as_explored
    assert winner is not None
    return findings.study.workloads[winner.activity["workload"]], winner.activity["seed"]
