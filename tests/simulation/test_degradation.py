"""Degradation levels against their closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import desim
from tests.stories import CASES, assert_near, scenario, story

GAMMA = "{model: gamma, shape: 1.5/year, scale: 0.4}"
PATH = "{model: path, speed: {dist: uniform, low: 0.2, high: 1}, per: 1 year}"
SHOCKS = "{model: shocks, rate: 2/year, damage: {dist: exponential, mean: 1}}"
STATES = "{ok: {}, worn: {above: 3}, F: {above: 6, status: failed}}"


def wearing(degradation, initial="{}", jobs="", replications=4000, horizon="1 year"):
    text = f"horizon: {horizon}\nunits: {{U: {{component: c, initial: {initial}}}}}\n"
    return scenario(text + f"unit: {{degradation: {degradation}, states: {STATES}, {jobs}}}", replications=replications)


def gamma_life(room):
    return integrate.quad(lambda t: special.gammainc(1.5 * t, room / 0.4), 0, 100)[0]


def aged_gamma_life(age):
    level = stats.gamma(1.5 * age, scale=0.4)
    return integrate.quad(lambda x: level.pdf(x) * gamma_life(6 - x), 0, 3)[0] / level.cdf(3)


@pytest.mark.parametrize(
    ("degradation", "initial", "years"),
    [
        (GAMMA, "{}", gamma_life(6)),
        (GAMMA, "{level: 4}", gamma_life(2)),
        (GAMMA, "{state: worn}", gamma_life(3)),
        (GAMMA, "{age: 5 years}", aged_gamma_life(5)),
        (PATH, "{}", 6 * np.log(5) / 0.8),
        (PATH, "{age: 6 years}", 6 * np.log(2.5) / 0.3 - 6),  # only speeds below 0.5 leave it new
        (PATH, "{age: 8 years, level: 4}", 4),
        (SHOCKS, "{}", (1 + 6) / 2),
        (SHOCKS, "{level: 5}", (1 + 1) / 2),
    ],
)
def test_mean_lives(degradation, initial, years):
    assert_near(desim.run(wearing(degradation, initial)).estimate("U", "mttff"), years)


def test_a_jump_over_two_thresholds_enters_only_the_last_state():
    moves = desim.run(wearing(SHOCKS, horizon="30 years"), events=4000).events.query("from_state == 'ok'")
    assert stats.binomtest(int((moves["state"] == "F").sum()), len(moves), np.exp(-3)).pvalue > 1e-4


def test_the_breakers_reliability_is_the_product_of_four():
    model = desim.load(CASES / "breaker-competing.yaml").replace(horizon="12 years", warmup=0, replications=4000)
    curve = desim.run(model).curves.query("curve == 'reliability' and 4 < time < 11")
    t, shocks = curve["time"].to_numpy(), np.arange(1, 200)[:, None]
    truth = special.gammainc(1.5 * t, 15) * stats.weibull_min(2, scale=0.5).cdf(16 / t**1.5)
    truth *= stats.uniform(0.2, 0.8).cdf(9 / t)
    truth *= np.exp(-2 * t) + (stats.poisson.pmf(shocks, 2 * t) * special.gammainc(shocks, 22)).sum(axis=0)
    assert (abs(curve["value"] - truth) < 4.5 * curve["stderr"]).all()


def test_readings_follow_the_level_with_their_noise():
    jobs = "inspections: {look: {every: 2 years, noise: 0.5, thresholds: {fine: 0, high: 2}}}"
    events = desim.run(wearing(GAMMA, jobs=jobs, horizon="2 years"), events=4000).events.query("event == 'finish'")

    def cdf(x):
        return integrate.quad_vec(
            lambda level: stats.gamma.pdf(level, 3, scale=0.4) * special.ndtr((x - level) / 0.5), 0, 15
        )[0]

    assert stats.kstest(events["reading"], cdf).pvalue > 1e-4
    assert ((events["reading"] >= 2) == (events["finding"] == "high")).all()


@pytest.mark.parametrize("degradation", [GAMMA, PATH, SHOCKS])
def test_a_reading_without_noise_agrees_with_the_state(degradation):
    jobs = "inspections: {look: {every: 2 months, noise: 0}}"
    events = desim.run(wearing(degradation, jobs=jobs, replications=50, horizon="20 years"), events=50).events
    looks = events.assign(state=events["state"].ffill()).query("event == 'finish'")
    assert set(looks["finding"]) == {"ok", "worn"}
    assert (looks["finding"].astype(str) == looks["state"].astype(str)).all()
    assert (looks.groupby("replication")["reading"].diff().dropna() >= 0).all()


def test_a_path_goes_on_from_the_threshold_at_its_old_speed_and_stands_still_offline(engine):
    text = """horizon: 9 h
unit:
  degradation: {model: path, speed: 1, per: 1 h, power: 2}
  states: {ok: {}, worn: {above: 4}, F: {above: 25, status: failed}}
  maintenance: {service: {every: 4 h, takes: 2 h, result: {worn: worn}}}"""
    assert story(text, engine, "transition") == ["2 U transition worn", "9 U transition F"]


def test_a_combination_of_degraded_states_is_a_failure(engine):
    text = """horizon: 12 h
unit:
  processes:
    a: {states: {a0: {}, a1: {}}, transitions: [{from: a0, to: a1, after: 3 h}]}
    b: {states: {b0: {}, b1: {}}, transitions: [{from: b0, to: b1, after: 5 h}]}
    overall: {states: {fit: {}, unfit: {when: [a1, b1], status: failed}}}
  repairs: {fix: {when: unfit, takes: 2 h, result: {a1: a0}}}"""
    assert story(text, engine, "failure", "up") == ["5 U failure", "7 U up", "10 U failure", "12 U up"]


def test_maintenance_lengthens_the_bundled_breakers_life():
    result = desim.run("oil-breaker-upkeep", replications=300)
    assert result.estimate("maintained", "mttff").low > 1.5 * result.estimate("neglected", "mttff").high


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        (f"degradation: {GAMMA}, states: {{ok: {{}}, F: {{}}}}", "needs a threshold"),
        ("states: {ok: {}, F: {above: 2}}", "no degradation"),
        (f"degradation: {{model: gamma, shape: 2, scale: 1}}, states: {STATES}", "has no unit"),
        (f"degradation: {{model: path, speed: 2 h, per: 1 h}}, states: {STATES}", "not a number"),
        (f"degradation: {{model: shocks, rate: 1/h, scale: 1}}, states: {STATES}", "has no 'scale'"),
        ("states: {ok: {}}, inspections: {look: {every: 1 h, noise: 1}}", "no level to read"),
    ],
)
def test_bad_degradations_are_named(unit, message):
    with pytest.raises(desim.InputError, match=message):
        scenario(f"unit: {{{unit}}}")


def test_an_all_but_impossible_start_is_warned_of():
    with pytest.warns(desim.InputWarning, match="give its 'level'"):
        desim.Scenario(**wearing(GAMMA, "{age: 40 years}").resolved())
