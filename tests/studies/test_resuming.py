"""A run that is broken off and resumed is held against one that never was."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.files import logs
from desim.model.faults import Notice
from desim.report import saving
from desim.results.summary import Summary
from desim.studies import resuming

pytestmark = pytest.mark.filterwarnings("ignore::desim.model.faults.Notice")
KEPT = Path("out.checkpoint")
PUMPS = """
horizon: 5 years
start: 2030-01-01
replications: 300
parameters: {life: 2 years}
components:
  pump:
    parameters: {fee: 100}
    uncertainty: {fee: [FEES]}
    states: {working: {}, broken: {status: failed}}
    transitions: [{from: working, to: broken, after: {dist: weibull, shape: 2, scale: $life}}]
    repairs: {mend: {when: broken, takes: 20 days, cost: $fee, result: new}}
register: {file: assets.csv}
system: {structure: {parallel: [A, B]}}
""".replace("FEES", ", ".join(map(str, range(90, 110))))


@pytest.fixture(autouse=True)
def _pumps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(saving, "render", lambda result: "a page")
    Path("pumps.yaml").write_text(PUMPS)
    Path("assets.csv").write_text("name,component,group,age (years)\nA,pump,north,0\nB,pump,north,1\n")


@pytest.fixture
def every_batch(monkeypatch):
    for name, value in {"LEAST_SECONDS": 0, "MOST_SECONDS": 0, "SHARE_WRITING": 1e9}.items():
        monkeypatch.setattr(resuming, name, value)


def broken(when=lambda done, planned: done > 20, **options):
    def progress(done, planned):
        if when(done, planned):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        desim.run("pumps.yaml", out="out", progress=progress, **options)
    return caught.value


def call(*words, code=0):
    with warnings.catch_warnings(action="always", category=Notice):
        done = CliRunner().invoke(app, ["run", "pumps.yaml", "--out", "out", *words], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def assert_same(result, unbroken):
    assert result.results.equals(unbroken.results)
    assert result.curves.equals(unbroken.curves)
    assert result.tables.keys() == unbroken.tables.keys() >= {"yearly"}
    assert all(table.equals(unbroken.tables[name]) for name, table in result.tables.items())
    assert result.scenario.resolved() == unbroken.scenario.resolved()


def names():
    return {path.name for path in Path().iterdir()} - {"pumps.yaml", "assets.csv"}


def test_it_goes_on_with_other_workers_another_engine_or_a_scheduler():
    assert "--resume" in broken(lambda done, _: done == 4, workers=1).__notes__[0]
    assert names() == {KEPT.name}
    broken(resume=True, engine="simpy")
    heard = []
    with ThreadPoolExecutor(3) as pool, pytest.warns(Notice, match="Resuming after"):
        result = desim.run("pumps.yaml", out="out", resume=True, scheduler=pool, progress=lambda n, _: heard.append(n))
    assert heard[0] > 21
    assert_same(result, unbroken := desim.run("pumps.yaml"))
    assert result.events.equals(unbroken.events)
    assert names() == {"out"}


def test_a_run_to_a_precision_stops_where_it_would_have():
    unbroken = desim.run("pumps.yaml", precision=0.05)
    assert unbroken.about["replications"] > 800  # several looks
    for stop in (50, 100, 300, 801, unbroken.about["replications"]):
        broken(lambda done, _, stop=stop: done >= stop, precision=0.05, resume=True)
    assert_same(desim.run("pumps.yaml", precision=0.05, out="out", resume=True, workers=3), unbroken)


def test_the_draws_of_fitted_values_are_kept_too():
    broken(lambda done, planned: planned > 300 and done > 900, uncertainty=True)
    heard = []
    result = desim.run("pumps.yaml", uncertainty=True, out="out", resume=True, progress=lambda n, _: heard.append(n))
    assert heard == [1000]
    assert_same(result, desim.run("pumps.yaml", uncertainty=True))


def test_sums_that_were_half_updated_are_not_kept(every_batch, monkeypatch):
    def add(self, sheets, curve, whole=Summary.add):
        whole(self, sheets, curve)
        if self.replications > 20:
            self.replications -= len(sheets)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Summary, "add", add)
        broken()
    assert_same(desim.run("pumps.yaml", out="out", resume=True), desim.run("pumps.yaml"))


def test_it_refuses_what_has_changed_and_keeps_the_work(monkeypatch):
    broken(seed=1)
    before = KEPT.read_bytes()
    for words, why in {
        (): "Add --resume",
        ("--resume", "--seed", "2"): "'seed' was 1 and is now 2",
        ("--resume", "--seed", "1", "-n", "301"): "was 300 and is now 301",
        ("--resume", "--seed", "1", "--set", "life=3 years"): "the parameter 'life' was",
        ("--resume", "--seed", "1", "--precision", "1%"): "--precision was not given",
    }.items():
        assert why in call(*words, code=2).stderr
    with monkeypatch.context() as patch:
        patch.setitem(resuming.versions(), "desim", "99")
        assert "the version of desim was" in call("--resume", "--seed", "1", code=2).stderr
    Path("assets.csv").write_text("name,component,group,age (years)\nA,pump,north,0\nB,pump,north,2\n")
    assert "'units' has changed" in call("--resume", "--seed", "1", code=2).stderr
    assert (KEPT.read_bytes(), names()) == (before, {KEPT.name})


def test_a_damaged_foreign_or_later_file_is_refused_and_left_alone():
    broken()
    whole = KEPT.read_bytes()
    middle = whole.rindex(b"NUMPY") + 130
    for content in (whole[:-100], whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :], b"my notes"):
        KEPT.write_bytes(content)
        for words in ((), ("--resume",)):
            assert "damaged or is not one" in call(*words, code=2).stderr
        assert KEPT.read_bytes() == content
    with zipfile.ZipFile(KEPT, "w") as archive:
        archive.writestr("checkpoint.json", '{"format": 2}')
    assert "format 1, not 2" in call("--resume", code=2).stderr


def test_nothing_to_resume_and_a_finished_run():
    first = call("--resume", "--json", "--log", "log.csv")
    assert "starts from the beginning" in first.stderr
    again = call("--resume", "--json", "--log", "log.csv")
    assert "had finished" in again.stderr
    assert json.loads(again.stdout) == json.loads(first.stdout)
    assert "another scenario" in call("--resume", "--seed", "5", code=2).stderr
    with pytest.raises(desim.InputError, match="had finished"):
        desim.run("pumps.yaml", out="out", resume=True)
    with pytest.raises(desim.InputError, match="needs the folder"):
        desim.run("pumps.yaml", resume=True)


def test_earlier_results_stay_until_the_new_ones_are_whole():
    call("--seed", "5")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    broken()
    assert all(path.read_bytes() == content for path, content in before.items())
    assert "Resuming" in call("--resume").stderr
    assert set(Path("out").iterdir()) == set(before)


@pytest.mark.parametrize("where", ["checkpoint", "log", "report", "separate log"])
def test_a_full_disk_spoils_nothing(where, every_batch, monkeypatch):
    owner, name, room = {
        "checkpoint": (np, "save", 40),
        "log": (logs.pq.ParquetWriter, "write_table", 0),
        "report": (Path, "write_bytes", 1),
        "separate log": (logs, "write_csv", 0),
    }[where]
    usual, calls = getattr(owner, name), iter(range(room))

    def full(*arguments, **keywords):
        if next(calls, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return usual(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, full)
        said = call("--log", "log.csv", code=2).stderr
    assert said.count("error:") == said.count("No space left") == said.count("--resume") == 1
    assert names() == {KEPT.name, *["out"] * (where == "separate log")}
    assert "Resuming" in call("--log", "log.csv", "--resume").stderr
    assert names() == {"out", "log.csv"}
    assert desim.analyze("out").about["replications"] == 300
    desim.run("pumps.yaml", out="unbroken")
    assert all(path.read_bytes() == Path("out", path.name).read_bytes() for path in Path("unbroken").iterdir())


@pytest.mark.parametrize(("end", "code"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_killed_process(end, code):
    unbroken = desim.run("pumps.yaml", replications=50_000)
    eager = "from desim import cli; from desim.studies import resuming; resuming.LEAST_SECONDS = 0.1; cli.main()"
    words = [sys.executable, "-c", eager, "run", "pumps.yaml", "-n", "50000", "--engine", "simpy", "--out", "out"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as child:
        while not KEPT.exists() and child.poll() is None:
            time.sleep(0.02)
        child.send_signal(end)
        assert ("--resume" in child.communicate(timeout=60)[1]) == (end == signal.SIGTERM)
    assert child.returncode == code
    assert not Path("out").exists()
    with pytest.warns(Notice, match="Resuming after"):
        assert_same(desim.run("pumps.yaml", replications=50_000, out="out", resume=True), unbroken)
    assert names() == {"out"}


def test_ctrl_c_just_as_the_first_checkpoint_appears(monkeypatch):
    write, calls = resuming.write_checkpoint, []

    def interrupted(*arguments):
        write(*arguments)
        calls.append(arguments)
        if len(calls) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(resuming, "write_checkpoint", interrupted)
    monkeypatch.setattr(resuming, "LEAST_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt) as caught:
        desim.run("pumps.yaml", out="out")
    assert "--resume" in caught.value.__notes__[0]
