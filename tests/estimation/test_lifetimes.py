import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

import desim
from desim.estimation import lifetimes
from desim.estimation.lifetimes.nonparametric import survival_curve
from desim.estimation.records import Records
from desim.estimation.survival import FAMILIES, NoEstimate, Sample, fit_family
from desim.files.tables import Table
from desim.report.fits import lifetimes as report
from desim.report.sections import document

INF = math.inf


def fit(source, time_unit="years", **options):
    return desim.fit(pd.DataFrame(source) if isinstance(source, dict) else source, time_unit=time_unit, **options)


def row(result, metric, subject="weibull"):
    return result.results.set_index(["subject", "metric"]).loc[subject, metric]


def values(result, subject="weibull", metrics=("shape", "scale", "log_likelihood")):
    return [row(result, metric, subject).value for metric in metrics]


def mixed(rng, n=300):
    life, entry = 10 * rng.weibull(2.5, n), rng.choice([0, 0, 3, 5], n)
    life, entry = life[life > entry], entry[life > entry]
    dated = rng.random(len(life)) < 0.5
    lower, upper = np.where(dated, life, np.floor(life)), np.where(dated, life, np.ceil(life))
    return Sample(np.minimum(lower, 12), np.where(life > 12, INF, upper), entry, 1)


def fleet():
    rng = np.random.default_rng(2)
    load, maker = rng.uniform(0, 1, 300), rng.choice(["A", "A", "B"], 300)
    life = 30 * rng.weibull(3, 300) * np.exp(-0.5 * load + 0.3 * (maker == "B"))
    return pd.DataFrame({"time": np.minimum(life, 30), "event": life < 30, "load": load, "maker": maker})


@pytest.mark.outside_data
def test_transformers(outside):
    result = fit(outside("relife/power_transformer.csv"))
    assert values(result) == approx([3.465972, 81.44324, -1698.2428], rel=1e-6)
    assert row(result, "shape").stderr == approx(0.1845, abs=1e-4)
    assert values(result, "gompertz", ["shape", "rate"]) == approx([0.00865731, 0.06062651], rel=1e-5)
    assert row(result, "aic", "gompertz").note == "rank 1 of 6"
    observed = result.tables["observed_survival"]
    shares = [observed.survival[observed.time <= age].iloc[-1] for age in (20, 40, 60)]
    assert shares == approx([0.97531, 0.91065, 0.72480], abs=1e-5)


@pytest.mark.outside_data
def test_fans_cracks_and_valve_seats(outside):
    assert values(fit(outside("field_reliability/genfan.csv"), None)) == approx([1.058446, 26296.85, -135.1527], 1e-6)
    cracks = outside("field_reliability/cracks.csv")
    assert values(fit(cracks, None, total=167)) == approx([1.484768, 2182.004, -309.6312], rel=1e-6)
    with pytest.raises(desim.InputError, match="--total"):
        fit(cracks, None)
    with pytest.raises(desim.InputError, match="recurrent"):
        fit(outside("field_reliability/valveSeat.csv"), "days")


def test_heavy_censoring_is_flagged_as_extrapolation():
    result = fit({"time": [1, 2, 3, 4, 5, 6], "status": ["Failed"] * 5 + ["in service"], "count": [1] * 5 + [100]})
    assert values(result)[:2] == approx([1.215545, 71.8322], rel=1e-6)
    assert "extrapolation" in row(result, "mean").note
    assert row(result, "scale").low > 0


def test_a_family_without_an_estimate_does_not_stop_the_others():
    result = fit({"time": [7, 8, 11, 12, 13], "censored": [1, 1, 1, 1, 0]})
    assert "no Weibull estimate exists" in row(result, "shape").note
    assert row(result, "mean", "exponential").value == approx(51)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "sample",
    [
        Sample([1, 2], [INF, INF], 0, 1),
        Sample([0, 0], [1, 2], 0, 1),
        Sample([1, 2, 3, 4, 5], [1, 2, 3, INF, INF], 0, 1, {"x": np.array([0, 0, 0, 1, 1])}),
    ],
)
def test_no_maximum(family, sample):
    with pytest.raises(NoEstimate):
        fit_family(family, sample)


def test_bad_rows_are_all_named(tmp_path):
    (path := tmp_path / "lives.csv").write_text("time,event,entry\n5,1,0\n0,1,0\n-2,1,0\n4,0,4\n3,1,6\n7,1,1\n")
    with pytest.raises(desim.InputError) as error:
        fit(path)
    assert [fault.line for fault in error.value.faults] == [3, 4, 5, 6]
    for fault, word in zip(error.value.faults, ["is 0", "negative", "equals", "after"], strict=True):
        assert word in fault.cause and fault.mend


