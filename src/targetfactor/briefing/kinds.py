"""The kinds of section that a project file can have, and the keys of each."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..forecasting.backtest import backtest
from ..forecasting.backtest_result import Backtest
from ..forecasting.forecast import forecast
from ..forecasting.forecast_result import Forecast
from ..forecasting.settings import BacktestSettings, ForecastSettings
from ..indices.index import index
from ..indices.results import Index
from ..indices.settings import IndexSettings
from ..io.sources import read
from ..nowcasting.nowcast import nowcast
from ..nowcasting.results import Nowcast
from ..nowcasting.settings import NowcastSettings
from ..nowcasting.track_record.result import TrackRecord
from ..nowcasting.track_record.settings import TrackRecordSettings
from ..nowcasting.track_record.track_record import track_record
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
