"""Speed and memory, as docs/performance.md reports them. Usage: python analysis/benchmark.py [SECTION ...]"""

import importlib.util
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import tight_simpy

import desim
from desim.estimation.survival import Sample, fit_family

WORKLOADS = Path(__file__).parent / "workloads"
ROUNDS = 5
PEER = "RePyability, numba"
# A child's peak memory starts from its parent's size, so a small process starts it.
TIMER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
Outcome = tuple[float, float, float]  # transitions; unit availability and its standard error


def by_desim(scenario: desim.Scenario, engine: str, replications: int) -> Outcome:
    result = desim.run(scenario, engine=engine, replications=replications, workers=1)  # type: ignore[arg-type]
    yearly = sum(result.estimate("M", metric).value for metric in ("failure_frequency", "count.fix"))
    availability = result.estimate("M", "availability")
    return (
        yearly * scenario.fleet.size * scenario.horizon / 8760 * replications,
        availability.value,
        availability.stderr,
    )


def by_tight_model(scenario: desim.Scenario, replications: int) -> Outcome:
    transitions, values = tight_simpy.simulate(replications, sum(crew.count for crew in scenario.crews.values()))
    return transitions, statistics.fmean(values), statistics.stdev(values) / len(values) ** 0.5


def by_peer(simulate: Callable[[int], float], replications: int, sample: Outcome, sampled: int) -> Outcome:
    """A peer gives only an availability, so its transitions and its error are scaled from a sample of desim's."""
    share = replications / sampled
    return sample[0] * share, simulate(replications), sample[2] / share**0.5


def race(contenders: dict[str, Callable[[], Outcome]]) -> dict[str, float]:
    """Rounds alternate between the contenders, so that a busy spell of the machine hits them alike."""
    outcomes = {name: contender() for name, contender in contenders.items()}  # also compiles
    rounds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name, contender in contenders.items():
            started = time.process_time()
            rounds[name].append(contender()[0] / (time.process_time() - started) / 1e6)
    speeds = {name: statistics.median(each) for name, each in rounds.items()}
    (_, truth, error), yardstick = outcomes["desim, fast"], next(iter(speeds.values()))
    for name, (_, availability, stderr) in outcomes.items():
        if abs(availability - truth) > 4.5 * (error**2 + stderr**2) ** 0.5:
            sys.exit(f"{name} disagrees: an availability of {availability} against {truth}")
        speed = speeds[name]
        print(f"  {name:<22}{speed:7.3f} M transitions/s {speed / yardstick:7.2f} x   availability {availability:.4f}")
    return speeds


def engines() -> None:
    import peers

    for name in ("fleet", "fleet-two-crews"):
        scenario = desim.load(WORKLOADS / f"{name}.yaml")
        crews, sample = sum(crew.count for crew in scenario.crews.values()), by_desim(scenario, "fast", 500)
        bare = partial(peers.bare_loop, crews=crews, chance=np.random.default_rng(1))
        contenders: dict[str, Callable[[], Outcome]] = {
            "tight SimPy model": partial(by_tight_model, scenario, 20),
            "desim, simpy": partial(by_desim, scenario, "simpy", 8),
            "desim, fast": partial(by_desim, scenario, "fast", 1000),
            "bare numba loop": partial(by_peer, bare, 1000, sample, 500),
        }
        if importlib.util.find_spec("repyability"):
            contenders[PEER] = partial(by_peer, partial(peers.repyability, crews=crews), 1000, sample, 500)
        print(f"{name}, one core, median of {ROUNDS}")
        speeds = race(contenders)
        if PEER in speeds:
            print(f"  desim is {speeds['desim, fast'] / speeds[PEER]:.2f} times as fast as RePyability")
        else:
            print("  RePyability is left out: pip install '.[benchmark]' adds it")


