"""Supervised factor models for economic time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DataWarning, InputError, ModelWarning
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.factors.factors import factors
    from .analysis.inspect import inspect
    from .briefing.run import run
    from .data.panel import Panel
    from .data.simulation import simulate
    from .forecasting.backtest import backtest
    from .forecasting.forecast import forecast
    from .indices.index import index
    from .io.sources import read
    from .models.ppca import PPCA
    from .models.ptfa import PTFA, load
    from .nowcasting.nowcast import nowcast
    from .nowcasting.track_record.track_record import track_record
    from .replication.replicate import replicate

__all__ = [
    "PPCA",
    "PTFA",
    "DataWarning",
    "InputError",
    "ModelWarning",
    "Panel",
    "backtest",
    "factors",
    "forecast",
    "index",
    "inspect",
    "load",
    "nowcast",
    "read",
    "replicate",
    "run",
    "simulate",
    "track_record",
]

# Imported on first use, so that the command's help does not wait for scikit-learn.
_HOMES = {
    "PPCA": "models.ppca",
    "PTFA": "models.ptfa",
    "Panel": "data.panel",
    "backtest": "forecasting.backtest",
    "factors": "analysis.factors.factors",
    "forecast": "forecasting.forecast",
    "index": "indices.index",
    "inspect": "analysis.inspect",
    "load": "models.ptfa",
    "nowcast": "nowcasting.nowcast",
    "read": "io.sources",
    "replicate": "replication.replicate",
    "run": "briefing.run",
    "simulate": "data.simulation",
    "track_record": "nowcasting.track_record.track_record",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
