import threading
from concurrent.futures import ThreadPoolExecutor

from cdite_core.lazy import cached_property


class Deferred:
    def __init__(self, compute):
        self.compute = compute

    @cached_property
    def value(self):
        return self.compute()


def test_one_instance_does_not_wait_for_another():
    """The first can end only once the second has. The timeouts merely stop a deadlock."""
    started, released = threading.Event(), threading.Event()

    def wait_for_release():
        started.set()
        return released.wait(30)

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(lambda: Deferred(wait_for_release).value)
        assert started.wait(30)
        assert Deferred(lambda: "second").value == "second"
        released.set()
        assert first.result()


def test_threads_that_compute_at_once_get_the_same_object_and_it_is_kept():
    both_inside = threading.Barrier(2, timeout=30)
    shared = Deferred(lambda: [both_inside.wait()])
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: shared.value, range(2))
    assert first is second is shared.value