SCIPY = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda median, sigma: stats.lognorm(sigma, scale=median),
    "normal": lambda mean, sd: stats.truncnorm(-mean / sd, INF, mean, sd),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gompertz": lambda shape, rate: stats.gompertz(shape, scale=1 / rate),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_mixed_censoring_is_at_scipys_maximum_in_any_unit(family):
    s = mixed(np.random.default_rng(1))
    found = fit_family(family, s)

    def likelihood(parameters):
        law = SCIPY[family](**parameters)
        chance = np.where(s.exact, law.pdf(s.lower), law.sf(s.lower) - law.sf(s.upper))
        return np.log(chance / law.sf(s.entry)).sum()

    assert found.log_likelihood == approx(likelihood(found.parameters))
    hours = fit_family(family, Sample(s.lower * 8760, s.upper * 8760, s.entry * 8760, 1)).parameters
    for name, value in found.parameters.items():
        assert all(likelihood(found.parameters | {name: value * k}) < found.log_likelihood for k in (0.9999, 1.0001))
        assert hours[name] == approx(value * {"shape": 1, "sigma": 1, "rate": 1 / 8760}.get(name, 8760), rel=1e-7)


def test_intervals_cover():
    rng, n = np.random.default_rng(3), 150
    rows = [fit_family("weibull", mixed(rng, 150)).estimates("", None) for _ in range(n)]
    for place, truth in enumerate([2.5, 10]):
        share = np.mean([each[place].low < truth < each[place].high for each in rows])
        assert abs(share - 0.95) < 3 * math.sqrt(0.95 * 0.05 / n)


def test_turnbull_pools_shares_that_are_out_of_order():
    # Of ten units looked at once at each age, 2, 6 and 4 had failed: the isotonic regression is 0.2, 0.5, 0.5.
    sample = Sample([0, 0, 0, 1, 2, 3], [1, 2, 3, INF, INF, INF], 0, [2, 6, 4, 8, 4, 6])
    assert list(survival_curve(sample).survival) == approx([0.8, 0.5, 0.5], abs=1e-5)


def test_bounds_may_be_blank_or_infinite(tmp_path):
    (path := tmp_path / "lives.csv").write_text("lower,upper,count\n,1,3\n1,inf,4\n1,,3\n")
    assert row(fit(path), "rate", "exponential").value == approx(-math.log(0.7))


def test_dates_need_an_end_and_give_delayed_entry():
    dates = {"commissioned": ["2001-01-01", "2021-01-01"], "failed": ["2022-01-01", None]}
    with pytest.raises(desim.InputError, match="--period"):
        fit(dates)
    result = fit(dates, "days", period="2021-01-01,2023-01-01")
    assert row(result, "mean", "exponential").value == approx(365 + 730)


def test_a_log_of_states_is_left_to_other_kinds():
    table = Table.from_frame(pd.DataFrame({"id": [1, 1, 1], "time": [0, 1, 2], "event": ["ok", "failed", "ok"]}))
    assert lifetimes.recognise(Records(table, {name: name for name in table.columns}, None)) < 0.1


def test_covariates_agree_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    frame = fleet()
    result = fit(frame, dist="weibull", covariates="maker")
    frame["maker"] = (frame.maker == "B").astype(float)
    other = lifelines.WeibullAFTFitter().fit(frame.drop(columns="load"), "time", "event")
    found = row(result, "coefficient.maker=B")
    assert found.value == approx(other.params_["lambda_", "maker"], rel=1e-3)
    assert found.stderr == approx(other.standard_errors_["lambda_", "maker"], rel=1e-3)
    assert row(result, "log_likelihood").value == approx(other.log_likelihood_)


def test_a_register_feeds_the_covariates(tmp_path):
    result = fit(fleet(), dist="weibull", covariates="load,maker")
    (tmp_path / "assets.csv").write_text("name,component,age,load,maker\nT1,life,3,0.9,B\n")
    scenario = {"horizon": "1 year", "register": "assets.csv", "components": {"life": result.component.written}}
    (tmp_path / "fleet.yaml").write_text(pd.Series(scenario).to_json().replace("\\/", "/"))
    law = desim.load(tmp_path / "fleet.yaml").equipment["T1"].transitions[0].time.law
    scale, load, maker = values(result, metrics=["scale", "coefficient.load", "coefficient.maker=B"])
    factor = math.exp(load * (0.9 - result.component.written["parameters"]["load"]) + maker)
    assert law.scale == approx(8760 * scale * factor)


def test_groups_are_fitted_apart_and_plotted():
    frame = fleet()
    result = fit(frame, dist="weibull", group="maker")
    assert values(result, "weibull[B]") == approx(values(fit(frame[frame.maker == "B"], dist="weibull")))
    assert len(report.plot(result, Figure().add_subplot()).lines) == 4
    assert "Probability plot: B" in document("", "", report.sections(result))
