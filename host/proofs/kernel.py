"""Proves a design's kernel against the fxpmath model, on real anneals and on corner cases."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from mfzcim.hls_cpp import interface
from mfzcim.hls_cpp.batch_stimulus import BATCH_SPINS, batch_cases
from mfzcim.hls_cpp.build import Numbers
from mfzcim.hls_cpp.compiled import CompiledKernel
from mfzcim.hls_cpp.coverage import coverage_designs
from mfzcim.hls_cpp.equivalence import check_batch, check_case
from mfzcim.hls_cpp.header import long_row_spins
from mfzcim.hls_cpp.joint_build import Bench, build_jointly
from mfzcim.hls_cpp.stimulus import Case, corner_cases, long_row_case, stopping
from mfzcim.hls_cpp.testbench import build_sanitised, render_golden, run_sanitised
from mfzcim.host.algorithm.alternation import anneal_input
from mfzcim.host.algorithm.scaling import NOMINAL_ETA, scale_problem
from mfzcim.host.backends.encoding import Encoder
from mfzcim.host.settings import make_settings
from mfzcim.model.design import Design
from mfzcim.model.problems import RandomSpec
from mfzcim.model.support.errors import CheckFailed
from mfzcim.model.support.machine import usable_cores

NUMBER_LIBRARIES: tuple[Numbers, ...] = ("csim", "native")
CORNER_STEPS = 40
FEW_SPINS = 9  # a row of one group, which is shorter than the pipeline; they also soon settle
MOST_PROVED_SPINS = 1000
MAX_TRACED_STEPS = 5000
COVERAGE_STEPS = 300  # past the end of the kernel's first chunk of the pump table


def real_case(design: Design, n: int, steps: int | None, rng: np.random.Generator) -> Case:
    """The first anneal of a random problem, as the host would send it."""
    settings = make_settings(design=design).on_the_host()
    settings = settings if steps is None else settings.replace(steps=steps)
    problem = scale_problem(RandomSpec(n).problem(int(rng.integers(2**32))))
    encoder = Encoder(design, problem, settings.dynamics)
    inputs = anneal_input(settings, problem.z, 3 * NOMINAL_ETA, rng)
    return Case("real anneal", *encoder.encode_anneal(inputs))


def prove_design(
    design: Design,
    *,
    steps: int | None = None,
    sanitise: Sequence[Numbers] = NUMBER_LIBRARIES,
    seed: int = 0,
    csim_library: Path | None = None,
    benches: Mapping[Numbers, Bench] | None = None,
) -> Counter[str]:
    """Counts of what was exercised. Raises `CheckFailed` at the first difference.

    The real anneal is `steps` long, or as long as in a solve with this design.
    """
    rng = np.random.default_rng(seed)
    steps = steps or min(make_settings("paper", design).dynamics.steps, MAX_TRACED_STEPS)
    n = min(interface.COSIM_SPINS + 1, design.max_spins)  # odd, so the last lanes are padding
    cases = [real_case(design, n, steps, rng), *corner_cases(design, n, CORNER_STEPS, rng)]
    cases += [
        stopping(real_case(design, min(n, FEW_SPINS), steps, rng)),
        long_row_case(design, min(long_row_spins(design), MOST_PROVED_SPINS), rng),
    ]
    kernels = {
        "csim": CompiledKernel(design, "csim", library=csim_library),
        "native": CompiledKernel(design, "native"),
    }
    checked = [check_case(design, case, kernels) for case in cases]
    batches = batch_cases(design, min(BATCH_SPINS, design.max_spins), rng) if design.refit else []
    solved = [check_batch(design, batch, kernels) for batch in batches]
    golden = render_golden(
        design,
        zip(cases, (result for result, _ in checked), strict=True),
        list(zip(batches, (result for result, _ in solved), strict=True)),
    )
    for numbers in sanitise:
        run_sanitised(design, numbers, golden, bench=(benches or {}).get(numbers))
    return sum((exercised for _, exercised in (*checked, *solved)), Counter())


def prove_coverage(
    *, sanitise: Sequence[Numbers] = NUMBER_LIBRARIES, seed: int = 0
) -> Iterator[tuple[str, Counter[str]]]:
    """Proves each of the coverage designs, several at a time."""
    designs = coverage_designs()
    libraries = build_jointly([*designs.values()])
    benches: dict[str, dict[Numbers, Bench]] = {name: {} for name in designs}
    for numbers in sanitise:
        # A sanitised ap_fixed build is slow, and the loops around the arithmetic never change.
        names = [name for name in designs if numbers == "native" or name.startswith("default")]
        built = build_sanitised([designs[name] for name in names], numbers)
        for name, bench in zip(names, built, strict=True):
            benches[name][numbers] = bench

    def prove(name: str, library: Path) -> tuple[str, Counter[str]]:
        design, own = designs[name], benches[name]
        try:
            return name, prove_design(
                design,
                steps=COVERAGE_STEPS,
                sanitise=[*own],
                seed=seed,
                csim_library=library,
                benches=own,
            )
        except CheckFailed as failure:
            raise CheckFailed(f"design {name!r}: {failure}\n{design.to_toml()}") from None

    pool = ThreadPoolExecutor(usable_cores())
    try:
        yield from pool.map(prove, designs, libraries)
    finally:
        pool.shutdown(cancel_futures=True)
