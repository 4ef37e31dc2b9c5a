"""mottle as a guest in a program with threads of its own."""

import os
import subprocess
import sys
import threading

import pytest
import tifffile
from pictures import photo

from mottle import parallel, progress
from mottle.parallel import in_parallel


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
