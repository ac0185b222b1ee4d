import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

from cdite_core.parallel import run_tasks


def tree(depth, name=""):
    if not depth:
        return [(name, threading.get_ident())]
    branches = run_tasks([partial(tree, depth - 1, name + str(n)) for n in range(3)], 8)
    return [leaf for branch in branches for leaf in branch]


@pytest.mark.parametrize("threads", [2, 3])
def test_nested_tasks_keep_their_order_and_start_no_threads(threads):
    (found,) = run_tasks([partial(tree, 4)], threads)
    names, workers = zip(*found, strict=True)
    assert list(names) == sorted(set(names)) and len(names) == 81
    assert len(set(workers)) <= threads


def test_one_job_means_one_thread_however_deep():
    def inner():
        return run_tasks([threading.get_ident] * 3)

    assert run_tasks([inner, inner], 1) == [[threading.get_ident()] * 3] * 2


def test_an_idle_thread_takes_a_busy_ones_task():
    meeting = threading.Barrier(2, timeout=60)
    (arrivals,) = run_tasks([partial(run_tasks, [meeting.wait, meeting.wait])], 2)
    assert sorted(arrivals) == [0, 1]


def test_a_nested_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_tasks([partial(run_tasks, [int, lambda: 1 / 0, int]), int], 2)


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_overlapping_limits_hold_until_the_last_ends_and_then_lift():
    """In a new process, since the tests' own algebra is on one thread throughout."""
    code = """
import threading, numpy, threadpoolctl
from cdite_core.parallel import single_threaded_algebra
from tests.core.test_parallel import blas_threads

setter = threading.Thread(target=threadpoolctl.threadpool_limits, args=(2,))
setter.start(), setter.join()
inside, leave, seen = threading.Event(), threading.Event(), []

def second():
    with single_threaded_algebra():
        inside.set(), leave.wait(), seen.append(blas_threads())

other = threading.Thread(target=second)
with single_threaded_algebra():
    other.start(), inside.wait()
leave.set(), other.join()
print(seen, blas_threads())
"""
    said = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert said.strip() == b"[{1}] {2}"
