import json

import pytest

import desim
from desim.studies import validate
from tests.cli.test_commands import call
from tests.stories import CASES

KNOWN = CASES / "transformer-what-is-known.yaml"


def test_solve_names_its_method_and_question():
    printed = call("solve", KNOWN, "--set", "by=state").stdout
    assert "In the long run. Method: " in printed
    assert ["mttff", "98", "year", "exact"] in [line.split() for line in printed.splitlines()]
    assert "replication" not in printed


def test_the_page_of_a_solution_does_not_speak_of_simulation(tmp_path):
    document = json.loads(call("solve", "coal-unit", "--at", "744 h", "--json", "--out", tmp_path).stdout)
    assert {row["capacity"]: row["probability"] for row in document["capacity"]}[360] == pytest.approx(0.84897287)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Capacity of the system", "Over time", "Values at "))
    assert not [words for words in ("95 %", "histor", "Seed", "imulat") if words in page]


def test_shortcuts_reach_the_terminal_and_the_folder(tmp_path):
    printed = call("solve", KNOWN, "--shortcuts", "--out", tmp_path).stdout
    for text in (printed, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "+170 %" in text
    assert '"true state","T","mttff"' in (tmp_path / "shortcuts.csv").read_text(encoding="utf-8")


def test_two_questions_are_refused():
    assert "Give one" in call("solve", KNOWN, "--at", "1 year", "--over-horizon", code=2).stderr


def test_validate_exits_with_1_on_disagreement(tmp_path, monkeypatch):
    assert json.loads(call("validate", KNOWN, "--json").stdout)["agrees"] is True
    wrong = desim.solve(desim.load(KNOWN, by="state"), over_horizon=True)
    monkeypatch.setattr(validate, "solve", lambda *_, **__: wrong)
    assert "DISAGREE" in call("validate", KNOWN, "--out", tmp_path, code=1).stdout
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "DISAGREE" in page
    assert "Reliability of T" in page
