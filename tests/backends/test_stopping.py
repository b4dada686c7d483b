"""Time limits and interrupts. The models would take far longer than any test, so returning at all is the check."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from backends.problems import INF, covering, market_split, random_lp
from mhwn_dsl.clock import Clock
from mhwn_dsl.solver import Status

# The LP fits Gurobi's size-limited licence.
LONG = {"lp": lambda: covering(2000, 2000, 60), "mip": lambda: market_split(slack=True)}


@contextmanager
def soon(action):
    timer = threading.Timer(0.15, action)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def test_an_expired_clock_stops_at_once(backend):
    clock = Clock(0)
    solution = backend.load(random_lp(0)).solve(clock)
    assert (solution.status, solution.values, solution.bound, clock.ran_out) == (Status.STOPPED, None, -INF, True)


@pytest.mark.sampled("highs", "gurobi", "scip")
def test_a_timeout_without_a_solution_has_no_values(backend):
    solver = backend.load(market_split(slack=False))
    clock = Clock(0.3)
    solution = solver.solve(clock)
    assert (solution.status, solution.values, solution.objective) == (Status.STOPPED, None, INF)
    assert solution.bound <= 1e-6
    assert clock.ran_out


def test_a_timeout_keeps_the_best_solution_and_a_valid_bound(backend):
    matrices = market_split(slack=True)
    solution = backend.load(matrices).solve(Clock(0.6))
    assert solution.status is Status.STOPPED
    assert matrices.matrix @ solution.values == pytest.approx(matrices.row_lower)
    assert solution.bound - 1e-6 <= 0 < solution.objective


def test_each_solve_of_an_lp_gets_its_own_time(live):
    """HiGHS counts earlier runs against the limit, so the second solve would end before its clock does."""
    solver = live.load(LONG["lp"]())
    for seconds in (0.3, 0.15):
        clock = Clock(seconds)
        solution = solver.solve(clock)
        assert (solution.status, solution.duals, clock.ran_out) == (Status.STOPPED, None, True)


@pytest.mark.parametrize("kind", LONG)
@pytest.mark.parametrize("by_signal", [False, True], ids=["thread", "sigint"])
def test_an_interrupt_stops_a_solve(live, kind, by_signal):
    solver = live.load(LONG[kind]())
    clock = Clock()
    with clock.catching_interrupts(), soon(ctrl_c if by_signal else clock.interrupt):
        handler = signal.getsignal(signal.SIGINT)
        solution = solver.solve(clock)
        assert signal.getsignal(signal.SIGINT) is handler
    assert solution.status is Status.STOPPED
    assert clock.interrupted


@pytest.mark.parametrize("kind", LONG)
def test_an_uncaught_ctrl_c_is_raised_and_leaves_the_model_usable(live, kind):
    matrices = LONG[kind]()
    solver = live.load(matrices)
    height = len(matrices.row_lower)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with SIGINT ignored
    try:
        with pytest.raises(KeyboardInterrupt), soon(ctrl_c):
            solver.solve(Clock())
    finally:
        signal.signal(signal.SIGINT, before)
    solver.delete_rows(np.arange(height))
    assert solver.solve(Clock()).objective == pytest.approx(0)


def test_a_solve_runs_outside_the_main_thread(live):
    solutions = []
    thread = threading.Thread(target=lambda: solutions.append(live.load(random_lp(0)).solve(Clock())))
    thread.start()
    thread.join()
    assert solutions[0].status is Status.OPTIMAL


IN_A_ROOT_LP = """
import threading, time
from backends.problems import covering
from mhwn_backends import highs
from mhwn_dsl.clock import Clock
from mhwn_dsl.solver import find_backend

class SlowShutdown:  # gives the search that HiGHS leaves behind time to call back into a dying Python
    def __del__(self, sleep=time.sleep):
        sleep(2)

slow = SlowShutdown()
highs._LAST_WAIT = 0.1
large = covering(6000, 12000, 8, integer=True)
for name, matrices in {"gurobi": covering(2000, 2000, 60, integer=True), "scip": large, "highs": large}.items():
    solver = find_backend(name)[1].load(matrices)
    clock = Clock()
    threading.Timer(1, clock.interrupt).start()
    print(solver.solve(clock).status.value)
"""


@pytest.mark.slow
def test_a_process_interrupted_in_root_lps_ends_cleanly_and_in_silence(installed):
    """A fresh process is also the only place to see a banner."""
    installed("gurobi")
    installed("scip")
    command = [sys.executable, "-c", IN_A_ROOT_LP]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "stopped\n" * 3, "")