def scaling() -> None:
    print(f"scaling, median of {ROUNDS}")
    fleet = desim.load(WORKLOADS / "fleet.yaml")
    large = fleet.replace(units={"M": {"component": "machine", "count": 10_000}})
    half = partial(desim.run, fleet, replications=fleet.replications // 2, workers=1)
    works: dict[str, Callable[[], object]] = {
        "32 units, one worker": partial(desim.run, fleet, workers=1),
        "32 units, two workers": partial(desim.run, fleet, workers=2),
        "10,000 units, as many events": partial(desim.run, large, replications=16, workers=1),
        "32 units, two separate runs of half as many": lambda: wait([pool.submit(half) for _ in range(2)]),
    }
    with ThreadPoolExecutor(2) as pool:
        rounds = [[timeit.timeit(work, number=1) for work in works.values()] for _ in range(ROUNDS)]
    one, two, many, apart = seconds = [statistics.median(each) for each in zip(*rounds, strict=True)]
    for label, taken in zip(works, seconds, strict=True):
        print(f"  {label:<56}{taken:7.2f} s")
    print(f"  two workers are {one / two:.2f} times one; an event costs {many / one:.2f} times as much at 10,000 units")
    print(f"  with nothing shared, these two cores are {one / apart:.2f} times one")


def timed(label: str, *words: object, rounds: int = 3, **variables: str) -> float:
    """Run a desim command, and print its median wall time and peak memory."""
    seconds, megabytes = [], 0.0
    for _ in range(rounds):
        command = [sys.executable, "-m", "desim", *map(str, words)]
        done = subprocess.run([sys.executable, "-c", TIMER, *command], capture_output=True, env=os.environ | variables)
        if done.returncode:
            sys.exit(f"failed: {' '.join(command)}")
        taken, peak = map(float, done.stdout.split())
        seconds.append(taken)
        megabytes = max(megabytes, peak / (1e6 if sys.platform == "darwin" else 1e3))
    print(f"  {label:<56}{statistics.median(seconds):7.2f} s {megabytes:6.0f} MB")
    return statistics.median(seconds)


def commands() -> None:
    print("commands, start to finish")
    with tempfile.TemporaryDirectory() as folder:
        timed("--help", "--help")
        timed("first run, with compilation", "run", "transformer-fleet", "-n", 10, rounds=1, DESIM_CACHE_DIR=folder)
        timed("a small run", "run", "transformer-fleet", "-n", 10, DESIM_CACHE_DIR=folder)
        timed("run transformer-fleet", "run", "transformer-fleet", DESIM_CACHE_DIR=folder)
        timed("the same with --out", "run", "transformer-fleet", "--out", f"{folder}/out", DESIM_CACHE_DIR=folder)


def memory() -> None:
    print("memory: long runs with --out, start to finish")
    fleet = WORKLOADS / "fleet.yaml"
    count = math.ceil(1.01e8 / (len(desim.run(fleet, replications=20, events=20).events) / 20))
    with tempfile.TemporaryDirectory() as folder:
        many = ("run", "transformer-fleet", "-n", 1_000_000, "--out", f"{folder}/many")
        timed("a million replications of transformer-fleet", *many, rounds=1)
        words = ("run", fleet, "-n", count, "--events", count, "--out", f"{folder}/long")
        timed(f"the log of {count:,} replications of fleet", *words, rounds=1)
        log = Path(folder, "long", "events.parquet")
        print(f"  it holds {pq.read_metadata(log).num_rows:,} events in a file of {log.stat().st_size / 1e6:.0f} MB")


def write_register(folder: Path, assets: int, distinct: bool) -> Path:
    """Transformers of any age and state, with a crew for each 200. If `distinct`, each has its own cost of failure."""
    draw, rows = random.Random(1), ["name,component,group,age (years),state,failure_cost"]
    for number in range(assets):
        age, state, cost = draw.uniform(0, 30), draw.choice(["D1", "D1", "D2", "D3"]), 100_000 + number * distinct
        rows.append(f"T{number},oil-transformer,area-{number % 5},{age:.2f},{state},{cost}")
    (folder / "assets.csv").write_text("\n".join(rows))
    (scenario := folder / "register.yaml").write_text(
        "start: 2027-01-01\nhorizon: 40 years\nreplications: 100\n"
        "register: {file: assets.csv, with: {oil-transformer: {crew: field}}}\n"
        f"crews: {{field: {{count: {assets // 200}}}}}\n"
    )
    return scenario


def registers() -> None:
    print("registers: 100 replications of 40 years with shared crews, start to finish with --json")
    timed("the bundled one, as it is", "run", "asset-register", "--json")
    with tempfile.TemporaryDirectory() as folder:
        for distinct, kind in ((False, "that differ in age and state"), (True, "each with its own parameter value")):
            small, large = (
                timed(
                    f"{size:,} assets {kind}", "run", write_register(Path(folder), size, distinct), "--json", rounds=1
                )
                for size in (1_000, 10_000)
            )
            print(f"  ten times the assets take {large / small:.1f} times as long")


def chains(folder: Path) -> dict[str, Path]:
    """Two chains of 100,000 states, as scenario files."""
    repair = "repairs: {fix: {when: out, takes: {dist: exponential, mean: TIME}, crew: team, result: new}}"
    states = "states: {up: {}, out: {status: failed}}, transitions: [{from: up, to: out, rate: 1/year}]"
    machine = f"{{{states}, {repair}}}"
    common = f"horizon: 1 year\ncomponents: {{machine: {machine}}}\n"
    groups = ", ".join(f"{name}: {{component: machine, count: 9}}" for name in "ABCDE")
    blocks = ", ".join(f"{{at_least: 7, of: [{name}]}}" for name in "ABCDE")
    texts = {
        "100,000 machines that share a crew": common.replace("TIME", "4 min")
        + "units: {M: {component: machine, count: 100000}}\ncrews: {team: {}}",
        "the MTTFF of five groups of nine": common.replace("TIME", "20 days")
        + f"units: {{{groups}}}\ncrews: {{team: {{count: 45}}}}\nsystem: {{structure: {{parallel: [{blocks}]}}}}",
    }
    for number, text in enumerate(texts.values()):
        (folder / f"{number}.yaml").write_text(text)
    return {name: folder / f"{number}.yaml" for number, name in enumerate(texts)}


def exact() -> None:
    print("solve")
    transformer = desim.load(WORKLOADS / "transformer-markov.yaml")
    runs = [1000 * seconds for seconds in timeit.repeat(partial(desim.solve, transformer), number=1, repeat=500)]
    print(f"  {'an oil-tested transformer, once loaded':<56}{statistics.median(runs):7.2f} ms, best {min(runs):.2f}")
    with tempfile.TemporaryDirectory() as folder:
        for name, path in chains(Path(folder)).items():
            timed(f"100,000 states: {name}", "solve", path, rounds=1)


def fits() -> None:
    print("fit")
    draw = np.random.default_rng(1)
    state, clocks = draw.integers(2, size=100_000), draw.weibull(2, (3, 100_000))
    ends = np.array([["B", "C", None], ["A", "C", None]])[state, clocks.argmin(0)]
    spells = pd.DataFrame({"from": np.array(["A", "B"])[state], "to": ends, "duration": clocks.min(0)})
    samples = [
        Sample(own["duration"].to_numpy(), np.where(own["to"] == to, own["duration"], np.inf), np.zeros(len(own)), 1.0)
        for _, own in spells.groupby("from")
        for to in own["to"].dropna().unique()
    ]
    for label, work in {
        "four Weibull transitions from 100,000 spells": lambda: [fit_family("weibull", each) for each in samples],
        "the same with the kernel, resampling and tests": lambda: desim.fit(spells, time_unit="years"),
    }.items():
        print(f"  {label:<56}{statistics.median(timeit.repeat(work, number=1, repeat=3)):7.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        scenario = desim.load(WORKLOADS / "fleet.yaml")
        count = math.ceil(1e7 / (len(desim.run(scenario, replications=20, events=20).events) / 20))
        timed(
            f"writing {count:,} replications",
            "run",
            WORKLOADS / "fleet.yaml",
            "-n",
            count,
            "--events",
            count,
            "--log",
            log := f"{folder}/log.parquet",
            rounds=1,
        )
        for verb in ("analyze", "fit"):
            timed(f"{verb} a log of 10 million events", verb, log, rounds=1)


def pairing() -> None:
    """Independent runs give a difference the sum of their variances, and replications go as the variance."""
    print("pairing: how many times fewer replications a difference in total cost needs than with independent runs")
    scenario = desim.load("transformer-fleet").with_settings(mttff_replications=1)
    policies = {**scenario.policies, "a tenth more often": desim.Policy(parameters={"routine": "3.6 years"})}
    result = desim.compare(scenario, policies, replications=4000)
    for gap in result.extra["differences"].query("subject == 'total' and metric == 'cost'").to_dict("records"):
        apart = sum(result.estimate("total", "cost", policy=name).stderr ** 2 for name in ("present", gap["policy"]))
        print(f"  {gap['policy']:<56}{apart / gap['stderr'] ** 2:7.1f} x")


def rare() -> None:
    """Replications go as the variance, so variance times processor time is what a given precision costs."""
    print("rare: processor time to know the unavailability of two-of-three to 10 %, by variance times time")
    scenario = desim.load("two-of-three")
    plain = scenario.with_settings(mttff_replications=1, mttff_budget=0)  # no time goes on first failures
    truth = 1 - desim.solve(scenario, over_horizon=True).estimate("system", "availability").value
    needs = []
    for label, verb, model, replications in (
        ("run", desim.run, plain, 2_000_000),
        ("rare", desim.rare, scenario, 20_000),
    ):
        verb(model, replications=200, workers=1)  # compiles
        started = time.process_time()
        row = verb(model, replications=replications, workers=1).estimate("system", "availability")
        seconds = time.process_time() - started
        if abs(1 - row.value - truth) > 4.5 * row.stderr:
            sys.exit(f"{label} disagrees: an unavailability of {1 - row.value} against {truth}")
        needs.append(seconds * (1.96 * row.stderr / (0.1 * truth)) ** 2)
        print(f"  {label:<6}{1 - row.value:.3e} ± {1.96 * row.stderr:.1e} in {seconds:4.1f} s; needs {needs[-1]:.3g} s")
    print(f"  the exact value is {truth:.3e}, and rare is {needs[0] / needs[1]:,.0f} times sooner")
    whole = timeit.timeit(partial(desim.rare, scenario, precision=0.1, workers=1), timer=time.process_time, number=1)
    print(f"  pilot included, --precision 10% takes {whole:.2f} s: {needs[0] / whole:,.0f} times sooner")


def long_feeder(sections: int) -> desim.Scenario:
    """Half are main sections in a row between disconnectors, and half are laterals whose fuses may fail."""
    half = range(1, sections // 2 + 1)
    trunk = ["grid", "breaker", *(name for n in half for name in (f"main#{n}", f"D{n}")), "tie", "neighbour"]
    network = {
        "sources": ["grid", "neighbour"],
        "switching": "1 h",
        "switches": {"breaker": "breaker", "fuse": "fuse", "tie": {"kind": "tie", "after": "1.5 h"}}
        | {f"D{n}": "disconnector" for n in half},
        "links": [trunk, *([f"main#{n}", f"fuse#{n}", f"lateral#{n}", f"load-{n}"] for n in half)],
        "loads": {f"load-{n}": {"customers": 20, "demand": 0.05, "cost": 5000} for n in half},
    }
    line = {"component": "two-state", "count": len(half), "with": {"rate": "0.1/year", "repair": "4 h"}}
    return desim.Scenario.read(
        {
            "horizon": "100 years",
            "replications": 10,
            "components": {name: desim.load_component(name) for name in ("two-state", "fuse")},
            "units": {"main": line, "lateral": line, "fuse": {"component": "fuse", "count": len(half)}},
            "system": {"network": network},
        }
    )


def processor_time(label: str, work: Callable[[], object]) -> None:
    work()  # compiles
    print(f"  {label:<56}{statistics.median(timeit.repeat(work, timer=time.process_time, number=1, repeat=3)):7.2f} s")


def networks() -> None:
    print("networks: processor time on one core, once loaded")
    for label, scenario in {
        "a million years of the breaker-and-a-half scheme": desim.load("substation-breaker-and-a-half"),
        "1,000 years of a feeder of 1,000 sections": long_feeder(1000),
    }.items():
        processor_time(label, partial(desim.run, scenario, workers=1))


def adequacy() -> None:
    print("adequacy: processor time on one core, once loaded")
    rts = desim.load("rts-79")
    processor_time("the exact indices of rts-79", partial(desim.solve, rts))
    processor_time("the exact indices of three-area", partial(desim.solve, desim.load("three-area")))
    processor_time("100,000 simulated years of rts-79", partial(desim.run, rts, replications=1000, workers=1))


def twelve_areas() -> desim.Scenario:
    """300 units and 20 ties. Each area has the load shape of the RTS, and is short alone for part of the time."""
    draw, shape = random.Random(1), desim.load("rts-79").fleet.loads.points[0].megawatts  # type: ignore[union-attr]

    def unit(capacity: int, repair: int) -> dict[str, object]:
        return {"component": "generator", "with": {"capacity": capacity, "mttr": f"{repair} h"}}

    sizes = {(area, n): draw.randint(20, 400) for area in range(12) for n in range(25)}
    units = {f"G{area}-{n}": unit(size, draw.randint(20, 120)) for (area, n), size in sizes.items()}
    ties = [(area, (area + 1) % 12) for area in range(12)] + [(area, area + 4) for area in range(8)]
    peaks = [0.95 * sum(sizes[area, n] for n in range(25)) for area in range(12)]
    network = {
        "sources": list(units),
        "links": [[f"G{area}-{n}", f"A{area}"] for area, n in sizes]
        + [[f"A{one}", f"tie#{n}", f"A{other}"] for n, (one, other) in enumerate(ties, 1)],
        "loads": {
            f"A{area}": {"demand": {"values": shape.tolist(), "step": "1 h", "peak": peak}}
            for area, peak in enumerate(peaks)
        },
    }
    units["tie"] = {**unit(200, 20), "count": len(ties)}
    components = {"generator": desim.load_component("generator")}
    return desim.Scenario.read(
        {"horizon": "1 year", "components": components, "units": units, "system": {"network": network}}
    )


def sampling() -> None:
    print("sampling: how many times fewer states than plain sampling, by 2,000 batches of 10,000")
    methods = ("plain", "lhs", "discrete-lhs")
    for name in ("rts-79", "three-area"):
        results = [desim.sample(name, method=method, samples=10_000, batches=2000) for method in methods]  # type: ignore[arg-type]
        for metric in ("lolp", "energy_not_supplied"):
            plain, *others = (result.estimate("system", metric).stderr ** 2 for result in results)
            print(f"  {name:<12}{metric:<22}lhs {plain / others[0]:5.2f} x   discrete-lhs {plain / others[1]:5.2f} x")
    large = twelve_areas()
    for method in methods:
        processor_time(f"a million states of 12 areas, {method}", partial(desim.sample, large, method=method))  # type: ignore[arg-type]


SECTIONS = {
    section.__name__: section
    for section in (
        commands,
        engines,
        scaling,
        memory,
        registers,
        exact,
        fits,
        pairing,
        rare,
        sampling,
        networks,
        adequacy,
    )
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
