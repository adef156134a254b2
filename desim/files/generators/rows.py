"""One row of a generator list as numbers: MW, hours, and whether its outage figures agree."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from desim.files.generators.columns import MEGAWATTS, ROLES, unit_in
from desim.files.register.sheet import Sheet, Unreadable
from desim.model.faults import refuse, shown
from desim.model.generators import GeneratorList
from desim.model.quantities import YEAR, hours_in, whole

COARSEST_SHARE = 0.005  # spreadsheets drop zeros, so an outage rate of 0.1 is taken to be 0.10
SHORT_YEAR = 1 - 8736 / YEAR  # rates per year are often worked out for 52 weeks
NOTABLE = 0.1  # a relative gap that rounding may explain, but that moves the results
DOUBTFUL = 0.5  # hardly any fraction is above this, and hardly any list of percentages wholly below


@dataclass(frozen=True)
class Rounded:
    """A figure, and the range of those that are written the same."""

    value: float
    low: float
    high: float

    def meets(self, other: "Rounded") -> bool:
        return self.low <= other.high * (1 + 1e-6) and other.low <= self.high * (1 + 1e-6)

    def inverse(self) -> "Rounded":
        return Rounded(1 / self.value, (1 - SHORT_YEAR) / self.high, (1 + SHORT_YEAR) / self.low)


def _rounded(number: float, text: str, scale: float, coarsest: float = math.inf) -> Rounded:
    digits = re.sub(r"\D", "", re.split(r"[^\W\d]|/", text)[0]).lstrip("0")
    step = 10.0 ** (math.floor(math.log10(number)) + 1 - len(digits)) if number else 1.0
    half = min(step * scale / 2, coarsest)
    return Rounded(number * scale, max(number * scale - half, 0), number * scale + half)


def _share_out(up: Rounded, down: Rounded) -> Rounded:
    return Rounded(*(d / (d + u) for d, u in ((down.value, up.value), (down.low, up.high), (down.high, up.low))))


class Rows:
    def __init__(self, sheet: Sheet, keys: GeneratorList) -> None:
        self.sheet, self.keys = sheet, keys
        self.units: dict[str, dict[str, None]] = {}  # in which each role was read
        self.assumed = 0  # rows that take the list's own `mttr`
        self._asked = set[str]()

    def _figure(self, role: str, row: int) -> Rounded | None:
        """In MW, hours, 1/h, or as a fraction."""
        if (text := self.sheet.filled(role, row)) is None:
            return None
        column, measure, cell = self.sheet.columns[role], ROLES[role][1], self.sheet.quantity(role, row)
        if cell is None or cell.bound or cell.number < 0:
            raise refuse(f"the {column.header} {shown(text)} is not a number of 0 or more", "Correct it.")
        if cell.unit and not unit_in(cell.unit, measure):
            raise refuse(f"the unit of the {column.header} {shown(text)} does not suit it", "Correct it.")
        if not cell.number:
            return Rounded(0.0, 0.0, COARSEST_SHARE * (measure == "share"))
        unit = unit_in(cell.unit, measure) or self._usual_unit(role, row)
        self.units.setdefault(role, {})[unit] = None
        if measure == "share":
            return _rounded(cell.number, text, 0.01 if unit == "percent" else 1.0, COARSEST_SHARE)
        if measure == "power":
            return _rounded(cell.number, text, MEGAWATTS[unit])
        return _rounded(cell.number, text, 1 / hours_in(unit) if measure == "rate" else hours_in(unit))

    def _usual_unit(self, role: str, row: int) -> str:
        """That of a bare number. A column without one is one fault, however many rows it has."""
        column, measure = self.sheet.columns[role], ROLES[role][1]
        if measure == "share":
            unit, cause = self._share_unit, f"the numbers under {column.header!r} may be percentages or fractions"
            mend = "Say which with 'outage_rate_in: percent' or 'outage_rate_in: fraction' beside 'file'."
        else:
            unit = column.unit or {"power": "MW", "time": self.keys.time_unit}.get(measure)
            example = {"rate": "per year", "yearly": "weeks"}.get(measure, "h")
            cause = f"the numbers under {column.header!r} have no unit"
            mend = f"Head the column like '{column.header} ({example})'"
            mend += ", or put 'time_unit: h' beside 'file'." if measure == "time" else "."
        if unit:
            return unit
        if role in self._asked:
            raise Unreadable
        self._asked.add(role)
        raise refuse(cause, mend)

    @cached_property
    def _share_unit(self) -> str | None:
        """None where the numbers belie the header. A spreadsheet shows 0.02 as 2 %, also under `FOR (%)`."""
        if self.keys.outage_rate_in:
            return self.keys.outage_rate_in
        cells = [cell for row in range(len(self.sheet.table)) if (cell := self.sheet.quantity("outage_rate", row))]
        large = any(cell.number >= DOUBTFUL for cell in cells if not cell.unit)
        signed, headed = any(cell.unit for cell in cells), self.sheet.columns["outage_rate"].unit
        if headed == "percent":
            return headed if large else None
        return headed or (None if large or signed else "fraction")

    def capacity(self, row: int) -> float:
        if (figure := self._figure("capacity", row)) is None:
            raise refuse("there is no capacity", "Fill it in, or delete the row.")
        return figure.value

    def count(self, row: int) -> int | None:
        if "count" not in self.sheet.columns:
            return None
        cell, header = self.sheet.quantity("count", row), self.sheet.columns["count"].header
        if cell is None or cell.bound or cell.unit or cell.number < 0 or not cell.number.is_integer():
            mend = "Write how many like units the row stands for, or list the column under 'ignore'."
            raise refuse(f"the {header} {shown(self.sheet.text('count', row))} is not a whole number", mend)
        return whole(int(cell.number))

    def planned(self, row: int) -> float:
        """Hours a year."""
        if (figure := self._figure("planned", row)) is None:
            raise refuse("there is no planned maintenance", "Fill it in; 0 is none.")
        if figure.value >= YEAR:
            raise refuse("the planned maintenance takes the whole year", "Check its unit.")
        return figure.value

    def mean_times(self, row: int) -> tuple[float, float] | None:
        """MTTF and MTTR in hours, or None if the unit has no forced outages."""
        found, known = dict[str, Rounded](), len(self.sheet.faults)
        roles = ("outage_rate", "mttf", "mttr", "failure_rate", "repair_rate")
        filled = [role for role in roles if self.sheet.filled(role, row)]
        for role in filled:
            with self.sheet.checking(row):
                if figure := self._figure(role, row):
                    found[role] = figure
        if len(found) < len(filled) or len(self.sheet.faults) > known:
            raise Unreadable
        share, zeros = found.get("outage_rate"), [role for role in found if not found[role].value]
        if share and share.value >= 1:
            raise refuse("the forced outage rate is 100 % or more", "Correct it, or delete the row.")
        up, down = (self._time(found, *pair, row) for pair in (("mttf", "failure_rate"), ("mttr", "repair_rate")))
        never = "outage_rate" in zeros if share else "failure_rate" in zeros and not up
        if never and not (up and down):
            return None
        for role in (role for role in zeros if role != "outage_rate"):
            mend = "Correct it. For a unit with no outages, give an outage rate of 0 and an MTTF of 0."
            raise refuse(f"the {ROLES[role][0]} is 0, but the forced outage rate is not", mend)
        return self._completed(share, up, down, row)

    def _time(self, found: dict[str, Rounded], time: str, rate: str, row: int) -> Rounded | None:
        given = found[time] if time in found and found[time].value else None
        implied = found[rate].inverse() if rate in found and found[rate].value else None
        if given and implied and not given.meets(implied):
            cause = f"the {ROLES[time][0]} is {given.value:.6g} h, but the {ROLES[rate][0]} "
            cause += f"{self.sheet.text(rate, row)} implies {implied.value:.6g} h"
            raise refuse(cause, "Correct one, leave one blank, or list a column under 'ignore'.")
        return given or implied

    def _completed(
        self, share: Rounded | None, up: Rounded | None, down: Rounded | None, row: int
    ) -> tuple[float, float]:
        if up and down:
            if share:
                self._compare(share, up, down, row)
            return up.value, down.value
        if share and up:
            return up.value, up.value * share.value / (1 - share.value)
        if share and (repair := down.value if down else self.keys.mttr):
            self.assumed += down is None
            return repair * (1 - share.value) / share.value, repair
        mend = "Fill in another." + " Or put 'mttr: 50 h', say, beside 'file', for all such rows." * bool(share)
        raise refuse("two of the forced outage rate, the MTTF and the MTTR are needed", mend)

    def _compare(self, share: Rounded, up: Rounded, down: Rounded, row: int) -> None:
        implied, q = _share_out(up, down), share.value
        if share.meets(implied):
            if abs(q - implied.value) > NOTABLE * implied.value:
                cause = f"the mean times are used, and the outage rate, perhaps rounded, is over {NOTABLE:.0%} off"
                self.sheet.remark(row, cause, "To go by the outage rate, leave the MTTF blank.")
            return
        mttf = f"an MTTF of {down.value * (1 - q) / q:.4g} h" if q else "no failures"
        cause = (
            f"the forced outage rate {q:.6g}, the MTTF {up.value:.6g} h and the MTTR {down.value:.6g} h disagree: "
            f"the two times imply an outage rate of {implied.value:.4g}, the rate and the MTTR imply {mttf}, "
            f"and the rate and the MTTF imply an MTTR of {up.value * q / (1 - q):.4g} h"
        )
        raise refuse(cause, "Correct one, leave one blank, or list a column under 'ignore'.")
