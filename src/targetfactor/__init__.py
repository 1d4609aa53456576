"""Supervised factor models for economic time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DataWarning, InputError, ModelWarning

if TYPE_CHECKING:
    from .data.panel import Panel
    from .data.simulation import simulate
    from .io.sources import read
    from .models.ppca import PPCA
    from .models.ptfa import PTFA, load
    from .replication import replicate
    from .workflows.backtest import backtest
    from .workflows.forecast import forecast
    from .workflows.index import index
    from .workflows.inspect import inspect
    from .workflows.nowcast import nowcast
    from .workflows.track_record import track_record

__version__ = "0.1.0"
__all__ = [
    "PPCA",
    "PTFA",
    "DataWarning",
    "InputError",
    "ModelWarning",
    "Panel",
    "backtest",
    "forecast",
    "index",
    "inspect",
    "load",
    "nowcast",
    "read",
    "replicate",
    "simulate",
    "track_record",
]

# Imported on first use, so that the command's help does not wait for scikit-learn.
_HOMES = {
    "PPCA": "models.ppca",
    "PTFA": "models.ptfa",
    "Panel": "data.panel",
    "load": "models.ptfa",
    "read": "io.sources",
    "replicate": "replication",
    "simulate": "data.simulation",
    **{
        name: f"workflows.{name}"
        for name in ("backtest", "forecast", "index", "inspect", "nowcast", "track_record")
    },
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
