"""What the user brings to a round: assumptions, scenarios, judgement and elasticities."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import PurePath
from typing import Any

from ...arguments import as_name, as_names, by_name, is_among, is_match
from ...data.panel import Reading
from ...data.units import units_by_target
from ...errors import InputError, listing, require_known
from ...io.given.paths import read_paths
from ...io.given.rows import Elasticity, read_elasticities, read_judgement
from ...io.given.values import GivenValue, Record
from ...io.sources import shared_dialect
from ...notes import collecting
from ...options.forms import Shared
from .settings import ForecastSettings

ASSUMPTION_SOURCE, JUDGEMENT_SOURCE = "The assumption", "The judgement"  # as messages call them
_TABLES = ("assume", "judgement", "scenario", "elasticities")  # the options that take tables
Asked = dict[str, tuple[str, str | None]]  # Each target's kind of units, and its `per`.


@dataclass(frozen=True)
class RoundInputs:
    """The numbers given. Each judgement says which units it is in."""

    assumptions: list[GivenValue] = field(default_factory=list)
    judgement: list[GivenValue] = field(default_factory=list)  # Long-run values are among them.
    scenarios: dict[str, list[GivenValue]] = field(default_factory=dict)
    elasticities: list[Elasticity] = field(default_factory=list)
    elasticity_units: Asked = field(default_factory=dict)

    @property
    def values(self) -> list[GivenValue]:
        of_scenarios = (value for values in self.scenarios.values() for value in values)
        return [*self.assumptions, *self.judgement, *of_scenarios]


def scenario_source(name: str) -> str:
    return "The scenario" + f" {name!r}" * (name != "scenario")


def _is_one_path(name: str, given: Any, series: Collection[str]) -> bool:
    """Tell a series' numbers by period from a scenario's paths by series."""
    if isinstance(given, Mapping):
        return not any(
            isinstance(each, Mapping) or hasattr(each, "iloc") for each in given.values()
        )
    return getattr(given, "ndim", 0) == 1 and (given.name not in series or given.name == name)


def _by_scenario(scenario: Any, series: Collection[str]) -> dict[str, Any]:
    """Name each scenario: by its key, by its file's stem, or else just "scenario"."""
    named: dict[str, Any] = {}
    for item in scenario if isinstance(scenario, list | tuple) else [scenario]:
        if isinstance(item, Mapping) and not all(_is_one_path(*p, series) for p in item.items()):
            own = {as_name(name): paths for name, paths in item.items()}
        elif isinstance(item, str | os.PathLike):
            own = {PurePath(item).stem: item}
        else:
            named["scenario"] = [*named.get("scenario", []), item] if item is not None else []
            continue
        if repeated := named.keys() & own:
            raise InputError(f"Two scenarios are called {listing(repeated)}. Rename one of them.")
        named |= own
    return {name: paths for name, paths in named.items() if scenario is not None}


def _asked_in(shared: Shared, series: Collection[str], names: Collection[str]) -> Asked:
    """Return the units of each series in the first section that forecasts it.

    Only for the `names` given does it look up what "transformed" means in that section.
    """
    asked: Asked = {}
    for section in shared.sections:
        patterns = as_names(section["target"])
        targets = [n for n in series if n in patterns or any(is_match(n, p) for p in patterns)]
        targets += [pattern for pattern in patterns if not is_among(pattern, series)]
        with suppress(InputError):  # That section says so itself.
            for name, kind in units_by_target(section.get("units", "transformed"), targets).items():
                if name not in asked:
                    is_open = kind == "transformed" and any(is_match(name, n) for n in names)
                    asked[name] = (
                        shared.code_in(section, name) if is_open else kind,
                        section.get("per"),
                    )
    return asked


