import errno
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import desim
from desim.files.folders import check_destination, document, write_folder
from desim.results.result import EventSource

CASE = Path(__file__).parents[1] / "cases" / "age-replacement.yaml"
REPORT = {"report.html": "<p>é</p>"}


@pytest.fixture(scope="module")
def result():
    return desim.run(CASE, replications=5)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_folder_is_complete_and_reruns(result, tmp_path):
    folder = write_folder(result, tmp_path / "a" / "b", REPORT)
    stored = json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)
    names = {"results.csv", "results.json", "curves.csv", "events.parquet", "scenario.yaml", "report.html"}
    assert set(contents(folder)) == set(stored.pop("files")) == names
    assert stored == document(result)
    pd.testing.assert_frame_equal(desim.run(folder / "scenario.yaml").results, result.results, check_exact=True)


def test_desims_own_files_are_replaced_and_others_stay(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_folder(result, tmp_path, REPORT)
    write_folder(replace(result, log=None), tmp_path)
    assert set(contents(tmp_path)) == {"notes.txt", "results.csv", "results.json", "curves.csv", "scenario.yaml"}


@pytest.mark.parametrize("name", ["scenario.yaml", "results.json", "report.html"])
@pytest.mark.parametrize("written", [True, False])
def test_the_users_files_are_never_touched(result, tmp_path, name, written):
    if written:
        write_folder(result, tmp_path, REPORT)
    with (tmp_path / name).open("a") as file:
        file.write("\n")
    before = contents(tmp_path)
    for attempt in (check_destination, lambda folder: write_folder(result, folder, REPORT)):
        with pytest.raises(desim.InputError, match=f"{name}: this file is yours"):
            attempt(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), desim.InputError)],
)
def test_a_failure_leaves_nothing(result, tmp_path, error, raised):
    def frames(count):
        yield from result.log.frames(count)
        raise error

    with pytest.raises(raised):
        write_folder(replace(result, log=EventSource(frames, 1)), tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("step", [0, 3, 6, 10])
def test_an_interrupted_exchange_puts_the_old_files_back(result, tmp_path, monkeypatch, step):
    before, rename, steps = contents(write_folder(result, tmp_path, REPORT)), Path.rename, iter(range(99))

    def interrupted(source, target):
        rename(source, target)
        if next(steps) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(result, tmp_path, {"report.html": "new"})
    assert contents(tmp_path) == before


def test_a_file_is_no_destination(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(desim.InputError, match="not a folder"):
        check_destination(tmp_path / "file" / "out")
