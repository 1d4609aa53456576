"""The forms that options take: each one's check, and how a command or a project file writes it."""

import json
import math
import numbers
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from .. import limits
from ..arguments import as_list, as_name, interval_level, require_jobs
from ..errors import InputError, require_count, require_known


class ProjectFolder(Protocol):
    """Turns a name in a project file into a path."""

    def input(self, name: str) -> str: ...

    def output(self, name: str) -> str: ...


class Known(NamedTuple):
    """What is known of a command's data, and helps to split the text of its flags."""

    series: Collection[str] = ()
    files: Sequence[str] = ()


def split_at_commas(texts: Sequence[str], known: Collection[str] = ()) -> list[str]:
    """Split each text at its commas, except for those inside a known name."""
    found = []
    for text in texts:
        words = text.split(",")
        while words:
            sizes = range(len(words), 1, -1)
            size = next((n for n in sizes if as_name(",".join(words[:n]).strip()) in known), 1)
            found.append(",".join(words[:size]).strip())
            words = words[size:]
    return [name for name in found if name]


def range_in(word: str) -> range:
    """The whole numbers in a word such as "6" or "1-12", or none if it is written otherwise."""
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)
    return range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)


def _number_in(text: str, kind: type) -> Any:
    """Read a number. Other text is passed on, for the check to refuse."""
    try:
        return kind(text)
    except ValueError:
        return text


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


class Form:
    """The base of the forms. It takes any value, and leaves the checking to the job."""

    metavar = "NAME"  # stands for the value in the command's help
    syntax = ""  # a sentence for the command's help
    repeats = False  # whether the flag may be given several times
    may_be_empty = False  # in a project file
    is_shared = False  # whether a section gets a value from the file's top as `Shared`

    def __init__(self, metavar: str | None = None) -> None:
        self.metavar = metavar or self.metavar

    def checked(self, name: str, value: Any) -> Any:
        """Return the value to use, or raise an InputError that calls the option `name`."""
        return value

    def from_command(self, flag: str, given: Any, known: Known) -> Any:
        """Convert a flag's text or, if the flag repeats, its list of texts."""
        return given

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        """Convert the value that a project file has."""
        return value

    def inputs(self, value: Any) -> list[str]:
        """The input files that a value names."""
        return []


class Text(Form):
    """Any text."""

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str):
            raise InputError(f"{name} must be text in quotes, not {value!r:.80}.")
        return value


class Choice(Form):
    """One of a few words. A message calls the option `called`, if that is given."""

    def __init__(self, *choices: str, called: str = "") -> None:
        self.choices, self.called, self.metavar = choices, called, "|".join(choices)

    def checked(self, name: str, value: Any) -> Any:
        require_known(self.called or name, value, self.choices)
        return value


@dataclass(eq=False)
class Switch(Form):
    """True or false."""

    advice: str = ""

    def checked(self, name: str, value: Any) -> Any:
        plain = value.item() if getattr(value, "shape", None) == () else value
        if not isinstance(plain, int) or plain not in (0, 1):
            shown = repr(value) if isinstance(value, str | int) else f"a {type(value).__name__}"
            raise InputError(f"{name} must be true or false, not {shown}. {self.advice}".strip())
        return bool(plain)


@dataclass(eq=False)
class Whole(Form):
    """A whole number within bounds, or else the one special value `unless`."""

    low: int
    high: int | None = None
    unless: str | int | None = None
    metavar = "N"

    def checked(self, name: str, value: Any) -> Any:
        if self.unless is None:
            return require_count(name, value, self.low, self.high)
        if isinstance(value, str | numbers.Integral) and value == self.unless:
            return self.unless
        return require_count(f"{name} (unless {self.unless!r})", value, self.low, self.high)

    def from_command(self, flag: str, given: str, known: Known) -> Any:
        return _number_in(given, int)


class Processes(Whole):
    """A number of processes, or -1 for all cores."""

    def checked(self, name: str, value: Any) -> Any:
        require_jobs(value)
        return int(value)


