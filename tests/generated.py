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
WEAR = [
    {"model": "path", "speed": {"dist": "empirical", "values": [0.25, 0.5, 1]}, "per": "1 h"},
    {"model": "path", "speed": {"dist": "weibull", "shape": 2, "scale": 0.1}, "per": "1 h", "power": 1.5},
    {"model": "gamma", "shape": "0.3/h", "scale": 1},
    {"model": "shocks", "rate": "0.2/h", "damage": {"dist": "exponential", "mean": 2}},
]
SHIFTS = [
    {"from": "08:00", "to": "16:00"},
    {"days": ["mon", "tue", "thu"], "from": "20:00", "to": "06:00"},
    [{"from": "00:00", "to": "03:00"}, {"from": "05:00", "to": "10:20"}],
]
SEASONS = [{"from": "2 jan", "to": "3 jan"}, [{"from": "dec", "to": "1 jan"}, {"from": "4 jan", "to": "oct"}]]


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
        if self.rich and self.random() < 0.3:
            for number, name in enumerate(names[1:], 1):
                states[name]["above"] = 2 * number
            return {"states": states, "degradation": self.choice(WEAR if self.smooth else WEAR[:1])}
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
        if self.rich and "every" in job and "when" not in job and not repair:
            job |= self.maybe(0.5, opportunity=self.choice(FIXED))
        return job

    def fallible(self, job, processes):
        if self.rich and self.random() < 0.25:
            names = list(processes["p"]["states"])
            job |= {"works": 0.6, **self.maybe(0.5, otherwise={self.choice(names): self.pick(names)})}
        return job

    def inspection(self, processes, jobs):
        job, process = self.job(processes, False), self.choice(list(processes))
        states = list(processes[process]["states"])
        if self.random() < 0.7:
            job.pop("result", None)
        job |= {"process": process, "finds": {state: self.pick(["ok", "bad"]) for state in states}}
        job["finds"][states[0]] = {"ok": 0.8, "bad": 0.2}
        if "degradation" in processes[process] and self.random() < 0.7:
            del job["finds"]
            job |= {"thresholds": {"ok": 0, "bad": 1.5}, "noise": self.choice([0, 1])}
        job["then"] = {"bad": self.pick([*jobs, "none"])}
        if "every" in job and "calendar" not in job and self.random() < 0.6:
            job["schedule_by"] = self.choice(["finding", "state"])
            keys = states if job["schedule_by"] == "state" else ["ok", "bad"]
            job["every"] = {key: self.time(False) if self.random() < 0.9 else "never" for key in keys}
        return job

    def component(self):
        processes = {name: self.process(name) for name in "pq"[: self.randint(1, 2)]}
        repairs = {f"fix{n}": self.fallible(self.job(processes, True), processes) for n in range(self.randint(0, 2))}
        maintenance = {
            f"service{n}": self.fallible(self.job(processes, False), processes) for n in range(self.randint(0, 2))
        }
        looks = {f"look{n}": self.inspection(processes, [*repairs, *maintenance]) for n in range(self.randint(0, 2))}
        if self.rich and self.random() < 0.3:
            combinations = [[self.choice(list(process["states"])[1:]) for process in processes.values()] for _ in "12"]
            overall = {"fit": {}, "unfit": {"status": self.choice(["up", "failed"]), "when": combinations}}
            processes = {**processes, "overall": {"states": overall}}
            repairs |= self.maybe(0.8, refit={"when": "unfit", "takes": self.time(), "result": "new"})
        sections = [("repairs", repairs), ("maintenance", maintenance), ("inspections", looks)]
        return {"processes": processes, **dict(self.sample(sections, 3))}

    def unit(self, components):
        name = self.choice(list(components))
        state = self.choice(list(components[name]["processes"]["p"]["states"]))
        initial = {"age": self.choice(FIXED), **self.maybe(0.6, state=state, state_age=self.choice(FIXED))}
        if "degradation" in components[name]["processes"]["p"] and self.random() < 0.4:
            initial = {"age": self.choice(FIXED), "level": {"p": self.choice([0.5, 2, 3])}}
        scheduled = [job for job, keys in components[name]["maintenance"].items() if "every" in keys]
        initial |= self.maybe(0.5, due=dict.fromkeys(scheduled[:1], self.choice(FIXED)))
        return {"component": name} | self.maybe(0.6, count=self.randint(1, 3)) | self.maybe(0.3, initial=initial)

    def crew(self):
        crew = {"count": self.randint(1, 2), "cost": "2/h", **self.maybe(0.5, travel=self.time())}
        if self.rich:
            crew |= self.maybe(0.5, shift=self.choice(SHIFTS), least_time=self.choice([0, "1 h", "3 h"]))
            crew |= self.maybe(0.6, preemptive=True, count=1)
        return crew

    def coupling(self, units, components):
        def statuses(unit):
            processes = components[units[unit]["component"]]["processes"].values()
            return {state.get("status") for process in processes for state in process["states"].values()}

        group = {"units": [unit for unit in units if "planned" not in statuses(unit)], "at_most": self.randint(1, 2)}
        group |= {"counts": self.choice(["planned", "all"]), "blocked": self.choice(["wait", "wait", "drop"])}
        group |= self.maybe(0.3, season=self.choice(SEASONS))
        cause = self.choice([{"every": self.time(False)}, {"rate": "0.05/h"}, {"when": "p1"}])
        cause |= {"units": list(units), "probability": self.choice([0.5, 1])}
        cause["result"] = self.choice(["p1", {"p0": {"p1": 0.5, "p0": 0.5}}])
        found = self.maybe(0.7 * bool(group["units"]), outage_groups={"g": group})
        return found | self.maybe(0.4, common_causes={"storm": cause}) | self.maybe(0.3, start="2027-01-02")

    def demand(self):
        sizes = [self.choice([0, 5, 10, 25]) for _ in range(4)]
        shapes = [{"values": sizes, "step": "2 h"}, {"levels": sizes, "probabilities": [0.25] * 4}, {"peak": 10}]
        return self.choice(shapes) | self.maybe(0.3, uncertainty="10%") | self.maybe(0.3, growth="50%")

    def network(self, data):
        """The units between breakers that may stick, with a way round through a tie."""
        stuck = {"from": "stuck", "to": "sound", "after": self.time(False)}
        states = {"sound": {"clears": 0.5, "otherwise": "stuck"}, "stuck": {"status": "failed"}}
        service = {"service": {"every": self.time(False), "takes": self.time(), "crew": "c1"}}
        data["components"]["device"] = {"states": states, "transitions": [stuck], "maintenance": service}
        chain = ["grid", "P#1", *list(data["units"])[:1], "near", "P#2", *list(data["units"])[1:], "far", "T", "other"]
        data["units"]["P"] = {"component": "device", "count": 2}
        switches = {"P": self.choice(["breaker", "fuse"]), "T": {"kind": "tie", "after": self.choice(FIXED)}}
        load = {"demand": self.demand(), "cost": 3}
        keys = {"sources": ["grid", "other"], "links": [chain], "switches": switches, "switching": self.choice(FIXED)}
        return {"network": {**keys, "loads": {"near": load, "far": load}}}

    def supplied(self):
        data = self.scenario()
        if self.random() < 0.6:
            return data | {"system": self.network(data)}
        return data | {"system": {"structure": {"parallel": list(data["units"])}, "demand": self.demand(), "cost": 2}}

    def scenario(self):
        self.smooth, self.rich = self.random() < 0.6, self.random() < 0.7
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
            **(self.coupling(units, components) if self.rich else {}),
            "components": components,
            "units": units,
            "crews": {"c1": self.crew(), "c2": self.crew()},
            "spares": {
                s: {"stock": self.randint(0, 2), "lead_time": self.time(), "holding_cost": "1/h"} for s in ("s1", "s2")
            },
            **self.maybe(0.7, system={"structure": structure, **self.maybe(0.6, demand=self.choice([10, 20, 40]))}),
        }


def scenario(seed):
    """Every third has a network or a shaped load."""
    return Generator(seed).scenario() if seed % 3 else Generator(seed).supplied()
