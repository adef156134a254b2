"""A fleet cut into parts that are independent of each other, with like units lumped."""

from collections.abc import Collection, Iterator, Sequence

from desim.exact.explore import scarce_crews
from desim.exact.graph import Member, Unsolvable
from desim.model.fleet import Entry, Fleet
from desim.model.grid import KEY
from desim.model.protection import SPARED, Call
from desim.model.system import Block, UnitDemand

EFFECTS = ", or desim effects for a first-order table"


def _singled_out(fleet: Fleet) -> set[int]:
    """Copies that the system names one by one, and that therefore have a role of their own."""

    def names(item: Block | str) -> Iterator[str]:
        yield from [item] if isinstance(item, str) else (name for member in item.members for name in names(member))

    followed = {point.unit for point in fleet.loads.points} if fleet.loads else set()
    if fleet.system is None or fleet.system.structure is None:
        return followed
    load = [fleet.system.demand.unit] if isinstance(fleet.system.demand, UnitDemand) else []
    numbered = (name for name in (*names(fleet.system.structure), *load) if "#" in name)
    return followed.union(*map(fleet.units_named, numbered))


def _alike(entry: Entry, singled_out: set[int]) -> list[tuple[int, ...]]:
    rest = tuple(unit for unit in entry.copies if unit not in singled_out)
    return sorted([*((unit,) for unit in entry.copies if unit in singled_out), *[rest] * bool(rest)])


def parts_of(fleet: Fleet, apart: Collection[int] = ()) -> list[tuple[Member, ...]]:
    """Units are in one part if they share a pool, or a crew that can be short. There, those `apart` are not lumped."""
    scarce, singled_out = scarce_crews(fleet), _singled_out(fleet)
    unlumped = singled_out.union(apart)
    alone: list[tuple[Member, ...]] = []
    coupled: list[tuple[set[str], list[Member]]] = []
    for entry in fleet.entries:
        jobs = [entry.rules.jobs[job] for job in entry.reach.jobs]
        shared = {name for job in jobs for name in (job.spare, job.crew) if name in scarce or name in fleet.spares}
        groups = _alike(entry, unlumped if shared else singled_out)
        if not shared:
            alone += [(Member(entry, units, 1),) for units in groups]
        elif groups:
            joined = [part for part in coupled if part[0] & shared]
            members = [member for _, own in joined for member in own] + [Member(entry, u, len(u)) for u in groups]
            coupled = [part for part in coupled if not part[0] & shared]
            coupled.append(({str(name) for name in shared}.union(*(names for names, _ in joined)), members))
    return alone + [tuple(sorted(members, key=lambda member: member.units)) for _, members in coupled]


def check_features(members: Sequence[Member], fleet: Fleet) -> None:
    """Refuse what no method here covers, by its name."""
    for member in members:
        entry, own = member.entry, ("components", member.entry.component)
        for process, wear in enumerate(entry.rules.wear):
            if wear:
                key = entry.rules.states[entry.rules.new[process]].key[:-2]
                raise Unsolvable("a degradation level has no exact method", (*own, *key, "degradation"))
        for job in map(entry.rules.jobs.__getitem__, entry.reach.jobs):
            if job.opportunity is not None:
                raise Unsolvable("opportunistic maintenance has no exact method", (*own, *job.key, "opportunity"))
            if job.crew and fleet.crews[job.crew].windows:
                raise Unsolvable("a crew's shifts have no exact method", ("crews", job.crew, "shift"))
            if job.crew and fleet.crews[job.crew].preemptive and job.crew in scarce_crews(fleet):
                raise Unsolvable("pre-emption has no exact method", ("crews", job.crew, "preemptive"))
        for unit in member.units if fleet.outage_groups or fleet.causes else ():
            if unit in fleet.outage_group_of:
                name = list(fleet.outage_groups)[fleet.outage_group_of[unit]]
                raise Unsolvable(
                    "an outage group has no exact method", ("outage_groups", name), EFFECTS * bool(fleet.grid)
                )
            for exposure in fleet.exposures.get(unit, ()):
                name = list(fleet.causes)[exposure.cause]
                if not isinstance(fleet.causes[name], Call):
                    raise Unsolvable("a common cause has no exact method", ("common_causes", name))
                if exposure.struck is not SPARED:  # the unit whose fault makes the call goes its own way
                    raise _sticking(unit, fleet)


def _sticking(unit: int, fleet: Fleet) -> Unsolvable:
    assert fleet.grid is not None
    name = next(name for name in fleet.grid.network.switches if unit in fleet.units_named(name))
    return Unsolvable("a device that may stick has no exact method", (*KEY, "switches", name), EFFECTS)
