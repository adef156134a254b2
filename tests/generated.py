"""Random scenarios that are dense in ties, zero-length jobs, interruptions, empty stocks and small crews."""

import random
from itertools import pairwise

FIXED = [0, "1 h", "2 h", "3 h", "5 h", "8 h", "10 h"]
RANDOM = [
    {"dist": "exponential", "mean": "6 h"},
    {"dist": "weibull", "shape": 2.5, "scale": "9 h"},
    {"dist": "weibull", "shape": 0.7, "mean": "7 h", "location": "1 h"},
    {"dist": "normal", "mean": "5 h", "sd": "1 h"},
    {"dist": "lognormal", "mean": "4 h", "sd": "3 h"},
    {"dist": "gamma", "shape": 2.5, "mean": "6 h"},
    {"dist": "uniform", "low": "1 h", "high": "7 h"},
    {"dist": "triangular", "low": 0, "mode": "2 h", "high": "9 h"},
    {"dist": "mixture", "of": ["2 h", {"dist": "gamma", "shape": 0.6, "mean": "9 h"}], "weights": [0.4, 0.6]},
    {"dist": "scipy.fisk", "c": 3, "scale": 5, "unit": "h"},
]
TIED = [{"dist": "empirical", "values": [0, "1 h", "4 h"]}, {"dist": "empirical", "values": ["2 h", "3 h", "7 h"]}]


class Generator(random.Random):
    def maybe(self, chance, **keys):
        return keys if self.random() < chance else {}

    def time(self, zero=True):
        options = self.choice([FIXED, FIXED, TIED, RANDOM if self.smooth else TIED])
        return self.choice(options[0 if zero or options is RANDOM else 1 :])

    def pick(self, names):
        first, second = self.choice(names), self.choice(names)
        return first if first == second or self.random() < 0.5 else {first: 0.6, second: 0.4}

    def process(self, prefix):
        statuses = ["up", *self.choices(["up", "up", "failed", "failed", "hidden", "planned"], k=self.randint(1, 3))]
        states = {
            f"{prefix}{n}": {"status": status, "capacity": self.choice([10, 20, 30]), **self.maybe(0.2, cost="3/h")}
            for n, status in enumerate(statuses)
        }
        names = list(states)
        routes = [*pairwise(names), *((self.choice(names), self.pick(names)) for _ in names[1:])]
        transitions = [
            {"from": a, "to": b, "after": self.time(self.random() < 0.15)}
            | self.maybe(0.2, cost=7)
            | self.maybe(0.1, keep_age=0.5)
            for a, b in routes
        ]
        return {"states": states, "transitions": transitions}

    def job(self, processes, repair):
        states = {name: state for process in processes.values() for name, state in process["states"].items()}
        job = {"takes": self.time(), "cost": self.randint(0, 9)}
        job |= self.maybe(0.5, crew=self.choice(["c1", "c2"])) | self.maybe(0.3, spare=self.choice(["s1", "s2"]))
        job |= self.maybe(0.3, offline=self.random() < 0.5)
        if repair or self.random() < 0.25:
            out = [name for name, state in states.items() if state["status"] != "up"] or list(states)[1:]
            job["when"] = out if repair and self.random() < 0.7 else [self.choice(list(states))]
        if self.random() < (0.15 if repair else 0.75):
            job["every"] = self.time(zero=False)
            job |= self.maybe(0.3, calendar=True, **self.maybe(0.4, first=self.choice(FIXED)))
        if self.random() < 0.4:
            job["result"] = "new"
        elif self.random() < 0.8:
            own = [list(process["states"]) for process in processes.values()]
            job["result"] = {name: self.pick(names[:2]) for names in own for name in names if self.random() < 0.7}
            job |= self.maybe(0.3, keep_age=self.choice([0.3, 1]))
        return job

    def inspection(self, processes, jobs):
        job, process = self.job(processes, False), self.choice(list(processes))
        states = list(processes[process]["states"])
        if self.random() < 0.7:
            job.pop("result", None)
        job |= {"process": process, "finds": {state: self.pick(["ok", "bad"]) for state in states}}
        job["finds"][states[0]] = {"ok": 0.8, "bad": 0.2}
        job["then"] = {"bad": self.pick([*jobs, "none"])}
        if "every" in job and "calendar" not in job and self.random() < 0.6:
            job["schedule_by"] = self.choice(["finding", "state"])
            keys = states if job["schedule_by"] == "state" else ["ok", "bad"]
            job["every"] = {key: self.time(False) if self.random() < 0.9 else "never" for key in keys}
        return job

    def component(self):
        processes = {name: self.process(name) for name in "pq"[: self.randint(1, 2)]}
        repairs = {f"fix{n}": self.job(processes, True) for n in range(self.randint(0, 2))}
        maintenance = {f"service{n}": self.job(processes, False) for n in range(self.randint(0, 2))}
        looks = {f"look{n}": self.inspection(processes, [*repairs, *maintenance]) for n in range(self.randint(0, 2))}
        sections = [("repairs", repairs), ("maintenance", maintenance), ("inspections", looks)]
        return {"processes": processes, **dict(self.sample(sections, 3))}

    def unit(self, components):
        name = self.choice(list(components))
        state = self.choice(list(components[name]["processes"]["p"]["states"]))
        initial = {"age": self.choice(FIXED), **self.maybe(0.6, state=state, state_age=self.choice(FIXED))}
        return {"component": name} | self.maybe(0.6, count=self.randint(1, 3)) | self.maybe(0.3, initial=initial)

    def scenario(self):
        self.smooth = self.random() < 0.6
        components = {name: self.component() for name in "xy"[: self.randint(1, 2)]}
        units = {name: self.unit(components) for name in "ABC"[: self.randint(1, 3)]}
        names = list(units)
        structure = self.choice([{"series": names}, {"parallel": names}, {"at_least": len(names), "of": [*names, "A"]}])
        return {
            "horizon": "150 h",
            "replications": 3,
            "seed": self.randint(0, 10**6),
            "mttff_budget": self.choice([0, 40, 600]),
            **self.maybe(0.3, warmup="20 h"),
            **self.maybe(0.3, discount_rate="50%"),
            "components": components,
            "units": units,
            "crews": {
                c: {"count": self.randint(1, 2), "cost": "2/h", **self.maybe(0.5, travel=self.time())}
                for c in ("c1", "c2")
            },
            "spares": {
                s: {"stock": self.randint(0, 2), "lead_time": self.time(), "holding_cost": "1/h"} for s in ("s1", "s2")
            },
            **self.maybe(0.7, system={"structure": structure, **self.maybe(0.6, demand=self.choice([10, 20, 40]))}),
        }


def scenario(seed):
    return Generator(seed).scenario()
