"""A unit of work that any worker can run, named by a hash of all that decides its result."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mfzcim.hls_cpp.interface import ARITHMETIC_VERSION
from mfzcim.model.support.errors import ToolError
from mfzcim.model.support.threads import one_thread
from mfzcim.quantization_studies.running.store import Outcome

NUMERICS_VERSION = 4  # raise it when a change to the host loop alters results


@dataclass(frozen=True)
class Task:
    """`function(spec)`. The function is a module's own; its argument and result are JSON data."""

    function: Callable[[Mapping[str, Any]], dict[str, Any]]
    spec: Mapping[str, Any]

    @cached_property
    def description(self) -> str:
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        return json.dumps([name, NUMERICS_VERSION, ARITHMETIC_VERSION, self.spec], sort_keys=True)

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(self.description.encode()).hexdigest()


def execute(task: Task) -> Outcome:
    """A failure is an outcome, unless it is a missing tool, which would fail every trial."""
    started = time.perf_counter()
    try:
        # One BLAS thread: workers do not fight for cores, and sums do not depend on their number.
        with one_thread():
            value = task.function(task.spec)
        # Through JSON now, so that a fresh result and a stored one are alike.
        return Outcome(json.loads(json.dumps(value)), None, time.perf_counter() - started)
    except ToolError:
        raise
    except Exception as error:
        return Outcome({}, f"{type(error).__name__}: {error}", time.perf_counter() - started)
