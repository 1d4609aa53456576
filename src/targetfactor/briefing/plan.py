"""What a project file asks for, once it has been read and checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..arguments import as_names
from ..errors import listing
from .kinds import READER_KEYS, Kind
from .values import FILE_KEYS, items_of

_DIALECT_KEYS = [key for key in READER_KEYS if key not in ("vintage", "timeout")]


@dataclass(frozen=True)
class PlannedSection:
    """One section of the file."""

    name: str  # of its folder, as "forecast-1"
    title: str | None  # if the file gives one
    kind: Kind
    arguments: dict[str, Any]  # of the job, and of `read`
    is_auto: bool  # whether transformations are chosen, beside any that `arguments` state

    def heading(self, label: Callable[[str], str] = str) -> str:
        """Its title, or else its kind and targets. `label` gives a series' readable name."""
        kind = "Scenario" if "scenario" in self.arguments else self.kind.title
        targets = listing(map(label, as_names(self.arguments.get("target", []))), 3)
        return self.title or (f"{kind}: {targets}" if targets else kind)

    @property
    def dialect(self) -> dict[str, Any]:
        """The arguments that say how its files are written."""
        return {key: self.arguments[key] for key in _DIALECT_KEYS if key in self.arguments}

    @property
    def files(self) -> list[str]:
        """The paths and named sources that it reads."""
        given = [self.arguments.get(key) for key in (*FILE_KEYS, "model")]
        return [item for value in given for item in items_of(value) if isinstance(item, str)]


@dataclass(frozen=True)
class Project:
    title: str
    sections: list[PlannedSection]
    record: dict[str, str]  # the file's name and SHA-256

    @property
    def files(self) -> list[str]:
        """The project file itself, and all that its sections read."""
        return [self.record["name"], *(file for section in self.sections for file in section.files)]
