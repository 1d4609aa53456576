"""Vintages that are given by name, as simulated-economy@2024-06 or fred-md@2023-04."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ...data.panel import Reading
from .. import simulated
from ..named import is_named, source_and_vintage
from ..sources import read_one
from ..tables.dialect import Dialect


def named_vintages(item: Any) -> list[str]:
    """The names of the vintages that it stands for: all of the simulated economy's, one or none."""
    if not is_named(item):
        return []
    if item == simulated.NAME:
        return [f"{item}@{month}" for month in simulated.VINTAGES]
    _, vintage = source_and_vintage(item)
    return [item] if vintage else []


@dataclass(frozen=True)
class NamedVintage:
    """It is read at once, so that no worker needs the network."""

    name: str
    reading: Reading

    @classmethod
    def of(cls, name: str, dialect: Dialect) -> "NamedVintage":
        reading = read_one(name, name, dialect)
        # Its ragged edge is its own, so it has no use for publication lags.
        series = {key: item.but(lag=0) for key, item in reading.series.items()}
        return cls(name, replace(reading, series=series))

    @property
    def sha256(self) -> str:
        return self.reading.inputs[0]["sha256"]

    def read(self, only: Collection[str] | None = None) -> Reading:
        return self.reading

    def may_name(self, text: str) -> bool:
        return any(text in name for name in self.reading.series)
