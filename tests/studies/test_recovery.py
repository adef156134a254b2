import pandas as pd
import pytest

import desim
from desim.studies import recovery

PUMP = {
    "states": {"good": {}, "worn": {}, "cracked": {}, "out": {"status": "failed"}},
    "transitions": [
        {
            "from": "good",
            "to": {"worn": 0.7, "cracked": 0.3},
            "after": {"dist": "gamma", "shape": 3, "scale": "1 year"},
        },
        {"from": "worn", "to": "out", "after": {"dist": "gompertz", "shape": 0.1, "rate": "1/year"}},
        {"from": "cracked", "to": "out", "rate": "2/year"},
        {"from": "out", "to": "good", "after": {"dist": "lognormal", "median": "10 days", "sigma": 0.5}},
    ],
}


def pumps():
    units = {"P": {"component": "pump"}}
    return desim.Scenario(horizon="30 years", replications=200, components={"pump": PUMP}, units=units)


def test_the_true_model_is_recovered():
    table = desim.validate(pumps(), fit=True).tables["recovered"]
    assert table["true"].tolist() == pytest.approx([3, 1, 0.7, 0.3, 0.1, 1, 1, 0.5, 10 / 365, 0.5])
    assert set(table["verdict"]) == {"agrees"}


def test_a_biased_fit_is_caught(monkeypatch):
    def slow(events, **options):
        return desim.fit(events.assign(time=events["time"] * 1.3), **options)

    monkeypatch.setattr(recovery, "fit", slow)
    assert not desim.validate(pumps(), fit=True).about["agrees"]


LIVES = pd.DataFrame({"Age (years)": [1.0, 2, 3, 4], "Failed": [1, 1, 0, 1]})


def test_a_header_gives_its_role_and_unit():
    result = desim.fit(LIVES, dist="exponential")
    assert result.about["columns"] == {"time": "Age (years)", "event": "Failed"}
    assert result.estimate("exponential", "mean").value == pytest.approx(10 / 3)
    assert result.about["time_unit"] == "years"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_unit": "days"}, "but a column is headed"),
        ({"columns": "tiem=Failed"}, "Did you mean 'time'"),
        ({"form": "clocks"}, "--form does not apply"),
        ({"kind": "outages"}, "do not make records"),
    ],
)
def test_options_that_contradict_the_records_are_refused(options, message):
    with pytest.raises(desim.InputError, match=message):
        desim.fit(LIVES, **options)
