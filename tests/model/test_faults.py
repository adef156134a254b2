"""A user's mistakes, made one by one in a file that uses every key."""

import random
from copy import deepcopy
from pathlib import Path

import pytest

import desim
from desim.files import yaml

EVERYTHING = Path(__file__).with_name("everything.yaml")
TEXT = EVERYTHING.read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(changes, **parameters):
        text = TEXT
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        return desim.load(tmp_path / "study.yaml", **parameters)

    return load


def faults(load, changes, **parameters):
    with pytest.raises(desim.InputError) as caught:
        load(changes, **parameters)
    return caught.value.faults


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("seed", "sed", 5, "sed: unknown key 'sed'. Did you mean 'seed'?"),
        ("units:", "unit:", 29, "Did you mean 'units'?"),
        ("crews:", "crew:", 32, "Did you mean 'crews'?"),
        ("states: {A", "state: {A", 15, "Did you mean 'states'?"),
        ("bad: fix", "bad: fixx", 23, "unknown job 'fixx'. Did you mean 'fix'?"),
        ("component: r,", "component: rellay,", 31, "Did you mean 'relay'?"),
        ("10 years", "10", 2, "horizon: the time 10 has no unit"),
        ("interval: 2 years", "interval: 2/year", 31, "with.interval: '2/year' is a rate, but a duration belongs"),
        ("B: 0.5", "B: 0.4", 17, "to: the probabilities sum to 0.9"),
        ("first: 1", "first: -1", 26, "first: '-1 month' is a negative time"),
        ("use: relay", "use: study.yaml", 9, "includes itself"),
        ("use: relay", f"use: {'a' * 5000}/b.yaml", 9, "there is no component file"),
        ("to: Y, rate: 1/year", "to: X, after: 0", 21, "loops in zero time: X -> X"),
        ("q: 6", "q: 1,000", 30, "without commas"),
        ("{count: 1", "{count:1", 32, "space after the colon"),
        ("count: $n", "count: $n * 2", 30, "no expressions"),
        ("count: $n", "count: 2000000", 30, "from 0 to 1,000,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_one_mistake_gives_one_fault_with_its_place(load, old, new, line, message):
    (fault,) = faults(load, {old: new, "[U#1, U#2]": "[U]"})
    assert (Path(fault.file).name, fault.line) == ("study.yaml", line)
    assert message in str(fault) and fault.key and fault.mend


def test_no_fault_hides_another(load):
    changes = {
        "10 years": "10",
        "seed": "sed",
        "then: {bad": "then: {bda",
        "mean: 1 d": "mean: 1",
        "q: 6": "qq: 6",
        "state: B": "state: BB",
        "{k: {": "{R: {}, k: {",
        "at_least: 1": "at_least: 5",
    }
    found = [fault.key[-1] for fault in faults(load, changes)]
    assert found == ["horizon", "sed", "bda", "mean", "qq", "state", "R", "at_least"]


def test_a_parameter_is_named_in_its_faults(load):
    assert "no parameter 'pp' to set. Did you mean 'p'?" in str(faults(load, {}, pp="1 h")[0])
    assert "(the value of $p)" in str(faults(load, {}, p=3)[0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X: {},": "X: {}, Z: {},", "{X: $p,": "{X: $p, Z: $p,"}, "line 20: .*'Z' cannot be reached"),
        ({"status: hidden": "status: failed"}, "line 20: .*only an inspection could lead to the repair of 'Y'"),
        ({"n: 2}": "n: 2, interval: 3 years}"}, "line 7: .*nothing uses the parameter 'interval'. 'r' has its own"),
        ({"4%": "1"}, "line 6: .*100% a year"),
    ],
)
def test_warnings(load, changes, message):
    with pytest.warns(desim.InputWarning, match=message):
        load(changes)


def places(data):
    for key, item in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield data, key
        yield from places(item)


ODD = [None, "", [], {}, [[]], {"a": {"b": 1}}, True, 0, -1, 10**99, float("nan"), "x", "$", "$p", "never", "1e999 h"]


def test_odd_values_and_keys_are_read_or_refused_with_a_mend():
    sound, chance, refused = yaml.read(EVERYTHING).data, random.Random(0), 0
    sound["components"]["r"] = {"parameters": {"interval": 0}, "states": {"a": {}}}
    for _ in range(150):
        data = deepcopy(sound)
        for holder, key in chance.sample(list(places(data)), 2):
            if isinstance(key, str) and chance.random() < 0.3:
                holder[key[:-1]] = holder.pop(key)
            else:
                holder[key] = deepcopy(chance.choice(ODD))
        try:
            desim.Scenario.read(data)
        except desim.InputError as error:
            refused += 1
            assert all(fault.mend for fault in error.faults) and "stand-in" not in str(error)
    assert refused > 100
