"""The user's answers to what a file may leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ...errors import InputError, listing
from ..options import OTHER_FILES, DialectSettings, is_file_named


def _is_for(key: Any, files: Sequence[str]) -> bool:
    return key == OTHER_FILES or any(is_file_named(name, key) for name in files)


@dataclass(frozen=True, kw_only=True)
class Dialect(DialectSettings):
    """The options of `read` that say how files are written."""

    as_dated: bool = False  # days stay days, and no frequency is inferred from their spacing

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Dialect":
        """Build it from those of `options` that are its own."""
        names = [each.name for each in fields(cls)]
        return cls(**{name: options[name] for name in names if name in options})

    def _by_file(self) -> dict[str, Mapping[Any, Any]]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Mapping)}

    def require_files(self, files: Sequence[str]) -> None:
        """Refuse an answer that is for none of these files."""
        for option, answers in self._by_file().items():
            if strays := [key for key in answers if not _is_for(key, files)]:
                raise InputError(
                    f"{option} is given for {strays[0]}, which is not among the data's files. "
                    f"They are: {listing(files) or 'none'}."
                )

    def for_files(self, files: Sequence[str]) -> "Dialect":
        """Leave out the answers that are for other files than these."""
        kept: dict[str, Any] = {}
        for option, answers in self._by_file().items():
            kept[option] = {key: answers[key] for key in answers if _is_for(key, files)} or None
        return replace(self, **kept)

    def for_file(self, name: str) -> "Dialect":
        """Replace each answer by file with the one that holds for that file."""
        chosen: dict[str, Any] = {}
        for option, answers in self._by_file().items():
            own = (answer for key, answer in answers.items() if is_file_named(name, key))
            chosen[option] = next(own, answers.get(OTHER_FILES))
        return replace(self, **chosen)
