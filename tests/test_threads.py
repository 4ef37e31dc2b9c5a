"""mottle as a guest in a program with threads of its own."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

import pytest
import tifffile
from pictures import photo

from mottle import MottleError, parallel, progress
from mottle.parallel import allowed_threads, in_parallel, limit_threads


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 4)


def blas_threads():
    return {library["num_threads"] for library in parallel._thread_pools().info()}


def test_results_keep_their_order_and_items_run_side_by_side():
    together = threading.Barrier(4, timeout=20)
    assert in_parallel(lambda item: (together.wait(), item * item)[1], range(8)) == [0, 1, 4, 9, 16, 25, 36, 49]
    assert in_parallel(abs, []) == []


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_exception_in_any_thread_reaches_the_caller_and_leaves_no_thread(in_caller):
    together, caller, before = threading.Barrier(4, timeout=20), threading.current_thread(), threading.active_count()

    def work(item):
        together.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError(item)

    with pytest.raises(KeyError):
        in_parallel(work, range(4))
    assert threading.active_count() == before


@pytest.mark.skipif(not blas_threads(), reason="this NumPy's BLAS has no thread setting")
def test_overlapping_calls_give_blas_its_threads_back():
    """The first call in is the first out, which is the order that a plain save and restore gets wrong."""
    script = """
import threading, numpy, threadpoolctl
from mottle.parallel import in_parallel
threadpoolctl.threadpool_limits(2).__enter__()
getattr(threadpoolctl.OpenBLASController, "clear_controlling_thread", int)()  # as if it had started with two
def show():
    print(*{library["num_threads"] for library in threadpoolctl.threadpool_info()})
first_in, second_in = threading.Event(), threading.Event()
first = threading.Thread(target=in_parallel, args=(lambda _: (show(), first_in.set(), second_in.wait(20)), [0]))
first.start()
first_in.wait(20)
in_parallel(lambda _: (second_in.set(), first.join()), [0])
show()
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split() == ["1", "2"]


@pytest.mark.skipif(not blas_threads() or not hasattr(os, "fork"), reason="needs fork, and a BLAS thread setting")
@pytest.mark.parametrize(("forker", "expected"), [("another thread", "2 1 2"), ("the call", "1 1 1")])
def test_a_child_forked_during_a_call_gets_the_blas_setting_back(forker, expected):
    """The child shows the setting before, in and after a call of its own."""
    script = """
import os, sys, threading, numpy, threadpoolctl
from mottle.parallel import in_parallel
threadpoolctl.threadpool_limits(2).__enter__()
getattr(threadpoolctl.OpenBLASController, "clear_controlling_thread", int)()  # as if it had started with two
def show(_=None):
    print(*{library["num_threads"] for library in threadpoolctl.threadpool_info()}, flush=True)
def fork(_=None):
    if not os.fork():
        show(), in_parallel(show, [0]), show(), os._exit(0)
    os.wait()
if sys.argv[1] == "the call":
    in_parallel(fork, [0])
else:
    inside, forked = threading.Event(), threading.Event()
    threading.Thread(target=in_parallel, args=(lambda _: (inside.set(), forked.wait(20)), [0])).start()
    inside.wait(20), fork(), forked.set()
"""
    run = subprocess.run([sys.executable, "-c", script, forker], capture_output=True, text=True, timeout=60)
    assert run.stdout.split() == expected.split()


@pytest.mark.parametrize(("threads", "outer", "expected"), [(1, 4, 1), (3, 4, 3), (3, 1, 3), (4, 2, 4), (99, 1, 4)])
def test_a_limit_counts_the_threads_of_nested_work_too(threads, outer, expected):
    together, before, alive = threading.Barrier(expected, timeout=20), threading.active_count(), []

    def inner(_):
        alive.append(threading.active_count() - before + 1)
        with suppress(threading.BrokenBarrierError):
            together.wait()  # until as many run side by side as are allowed
            together.abort()

    with limit_threads(threads):
        in_parallel(lambda _: in_parallel(inner, range(8)), range(outer))
    assert max(alive) == expected


def test_a_limit_holds_for_one_call_and_an_inner_one_cannot_raise_it():
    elsewhere = []
    with limit_threads(2):
        (other := threading.Thread(target=lambda: elsewhere.append(allowed_threads()))).start()
        other.join()
        with limit_threads(3), limit_threads(None):
            assert allowed_threads() == 2
    assert (elsewhere, allowed_threads()) == ([4], 4)


@pytest.mark.parametrize("threads", [0, -1, 1.5, True, "2"])
def test_a_limit_must_be_a_positive_whole_number(threads):
    with pytest.raises(MottleError, match="threads must be a whole number of at least 1"), limit_threads(threads):
        pass


def test_work_is_done_when_no_thread_can_be_started(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert in_parallel(abs, [-1, -2, -3]) == [1, 2, 3]


def test_stages_share_out_progress_in_the_callers_thread():
    calls = []

    def work(item):
        with progress.stage(1):  # beside other work, so it does not count
            pass

    with progress.reporting(lambda share: calls.append((share, threading.current_thread()))):
        with progress.stage(0.2):
            pass
        with progress.stage(0.5):
            with progress.stage(0.4):
                in_parallel(work, [0])
            in_parallel(work, [0])
        with progress.stage(0.9):  # more than is left
            in_parallel(work, range(50))
    shares = [share for share, _ in calls]
    assert shares[:4] == pytest.approx([0, 0.2, 0.4, 0.7], abs=0.001)
    assert shares == sorted(set(shares))
    assert shares[-1] == 1
    assert {thread for _, thread in calls} == {threading.current_thread()}


def test_a_thread_that_outlives_the_main_one_can_be_the_first_to_call(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", photo("chelsea"), tile=(128, 128), compression="zlib")
    script = """
import sys, threading, mottle
def work():
    threading.main_thread().join()
    print(mottle.decode(mottle.encode(sys.argv[1], 40, effort=1)).shape)
threading.Thread(target=work).start()
"""
    command, env = [sys.executable, "-c", script, tmp_path / "a.tif"], os.environ | {"TIFFFILE_NUM_THREADS": "2"}
    run = subprocess.run(command, capture_output=True, text=True, env=env)
    assert (run.stdout.strip(), run.stderr) == ("(300, 451, 3)", "")
