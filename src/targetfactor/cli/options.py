"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Option

Targets = Annotated[list[str], Option("--target", metavar="NAMES", help="The series to aim at.")]
Horizons = Annotated[
    list[str] | None, Option(metavar="LIST", help="Periods ahead, as 1,6,12 or 1-12; by default 1.")
]
Factors = Annotated[str | None, Option(metavar="K", help="The number of factors, or auto.")]
Blocks = Annotated[
    bool, Option("--blocks", help="A factor for each Block column of --spec, with AR(1) noise.")
]
Lags = Annotated[int | None, Option(help="The number of the target's own lags.")]
Window = Annotated[int | None, Option(help="Use only the latest so many training pairs.")]
Level = Annotated[float, Option(help="The probability of the intervals.")]
Units = Annotated[
    list[str] | None,
    Option(
        "--as",
        metavar="UNITS",
        help="transformed (default), level, growth (annualised) or yoy; by target as CPI=yoy.",
    ),
]
Per = Annotated[
    str | None,
    Option(metavar="PERIOD", help="Average by month, quarter or year; horizons then count those."),
]
Quantiles = Annotated[list[str] | None, Option(metavar="LIST", help="Such as 0.1,0.5,0.9.")]
Events = Annotated[
    list[str] | None,
    Option("--event", metavar="EVENT", help='Such as "UNRATE>5", in the units asked for.'),
]
Outliers = Annotated[
    bool, Option(help="Set aside training values over 10 interquartile ranges from the median.")
]
Frequency = Annotated[
    str | None,
    Option(metavar="FREQ", help="Average faster series to W, M or Q; native keeps them."),
]
Exclude = Annotated[
    list[str] | None, Option(metavar="SPANS", help="Leave out of estimation, as 2020-03:2020-12.")
]
RealTime = Annotated[
    bool,
    Option(
        "--real-time",
        help="Each DATA is a set of vintages: a folder or archive of dated files, or a table "
        "with a column for each.",
    ),
]
Actual = Annotated[
    str | None,
    Option(
        metavar="RELEASE", help="With --real-time, score against the first (default) or the latest."
    ),
]
Compare = Annotated[
    list[str] | None, Option(metavar="FILE", help="Someone else's forecasts, to set beside ours.")
]
Jobs = Annotated[int | None, Option(help="Processes to use; by default all cores for a long run.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write the tables, report.html and run.json here.")
]
