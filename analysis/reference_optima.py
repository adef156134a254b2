"""Set `optimize` beside four optima that were worked out independently: python analysis/reference_optima.py FOLDER.

FOLDER holds the scenarios of the cases. Each policy found is priced by the exact solver, whichever route found it.
"""

import sys
import time
from pathlib import Path

import desim

CASES = {
    "age-replacement": ({"age": "1 year..20 years"}, 2677.624),
    "transformer-oil-testing": (dict.fromkeys(("i1", "i2", "i3"), "0/year..12/year"), 582.650),
    "transformer-what-is-known": (dict.fromkeys(("d1", "d2", "d3"), "1 month..10 years"), 1299.366),
    "delay-time": ({"interval": "0.1 years..2 years"}, 1906.799),
}


def main(folder: str, *methods: str) -> None:
    for method in methods or ("exact", "simulate"):
        for name, (vary, least) in CASES.items():
            scenario, started = desim.load(Path(folder) / f"{name}.yaml"), time.perf_counter()
            result = desim.optimize(scenario, vary, long_run=True, method=method)
            seconds, best = time.perf_counter() - started, result.about["best"]
            cost = desim.solve(scenario.with_parameters(**best)).estimate("total", "cost").value
            tried = len(result.extra["trials"])
            print(f"{name}, {method}: {cost / least - 1:+.4%}, {tried} policies, {seconds:.1f} s, {best}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
