"""When to replace an obsolete fleet. Usage: python analysis/obsolete_fleet.py

Example 5.4 of Elmakias (2008), in thousands. It gives no cost of replacement after a failure; ours is illustrative.
"""

from pathlib import Path

from matplotlib.figure import Figure

import desim

FLEET, PLANNED, UNPLANNED = 500, 12, 12
OLD_RATE, NEW_RATE, OLD_UPKEEP, NEW_UPKEEP = 0.01, 0.005, 0.15, 0.1  # a year


def present_cost(damage: float, trigger: int) -> float:
    """Over 30 years at 10 %, if all the old units are replaced once only `trigger` are left."""

    def yearly(old: int) -> str:
        new = FLEET - old
        return f"{(damage + UNPLANNED) * (old * OLD_RATE + new * NEW_RATE) + old * OLD_UPKEEP + new * NEW_UPKEEP}/year"

    left = range(FLEET, trigger, -1)
    moves: list[dict[str, object]] = [
        {"from": f"old{n}", "to": f"old{n - 1}", "rate": f"{n * OLD_RATE}/year"} for n in left
    ]
    if moves:
        moves[-1] |= {"to": "old0", "cost": trigger * PLANNED}
    fleet = {"states": {f"old{n}": {"cost": yearly(n)} for n in (*left, 0)}, "transitions": moves}
    scenario = desim.Scenario(
        horizon="30 years", discount_rate="10%", components={"fleet": fleet}, units={"F": {"component": "fleet"}}
    )
    at_once = 0 if moves else FLEET * PLANNED
    return at_once + desim.solve(scenario).estimate("total", "present_cost").value


def break_even() -> float:
    """The damage at which replacing at once costs as much as never. Both costs are linear in it."""
    low, high = (present_cost(damage, 0) - present_cost(damage, FLEET) for damage in (0, 100))
    return 100 * low / (low - high)


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    ax, triggers = figure.subplots(), [0, 340, 370, 400, 425, 450, 475, 500]
    for damage, marker in zip((150, 250, 350), "os^", strict=True):
        costs = [present_cost(damage, trigger) for trigger in triggers]
        print(damage, {trigger: round(cost, 2) for trigger, cost in zip(triggers, costs, strict=True)})
        ax.plot(triggers, [cost / 1000 for cost in costs], marker=marker, label=f"${damage},000")
    ax.set(xlabel="Old units left when all are replaced (0: never; 500: at once)", ylabel="Present cost ($ million)")
    ax.legend(title="Damage per failure", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "obsolete-fleet.png", dpi=90)
    print(f"Break-even damage: {break_even():.2f}")
