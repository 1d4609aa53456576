"""Reading a project file, and checking all of it that does not depend on the data."""

import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..arguments import as_names
from ..errors import InputError, Mistakes, listing, require_known
from ..files import read_bytes
from ..io.records import input_record
from ..io.tables.dialect import Dialect
from .checks import check_arguments
from .kinds import KINDS, READER_KEYS, Kind
from .values import argument

# At the top, these hold for every section that takes them and does not give its own.
_SHARED_KEYS = ["data", "spec", "previous", "transform", "start", "end", "columns", "drop"]
_SHARED_KEYS += ["level", *READER_KEYS]
_OF_THE_TOP_DATA = ("previous", "vintage", "columns", "drop")
_DIALECT_KEYS = [key for key in READER_KEYS if key not in ("vintage", "timeout")]
_HEADER = re.compile(r"""^[ \t]*\[\[[ \t]*["']?([\w-]+)["']?[ \t]*\]\]""", re.MULTILINE)


@dataclass(frozen=True)
class Task:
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
        keys = ("data", "spec", "previous", "scenario", "compare", "model", "previous_model")
        given = [self.arguments.get(key) for key in keys]
        items = [item for value in given for item in (value if type(value) is list else [value])]
        return [item for item in items if isinstance(item, str)]


@dataclass(frozen=True)
class Project:
    title: str
    tasks: list[Task]
    record: dict[str, str]  # the file's name and SHA-256


class _Findings:
    """Gathers mistakes, so that one run names them all."""

    def __init__(self) -> None:
        self.found: list[str] = []

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found.append(f"{place}: {error}")


def _parsed(content: bytes, path: Path) -> tuple[str, dict[str, Any]]:
    try:
        text = content.decode("utf-8-sig")
        return text, tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Give a project file, saved so.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not a valid project file (TOML): {error}. Text and periods go in quotes, "
            'as "2019-12", and paths are written with /.'
        ) from None


def _kind_named(key: str) -> str:
    """The command's spelling, track-record, serves too."""
    return key.replace("-", "_")


def _sections(text: str, file: dict[str, Any], mistakes: _Findings) -> list[tuple[str, Any]]:
    """Each with its kind, in the file's order, which TOML keeps only within a kind."""
    by_key = {}
    for key, value in file.items():
        if _kind_named(key) in KINDS:
            if isinstance(value, list) and all(isinstance(item, dict) for item in value):
                by_key[key] = list(value)
            else:
                mistakes.found.append(f"{key}: Open each section with [[{key}]], in two brackets.")
    order = [key for key in _HEADER.findall(text) if key in by_key]
    counts = Counter({key: len(tables) for key, tables in by_key.items()})
    if Counter(order) != counts:
        order = list(counts.elements())
    return [(_kind_named(key), by_key[key].pop(0)) for key in order]


def _top(file: dict[str, Any], folder: Path, mistakes: _Findings) -> dict[str, Any]:
    top = {}
    for key, value in file.items():
        if _kind_named(key) not in KINDS:
            with mistakes.at("At the top"):
                if key not in ("title", *_SHARED_KEYS) and key in _section_keys(value):
                    raise InputError(f"The key {key!r} belongs in a section. Move it there.")
                require_known("key", key, ["title", *KINDS, *_SHARED_KEYS])
                with mistakes.at(f"At the top, {key}"):
                    top[key] = argument(key, value, folder)
    return top


def _section_keys(value: Any) -> set[str]:
    """Those that a value at the top may have been meant for: none, if it is a list of sections."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return set()
    return {key for kind in KINDS.values() for key in kind.keys}


def _with_shared(own: dict[str, Any], top: dict[str, Any], kind: Kind) -> dict[str, Any]:
    shared = {key: top[key] for key in _SHARED_KEYS if key in top and key in kind.keys}
    if "data" in own:
        shared = {key: value for key, value in shared.items() if key not in _OF_THE_TOP_DATA}
        if isinstance(shared.get("transform"), dict):
            del shared["transform"]
    if own.get("real_time"):
        shared = {key: value for key, value in shared.items() if key not in ("previous", "vintage")}
    arguments = shared | own
    codes = [each["transform"] for each in (shared, own) if type(each.get("transform")) is dict]
    arguments["transform"] = {name: code for each in codes for name, code in each.items()} or None
    return arguments


def _task(
    kind_name: str,
    number: int,
    table: dict[str, Any],
    top: dict[str, Any],
    folder: Path,
    mistakes: _Findings,
) -> Task:
    kind, place, own = KINDS[kind_name], f"[[{kind_name}]] {number}", {}
    earlier = len(mistakes.found)
    for key, value in table.items():
        with mistakes.at(place):
            require_known("key", key, kind.keys)
            with mistakes.at(f"{place}, {key}"):
                is_file = key == "model" and kind_name in ("nowcast", "track_record")
                own[key] = argument(key, value, folder, is_file=is_file)
    arguments = _with_shared(own, top, kind)
    if len(mistakes.found) == earlier:
        for key, check in check_arguments(kind_name, arguments):
            with mistakes.at(f"{place}, {key}" if key else place):
                check()
    title = arguments.pop("title", None)
    is_auto = "auto" in (own.get("transform"), top.get("transform"))
    return Task(f"{kind_name.replace('_', '-')}-{number}", title, kind, arguments, is_auto)


def _check_dialects(tasks: list[Task], mistakes: _Findings) -> None:
    """An option by file may name any file of the project."""
    files = [file for task in tasks for file in task.files]
    for task in tasks:
        if not mistakes.found:  # one that is at the top would be found in every section
            with mistakes.at("The options for reading"):
                Dialect(**task.dialect).checked(files)


def read_project(path: Path) -> Project:
    content = read_bytes(path)
    text, file = _parsed(content, path)
    mistakes, counts, tasks = _Findings(), Counter[str](), []
    top = _top(file, path.parent, mistakes)
    if "data" in file or mistakes.found:
        top.setdefault("data", "")  # its mistake is named once, and not again for each section
    for kind_name, table in _sections(text, file, mistakes):
        counts[kind_name] += 1
        tasks.append(_task(kind_name, counts[kind_name], table, top, path.parent, mistakes))
    if not mistakes.found:
        _check_dialects(tasks, mistakes)
    if not tasks and not mistakes.found:
        sections = listing(f"[[{name}]]" for name in KINDS)
        mistakes.found.append(f"It has no section. Add one of {sections}.")
    if mistakes.found:
        raise Mistakes(*(f"{path}: {mistake}" for mistake in mistakes.found))
    return Project(top.get("title", "Briefing"), tasks, input_record(str(path), content))
