"""A real Dask scheduler and workers, which listen on the loopback address only."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from distributed import Client

import rdvopt
from rdvopt.planning.plan import silent
from rdvopt.studies.workers.choice import open_workers
from rdvopt.studies.workers.task import Task
from tests.studies import tasks
from tests.studies.samples import (
    EPOCH,
    PATIENCE_S,
    batch_held_in_mid_run,
    circles,
    cloud,
    marks,
    wait_for,
)
from tests.studies.tour.samples import small_tour
from tests.surface import ROOT, cli, quick_case

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its processes work in a folder of their own."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        settings = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / "log").open("a") as log:
            self.started.append(subprocess.Popen(command, cwd=self.folder, env=settings, stderr=log))

    def start_scheduler(self):
        def address():
            with suppress(OSError, ValueError):
                return json.loads((self.folder / "scheduler.json").read_text())["address"]

        self.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_for(address)

    def start_worker(self):
        self.start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def workers(self):
        return [worker for worker in self.started[1:] if worker.poll() is None]

    def with_two_workers(self):
        for _ in range(2 - len(self.workers())):
            self.start_worker()
        with Client(self.address, timeout=PATIENCE_S, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_S)
        return self


@contextmanager
def running_scheduler(folder):
    cluster = Cluster(folder)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for started in cluster.started:
            started.kill()
            started.wait()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with running_scheduler(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    return shared_cluster.with_two_workers()


def test_every_kind_of_worker_writes_the_same_tables(cluster, tmp_path):
    base, objects = circles(tmp_path / "base.yaml"), cloud(tmp_path / "cloud.tle", 70, spread_deg=5.0)
    commands = {
        "sweep.csv": ["sweep", base, "--vary", "target.orbit.a=6940 km:6960 km:10 km"],
        "summary.csv": ["batch", base, circles(tmp_path / "high.yaml", 6980), "--method", "estimate"],
        "matrix.csv": ["matrix", objects, "--epoch", EPOCH, "--duration", "2 d"],
    }
    for name, command in commands.items():
        tables = set()
        for number, options in enumerate([[], ["--jobs", 2], ["--scheduler", cluster.address]]):
            out = tmp_path / f"{command[0]}{number}"
            assert cli(*command, *options, "--out", out).status == 0
            tables.add((out / name).read_text())
        assert len(tables) == 1 and tables.pop().count("\n") > 2


def test_every_kind_of_worker_finds_the_same_tour(cluster, tmp_path):
    file = small_tour(tmp_path)
    alone, *others = (
        rdvopt.tour(file, seed=3, **options).to_dict()
        for options in ({}, {"jobs": 2}, {"scheduler": cluster.address})
    )
    assert alone["converged"] and others == [alone, alone]


def test_workers_need_none_of_the_callers_files(cluster, tmp_path):
    path = cloud(tmp_path / "cloud.tle", 2)
    ends = {"chaser__orbit": 101, "target__orbit": 102}
    case = quick_case(**{key: {"type": "file", "path": path, "object": end} for key, end in ends.items()})
    path.unlink()
    [row] = rdvopt.batch(case, scheduler=cluster.address)
    assert row.converged and row.total_dv_mps == rdvopt.batch(case)[0].total_dv_mps


def test_the_task_of_a_killed_worker_goes_to_the_other(cluster, tmp_path):
    work = [Task(n, tasks.square, (n,)) for n in range(10)]
    work[4] = Task(4, tasks.die_once, (tmp_path / "died", 4))
    with open_workers(1, cluster.address, silent) as workers:
        assert sorted(workers.run(work)) == [(n, n * n) for n in range(10)]
    wait_for(lambda: len(cluster.workers()) == 1)


def test_a_batch_outlives_a_killed_worker(cluster, tmp_path):
    with batch_held_in_mid_run(tmp_path, "--scheduler", cluster.address) as (run, command, release):
        before, victim = marks(tmp_path / "out"), cluster.workers()[0]
        victim.kill()
        victim.wait()
        release()
        said = run.communicate(timeout=PATIENCE_S)[1]
    assert run.returncode == 0 and "Traceback" not in said
    assert before and before.items() <= marks(tmp_path / "out").items()
    assert cli(*command, "--out", tmp_path / "here").status == 0
    assert (tmp_path / "out/summary.csv").read_text() == (tmp_path / "here/summary.csv").read_text()


def test_a_run_waits_for_a_worker_to_join(tmp_path):
    with running_scheduler(tmp_path) as cluster:

        def progress(activity, fraction):
            if activity == "Waiting for a Dask worker" and not cluster.workers():
                cluster.start_worker()

        path = circles(tmp_path / "a.yaml")
        [row] = rdvopt.batch(path, method="estimate", scheduler=cluster.address, progress=progress)
    assert row.converged


def test_a_worker_without_rdvopt_is_reported_and_lives_on(tmp_path):
    (tmp_path / "rdvopt.py").write_text("raise ImportError('no rdvopt here')")  # in the cluster's own folder
    with running_scheduler(tmp_path) as cluster:
        cluster.start_worker()
        with pytest.raises(rdvopt.InputError, match=r"no rdvopt here.*Each worker needs"):
            rdvopt.batch(circles(tmp_path / "a.yaml"), scheduler=cluster.address)
        assert cluster.workers()


def test_a_worker_of_another_version_is_refused_by_name_and_version(tmp_path):
    (tmp_path / "rdvopt.py").write_text("__version__ = '0.0.7'")
    with running_scheduler(tmp_path) as cluster:
        cluster.start("worker", cluster.address, "--nthreads", "1", "--no-nanny", "--name", "attic")
        with pytest.raises(
            rdvopt.InputError, match=r"worker 'attic' at tcp://127.* has rdvopt 0\.0\.7\. Each"
        ):
            rdvopt.batch(circles(tmp_path / "a.yaml"), scheduler=cluster.address)


def test_the_death_of_the_scheduler_gives_one_message_and_loses_nothing(tmp_path):
    with running_scheduler(tmp_path) as cluster:
        cluster.start_worker()
        with batch_held_in_mid_run(tmp_path, "--scheduler", cluster.address) as (run, _, release):
            before = marks(tmp_path / "out")
            cluster.started[0].kill()
            cluster.started[0].wait()
            release()
            said = run.communicate(timeout=PATIENCE_S)[1]
    assert run.returncode == 2 and "stopped answering" in said and "Traceback" not in said
    assert before and before.items() <= marks(tmp_path / "out").items()


def test_an_absent_scheduler_is_bad_input_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr("rdvopt.studies.workers.cluster.CONNECT_WITHIN_S", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
    ran = cli("batch", circles(tmp_path / "a.yaml"), "--scheduler", address, "--out", tmp_path / "out")
    assert ran.status == 2 and "no Dask scheduler answers" in ran.err and ran.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "rdvopt.studies.workers.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rdvopt.InputError, match=r"rdvopt\[dask\]"):
        open_workers(1, "", silent)