class InputReader:
    """Reads a forecast's given numbers, and checks their names against its data.

    A table at the top of a project file serves all the sections. It is in the units of the first
    section that forecasts each target, and a section skips the rows that do not concern it.
    """

    def __init__(
        self, settings: ForecastSettings, reading: Reading, every: Collection[str]
    ) -> None:
        self.settings, self.reading = settings, reading
        self.every = every  # It names all the series, even those that `columns` or `drop` omit.
        self.dialect = shared_dialect(reading.options)
        self.records: dict[str, list[Record]] = {key: [] for key in _TABLES}

    def _option(self, key: str) -> Shared:
        """Return an option's value, with the sections that it serves."""
        if isinstance(value := getattr(self.settings, key), Shared):
            return value
        return Shared(value, [vars(self.settings)], lambda *_: "transformed")

    def _paths(self, key: str, given: Any, argument: str) -> list[GivenValue]:
        values, records = read_paths(given, argument, self.dialect)
        self.records[key] += records
        for name in dict.fromkeys(each.series for each in values):
            self.reading.require_kept([name], argument)
            require_known(f"series in {argument}:", name, self.reading.series)
        return values

    def _scenarios(self) -> dict[str, list[GivenValue]]:
        given = _by_scenario(self.settings.scenario, self.reading.series)
        return {
            name: self._paths("scenario", paths, scenario_source(name).replace("The", "the", 1))
            for name, paths in given.items()
        }

    def _in_units(self, values: list[GivenValue], asked: Asked, key: str) -> list[GivenValue]:
        for each in values:
            known = self.every if each.units and each.series not in asked else asked
            require_known(f"target in {key}:", each.series, known)
        return [
            each
            if each.units
            else replace(each, units=asked[each.series][0], per=asked[each.series][1])
            for each in values
            if each.series in self.every
        ]

    def _judgement(self) -> list[GivenValue]:
        shared = self._option("judgement")
        values: list[GivenValue] = []
        if shared.value is not None:
            values, self.records["judgement"] = read_judgement(shared.value, self.dialect)
        asked = _asked_in(shared, self.every, [each.series for each in values])
        values, shared = self._in_units(values, asked, "judgement"), self._option("long_run")
        asked = _asked_in(shared, self.every, shared.value or ())
        anchors = by_name(shared.value or {}, asked, "target in long_run:").items()
        values += self._in_units([GivenValue(n, None, 0, v) for n, v in anchors], asked, "long_run")
        anchored = [each.series for each in values if each.calendar is None]
        if repeated := {name for name in anchored if anchored.count(name) > 1}:
            raise InputError(f"{listing(repeated)} has two long-run values. Keep one.")
        return values

    def _moved_by(self, section: Mapping[str, Any]) -> set[str]:
        """Return the series that any of a section's scenarios has."""
        moved = set[str]()
        with collecting(), suppress(InputError):
            for paths in _by_scenario(section.get("scenario"), self.reading.series).values():
                moved |= {each.series for each in read_paths(paths, "scenario", self.dialect)[0]}
        return moved

    def _elasticities(self) -> tuple[list[Elasticity], Asked]:
        if (shared := self._option("elasticities")).value is None:
            return [], {}
        rows, self.records["elasticities"] = read_elasticities(shared.value, self.dialect)
        moved = map(self._moved_by, shared.sections)
        for each in rows if len(shared.sections) == 1 else ():
            require_known("driver in elasticities:", each.driver, self.every)
        if unmoved := sorted({each.driver for each in rows}.difference(*moved)):
            raise InputError(
                f"elasticities has the driver {listing(unmoved)}, which no scenario moves. Add a "
                "scenario with a path for it, or remove those rows. Assumptions do not use them."
            )
        sections = sorted(shared.sections, key=lambda each: each.get("scenario") is None)
        asked = _asked_in(shared._replace(sections=sections), self.every, [e.target for e in rows])
        for each in rows:
            require_known("target in elasticities:", each.target, asked)
        return [each for each in rows if each.target in self.reading.series], asked

    def read(self) -> RoundInputs:
        assumptions = self._paths("assume", self.settings.assume, "assume")
        return RoundInputs(assumptions, self._judgement(), self._scenarios(), *self._elasticities())

    def recorded(self) -> tuple[ForecastSettings, Reading]:
        """Return the settings, in which each table now goes by its name, and all that was read."""
        names: dict[str, Any] = {
            key: list(dict.fromkeys(each["name"] for each in records)) or None
            for key, records in self.records.items()
        }
        settings = replace(self.settings, **names, long_run=self._option("long_run").value)
        return settings, self.reading.with_inputs(chain(*self.records.values()))
