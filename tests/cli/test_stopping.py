"""Ctrl-C and SIGTERM stop a command wherever it is."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import ratiogym
from ratiogym.cli import main
from ratiogym.interruption import handled_by

psutil = pytest.importorskip("psutil")  # It comes with Dask.
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

PATIENCE_SECONDS = 900  # Only so that a fault cannot hang the tests.
PROGRAM = """
import ctypes, itertools, multiprocessing, operator, os, signal, sys, threading, time
from ratiogym.cli import entry, stopping

def deaf(library):
    "Stay in C for ever, as a solver does. No Python runs between the signal and that."
    libc = library(None)
    mutex = ctypes.create_string_buffer(256)
    libc.pthread_mutex_lock(mutex)
    calls = [(libc.kill, os.getpid(), {number}), (libc.pthread_mutex_lock, mutex)]
    list(itertools.starmap(operator.call, calls))

def returning_from_numba():
    import collections, numba
    kill = ctypes.CFUNCTYPE(*[ctypes.c_int] * 3)(("kill", ctypes.CDLL(None)))
    Result = collections.namedtuple("Result", "status")
    numba.njit(lambda pid: Result(kill(pid, {number})))(os.getpid())
    while True:
        pass

def with_a_busy_thread():
    threading.Thread(target=time.sleep, args=(10**6,)).start()
    signal.raise_signal({number})

def terminating_a_fork():
    def work():
        tells_the_watchdog = signal.set_wakeup_fd(-1) != -1
        sys.exit(1) if tells_the_watchdog else signal.raise_signal(signal.SIGTERM)

    worker = multiprocessing.get_context("fork").Process(target=work)
    worker.start()
    worker.join()
    sys.exit(-worker.exitcode)

stopping.GRACE_SECONDS = {grace}
stopping.EXIT_SECONDS = {to_exit}
entry.app = lambda *_, **__: {work}
entry.main()
"""


def ended(work, number=signal.SIGINT, grace=10**6, to_exit=10**6):
    """This returns only once every process that shares the command's standard error is gone."""
    program = PROGRAM.format(work=work, number=int(number), grace=grace, to_exit=to_exit)
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )


def test_a_command_that_is_deep_in_compiled_code_exits():
    process = ended("deaf(ctypes.CDLL)", grace=0.1)
    assert (process.returncode, process.stderr) == (130, "Stopped.\n")


def test_a_command_whose_compiled_code_holds_the_interpreter_is_killed():
    process = ended("deaf(ctypes.PyDLL)", signal.SIGTERM, grace=0.1, to_exit=0.1)
    assert (process.returncode, process.stderr) == (-signal.SIGKILL, "Stopped.\n")


def test_a_signal_that_comes_during_a_compiled_function_crashes_nothing():
    assert ended("returning_from_numba()").returncode == 130


def test_a_stopped_command_waits_for_no_thread():
    assert ended("with_a_busy_thread()", signal.SIGTERM).returncode == 130


def test_a_forked_worker_takes_sigterm_as_usual():
    assert ended("terminating_a_fork()").returncode == signal.SIGTERM


@pytest.mark.parametrize("number", [None, signal.SIGINT, signal.SIGTERM])
def test_a_command_leaves_nothing_behind_in_its_process(number, monkeypatch):
    def surroundings():
        handlers = [(each, signal.getsignal(each)) for each in (signal.SIGINT, signal.SIGTERM)]
        children = psutil.Process().children()
        return {*handlers, signal.set_wakeup_fd(-1), *threading.enumerate(), *children}

    def list_problems(name):
        if number:
            signal.raise_signal(number)
        return []

    monkeypatch.setattr("ratiogym.cli.stopping.GRACE_SECONDS", 10**6)
    monkeypatch.setattr("ratiogym.api.list_problems", list_problems)
    before = surroundings()
    with pytest.raises(SystemExit) as end:
        main(["list", "--json"])
    assert end.value.code == (130 if number else 0)
    assert surroundings() <= before


def test_from_python_ctrl_c_does_not_wait_for_highs(monkeypatch):
    released = threading.Event()
    finished = []

    def long_solve(*arguments, **options):
        os.kill(os.getpid(), signal.SIGINT)
        try:
            released.wait(PATIENCE_SECONDS)
        finally:
            finished.append(True)

    monkeypatch.setattr("ratiogym.envs.set_cover.optimum.QUICK_LP_CELLS", 0)
    monkeypatch.setattr("ratiogym.envs.set_cover.optimum.milp", long_solve)
    # A process that a shell starts in the background ignores Ctrl-C.
    with handled_by(signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        ratiogym.evaluate("set-cover", episodes=1)
    assert not finished
    released.set()
