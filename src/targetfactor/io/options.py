"""The options of `read`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import PurePath
from typing import Annotated, Any

from ..arguments import as_list
from ..errors import InputError, require_count
from ..options.declaration import Option
from ..options.forms import (
    Choice,
    Data,
    File,
    Form,
    Known,
    NameList,
    Number,
    Switch,
    Text,
    range_in,
    split_at_commas,
)

OTHER_FILES = "*"  # in an answer by file, the key for the files that it does not name
_PREFERENCES = "faster", "slower", "first", "last"
_MOST_HEADER_ROWS = 100  # far more than any table has


def is_file_named(name: str, key: object) -> bool:
    """Whether `key` is the file's path, its name, or the folder or archive that holds it."""
    path, wanted = PurePath(name), PurePath(str(key))
    holders = [path, *path.parents]
    return bool(wanted.name) and any(wanted in (each, PurePath(each.name)) for each in holders)


class AutoAndCodes(dict[str, Any]):
    """Transformation codes by name, together with "auto" for the series that have none."""


class Transformations(Form):
    """Either "auto", or transformation codes by name."""

    metavar, repeats = "NAME=CODE", True
    syntax = "Write INDPRO=5,CPI=pch, or auto, or both."

    def checked(self, name: str, value: Any) -> Any:
        from ..data.transforms import AUTO, transform_code

        if not hasattr(value, "items"):
            if isinstance(value, str) and value == AUTO:
                return value
            raise InputError(
                f"{name} must be 'auto' or codes by series, as {{'INDPRO': 5}}, not {value!r}."
            )
        for series, code in value.items():
            if str(code).strip().lower() != AUTO:
                transform_code(code, series)
        return value

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        auto, pair = r"(?:^|,)\s*auto\s*(?=,|$)", r"(.+?)=([^,=]+)(?:,|$)"
        codes = AutoAndCodes() if any(re.search(auto, text) for text in given) else {}
        for whole in given:
            text = re.sub(auto, "", whole).removeprefix(",")
            if re.sub(pair, "", text):
                raise InputError(f"{flag}: write auto, or NAME=CODE, as INDPRO=5, not {whole!r}.")
            codes.update({name.strip(): code for name, code in re.findall(pair, text)})
        return codes


class Marks(NameList):
    """The texts that stand for a missing value."""

    def checked(self, name: str, value: Any) -> Any:
        is_many = isinstance(value, set | frozenset)
        return tuple(map(str, value if is_many else as_list(super().checked(name, value))))


class ByFile(Form):
    """A name or a number, which may differ by file. `several` allows a list of them."""

    repeats, syntax = True, "Write FILE=VALUE for one file."

    def __init__(self, metavar: str, *, several: bool = False) -> None:
        self.metavar, self.several = metavar, several

    def checked(self, name: str, value: Any) -> Any:
        for answer in value.values() if isinstance(value, Mapping) else [value]:
            for item in as_list(answer) if self.several else [answer]:
                if item is not None:
                    self._require_one(name, item)
        return value

    def _require_one(self, name: str, item: Any) -> None:
        if not isinstance(item, str):
            require_count(f"{name} (unless a name)", item, 0)

    def _answer(self, flag: str, texts: list[str]) -> Any:
        return texts if self.several and len(texts) > 1 else texts[-1]

    def from_command(self, flag: str, given: list[str], known: Known) -> Any:
        """Text before = that names none of the command's files is part of the value."""
        texts: dict[str, list[str]] = {}
        for text in given:
            key, equals, value = text.partition("=")
            if not equals or not any(is_file_named(name, key) for name in known.files):
                key, value = OTHER_FILES, text
            texts.setdefault(key, []).append(value)
        answers = {key: self._answer(flag, own) for key, own in texts.items()}
        return answers if answers.keys() - {OTHER_FILES} else answers[OTHER_FILES]