@dataclass(eq=False)
class Number(Form):
    """A number within bounds."""

    metavar: str = "X"
    low: float = 0
    high: float = math.inf

    def checked(self, name: str, value: Any) -> Any:
        if not _is_real(value) or not self.low <= value <= self.high:
            bounds = f"from {self.low:g} to {self.high:g}"
            bounds = f"of at least {self.low:g}" if math.isinf(self.high) else bounds
            raise InputError(f"{name} must be a number {bounds}, not {value!r:.80}.")
        return value

    def from_command(self, flag: str, given: str, known: Known) -> Any:
        return _number_in(given, float)


class Level(Number):
    """A probability, which may be given in per cent."""

    def checked(self, name: str, value: Any) -> Any:
        return interval_level(value)


class Quantiles(Form):
    """One or several probabilities."""

    metavar, syntax, repeats = "LIST", "Write them as 0.1,0.5,0.9.", True

    def checked(self, name: str, value: Any) -> Any:
        for each in as_list(value):
            if not _is_real(each) or not 0 < each < 1:
                raise InputError(
                    f"Each quantile must lie between 0 and 1, as 0.1 does, not {each!r}."
                )
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        return [_number_in(word, float) for word in split_at_commas(given)]


class Horizons(Form):
    """One or several numbers of periods ahead."""

    metavar, syntax, repeats = "LIST", "Write them as 1,6,12 or 1-12.", True

    def checked(self, name: str, value: Any) -> Any:
        if not as_list(value):
            raise InputError("Name at least one horizon.")
        for horizon in as_list(value):
            require_count("Each horizon", horizon, 0, limits.HORIZON)
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        horizons: list[int] = []
        for word in split_at_commas(given):
            if not (some := range_in(word)):
                mistake = f"{word!r} is not a horizon. Write 1,6,12 or 1-12."
                raise InputError(f"{flag}: {mistake}" if flag else mistake)
            self.checked(flag, some[-1])
            horizons += some
        return horizons

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        items = value if isinstance(value, list) else [value]
        return self.from_command("", list(map(str, items)), Known())


class NameList(Form):
    """One name or several. A command separates them by commas."""

    metavar, repeats = "NAMES", True

    def __init__(self, metavar: str | None = None, *, may_be_empty: bool = False) -> None:
        super().__init__(metavar)
        self.may_be_empty = may_be_empty

    def checked(self, name: str, value: Any) -> Any:
        if any(isinstance(item, bool | Mapping) for item in as_list(value)):
            raise InputError(f"{name} takes text in quotes, or a list of such, not {value!r:.80}.")
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        return split_at_commas(given, known.series)


class Sentences(NameList):
    """One text or several, which may hold commas. A command gives each after its own flag."""

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        return given


class OneName(Sentences):
    """The name of one series."""

    metavar, repeats = "NAME", False

    def checked(self, name: str, value: Any) -> Any:
        if len(names := as_list(super().checked(name, value))) != 1:
            raise InputError(f"This job takes one {name}, not {len(names)}. Run it for each.")
        return as_name(names[0])


class Period(Form):
    """A year, a quarter, a month or a day."""

    metavar = "PERIOD"

    def checked(self, name: str, value: Any) -> Any:
        from ..data.calendars import parse_period

        parse_period(value, name)
        return value

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        """Turn back into text what TOML reads as a number (2019) or a date (2019-12-31)."""
        return list(map(str, value)) if isinstance(value, list) else str(value)


class PeriodList(Period):
    """One period or several."""

    metavar, repeats = "PERIODS", True

    def checked(self, name: str, value: Any) -> Any:
        for each in as_list(value):
            super().checked(name, each)
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        return split_at_commas(given)


class SpanList(PeriodList):
    """One span of periods or several, each written as FIRST:LAST."""

    metavar = "SPANS"

    def checked(self, name: str, value: Any) -> Any:
        for span in as_list(value):
            first, _, last = str(span).partition(":")
            super().checked(name, [first, last or first])
        return value


class File(Form):
    """An input file. In Python it may also be the table or the model itself."""

    metavar = "FILE"

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        if not isinstance(value, str):
            written = json.dumps(value, default=str, ensure_ascii=False)
            raise InputError(f"Give a file's name in quotes, not {written:.80}.")
        return folder.input(value)

    def inputs(self, value: Any) -> list[str]:
        items = value if isinstance(value, list | tuple) else [value]
        return [str(item) for item in items if isinstance(item, str | os.PathLike)]


