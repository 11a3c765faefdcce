"""The count of work, the progress that it drives, and Ctrl-C inside a large program."""

import signal
import threading

import clarabel
import numpy as np
import pytest

from rdvopt.cli import terminal
from rdvopt.planning.effort import effort, spend, ticking
from rdvopt.planning.solve.cone import ConicProgram


def test_only_the_block_whose_work_is_spent_is_left():
    steps = 0
    with effort() as whole:
        with effort(3.5), effort(100.0):
            for _ in range(50):
                spend(1.0)
                steps += 1
        spend(1.0)
    assert (steps, whole.spent) == (3, 5.0)


def test_each_step_tells_the_last_activity_a_little_further_on():
    told = []
    with ticking(lambda *news: told.append(news)) as progress:
        progress("Searching", 0.5)
        spend(100.0)
        spend(1e6)
    activities, fractions = zip(*told, strict=True)
    assert activities == ("Searching",) * 3 and 0.5 == fractions[0] < fractions[1] < fractions[2] < 1.0


def test_a_log_goes_on_while_nothing_is_told(monkeypatch):
    lines, twice = [], threading.Event()
    monkeypatch.setattr(terminal, "_LOG_INTERVAL_S", 0.001)
    monkeypatch.setattr(terminal, "say", lambda line: (lines.append(line), lines[1:] and twice.set()))
    with terminal.progress_display("Reading"):
        assert twice.wait(60.0)
    assert lines[1].startswith("Reading: 0%")


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs a signal for one thread")
def test_ctrl_c_ends_a_large_program_before_it_is_solved(monkeypatch, request):
    # A shell starts its background jobs deaf to Ctrl-C.
    statuses, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    class Interrupted:
        def __init__(self, *problem, make=clarabel.DefaultSolver):
            self.solver = make(*problem)

        def set_termination_callback(self, callback):
            self.callback = callback
            self.solver.set_termination_callback(callback)

        def solve(self):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            for _ in range(6000):
                if self.callback(None) or threading.Event().wait(0.01):
                    break
            statuses.append(str(self.solver.solve().status))
            done.set()

    monkeypatch.setattr(clarabel, "DefaultSolver", Interrupted)
    program, done = ConicProgram(), threading.Event()
    program.add(program.nonnegative(np.ones(30_000)), program.unknowns(np.ones(30_000)), 1.0)
    with pytest.raises(KeyboardInterrupt):
        program.minimise(1e-7)
    assert done.wait(60.0) and statuses == ["CallbackTerminated"]
