"""A fitted life as a component that is replaced when it fails, or at an age."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from desim.estimation.lifetimes.covariates import Covariate, identifier
from desim.estimation.records import DRAWS
from desim.estimation.survival import FamilyFit, written

UPKEEP = {"age": "never", "planned_time": "0 h", "planned_cost": 0, "failure_time": "0 h", "failure_cost": 0}
UNKNOWN = (
    "The records say nothing of replacement, so its times and costs (failure_time, failure_cost, planned_time, "
    "planned_cost) are 0 and the planned age is never. Set them: until then availability is 1 and cost is 0."
)


def component_of(
    fit: FamilyFit, covariates: Sequence[Covariate], time_unit: str, description: str, seed: int
) -> dict[str, Any]:
    life, parameters = fit.spec("", time_unit)
    draws = fit.draws(np.random.default_rng(seed), DRAWS)
    uncertainty = {name: [written(name, value, time_unit) for value in draws[name]] for name in parameters}
    parameters |= UPKEEP

    def add(name: str, value: Any) -> str:
        while name in parameters:
            name += "_"
        parameters[name] = value
        return name

    def coefficient(column: str) -> str:
        name = add(f"{identifier(column)}_coefficient", written("", fit.coefficients[column], time_unit))
        uncertainty[name] = [written("", value, time_unit) for value in draws[f"coefficient.{column}"]]
        return f"${name}"

    for each in covariates:
        name = add(each.parameter, each.reference)
        effect: dict[str, Any]
        if isinstance(each.reference, str):
            others = {column.removeprefix(f"{each.header}="): coefficient(column) for column in each.columns}
            effect = {"levels": {each.reference: 0, **others}}
        else:
            effect = {"coefficient": coefficient(each.header), "reference": each.reference}
        life.setdefault("covariates", {})[name] = {"value": f"${name}", **effect}
    return {
        "description": f"{description} {UNKNOWN}",
        "parameters": parameters,
        "states": {"working": {}, "failed": {"status": "failed"}},
        "transitions": [{"from": "working", "to": "failed", "after": life}],
        "maintenance": {"renew": {"every": "$age", "takes": "$planned_time", "cost": "$planned_cost", "result": "new"}},
        "repairs": {"replace": {"when": "failed", "takes": "$failure_time", "cost": "$failure_cost", "result": "new"}},
        "uncertainty": uncertainty,
    }
