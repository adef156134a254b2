"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A file, or a bundled name (see 'desim examples').")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; the value is YAML. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the results and a report to this folder.")]
Everything = Annotated[bool, Option("--all", help="Print every row of the results.")]
Shortcuts = Annotated[
    bool, Option("--shortcuts", help="Also show what exponential times and inspection by true state would change.")
]

_SIMULATION = "Simulation"
Engine = Annotated[
    str, Option(metavar="auto|simpy|fast", help="Both give the same numbers.", rich_help_panel=_SIMULATION)
]
Replications = Annotated[
    int | None,
    Option("--replications", "-n", help="Histories to run; with --precision, the most.", rich_help_panel=_SIMULATION),
]
Precision = Annotated[
    str | None, Option(metavar="1%", help="Run until the headline metrics reach this.", rich_help_panel=_SIMULATION)
]
Seed = Annotated[int | None, Option(help="Replaces the scenario's.", rich_help_panel=_SIMULATION)]
Workers = Annotated[int | None, Option(help="Cores to use; the numbers do not change.", rich_help_panel=_SIMULATION)]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS", help="Simulate on this Dask cluster; the numbers do not change.", rich_help_panel=_SIMULATION
    ),
]

_RECORDS = "Reading records"
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=HEADER,...", help="Which column is which, as 'time=Age,event=Failed'.", rich_help_panel=_RECORDS
    ),
]
TimeUnit = Annotated[str | None, Option(metavar="UNIT", help="Of plain numbers, as 'years'.", rich_help_panel=_RECORDS)]

_TABLES = "Reading tables"
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark.", rich_help_panel=_TABLES)]
Dates = Annotated[str | None, Option(metavar="dmy|mdy", help="How to read 03/04/2024.", rich_help_panel=_TABLES)]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.", rich_help_panel=_TABLES)]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.", rich_help_panel=_TABLES)]
