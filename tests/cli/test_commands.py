import json
import os
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from tests.stories import CASES

COMMAND = [sys.executable, "-m", "desim"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(CASES.parent.parent))
    monkeypatch.chdir(tmp_path)


def call(*words, code=0):
    done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def results(*words):
    return json.loads(call(*words, "--json").stdout, parse_constant=pytest.fail)["results"]


def test_a_newcomer_copies_changes_and_runs_the_example(tmp_path):
    assert "transformer-fleet" in call("examples").stdout
    call("init", "transformer-fleet", "mine.yaml")
    assert "exists already" in call("init", "transformer-fleet", "mine.yaml", code=2).stderr
    assert "is sound" in call("check", "mine.yaml").stdout
    shown = call("run", "mine.yaml", "-n", 20, "--set", "routine=6 months").stdout
    mttff = desim.run(desim.load("transformer-fleet", routine="6 months"), replications=20).estimate("T", "mttff")
    assert mttff.interval_text in shown
    assert "T (one unit)" in shown


def test_a_folder_reruns_and_its_logs_analyse_to_the_same_numbers(tmp_path):
    first = results("run", "transformer-fleet", "-n", 8, "--seed", 5, "--out", "out", "--log", "log.csv")
    names = {"results.csv", "results.json", "events.parquet", "report.html", "scenario.yaml"}
    assert names <= {path.name for path in (tmp_path / "out").iterdir()}
    assert results("run", "out/scenario.yaml") == first
    assert results("analyze", "out/events.parquet") == results("analyze", "log.csv") == first


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "transformer-flet"], "Did you mean 'transformer-fleet'?"),
        (["run", "transformer-fleet", "--set", "rutine=1 year"], "Did you mean 'routine'?"),
        (["run", "transformer-fleet", "--set", "routine=3"], "has no unit"),
        (["run", "transformer-fleet", "--set", "routine"], "NAME=VALUE"),
        (["run", "transformer-fleet", "--set", "routine={"], "not valid YAML"),
        (["run", "transformer-fleet", "--precision", "1"], "such as 1%"),
        (["analyze", "nothing.csv"], "nothing.csv"),
        (["solve", "x.yaml"], "see 'desim examples'"),
        (["init", "x"], "'desim examples' lists them"),
        (["optimize", "three-area", "--engine", "x"], "unknown engine"),
        (["sweep", "bridge", "--vary", "load=5,9", "--long-run", "--engine", "x"], "unknown engine"),
        (["sweep", "bridge", "--vary", "load=5,9", "--long-run", "--workers", "0"], "workers: 0 is out of range"),
        (["rare", "two-of-three", "-n", "0", "--all"], "replications: 0 is out of range"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(words, message):
    done = call(*words, "--json", code=2)
    assert message in done.stderr
    assert not done.stdout


def test_schema_is_json():
    assert json.loads(call("schema").stdout) == desim.schema()


def test_help_loads_nothing_heavy():
    traced = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True, check=True
    )
    assert "analyze" in traced.stdout
    assert not [name for name in ("numpy", "numba", "pandas", "pydantic") if f" {name}\n" in traced.stderr]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_kernel_and_leaves_no_folder(tmp_path, engine):
    endless = (CASES / "one-crew.yaml").read_text().replace("32 years", "1e9 years").replace(": 200", ": 1")
    (tmp_path / "endless.yaml").write_text(endless + "spares: {unused: {stock: 1}}")
    desim.run("transformer-fleet", engine=engine, replications=1)  # so that the child finds it compiled
    words = [*COMMAND, "run", "endless.yaml", "--out", "out", "--engine", engine]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as child:
        assert "warning" in child.stderr.readline()  # the scenario is loaded
        time.sleep(4)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[1] == "Interrupted.\n"
    assert child.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["endless.yaml"]
