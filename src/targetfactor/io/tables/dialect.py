"""The user's answers to what a file may leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from ...arguments import as_list
from ...errors import InputError, listing, require_count, require_known

OTHER_FILES = "*"  # in an answer by file, the key for those that it does not name
BY_FILE = ("sheet", "block", "header_row", "date_column")  # the answers that may differ by file
PREFERENCES = ("faster", "slower", "first", "last")


def is_file_named(name: str, key: object) -> bool:
    """Whether `key` is the file's path, its name, or the folder or archive that holds it."""
    path, wanted = PurePath(name), PurePath(str(key))
    holders = [path, *path.parents]
    return bool(wanted.name) and any(wanted in (each, PurePath(each.name)) for each in holders)


@dataclass(frozen=True)
class Dialect:
    """The arguments of `read` of the same names. Those of `BY_FILE` may be mappings by file."""

    sheet: Any = None
    block: Any = None
    header_row: Any = None
    date_column: Any = None
    day_first: bool | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    dash: str | None = None
    encoding: str | None = None
    prefer: str | None = None
    as_dated: bool = False  # days stay days, and no frequency is inferred from their spacing

    def _answers(self, option: str) -> list[Any]:
        given = getattr(self, option)
        return list(given.values()) if isinstance(given, Mapping) else [given]

    def checked(self, files: Sequence[str]) -> "Dialect":
        """Refuse an answer that has no meaning, or that is for none of these files."""
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.dash is not None:
            require_known("meaning of a dash", self.dash, ("zero", "missing"))
        if self.prefer is not None:
            require_known("preference", self.prefer, PREFERENCES)
        for row in self._answers("header_row"):
            for number in () if row is None else as_list(row):
                require_count("header_row", number, 1)
        for option in BY_FILE:
            given = getattr(self, option)
            for key in given if isinstance(given, Mapping) else ():
                if key != OTHER_FILES and not any(is_file_named(name, key) for name in files):
                    raise InputError(
                        f"{option} is given for {key}, which is not among the data's files. "
                        f"They are: {listing(files) or 'none'}."
                    )
        return replace(self, missing=tuple(map(str, self.missing)))

    def for_file(self, name: str) -> "Dialect":
        """With the answers that hold for that file."""
        answers: dict[str, Any] = {}
        for option in BY_FILE:
            if isinstance(given := getattr(self, option), Mapping):
                own = (answer for key, answer in given.items() if is_file_named(name, key))
                answers[option] = next(own, given.get(OTHER_FILES))
        return replace(self, **answers)

    def given(self) -> dict[str, Any]:
        """The answers that there are, for the record of a run."""
        answers = vars(self) | {"as_dated": None}
        return {name: value for name, value in answers.items() if value not in (None, (), {}, [])}
