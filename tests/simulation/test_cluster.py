"""A real Dask cluster on loopback, and plain executors, give this machine's numbers."""

import json
import multiprocessing
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.simulation import parcels

PUMP = """
horizon: 20 years
replications: 200
parameters: {life: 2 years}
components:
  pump:
    states: {working: {}, broken: {status: failed}}
    transitions:
      - {from: working, to: broken, after: {dist: weibull, shape: 2, scale: $life}}
    repairs:
      mend: {when: broken, takes: 5 days, cost: 100, result: new}
units: {P: {component: pump}}
"""


@pytest.fixture
def pump(tmp_path):
    (path := tmp_path / "pump.yaml").write_text(PUMP)
    return path


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers. It also notes what a run was told before the workers came."""
    distributed = pytest.importorskip("distributed")
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    env = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}  # how long a dead worker is tried

    def start(*words):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (folder / f"{len(processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *words, *local]
            processes.append(subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file := folder / "scheduler.json"))
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with pytest.MonkeyPatch.context() as patch, pytest.raises(desim.InputError) as deserted:
            patch.setattr("desim.simulation.dask_cluster.CONNECT_SECONDS", 0)
            with distributed.Client(address, set_as_default=False) as client:
                (path := folder / "pump.yaml").write_text(PUMP)
                desim.run(path, scheduler=client)
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, client=client, workers=processes[1:], deserted=deserted.value)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_same(one, other):
    assert one.about == other.about
    assert one.tables.keys() == other.tables.keys()
    for name, table in one.tables.items():
        assert_frame_equal(table, other.tables[name], check_exact=True)


STUDIES = {
    "run": {},
    "compare": {"policies": {"long": {"life": "3 years"}}, "metric": "P.availability"},
    "sweep": {"vary": "life=1 year,3 years", "replications": 20},
    "optimize": {"vary": "life=1 year,3 years", "maximize": "P.availability", "method": "simulate", "replications": 8},
}


@pytest.mark.parametrize("verb", STUDIES)
def test_each_verb_gives_the_local_numbers(cluster, pump, verb):
    study = getattr(desim, verb)
    assert_same(study(pump, **STUDIES[verb], scheduler=cluster.address), study(pump, **STUDIES[verb]))


def test_simpy_runs_on_a_client_that_stays_open(cluster, pump):
    how = {"engine": "simpy", "replications": 20}
    assert_same(desim.run(pump, **how, scheduler=cluster.client), desim.run(pump, **how))
    assert cluster.client.submit(abs, -1).result() == 1


def test_a_scheduler_without_workers_is_refused(cluster):
    assert f"{cluster.address} has no workers" in str(cluster.deserted)


def test_a_workers_fault_is_the_local_one(cluster, pump):
    pump.write_text(PUMP.replace("2 years", "0.001 hours").replace("5 days", "0.001 hours"))
    errors = []
    for scheduler in (None, cluster.client):
        with pytest.raises(desim.InputError, match="would take about") as caught:
            desim.run(pump, replications=10**7, scheduler=scheduler)
        errors.append(caught.value.faults)
    assert errors[0] == errors[1]
    until(lambda: not any(cluster.client.run(lambda dask_worker: dask_worker.state.executing_count).values()))


@pytest.mark.parametrize("part", ["desim", "numerical code"])
def test_other_versions_are_refused(cluster, pump, monkeypatch, part):
    monkeypatch.setitem(parcels.versions(), part, "other")
    with pytest.raises(desim.InputError, match=f"the worker at .* has {part} .* this machine has other"):
        desim.run(pump, scheduler=cluster.client)


def test_an_interrupt_leaves_no_work_behind(cluster, pump):
    def interrupt(done, planned):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        desim.run(pump, replications=10**6, scheduler=cluster.client, progress=interrupt)
    until(lambda: not any(key.startswith("simulate") for key in cluster.client.who_has()))
    until(lambda: not any(cluster.client.processing().values()))


def test_a_killed_worker_loses_nothing(cluster, pump):
    """The last to use the cluster, for it leaves one worker."""
    victim = cluster.workers[0]

    def kill(done, planned):
        if done > planned // 10:
            victim.kill()

    assert_same(
        desim.run(pump, replications=3000, scheduler=cluster.address, progress=kill), desim.run(pump, replications=3000)
    )
    assert victim.wait(10) != 0
    assert len(cluster.client.nthreads()) == 1


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(pump, monkeypatch, listens):
    pytest.importorskip("distributed")
    monkeypatch.setattr("desim.simulation.dask_cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"127.0.0.1:{own.getsockname()[1]}"
        done = CliRunner().invoke(app, ["sweep", str(pump), "--vary", "life=1 year,2 years", "--scheduler", address])
    assert done.exit_code == 2
    assert done.output.startswith(f"error: no Dask scheduler answers at {address}")
    assert len(done.output.splitlines()) == 1


@pytest.mark.parametrize("scheduler", ["", "two words", "tcp://", "127.0.0.1:port", 4])
def test_what_is_no_scheduler(pump, scheduler):
    with pytest.raises(desim.InputError, match="is not a scheduler"):
        desim.run(pump, scheduler=scheduler)


def test_dask_is_missing(pump, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "desim.simulation.dask_cluster", raising=False)
    with socket.socket() as own, pytest.raises(desim.InputError, match="'cluster' extra"):
        own.bind(("127.0.0.1", 0))
        desim.run(pump, scheduler=f"127.0.0.1:{own.getsockname()[1]}")


def test_a_process_pool_stays_open_and_checks_versions(pump, monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(desim.run(pump, scheduler=pool, workers=7), desim.run(pump))
        monkeypatch.setitem(parcels.versions(), "desim", "other")
        with pytest.raises(desim.InputError, match="a worker has desim"):
            desim.run(pump, scheduler=pool)
    with pytest.raises(desim.InputError, match="executor has stopped"):
        desim.run(pump, scheduler=pool)


class Watched(ThreadPoolExecutor):
    """Notes which batches carry the scenario, and can forget it as a new worker would."""

    def __init__(self, forget_at):
        super().__init__(1)
        self.carried, self.forget_at = [], forget_at

    def submit(self, work, *arguments):
        if len(self.carried) == self.forget_at:
            parcels._engines.clear()
        self.carried.append(any(isinstance(each, bytes) for each in arguments))
        (future := Future()).set_result(work(*arguments))
        return future


@pytest.mark.parametrize("forget_at", [None, 3])
def test_the_scenario_is_sent_again_only_to_a_worker_that_lacks_it(pump, forget_at):
    pool = Watched(forget_at)
    assert_same(desim.run(pump, scheduler=pool), desim.run(pump))
    assert len(pool.carried) > 4
    assert sum(pool.carried) == 1 if forget_at is None else 1 < sum(pool.carried) <= 4


def test_an_exact_study_says_that_it_ran_here(pump):
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="scheduler was not used"):
        desim.sweep(pump, "life=1 year,3 years", long_run=True, scheduler=pool)


def test_a_simulated_optimum_has_three_digits_and_keeps_its_limit(pump):
    how = {"minimize": "P.availability", "subject_to": "P.availability >= 99 %", "method": "simulate"}
    about = desim.optimize(pump, "life=1 year..3 years", **how, replications=32).about
    years = float(about["best"]["life"].split()[0])
    assert years == round(years, 2)
    assert years == pytest.approx(99 * 5 / 365.25 / 0.8862, rel=0.15)  # a mean life of 99 repairs
