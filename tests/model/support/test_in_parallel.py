import threading

import pytest

from mfzcim.model.support.threads import in_parallel


def test_results_keep_their_order_and_two_tasks_run_at_once():
    both = threading.Barrier(2, timeout=20)

    def work(item):
        if item < 2:
            both.wait()
        return item, threading.current_thread()

    items, threads = zip(*in_parallel(work, range(50), least=2), strict=True)
    assert items == tuple(range(50))
    assert threads[0] is not threads[1]
    assert len(in_parallel(lambda item: item, [], least=2)) == 0


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_failure_tells_the_work_under_way_and_starts_no_more(failure):
    told, started = threading.Event(), []

    def work(item):
        started.append(item)
        if threading.current_thread() is threading.main_thread():
            raise failure
        assert told.wait(20)

    with pytest.raises(failure):
        in_parallel(work, range(10_000), least=2, on_failure=told.set)
    assert told.is_set() and len(started) < 10_000
