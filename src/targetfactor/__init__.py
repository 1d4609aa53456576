"""Supervised factor models for economic time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DataWarning, InputError, ModelWarning
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .briefing.run import run
    from .data.panel import Panel
    from .data.simulation import simulate
    from .io.sources import read
    from .jobs.functions import backtest, factors, forecast, index, inspect, nowcast, track_record
    from .models.ppca import PPCA
    from .models.ptfa import PTFA, load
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
    "backtest": "jobs.functions",
    "factors": "jobs.functions",
    "forecast": "jobs.functions",
    "index": "jobs.functions",
    "inspect": "jobs.functions",
    "load": "models.ptfa",
    "nowcast": "jobs.functions",
    "read": "io.sources",
    "replicate": "replication.replicate",
    "run": "briefing.run",
    "simulate": "data.simulation",
    "track_record": "jobs.functions",
}


if not TYPE_CHECKING:  # A type checker that saw this would accept any name, even a misspelt one.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
