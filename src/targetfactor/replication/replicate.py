"""`replicate`: the way to each exercise."""

import os
from typing import Any

from ..errors import InputError, require_known
from ..notes import recording
from ..report.provenance import provenance
from .fci import fci
from .forecasting import equity, macro
from .result import Replication
from .settings import ReplicationSettings
from .simulation import simulation

_EXERCISES = {"simulation": simulation, "macro": macro, "equity": equity, "fci": fci}
_NEEDS = {
    "macro": "a FRED-MD file; the paper used the 2023-04 vintage",
    "equity": "Goyal, Welch and Zafirov's workbook, Data2023.xlsx",
    "fci": "a FRED-MD file, and FRED's files (GDPC1, DFF, ...) or the folder that holds them",
}


def replicate(
    name: str,
    data: Any = None,
    *,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Replication:
    """Redo one of the paper's exercises. The tables are in the result's `tables`.

    Parameters
    ----------
    name, data
        "simulation", with no data; "macro", with a FRED-MD file; "equity", with the
        Goyal-Welch-Zafirov workbook; or "fci", with a FRED-MD file and FRED's files or folder.
    quick
        Fewer draws or origins. Its numbers are not comparable with the paper's.
    jobs, scheduler, resume, progress
        As for `backtest`.
    """
    require_known("replication", name, _EXERCISES)
    items = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    if bool(items) != (name in _NEEDS):
        raise InputError(f"replicate {name} needs {_NEEDS.get(name, 'no data')}.")
    settings = ReplicationSettings(
        name=name,
        data=items,
        quick=quick,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
    )
    with recording() as notes:
        findings = _EXERCISES[name](settings)
    reading = findings.reading
    return Replication(
        _findings=findings, **provenance(settings, reading, reading.series.values(), notes)
    )
