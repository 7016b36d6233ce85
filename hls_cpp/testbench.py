"""Golden vectors for the C++ test bench, and running that bench under the sanitisers."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np

from mfzcim.hls_cpp import interface
from mfzcim.hls_cpp.batch_stimulus import Batch
from mfzcim.hls_cpp.build import STREAMED_ROWS, Numbers
from mfzcim.hls_cpp.joint_build import Bench, build_benches
from mfzcim.hls_cpp.stimulus import Case
from mfzcim.hls_cpp.toolchain import find_compiler
from mfzcim.model.arrays import Raws
from mfzcim.model.design import Design
from mfzcim.model.kernel_data import KernelProblem, KernelResult
from mfzcim.model.resident.data import BatchResult
from mfzcim.model.support.errors import CheckFailed, ToolError

GOLDEN_VERSION = 3  # the test bench reads the earlier ones too
GOLDEN_NAME = "golden.txt"
SANITISERS = ("-O0", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
GCC_RUNTIME = "libasan and libubsan"
CLANG_RUNTIME = "clang's runtime (Debian or Ubuntu: libclang-rt-dev; Fedora: compiler-rt)"


def render_golden(
    design: Design,
    cases: Iterable[tuple[Case, KernelResult]],
    batches: Sequence[tuple[Batch, BatchResult]] = (),
    digests: Iterable[Raws] = (),
) -> str:
    """One `name count values...` record per line, in the order that testbench.cpp reads them.

    `digests` are those of each case's steps, and then of each batch's.
    """
    pairs, watched = list(cases), iter(digests)

    def heading(title: str) -> list[tuple[str, object]]:
        return [("name", list(title.encode())), ("digests", next(watched, ()))]

    records: list[tuple[str, object]] = [
        ("version", GOLDEN_VERSION),
        ("fingerprint", design.fingerprint),
        ("cases", len(pairs)),
    ]
    for case, result in pairs:
        problem, call = case.problem, case.call
        records += heading(f'the case "{case.name}"')
        records += interface.call_scalars(call).items()
        records += [*_J_records(problem), ("z", problem.z)]
        records += [(name, getattr(call, name)) for name in ("R", "b", "c_init", "pump")]
        records += vars(result).items()
    records.append(("batches", len(batches)))
    for batch, solved in batches:
        records += heading(f'the batch "{batch.name}"')
        records += _batch_records(batch, solved)
    words = ((name, np.ravel(np.asarray(values, dtype=np.int64))) for name, values in records)
    return "".join(f"{name} {len(row)} {' '.join(map(str, row))}\n" for name, row in words)


def _J_records(problem: KernelProblem) -> list[tuple[str, object]]:
    rows = np.flatnonzero(problem.J.any(axis=1))
    return [("J_rows", rows), ("J", problem.J[rows, : problem.n])]


def _batch_records(batch: Batch, solved: BatchResult) -> Iterator[tuple[str, object]]:
    call, scalars = batch.call, interface.batch_scalars(batch.call)
    for name in ("n", "steps", "dt", "dt_beta", "tau", "e_init", "e_floor"):
        yield name, scalars[name]
    yield from (("header", (call.signals, *astuple(call.plan))), ("levels", call.plan.levels))
    yield from (*_J_records(batch.problem), ("pump", call.pump))
    for schedule, z in zip(call.schedule, call.z, strict=True):
        yield from (("schedule", schedule), ("z", z))
    yield "signals_done", call.signals
    for signal in range(call.signals):
        for name in ("counts", "x", "totals", "times"):
            yield name, getattr(solved, name)[signal]


def build_sanitised(
    designs: Sequence[Design], numbers: Numbers, *, streamed: bool = False
) -> list[Bench]:
    """The test bench of each design, with AddressSanitizer and UndefinedBehaviorSanitizer.

    `streamed` gives a native build the hardware's pass over rows, which `csim` always has.
    """
    # AMD's headers sign-extend by shifting negative numbers left, which C++20 made well defined.
    exemption = ("-fno-sanitize=shift-base",) if numbers == "csim" else ()
    try:
        return build_benches(
            designs, numbers, (*SANITISERS, *exemption, *[STREAMED_ROWS] * streamed)
        )
    except ToolError as error:
        runtime = CLANG_RUNTIME if find_compiler().is_clang else GCC_RUNTIME
        raise ToolError(f"{error}\nInstall {runtime}, or pass --no-sanitizers") from None


def run_sanitised(
    design: Design,
    numbers: Numbers,
    golden: str,
    *,
    streamed: bool = False,
    bench: Bench | None = None,
) -> None:
    """Run the sanitised test bench, which is built unless `bench` is that already."""
    bench = bench or build_sanitised([design], numbers, streamed=streamed)[0]
    with tempfile.TemporaryDirectory() as folder:
        vectors = Path(folder) / GOLDEN_NAME
        vectors.write_text(golden, encoding="utf-8")
        # The kernel has no heap, and the leak check fails under debuggers and in some containers.
        environment = {"ASAN_OPTIONS": "detect_leaks=0", **os.environ}
        run = subprocess.run(
            [*bench, vectors], env=environment, capture_output=True, text=True, check=False
        )
    if run.returncode != 0:
        raise CheckFailed(f"the sanitised {numbers} test bench failed:\n{run.stdout}{run.stderr}")
