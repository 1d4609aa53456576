"""Reading a project file, and checking all of it that does not depend on the data."""

import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..arguments import as_names
from ..data.choice import with_own_codes
from ..data.panel import input_record, reading_of, with_transforms
from ..errors import InputError, Mistakes, did_you_mean, listing, require_known
from ..files import read_bytes
from ..io.named import is_named
from ..io.options import AutoAndCodes
from ..io.sources import codes_given
from ..io.tables.dialect import Dialect
from ..jobs import functions
from ..jobs.request import Request, keys_of
from ..options.declaration import Declared, examine
from ..options.forms import Form, Shared, Switch, Text

_JOBS = {
    name: getattr(functions, name)
    for name in ("forecast", "nowcast", "index", "backtest", "track_record")
}
_EVERY_KEY = {name: each.option for job in _JOBS.values() for name, each in keys_of(job).items()}
_TOP_FORMS = {"title": Text()} | {
    name: option.form for name, option in _EVERY_KEY.items() if option.top != "never"
}
_OF_ONE_VINTAGE = ("previous", "vintage")  # a section in real time does not take these from the top
_HEADER = re.compile(r"""^[ \t]*\[\[[ \t]*["']?([\w-]+)["']?[ \t]*\]\]""", re.MULTILINE)


@dataclass(frozen=True)
class PlannedSection:
    """One section of a project file."""

    name: str  # the name of its folder, as "forecast-1"
    title: str | None
    request: Request

    def heading(self, label: Callable[[str], str] = str) -> str:
        """Its title, or else its kind and targets. `label` gives a series' readable name."""
        values = self.request.values
        kind = self.request.job.__name__.replace("_", " ").capitalize()
        kind = "Scenario" if "scenario" in values and "assume" not in values else kind
        targets = listing(map(label, as_names(values.get("target", []))), 3)
        return self.title or (f"{kind}: {targets}" if targets else kind)


@dataclass(frozen=True)
class Project:
    """What a project file asks for."""

    title: str
    sections: list[PlannedSection]
    record: dict[str, str]  # the file's name and SHA-256

    @property
    def inputs(self) -> list[str]:
        """The project file itself, and all that its sections read."""
        read = (path for section in self.sections for path in section.request.inputs)
        return [self.record["name"], *read]

    @property
    def outputs(self) -> list[str]:
        """The files that its sections write outside the briefing's folder."""
        return [path for section in self.sections for path in section.request.outputs]


@dataclass(frozen=True)
class _Folder:
    """The project file's folder, from which its paths start."""

    path: Path

    def output(self, name: str) -> str:
        return str(self.path / Path(name).expanduser())

    def input(self, name: str) -> str:
        path = Path(self.output(name))
        if is_named(name) and not path.is_file():
            return name
        if not path.exists():
            hint = did_you_mean(path.name, (item.name for item in path.parent.glob("*")))
            raise InputError(
                f"There is no {path}. {hint}Paths start from the project file's folder."
            )
        return str(path)


_FAULTY: Any = object()  # stands for a value whose mistake has been noted


