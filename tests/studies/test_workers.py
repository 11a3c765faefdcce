import subprocess
import sys
from multiprocessing.connection import Pipe, wait
from threading import Thread

import pytest

from rdvopt import InputError
from rdvopt.planning.plan import silent
from rdvopt.studies.workers.choice import open_workers
from rdvopt.studies.workers.task import LOST, Failure, Task, perform
from tests.studies import tasks
from tests.studies.samples import PATIENCE_S, circles


def outcomes(jobs, work):
    with open_workers(jobs, None, silent) as workers:
        return sorted(workers.run(work))


def squares_but(key, function, *arguments):
    return [Task(n, function, arguments) if n == key else Task(n, tasks.square, (n,)) for n in range(10)]


@pytest.mark.parametrize("function", [tasks.die_once, tasks.die_once_while_answering])
def test_the_task_of_a_killed_worker_is_run_again(tmp_path, function):
    marker = tmp_path / "died"
    assert outcomes(2, squares_but(4, function, marker, 4)) == [(n, n * n) for n in range(10)]
    assert marker.exists()


def test_a_task_that_kills_every_worker_is_given_up_and_its_neighbours_are_not():
    assert outcomes(2, squares_but(4, tasks.die)) == [(n, LOST if n == 4 else n * n) for n in range(10)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_in_a_task_is_its_outcome(jobs):
    found = dict(outcomes(jobs, squares_but(4, tasks.square, "text")))
    assert isinstance(found[4], Failure) and "TypeError" in found[4].reason
    assert found[9] == 81


@pytest.mark.parametrize("jobs", [1, 2])
def test_blas_has_one_thread(jobs, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    [(_, threads)] = outcomes(jobs, [Task(0, tasks.blas_threads, ())])
    assert set(threads) == {1}


def test_tasks_are_drawn_only_as_there_is_room_for_them():
    work = (Task(n, tasks.square, (n,)) for n in range(1000))
    with open_workers(2, None, silent) as workers:
        next(workers.run(work))
    assert next(work).key < 10


def test_more_workers_are_heard_than_windows_can_wait_on(monkeypatch):
    """Threads stand in for the processes."""

    def wait_as_on_windows(pipes, timeout=None):
        assert len(pipes) <= 63
        return wait(pipes, timeout)

    def start(_):
        ours, theirs = Pipe()
        Thread(target=lambda: theirs.send(perform(theirs.recv())), daemon=True).start()
        return ours

    monkeypatch.setattr("rdvopt.studies.workers.local.wait", wait_as_on_windows)
    monkeypatch.setattr("rdvopt.studies.workers.local.LocalWorkers._start", start)
    work = [Task(n, tasks.square, (n,)) for n in range(70)]
    assert outcomes(70, work) == [(n, n * n) for n in range(70)]


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(InputError, match=r"not 0\.0\.0"):
        perform(Task(0, tasks.square, (2,), "0.0.0"))


@pytest.mark.parametrize(("jobs", "scheduler"), [(0, None), (1.5, None), (2, "tcp://127.0.0.1:1")])
def test_a_senseless_choice_of_workers_is_refused(jobs, scheduler):
    with pytest.raises(InputError, match="jobs"):
        open_workers(jobs, scheduler, silent)


def test_a_script_needs_no_main_guard(tmp_path):
    circles(tmp_path / "a.yaml")
    script = tmp_path / "study.py"
    script.write_text("import rdvopt\nprint(rdvopt.batch('a.yaml', method='estimate', jobs=2)[0].converged)")
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, timeout=PATIENCE_S)
    assert (ran.stdout, ran.stderr) == (b"True\n", b"")
