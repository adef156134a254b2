"""One row of a register as one entry of `units`."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from typing import Any

from desim.files import gas
from desim.files.register.kinds import Kind
from desim.files.register.sheet import Sheet, Unreadable, days_between
from desim.model.faults import Fault, refuse, suggest
from desim.model.parameters import named
from desim.model.quantities import YEAR, duration, spell
from desim.model.register import Register

USUAL_STATES = {"C1": "D1", "C2": "D2", "C3": "D3", "C4": "D3"}  # for the catalogue's oil-transformer
Keys = dict[str, Any]
_hours = lru_cache(4096)(duration)  # exact fractions are slow, and most texts come again


class Rows:
    def __init__(self, sheet: Sheet, register: Register, start: date | None) -> None:
        self.sheet, self.register, self._start = sheet, register, start
        self.dated = False  # whether anything was counted from the start
        self._conditions = Counter[tuple[str, str]]()
        self._roles = {
            family: [role for role in sheet.columns if role.partition(".")[0] == family]
            for family in ("with", "due", "state", "level")
        }
        self._gases = [role for role in (*gas.LIMITS, "rise") if role in sheet.columns]
        self._steps: list[Callable[[int, Kind, Keys], None]] = [self._age, self._states, self._levels, self._due]
        self._steps += [self._gas] if self._gases else []

    def parameters(self, row: int, kind: Kind) -> Keys:
        values = {}
        for role in self._roles["with"]:
            with self.sheet.checking(row):
                name = role.removeprefix("with.")
                if name in kind.parameters:
                    if (value := self.sheet.value(role, row, kind.parameters[name])) is not None:
                        values[name] = value
                elif self.sheet.filled(role, row):
                    raise refuse(f"{kind.name!r} has no parameter {name!r}", "Leave the cell blank in this row.")
        return values

    def initial(self, row: int, kind: Kind) -> Keys:
        initial: Keys = {}
        for step in self._steps:
            with self.sheet.checking(row):
                step(row, kind, initial)
        return initial

    def notices(self) -> Iterator[Fault]:
        if self._conditions:
            counts = ", ".join(f"{n:,} in {name} (state {to})" for (name, to), n in sorted(self._conditions.items()))
            cause = f"dissolved gas was judged by the tables of {gas.EDITION}: {counts}"
            yield self.sheet.table.fault(None, cause, "Later editions differ.")

    def _days_ago(self, role: str, row: int) -> int | None:
        if (day := self.sheet.day(role, row)) is None:
            return None
        if self._start is None:
            if not self.dated:
                cause = f"the dates under {self.sheet.columns[role].header!r} need the day on which the study starts"
                self.sheet.faults.append(self.sheet.table.fault(row, cause, "Give the scenario 'start: 2027-01-01'."))
            self.dated = True
            raise Unreadable
        self.dated = True
        if day > self._start and not role.startswith("due."):
            cause = f"the {self.sheet.columns[role].header} {day} is after the start, {self._start}"
            raise refuse(cause, "Correct the date, or start the study later.")
        return days_between(day, self._start)

    def _age(self, row: int, kind: Kind, initial: Keys) -> None:
        age = self.sheet.value("age", row, "duration", "years")
        if (days := self._days_ago("commissioned", row)) is not None:
            if age is not None and abs(_hours(str(age)) - 24 * days) > YEAR:
                cause = f"the age is {age}, but the commissioning date is {spell(24 * days)} before the start"
                raise refuse(cause, "Correct one, or leave one blank. The age counts from the last renewal.")
            age = f"{days} days"
        elif age is None:
            self.sheet.remark(row, "there is no age or commissioning date, so the age is 0", "Give one; 0 is new.")
            return
        elif not named(age) and _hours(str(age)) > 150 * YEAR:
            self.sheet.remark(row, "the age is over 150 years", "Check its unit. A year belongs under 'commissioned'.")
        initial["age"] = age

    def _states(self, row: int, kind: Kind, initial: Keys) -> None:
        states: list[str] = []
        for role in self._roles["state"]:
            if text := self.sheet.text(role, row):
                parts = [text] if text in kind.processes else re.split(r"\s*[,;|]\s*|\s*\+\s*(?=\w)", text)
                states += (kind.state(part) for part in parts if part in kind.processes or self.sheet.filled(role, row))
        if states:
            initial["state"] = states[0] if len(states) == 1 else states
        if (age := self.sheet.value("state_age", row, "duration")) is not None:
            initial["state_age"] = age

    def _levels(self, row: int, kind: Kind, initial: Keys) -> None:
        read = {role.partition(".")[2]: self.sheet.value(role, row, "number") for role in self._roles["level"]}
        levels = {process: level for process, level in read.items() if level is not None}
        if "" in levels and len(levels) > 1:
            raise refuse("there is a level, and also a level for a named process", "Leave one blank.")
        if levels:
            initial["level"] = levels.get("", levels)

    def _due(self, row: int, kind: Kind, initial: Keys) -> None:
        for role in self._roles["due"]:
            with self.sheet.checking(row):
                if not self.sheet.filled(role, row):
                    continue
                if not self.sheet.holds_dates(role):
                    wait = self.sheet.value(role, row, "duration")
                else:
                    wait = self._wait(row, role.removeprefix("due."), -24.0 * (self._days_ago(role, row) or 0))
                initial.setdefault("due", {})[role.removeprefix("due.")] = wait

    def _wait(self, row: int, job: str, hours: float) -> str:
        if hours < 0:
            self.sheet.remark(row, f"{job!r} is overdue at the start, so it is due at once")
        return f"{max(hours, 0):.0f} h"

    def _gas(self, row: int, kind: Kind, initial: Keys) -> None:
        known, readings = len(self.sheet.faults), {}
        for role in (role for role in self._gases if self.sheet.text(role, row)):
            with self.sheet.checking(row):
                readings[role] = self.sheet.ppm(role, row)
        if len(self.sheet.faults) > known or all(value is None for value in readings.values()):
            return
        found = gas.gas_condition(**readings)
        if found.missing:
            cause = f"there is no reading of {', '.join(found.missing)}, so the gas condition may be worse than found"
            self.sheet.remark(row, cause)
        self._gas_state(row, kind, initial, found.condition)
        self._gas_sample(row, kind, initial, found)

    def _gas_state(self, row: int, kind: Kind, initial: Keys, condition: str) -> None:
        states = self.register.gas.states or (USUAL_STATES if kind.name == "oil-transformer" else {})
        if (state := dict[Any, str](states).get(condition)) not in kind.processes or state is None:
            mend = "Give the register 'gas: {states: {C1: ..., C2: ..., C3: ..., C4: ...}}', or ignore the gas columns."
            raise refuse(f"no state of {kind.name!r} is named for the gas condition {condition}", mend)
        stated = initial.get("state", [])
        stated = [stated] if isinstance(stated, str) else stated
        rivals = [name for name in stated if kind.processes.get(name) == kind.processes[state]]
        if not rivals:
            initial["state"] = [*stated, state] if stated else state
        elif rivals[0] != state:
            cause = f"the state {rivals[0]} is kept, although the gas condition {condition} means {state}"
            self.sheet.remark(row, cause, "To go by the gas, leave the state blank.")
        self._conditions[condition, state] += 1

    def _gas_sample(self, row: int, kind: Kind, initial: Keys, found: gas.GasCondition) -> None:
        job = self.register.gas.inspection or (kind.inspections[0] if len(kind.inspections) == 1 else None)
        if job == "none":
            return
        if job is None or job not in kind.inspections:
            mend = f"Give the register 'gas: {{inspection: NAME}}'. {suggest(job, [*kind.inspections, 'none'])}"
            raise refuse(f"no inspection of {kind.name!r} is named for the next gas sample", mend)
        ago, due = self._days_ago("sampled", row), initial.setdefault("due", {})
        hours = _hours(found.next_sample) - 24 * (ago or 0)
        if job in due:
            if not named(due[job]) and duration(due[job]) > max(hours, 0):
                cause = f"the due time of {job!r} is kept, although the gas asks for an earlier sample"
                self.sheet.remark(row, cause, "To go by the gas, leave it blank.")
            return
        if found.rise is None:
            cause = "there is no rise of the gas, so the next sample is timed as for under 10 ppm a day"
            self.sheet.remark(row, cause, "A faster rise calls for an earlier one.")
        due[job] = self._wait(row, job, hours) if ago else found.next_sample
