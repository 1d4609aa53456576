"""The kinds of section that a project file can have, and the keys of each."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..io.sources import read
from ..jobs.backtest.function import backtest
from ..jobs.backtest.result import Backtest
from ..jobs.forecast.function import forecast
from ..jobs.forecast.result import Forecast
from ..jobs.forecast.settings import BacktestSettings, ForecastSettings
from ..jobs.index.function import index
from ..jobs.index.result import Index
from ..jobs.index.settings import IndexSettings
from ..jobs.nowcast.function import nowcast
from ..jobs.nowcast.result import Nowcast
from ..jobs.nowcast.settings import NowcastSettings
from ..jobs.track_record.function import track_record
from ..jobs.track_record.result import TrackRecord
from ..jobs.track_record.settings import TrackRecordSettings
from ..report.result import Result

# The arguments of `read` that no job has: they say how the files are written.
READER_KEYS = [
    key for key in inspect.signature(read).parameters if key not in ("data", "spec", "transform")
]
SET_BY_RUN = ("progress", "resume")


@dataclass(frozen=True)
class Kind:
    title: str  # of a section that has none of its own
    job: Callable[..., Result]
    settings: type
    result: type[Result]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """Of the job's arguments. Those that must be given have `inspect.Parameter.empty`."""
        return {name: p.default for name, p in inspect.signature(self.job).parameters.items()}

    @property
    def required(self) -> list[str]:
        return [key for key, value in self.defaults.items() if value is inspect.Parameter.empty]

    @property
    def keys(self) -> list[str]:
        return [*(key for key in self.defaults if key not in SET_BY_RUN), "title", *READER_KEYS]


KINDS = {
    "forecast": Kind("Forecast", forecast, ForecastSettings, Forecast),
    "nowcast": Kind("Nowcast", nowcast, NowcastSettings, Nowcast),
    "index": Kind("Index", index, IndexSettings, Index),
    "backtest": Kind("Backtest", backtest, BacktestSettings, Backtest),
    "track_record": Kind("Track record", track_record, TrackRecordSettings, TrackRecord),
}
