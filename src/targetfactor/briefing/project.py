"""Reading a project file, and checking all of it that does not depend on the data."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, Mistakes, listing, require_known
from ..files import read_bytes
from ..io.records import input_record
from ..io.tables.dialect import Dialect
from .checks import check_arguments
from .kinds import KINDS, READER_KEYS, Kind
from .plan import PlannedSection, Project
from .values import argument

# At the top, these hold for every section that takes them and does not give its own.
_SHARED_KEYS = ["data", "spec", "previous", "transform", "start", "end", "columns", "drop"]
_SHARED_KEYS += ["level", *READER_KEYS]
_OF_THE_TOP_DATA = ("previous", "vintage", "columns", "drop")
_HEADER = re.compile(r"""^[ \t]*\[\[[ \t]*["']?([\w-]+)["']?[ \t]*\]\]""", re.MULTILINE)


class _MistakeList:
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


def _sections(text: str, file: dict[str, Any], mistakes: _MistakeList) -> list[tuple[str, Any]]:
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


def _top(file: dict[str, Any], folder: Path, mistakes: _MistakeList) -> dict[str, Any]:
    """The values that come before the sections."""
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
    """A section's own values over those at the top. `transform` keeps only the codes by name."""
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


def _planned(
    kind_name: str,
    number: int,
    table: dict[str, Any],
    top: dict[str, Any],
    folder: Path,
    mistakes: _MistakeList,
) -> PlannedSection:
    """The section that one of the file's tables asks for. `number` counts within its kind."""
    kind, place, own = KINDS[kind_name], f"[[{kind_name}]] {number}", {}
    earlier = len(mistakes.found)
    for key, value in table.items():
        with mistakes.at(place):
            require_known("key", key, kind.keys)
            if value is False and key in _SHARED_KEYS and key != "day_first":
                top = {name: shared for name, shared in top.items() if name != key}
                continue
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
    name = f"{kind_name.replace('_', '-')}-{number}"
    return PlannedSection(name, title, kind, arguments, is_auto)


def _check_dialects(sections: list[PlannedSection], mistakes: _MistakeList) -> None:
    """An option by file may name any file of the project."""
    files = [file for section in sections for file in section.files]
    for section in sections:
        if not mistakes.found:  # one that is at the top would be found in every section
            with mistakes.at("The options for reading"):
                Dialect(**section.dialect).checked(files)


def read_project(path: Path) -> Project:
    content = read_bytes(path)
    text, file = _parsed(content, path)
    mistakes, counts, sections = _MistakeList(), Counter[str](), []
    top = _top(file, path.parent, mistakes)
    if "data" in file or mistakes.found:
        top.setdefault("data", "")  # its mistake is named once, and not again for each section
    for kind_name, table in _sections(text, file, mistakes):
        counts[kind_name] += 1
        sections.append(_planned(kind_name, counts[kind_name], table, top, path.parent, mistakes))
    if not mistakes.found:
        _check_dialects(sections, mistakes)
    if not sections and not mistakes.found:
        headers = listing(f"[[{name}]]" for name in KINDS)
        mistakes.found.append(f"It has no section. Add one of {headers}.")
    if mistakes.found:
        raise Mistakes(*(f"{path}: {mistake}" for mistake in mistakes.found))
    return Project(top.get("title", "Briefing"), sections, input_record(str(path), content))