class Files(File):
    """One input file or several."""

    metavar, repeats = "FILES", True

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        if not flag.startswith("-"):
            return given
        return split_at_commas(given, [as_name(text) for text in given if os.path.lexists(text)])

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        one = super().from_project
        if isinstance(value, list):
            return [one(item, folder) for item in value]
        return one(value, folder)


class Data(Files):
    """Files or named sources, which a command or a briefing reads with the reader's options."""

    metavar = "DATA"


class Shared(NamedTuple):
    """A value from the top of a project file, with the keys of every section that takes it."""

    value: Any
    sections: list[Mapping[str, Any]]
    code_in: Callable[[Mapping[str, Any], str], str]  # It gives a series' code in a section.


class DatedPaths(Files):
    """Dated values of some series: in files, in tables, or by series and period.

    Scenarios are those again, each under its name.
    """

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        if isinstance(value, list):
            return [self.from_project(item, folder) for item in value]
        if not isinstance(value, dict):
            return super().from_project(value, folder)
        return {name: self._entry(name, given, folder) for name, given in value.items()}

    def _entry(self, name: str, given: Any, folder: ProjectFolder) -> Any:
        is_path = isinstance(given, dict) and not any(isinstance(v, dict) for v in given.values())
        if not is_path and isinstance(given, dict | list | str):
            return self.from_project(given, folder)
        if not (is_path and given and all(map(_is_real, given.values()))):
            raise InputError(f'Give {name} numbers by period, as {{ "2025-01" = 90 }}.')
        PeriodList().checked(f"Each period of {name}", list(given))
        return given

    def inputs(self, value: Any) -> list[str]:
        if isinstance(value, Mapping | list | tuple):
            items = value.values() if isinstance(value, Mapping) else value
            return [path for item in items for path in self.inputs(item)]
        return super().inputs(value)


class Rows(File):
    """A table with named columns. A project file may hold its rows, as inline tables."""

    is_shared = True

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        return value if isinstance(value, list | dict) else super().from_project(value, folder)

    def inputs(self, value: Any) -> list[str]:
        value = value.value if isinstance(value, Shared) else value
        return [] if isinstance(value, list | tuple) else super().inputs(value)


class NumbersByName(Form):
    """A number for each of some series, by name or by pattern."""

    metavar, syntax, repeats, is_shared = "NAME=X", "Write it as CPI=2.", True, True

    def checked(self, name: str, value: Any) -> Any:
        given = value.value if isinstance(value, Shared) else value
        numbers = given.values() if isinstance(given, Mapping) else [math.nan]
        if not all(_is_real(each) and math.isfinite(each) for each in numbers):
            raise InputError(
                f"{name} takes a number for each target, as CPI = 2, not {given!r:.80}."
            )
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        words = (word for text in given for word in re.findall(r"[^,=][^=]*=[^,]*|[^,]+", text))
        pairs = (word.rpartition("=") for word in words)
        return {name.strip(): _number_in(number, float) for name, _, number in pairs}


class TotalsOfParts(File):
    """Totals with their parts: a mapping, formulas, or a table of total, part and weight."""

    metavar, repeats, is_shared = "TOTAL", True, True
    syntax = 'Write "GDP = C + I + G + X - M", or name a file.'

    @staticmethod
    def is_written_out(given: Any) -> bool:
        """Tell a formula, or a mapping in JSON, from the name of a file."""
        return isinstance(given, str) and bool({*"={"} & {*given}) and not os.path.lexists(given)

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        if isinstance(value, list):
            return [self.from_project(item, folder) for item in value]
        is_inline = isinstance(value, dict) or self.is_written_out(value)
        return value if is_inline else super().from_project(value, folder)

    def inputs(self, value: Any) -> list[str]:
        named = super().inputs(value.value if isinstance(value, Shared) else value)
        return [name for name in named if not self.is_written_out(name)]


class Output(Form):
    """A file or a folder that the job writes."""

    metavar = "FILE"

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{name} must be a path, not {value!r:.80}.")
        return value

    def from_project(self, value: Any, folder: ProjectFolder) -> Any:
        return folder.output(value) if isinstance(value, str) else value
