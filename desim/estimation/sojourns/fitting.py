"""From the records of an event log to all that is estimated from it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from desim.estimation.records import Fitted, Records, Wishes
from desim.estimation.sojourns import memory, own_log, user_log
from desim.estimation.sojourns.branches import Branches
from desim.estimation.sojourns.chain import Chain
from desim.estimation.sojourns.clocks import Clocks
from desim.estimation.sojourns.spells import OPEN, Log, counted
from desim.estimation.survival import FAMILIES
from desim.model.faults import refuse, shown, suggest

FORMS: dict[str, type[Clocks | Branches]] = {"clocks": Clocks, "branches": Branches}


def _beside(kernel: pd.DataFrame, log: Log, model: Clocks | Branches) -> pd.DataFrame:
    """Adds the fitted kernel, for the states in which no job or kept age makes it another thing."""
    kernel["fitted"] = np.nan
    for _, part in kernel.groupby(["from", "to"]):
        source, target = (log.states.index(part[end].iloc[0]) for end in ("from", "to"))
        spells = log.stays[source]
        if not (log.original and (spells.forced & (spells.to != OPEN) | (spells.entry > 0)).any()):
            kernel.loc[part.index, "fitted"] = model.kernel(source, target, part["time"].to_numpy())
    return kernel


def _remarks(log: Log, model: Clocks | Branches, has_component: bool) -> Iterator[str]:
    if instant := sum(int(((each.exit <= each.entry) & (each.own_to != OPEN)).sum()) for each in log.stays):
        yield f"The fits and tests leave out {counted(instant, 'transition')} that took no time."
    if not model.draft.values:
        yield "No transition could be fitted, so no component is given."
    elif log.time_unit is None:
        yield "No component is given, because the unit of time is not known. Name it with --time-unit."
    elif has_component and not log.original:
        for name, renamed in zip(log.states, model.draft.names, strict=True):
            if name != renamed:
                yield f"The component calls the state {name!r} {renamed!r}, since a scenario cannot use that name."
        if not log.failed:
            yield "Every state of the component counts as up. Name those that are failed with --failed."


def fit(records: Records, wishes: Wishes) -> Fitted:
    for option, value, known in (("form", wishes.form, FORMS), ("dist", wishes.dist, FAMILIES)):
        if value is not None and value not in known:
            raise refuse(f"unknown --{option} {shown(value)}", suggest(value, known))
    log = (own_log if own_log.has_scenario(records) else user_log).read(records, wishes)
    resampling, drawing = np.random.default_rng(wishes.seed).spawn(2)
    chain, model = Chain(log, resampling), FORMS[wishes.form or "clocks"](log, wishes.dist, drawing)
    component, tests = model.fit(), memory.tests(log)
    findings = [*log.findings, *chain.findings(), *model.findings, *_remarks(log, model, component is not None)]
    return Fitted(
        [*model.estimates, *chain.estimates(), *memory.estimates(tests)],
        component if log.time_unit else None,
        [*findings, *memory.verdicts(log, tests)],
        {"kernel": _beside(chain.table(), log, model), "counts": chain.counts(), "tests": tests},
        log.time_unit,
    )
