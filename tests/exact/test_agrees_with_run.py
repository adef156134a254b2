"""On generated scenarios, whatever `solve` calls exact lies where the simulation finds it."""

import pytest

import desim
from desim.exact import explore, nodes
from tests import generated

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")
EXPONENTIAL = [{"dist": "exponential", "mean": f"{hours} h"} for hours in (3, 7, 20)]
STAGES = [{"dist": "gamma", "shape": 2, "mean": "9 h"}, {"dist": "mixture", "of": [0, EXPONENTIAL[1]]}]
GROUPS, EACH = 4, 12


class Solvable(generated.Generator):
    """Few units, and either no clocks or one unit."""

    def time(self, zero=True):
        clocks = [*generated.FIXED[2:], *generated.RANDOM[1:8]] if self.clocks else STAGES[: 1 + zero]
        return self.choice(self.choice([EXPONENTIAL, EXPONENTIAL, clocks, [0] if zero else EXPONENTIAL]))

    def maybe(self, chance, **keys):
        unwanted = {"keep_age", "opportunity"} | (set() if self.clocks else {"first", "due"})
        return super().maybe(chance, **{key: value for key, value in keys.items() if key not in unwanted})

    def randint(self, low, high):
        return min(super().randint(low, high), super().randint(low, high))  # mostly few processes and jobs

    def solvable(self):
        self.clocks, self.smooth, self.rich = self.random() < 0.5, True, False
        component = self.component()
        units = {"A": {"component": "x", "count": 1 if self.clocks else self.choice([1, 2, 3])}}
        return {
            "horizon": "60 h",
            "warmup": self.choice([0, "15 h"]),
            "discount_rate": "40%",
            "replications": 3000,
            "mttff_budget": 1000,
            "components": {"x": component},
            "units": units,
            "crews": {"c1": self.crew(), "c2": self.crew()},
            "spares": {
                s: {"stock": 1, "lead_time": self.choice([0, *EXPONENTIAL]), "holding_cost": "1/h"}
                for s in ("s1", "s2")
            },
            "system": {"structure": {"parallel": ["A"]}, "demand": self.choice([10, 20])},
        }


@pytest.mark.parametrize("group", range(GROUPS))
def test_generated_scenarios(group, monkeypatch):
    monkeypatch.setattr(explore, "MOST_STATES", 400)
    monkeypatch.setattr(nodes, "MOST_NODES", 150)
    compared = 0
    for seed in range(group * EACH, (group + 1) * EACH):
        try:
            model = desim.Scenario(**Solvable(seed).solvable())
            exact, simulated = desim.solve(model, over_horizon=True).results, desim.run(model, workers=1).results
        except desim.InputError:
            continue
        both = exact.merge(simulated, on=["subject", "metric"], suffixes=("", "_run")).dropna(
            subset=["value", "high_run"]
        )
        # An interval is about 4 standard errors wide, so this allows 5 of them.
        reach = 1.25 * (both["high_run"] - both["low_run"]) + 2 * both["stderr"] + 1e-6 * both["value"] + 1e-9
        far = both[abs(both["value"] - both["value_run"]) > reach]
        assert far.empty, f"seed {seed}\n{far[['subject', 'metric', 'value', 'stderr', 'value_run', 'stderr_run']]}"
        compared += len(both) > 10
    assert compared >= 3
