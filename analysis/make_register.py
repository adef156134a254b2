"""Write the bundled asset register. Every figure in it is made up.

python analysis/make_register.py [FILE] [ASSETS]
"""

import csv
import random
import sys
from datetime import date, timedelta
from pathlib import Path

START = date(2027, 1, 1)
GASES = {"H2": 40, "CH4": 35, "C2H2": 1.2, "C2H4": 18, "C2H6": 22, "CO": 170, "CO2": 1300}  # ppm in sound oil
HEADER = ["name", "component", "group", "commissioned", "state", "failure_cost", "next oil-test", *GASES, "rise"]
WEAR = {"contacts": (0.3, 4), "oil": (0.5, 9), "supports": (0.3, 6.5), "shocks": (0.6, 19)}  # a year, and at most
HEADER += [f"{process} level" for process in WEAR]
Row = dict[str, object]


def sample(chance: random.Random, stage: int) -> Row:
    """Gas that grows with the stage of wear, written as a laboratory does."""
    ppm = {gas: round(usual * (1, 2.3, 4.5)[stage] * chance.uniform(0.5, 1.4)) for gas, usual in GASES.items()}
    return {**{gas: value or "<1" for gas, value in ppm.items()}, "rise": round(chance.uniform(0, 2 + 9 * stage), 1)}


def transformer(chance: random.Random, number: int) -> Row:
    age, large = chance.uniform(0.5, 32), chance.random() < 0.25
    stage = sum(chance.random() < age / years for years in (30, 110))
    row: Row = {
        "name": f"TX-{number:03}",
        "component": "oil-transformer",
        "group": "grid-transformers" if large else "primary-transformers",
        "commissioned": START - timedelta(round(365 * age)),
        "failure_cost": 50_000 * chance.randint(5, 9) if large else "",
    }
    if chance.random() < 0.4:
        return row | sample(chance, stage)
    return row | {"state": f"D{stage + 1}", "next oil-test": START + timedelta(chance.randrange(180 if stage else 730))}


def breaker(chance: random.Random, number: int) -> Row:
    age = chance.uniform(0.5, 25)
    row: Row = {"name": f"CB-{number:03}", "component": "oil-breaker", "group": "breakers"}
    for process, (pace, most) in WEAR.items():
        row[f"{process} level"] = round(min(age * pace, most) * chance.uniform(0.2, 0.9), 1)
    return row | {"commissioned": START - timedelta(round(365 * age))}


def main(path: Path, assets: int) -> None:
    chance, transformers = random.Random(1), assets * 2 // 5
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, HEADER, lineterminator="\n")
        writer.writeheader()
        writer.writerows(transformer(chance, number + 1) for number in range(transformers))
        writer.writerows(breaker(chance, number + 1) for number in range(assets - transformers))


if __name__ == "__main__":
    bundled = Path(__file__).parent.parent / "scenarios" / "asset-register.csv"
    main(Path(sys.argv[1]) if sys.argv[1:] else bundled, int(sys.argv[2]) if sys.argv[2:] else 200)
