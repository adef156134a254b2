import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import desim
from desim.report.page import render
from desim.results.table import table_of


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.attributes, self.texts, self.source = [], [], [], render(result)
        self.feed(self.source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def page(fleet):
    return Page(fleet)


def test_the_page_holds_every_figure_with_its_interval(fleet, page):
    for subject, metric in zip(fleet.results["subject"], fleet.results["metric"], strict=True):
        estimate = fleet.estimate(subject, metric)
        assert {estimate.value_text, estimate.interval_text} <= set(page.texts)
    assert page.tags.count("svg") == 6
    assert {"Horizon", "Seed", "routine"} <= set(page.texts)


def test_the_page_stands_alone(page):
    assert not {"script", "link", "img", "image"} & set(page.tags)
    ids = [value for key, value in page.attributes if key == "id"]
    links = {value for key, value in page.attributes if key.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links | set(re.findall(r"url\((.*?)\)", page.source)) <= {f"#{name}" for name in ids}


def test_the_same_result_gives_the_same_page(fleet, page):
    assert render(fleet) == page.source


@pytest.mark.filterwarnings("error")
def test_names_stay_text(run):
    good, bad, unit, title = "é $\\x$", "<script>", "_変圧器", "</title><script>{{ 7 * 7 }}"
    pump = {
        "states": {good: {}, "_worn": {}, bad: {"status": "failed"}},
        "transitions": [{"from": good, "to": "_worn", "after": "9 h"}, {"from": "_worn", "to": bad, "after": "9 h"}],
    }
    page = Page(run(name=title, components={"pump": pump}, units={unit: {"component": "pump"}}, system=None))
    assert "script" not in page.tags and title in page.texts
    assert [page.texts.count(name) for name in (good, "_worn", bad, unit)] == [2, 2, 2, 3]


def test_a_bare_result_with_unknown_figures(fleet):
    nan = float("nan")
    rows = [
        desim.Estimate("T", "mttff", 1234.0, "year", 1.0, 1234.0, nan, "raise mttff_budget"),
        desim.Estimate("total", "cost", nan, "per year", nan, note="the log does not hold enough"),
    ]
    page = Page(replace(fleet, results=table_of(rows), curves=fleet.curves[:0], log=None, about={}))
    assert {"≥ 1,230", "lower bound", "raise mttff_budget", "not known"} <= set(page.texts)
    assert not {"Over time", "One history", "nan"} & set(page.texts)


def test_a_run_that_keeps_no_log_still_has_a_timeline(clockwork):
    assert "One history" in Page(desim.run(desim.Scenario.read(clockwork), events=0)).texts


def test_many_subjects_make_a_short_page_that_says_so(run):
    page = Page(run(units={f"P{number}": {"component": "pump"} for number in range(500)}, system=None))
    assert len(page.source) < 600_000
    assert "first 50 of 501 subjects" in page.text and "16 of 500 units" in page.text