class HeaderRows(ByFile):
    """The numbers of one row or several, which may differ by file."""

    def _require_one(self, name: str, item: Any) -> None:
        require_count(name, item, 1)

    def _answer(self, flag: str, texts: list[str]) -> Any:
        rows: list[int] = []
        for word in split_at_commas(texts):
            if not 0 < len(range_in(word)) <= _MOST_HEADER_ROWS:
                raise InputError(
                    f"{flag}: write a row's number, as 3, or 3-5, or FILE=3, not {word!r}."
                )
            rows += range_in(word)
        return rows[0] if len(rows) == 1 else rows


_shared = partial(Option, top="always")  # it may stand at the top of a project file


def _check_decimal(decimal: Any) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")


def _check_vintage(vintage: Any, real_time: bool = False) -> None:
    if vintage and real_time:
        raise InputError("--vintage picks one download, and --real-time replays many. Drop one.")


@dataclass(frozen=True)
class SourceSettings:
    """The options that `read` shares with every job."""

    data: Annotated[Any, _shared(Data(), flags=("DATA",))]
    """One or several files, or the sources "us-macro", "simulated-economy" (invented data),
    "fred-md", "fred-qd" and "fred:ID". A name such as "fred-md@2023-04" is one vintage.

    Each may also be a Panel, or a wide or long pandas, polars or Arrow table."""
    _: KW_ONLY
    spec: Annotated[Any, _shared(File())] = None
    """A table of series, with any of transformation, frequency, group, publication_lag, seasonal,
    published_as, lower, upper, label and units.

    It is a file or a DataFrame."""
    transform: Annotated[Mapping[str, str | int] | str | None, _shared(Transformations())] = None
    """Transformation codes (1 to 7, chg, pch, ...) by name or by a pattern such as "IP*". They
    override the specification, which overrides the file's own. "auto" chooses one for each series
    that has none."""


@dataclass(frozen=True, kw_only=True)
class DialectSettings:
    """The options that say how files are written."""

    sheet: Annotated[Any, _shared(ByFile("NAME", several=True))] = None
    """A workbook's sheet or sheets, by name, pattern or number from 1. It may differ by file.

    That is written as {"book.xlsx": ["Monthly", "Quarterly"]}."""
    block: Annotated[Any, _shared(ByFile("N"))] = None
    """One of a sheet's tables, by number or frequency. It may differ by file."""
    header_row: Annotated[Any, _shared(HeaderRows("N[-M]", several=True))] = None
    """The row or rows of names, from 1, if they are not found. It may differ by file."""
    date_column: Annotated[Any, _shared(ByFile("NAME"))] = None
    """The dates' column, by heading, letter or number from 1. It may differ by file."""
    day_first: Annotated[
        bool | None,
        _shared(Switch(), flags=("--day-first/--month-first",)),
    ] = None
    """Whether 01/02/2020 is 1 February."""
    decimal: Annotated[str | None, _shared(Text("MARK"), check=_check_decimal)] = None
    """The decimal mark, "." or ","."""
    missing: Annotated[Sequence[str], _shared(Marks("MARKS", may_be_empty=True))] = ()
    """More marks for missing values. Numbers such as -999 that are far from a series' other values
    are missing anyway, unless "only" is among these."""
    dash: Annotated[
        str | None,
        _shared(Choice("zero", "missing", called="meaning of a dash")),
    ] = None
    """Whether a cell of "-" means "zero" or "missing"."""
    encoding: Annotated[str | None, _shared(Text())] = None
    """The encoding of text that is not Unicode, Western or simplified Chinese, such as "cp1251"."""
    prefer: Annotated[str | None, _shared(Choice(*_PREFERENCES, called="preference"))] = None
    """Which to keep of two series of one name: "faster", "slower", "first" or "last"."""


@dataclass(frozen=True, kw_only=True)
class ReadSettings(SourceSettings, DialectSettings):
    """All the options of `read`."""

    vintage: Annotated[
        str | None,
        Option(Text("MONTH"), check=_check_vintage, top="with data"),
    ] = None
    """A month of "fred-md", "fred-qd" or "simulated-economy", such as "2023-04"."""
    timeout: Annotated[float, _shared(Number("SECONDS"))] = 30.0
    """The seconds to wait for a download."""
