"""What a table may leave open, and the sizes past which one is refused."""

from dataclasses import dataclass

from desim.model.faults import refuse, shown

FILE_BYTES = 20_000_000_000
ROWS = 100_000_000
COLUMNS = 2_000
CELLS = 2_000_000_000
LINE_CHARACTERS = 1_000_000
WORKBOOK_BYTES = 250_000_000  # unpacked
SHEET_ROWS = 1_048_576
PARQUET_BYTES = 20_000_000_000  # unpacked

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """Each is found from the file when it is None. `spelling` shows in messages how the user gives an option."""

    decimal: str | None = None  # '.' or ',', also as 'point' or 'comma'
    dates: str | None = None  # 'dmy' or 'mdy'
    encoding: str | None = None
    sheet: str | int | None = None  # its name, or its number from 1
    spelling: str = "--{name} {value}"

    def __post_init__(self) -> None:
        if self.decimal is not None:
            if self.decimal not in _MARKS:
                raise refuse(f"unknown decimal mark {shown(self.decimal)}", self.ask("decimal", "point", "comma"))
            object.__setattr__(self, "decimal", _MARKS[self.decimal])
        if self.dates not in (None, "dmy", "mdy"):
            raise refuse(f"unknown order of dates {shown(self.dates)}", self.ask("dates", "dmy", "mdy"))

    def spelt(self, name: str, value: str) -> str:
        return self.spelling.format(name=name, value=value)

    def ask(self, name: str, *values: str) -> str:
        """The mend that names an option."""
        return f"Say which with {' or '.join(self.spelt(name, value) for value in values)}."