class _ProjectReader:
    """Turns the file's tables into sections, and gathers the mistakes so as to name them all."""

    def __init__(self, folder: Path) -> None:
        self.folder = _Folder(folder)
        self.mistakes: list[str] = []
        self.panels: dict[str, Any] = {}

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistakes.append(f"{place}: {error}")

    def value(self, place: str, key: str, form: Form, value: Any) -> Any:
        """Convert and check the value of one key."""
        with self.at(f"{place}, {key}"):
            if value in ("", [], {}) and not form.may_be_empty:
                raise InputError("It is empty. Give it a value, or remove it.")
            return form.checked(key, form.from_project(value, self.folder))
        return _FAULTY

    def top(self, file: Mapping[str, Any]) -> dict[str, Any]:
        """Read the keys that come before the sections."""
        top = {}
        for key, value in file.items():
            with self.at("At the top"):
                if key in _TOP_FORMS:
                    top[key] = self.value("At the top", key, _TOP_FORMS[key], value)
                elif key in _EVERY_KEY and not _is_sections(value):
                    raise InputError(f"The key {key!r} belongs in a section. Move it there.")
                elif _kind_named(key) not in _JOBS:
                    top.setdefault("data", _FAULTY)  # this key may have been meant for it
                    require_known("key", key, ["title", *_JOBS, *list(_TOP_FORMS)[1:]])
        return top

    def tables(self, text: str, file: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
        """List each section's kind and table in the file's order, which TOML keeps only by kind."""
        by_key = {}
        for key in (key for key in file if _kind_named(key) in _JOBS):
            if _is_sections(file[key]):
                by_key[key] = list(file[key])
            else:
                self.mistakes.append(f"{key}: Open each section with [[{key}]], in two brackets.")
        order = [key for key in _HEADER.findall(text) if key in by_key]
        counts = Counter({key: len(tables) for key, tables in by_key.items()})
        if Counter(order) != counts:
            order = list(counts.elements())
        return [(_kind_named(key), by_key[key].pop(0)) for key in order]

    def section(
        self, kind: str, number: int, table: Mapping[str, Any], top: Mapping[str, Any]
    ) -> PlannedSection:
        """Plan one section. `number` counts within its kind."""
        keys, place = keys_of(_JOBS[kind]), f"[[{kind}]] {number}"
        forms = {key: each.option.form for key, each in keys.items()} | {"title": Text()}
        own, shared = {}, {key: value for key, value in top.items() if key in keys}
        for key, value in table.items():
            with self.at(place):
                require_known("key", key, forms)
                if value is False and key in keys and _turns_off(keys[key]):
                    shared.pop(key, None)
                else:
                    own[key] = self.value(place, key, forms[key], value)
        title, values = own.pop("title", None), _with_shared(own, shared, keys)

        faulty = [key for key, value in values.items() if value is _FAULTY]
        lacking = [key for key in keys if keys[key].is_required and key not in values]
        if table.keys() <= forms.keys():
            self.mistakes += [f"{place}: It lacks the key {key!r}. Add it." for key in lacking]
        else:  # the unknown key may have been meant for any that is absent
            faulty += keys.keys() - values.keys()
        _, mistakes = examine(keys, values, [*faulty, *lacking])
        self.mistakes += [f"{place}, {key}: {error}" for key, error in mistakes.items()]
        request = Request(_JOBS[kind], values, self.panels)
        return PlannedSection(f"{kind.replace('_', '-')}-{number}", title, request)


def _kind_named(key: str) -> str:
    """Accept the command's spelling too, as track-record."""
    return key.replace("-", "_")


def _is_sections(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _turns_off(declared: Declared) -> bool:
    """Whether `false` in a section means "not the value at the top"."""
    return declared.option.top != "never" and not isinstance(declared.option.form, Switch)


def _with_shared(
    own: dict[str, Any], shared: dict[str, Any], keys: Mapping[str, Declared]
) -> dict[str, Any]:
    """Lay a section's own values over those that it takes from the top."""
    if "data" in own:
        shared = {key: value for key, value in shared.items() if keys[key].option.top == "always"}
        if isinstance(shared.get("transform"), dict):
            del shared["transform"]
    if own.get("real_time") is True:
        shared = {key: value for key, value in shared.items() if key not in _OF_ONE_VINTAGE}
    values = shared | own
    both = [each["transform"] for each in (shared, own) if "transform" in each]
    if len(both) == 2 and _FAULTY not in both:
        codes = {name: code for each in both if each != "auto" for name, code in each.items()}
        values["transform"] = AutoAndCodes(codes) if "auto" in both else codes
    return values


def _code_in(own: Request, other: Mapping[str, Any], name: str) -> str:
    """Say what a series' transformed values are in another section, if not the same as in this."""
    if all(other.get(key) == own.values.get(key) for key in ("data", "spec", "transform")):
        return "transformed"
    reading = reading_of(replace(own, values=other).read("data"))
    if name not in reading.series:
        return "transformed"
    item = with_transforms(reading.series, codes_given(other.get("transform")))[name]
    return with_own_codes([item])[0].code


def _sharing(
    section: PlannedSection, every: list[PlannedSection], top: Mapping[str, Any]
) -> PlannedSection:
    """Let a section know which others take the same tables from the top, and in which units."""
    values = dict(section.request.values)
    for key in (key for key in top if _TOP_FORMS[key].is_shared and values.get(key) is top[key]):
        takers = [s.request.values for s in every if s.request.values.get(key) is top[key]]
        values[key] = Shared(top[key], takers, partial(_code_in, section.request))
    return replace(section, request=replace(section.request, values=values))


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


def read_project(path: Path) -> Project:
    """Read a project file, or raise one error that names all of its mistakes."""
    content = read_bytes(path)
    text, file = _parsed(content, path)
    reader, counts, sections = _ProjectReader(path.parent), Counter[str](), []
    top = reader.top(file)
    for kind, table in reader.tables(text, file):
        counts[kind] += 1
        sections.append(reader.section(kind, counts[kind], table, top))
    sections = [_sharing(section, sections, top) for section in sections]
    project = Project(top.get("title", "Briefing"), sections, input_record(str(path), content))
    if not reader.mistakes:
        with reader.at("The options for reading"):  # one by file may name any file of the project
            for section in sections:
                Dialect.of(section.request.values).require_files(project.inputs[1:])
    if not sections and not reader.mistakes:
        headers = listing(f"[[{name}]]" for name in _JOBS)
        reader.mistakes.append(f"It has no section. Add one of {headers}.")
    if reader.mistakes:
        raise Mistakes(*(f"{path}: {mistake}" for mistake in reader.mistakes))
    return project
