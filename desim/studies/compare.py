"""The verb `compare`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from desim.files.scenarios import Location, as_scenario
from desim.model import limits
from desim.model.choices import Target
from desim.model.faults import Fault, refuse, suggest, warn
from desim.model.policies import Policy
from desim.model.scenario import Scenario
from desim.model.spec import collecting, plain, raise_any
from desim.results.groups import GroupColumns
from desim.results.intervals import MISS
from desim.results.layout import Layout
from desim.results.metrics import metrics_of
from desim.results.result import Result
from desim.results.table import table_of
from desim.results.verdicts import NEAR_ONE, conclusion, higher_is_better, verdict
from desim.simulation.cluster import Scheduler, using
from desim.simulation.sampling import Progress
from desim.studies.check import under_policies
from desim.studies.pairing import Sample, difference
from desim.studies.precision import FIRST_LOOK, MOST_EVENTS
from desim.studies.run import EngineName, checked_options

PRESENT = "present"
MOST_POLICIES = 100
Policies = Mapping[str, Policy | Mapping[str, Any]] | Iterable[str]


def _written(scenario: Scenario, policy: Any) -> Any:
    """Plain parameter values are short for a policy with only `parameters`."""
    keys = plain(policy)
    short = isinstance(keys, dict) and not keys.keys() & (Policy.model_fields.keys() - scenario.parameters.keys())
    return {"parameters": keys} if short and keys else keys


def _chosen(scenario: Scenario, policies: Policies | None, baseline: str | None) -> tuple[Scenario, str]:
    """The scenario with just the policies to compare, and the name of the baseline, which comes first."""
    own = plain(scenario.policies)
    unchanged = next((name for name, policy in scenario.policies.items() if not policy.changes), PRESENT)
    known = {unchanged: {}} | own
    if isinstance(policies, Mapping):
        chosen = {str(name): _written(scenario, policy) for name, policy in policies.items()}
    else:
        names = list(own if policies is None else [policies] if isinstance(policies, str) else policies)
        raise_any(Fault(f"unknown policy {name!r}", suggest(name, known)) for name in names if name not in known)
        chosen = {name: known[name] for name in names}
    known |= chosen
    if (baseline := baseline or unchanged) not in known:
        raise refuse(f"unknown baseline {baseline!r}", suggest(baseline, known))
    chosen = {baseline: known[baseline]} | chosen
    if len(chosen) < 2:
        raise refuse(
            "there is nothing to compare", "Add 'policies' to the scenario, or give --policy 'NAME: a=1; b=2'."
        )
    if len(chosen) > MOST_POLICIES:
        raise refuse(f"there are {len(chosen):,} policies", f"Give at most {MOST_POLICIES}, or use sweep.")
    return scenario.replace(policies=chosen), baseline


def _check_target(target: Target, scenarios: Iterable[Scenario]) -> None:
    for layout in map(Layout, scenarios):
        known = [f"{metric.subject}.{metric.name}" for metric in metrics_of(layout, GroupColumns(layout))]
        if str(target) not in known:
            raise refuse(f"unknown metric {str(target)!r}", suggest(target, known))


def _extend(samples: Mapping[str, Sample], replications: int, progress: Progress | None) -> None:
    for each in samples.values():
        others = sum(other.replications for other in samples.values() if other is not each)

        def heard(done: int, _: int, others: int = others) -> None:
            if progress:
                progress(others + done, replications * len(samples))

        each.extend(replications, heard)


def _run_to(
    samples: Mapping[str, Sample], target: Target, precision: float, most: int | None, progress: Progress | None
) -> None:
    """Stop by the width of the intervals, never by the verdict, which repeated looks would bias."""
    (base, *others), count = samples.values(), min(FIRST_LOOK, most or FIRST_LOOK)
    while True:
        _extend(samples, count, progress)
        value = base.estimate(target.subject, target.metric).value
        size = 1 - value if target.metric in NEAR_ONE else value
        rows = [difference(other, base, target.subject, target.metric) for other in others]
        errors = [(row.high - row.low) / 2 / size if size > 0 else math.nan for row in rows if row.low != row.high]
        if all(error <= precision for error in errors):
            return
        need = count * 1.1 * (max(errors) / precision) ** 2 if math.isfinite(sum(errors)) else math.inf
        affordable = min(
            MOST_EVENTS / sum(max(each.events_each, 100) for each in samples.values()), limits.REPLICATIONS
        )
        if count >= most if most else need > affordable:
            cause = f"the differences in {target} have not reached {100 * precision:g}% in {count:,} replications"
            warn([Fault(cause, f"Allow about {need:,.0f} with --replications." if math.isfinite(need) else "")])
            return
        count = math.ceil(min(need, 8 * count, most or need))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["policy"]).reset_index("policy").reset_index(drop=True)


def _differences(one: Sample, base: Sample, miss: float) -> pd.DataFrame:
    """For the figures that both have. The verdict is by the wider interval that allows for the number of policies."""
    shared = base.result.overview.merge(one.result.overview[["subject", "metric"]])
    keys = list(zip(shared["subject"], shared["metric"], strict=True))
    table = table_of(difference(one, base, *key) for key in keys)
    return table.assign(
        relative=table["value"] / shared["value"].where(shared["value"] != 0),
        verdict=[verdict(difference(one, base, *key, miss=miss)) for key in keys],
    )


def compare(
    scenario: Scenario | Location,
    policies: Policies | None = None,
    *,
    baseline: str | None = None,
    metric: str = "total.cost",
    engine: EngineName = "auto",
    replications: int | None = None,
    precision: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Result:
    """Simulate policies on common random numbers, and say which is best by `metric`.

    `policies` names some of the scenario's, or maps new names to policies. Each is set against `baseline`, by default
    the scenario as written. With `precision`, run until each difference in `metric` is known to within that share of
    the baseline's value, and at most `replications` times.
    """
    precision, workers, _ = checked_options(precision, workers, None)
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    scenario, baseline = _chosen(scenario, policies, baseline)
    models, faults = under_policies(scenario), list[Fault]()
    with collecting(faults, "metric"):
        _check_target(target := Target.parse(metric), models.values())
    raise_any(faults)
    with using(scheduler):
        samples = {
            name: Sample(m.with_settings(seed=scenario.seed), engine, workers, True) for name, m in models.items()
        }
        if precision:
            _run_to(samples, target, precision, replications, progress)
        else:
            _extend(samples, scenario.replications, progress)
    return _result(scenario, samples, baseline, target)


def _result(scenario: Scenario, samples: Mapping[str, Sample], baseline: str, target: Target) -> Result:
    base, key = samples[baseline], (target.subject, target.metric)
    miss = MISS / math.comb(len(samples), 2)  # the leader is picked after the fact, so every pair counts
    values = {name: each.estimate(*key) for name, each in samples.items()}
    sign = -1 if higher_is_better(target.metric) else 1
    leader = min(values, key=lambda name: (math.isnan(values[name].value), sign * values[name].value))
    gaps = {name: difference(samples[leader], one, *key, miss=miss) for name, one in samples.items() if name != leader}
    gain = replace(difference(samples[leader], base, *key), note="")
    about = {
        **base.result.about,
        "command": "compare",
        "metric": str(target),
        "baseline": baseline,
        "policies": {name: plain(policy) for name, policy in scenario.policies.items()},
        **conclusion(leader, baseline, values, gaps, gain, base.replications),
    }
    tables = {name: _differences(one, base, miss) for name, one in samples.items() if name != baseline}
    return Result(
        scenario.with_settings(replications=base.replications),
        _stacked({name: each.result.results for name, each in samples.items()}),
        _stacked({name: each.result.curves for name, each in samples.items()}),
        about,
        yearly=_stacked({name: each.result.yearly for name, each in samples.items()}),
        extra={"differences": _stacked(tables)},
    )
