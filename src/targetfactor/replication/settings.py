"""The options of `replicate`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ..errors import InputError
from ..evaluation.settings import RunSettings
from ..options.declaration import Option
from ..options.forms import Choice, Files, Switch

_NEEDS = {
    "macro": "a FRED-MD file; the paper used the 2023-04 vintage",
    "equity": "Goyal, Welch and Zafirov's workbook, Data2023.xlsx",
    "fci": "a FRED-MD file, and FRED's files (GDPC1, DFF, ...) or the folder that holds them",
}
_EXERCISES = "simulation", *_NEEDS


def _listed_data(data: Any, name: str) -> list[Any]:
    items = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    if bool(items) != (name in _NEEDS):
        raise InputError(f"replicate {name} needs {_NEEDS.get(name, 'no data')}.")
    return items


@dataclass(frozen=True)
class ReplicationSettings(RunSettings):
    """The options of `replicate`."""

    name: Annotated[str, Option(Choice(*_EXERCISES, called="replication"), flags=("NAME",))]
    """The exercise: "simulation", "macro", "equity" or "fci"."""
    data: Annotated[Any, Option(Files(), flags=("DATA",), settle=_listed_data)] = None
    """The simulation needs none, "macro" a FRED-MD file, "equity" the Goyal-Welch-Zafirov workbook,
    and "fci" a FRED-MD file with FRED's files or their folder."""
    _: KW_ONLY
    quick: Annotated[bool, Option(Switch())] = False
    """Use fewer draws or origins. The numbers are then not comparable with the paper's."""
