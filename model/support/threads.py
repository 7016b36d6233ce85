"""Parallel work that takes each task as a core comes free.

BLAS splits a product evenly and waits for its slowest thread, so one busy core stalls every small
product. With BLAS on one thread, sums also come out the same however many cores there are.
"""

import collections
import contextlib
import functools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Done = TypeVar("Done")


class _BlasLimit:
    """The limit is the whole process's, so the first thread in sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._limits: dict[bool, Any] = {}
        self._threads = 1

    @contextlib.contextmanager
    def __call__(self) -> Iterator[int]:
        """Yields the threads that BLAS had, which is what the user allows us."""
        with self._lock:
            # The package is listed while another thread is still importing it, before its BLAS is.
            if (with_scipy := "scipy.linalg._fblas" in sys.modules) not in self._limits:
                blas = _libraries(with_scipy)
                if not self._limits:
                    self._threads = max((each["num_threads"] for each in blas.info()), default=1)
                self._limits[with_scipy] = blas.limit(limits=1)
            self._holders += 1
        try:
            yield self._threads
        finally:
            with self._lock:
                self._holders -= 1
                while self._limits and not self._holders:
                    self._limits.popitem()[1].restore_original_limits()


@functools.cache
def _libraries(with_scipy: bool) -> Any:
    """Finding them takes milliseconds, and SciPy brings one of its own."""
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _BlasLimit()


def one_thread() -> contextlib.AbstractContextManager[object]:
    """Holds every pool to one thread, and so `in_parallel` too."""
    limit: contextlib.AbstractContextManager[object] = _pools(len(sys.modules)).limit(limits=1)
    return limit


@functools.lru_cache(1)
def _pools(modules: int) -> Any:
    """Finding them takes longer than a small trial does, and only an import brings another."""
    return ThreadpoolController()


def in_parallel(
    work: Callable[[Item], Done],
    items: Iterable[Item],
    least: int = 1,
    on_failure: Callable[[], object] = lambda: None,
) -> list[Done]:
    """`work` on each item, in as many threads as BLAS would have used, or in `least`.

    `on_failure` can tell the work that is under way to end early, as after Ctrl-C.
    """
    items = list(items)
    with one_blas_thread() as allowed:
        if (threads := min(max(allowed, least), len(items))) <= 1:
            return [work(item) for item in items]
        done: dict[int, Done] = {}
        failures: dict[int, Exception] = {}
        queue = collections.deque(enumerate(items))

        def take_tasks() -> None:
            while not failures:
                try:
                    place, item = queue.popleft()
                except IndexError:
                    return
                try:
                    done[place] = work(item)
                except Exception as error:
                    failures[place] = error
                    on_failure()

        # The caller takes tasks too, since it has a core already and waking another can be slow.
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = [pool.submit(take_tasks) for _ in range(threads - 1)]
                take_tasks()
                for other in others:
                    other.result()
            except BaseException:
                queue.clear()
                on_failure()
                raise
        if failures:
            raise failures[min(failures)]
        return [done[place] for place in range(len(items))]
