"""Turning the text of options into arguments."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, listing
from ..text import composed


def names(texts: list[str] | None, known: Collection[str] = ()) -> list[str]:
    """Split at commas, except inside a known name."""
    found = []
    for text in texts or ():
        words = text.split(",")
        while words:
            sizes = range(len(words), 1, -1)
            size = next((n for n in sizes if composed(",".join(words[:n]).strip()) in known), 1)
            found.append(",".join(words[:size]).strip())
            words = words[size:]
    return [name for name in found if name]


def files(texts: list[str] | None) -> list[str]:
    """Split at commas, except inside the name of a file that exists."""
    return names(texts, [composed(text) for text in texts or () if Path(text).exists()])


def by_file(
    texts: list[str] | None,
    files: Sequence[str],
    every: Sequence[str],
    parse: Callable[[list[str]], Any],
) -> Any:
    """An option whose values may be for one file, as FILE=VALUE, as `read` takes it for `files`.

    `every` has the command's other files too. Text before = that names none is part of the value.
    """
    from ..io.tables.dialect import OTHER_FILES, is_file_named

    values: dict[str, list[str]] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not any(is_file_named(name, key) for name in every):
            values.setdefault(OTHER_FILES, []).append(text)
        elif any(is_file_named(name, key) for name in files):
            values.setdefault(key, []).append(value)
    parsed = {key: parse(own) for key, own in values.items()}
    return parsed if parsed.keys() - {OTHER_FILES} else parsed.get(OTHER_FILES)


def last(texts: list[str]) -> str:
    return texts[-1]


def sheets(texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def header_rows(texts: list[str]) -> int | list[int]:
    rows: list[int] = []
    for word in names(texts):
        match = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", word)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < 100:
            raise InputError(
                f"--header-row: write a row's number, as 3, or 3-5, or FILE=3, not {word!r}."
            )
        rows += range(int(match[1]), int(match[2] or match[1]) + 1)
    return rows[0] if len(rows) == 1 else rows


def horizons(texts: list[str] | None) -> list[int]:
    from ..arguments import horizons_in

    return horizons_in(names(texts or ["1"]), "--horizons")


def factors(text: str | None) -> int | str | None:
    if text is None or text == "auto":
        return text
    if not re.fullmatch(r"\d{1,9}", text) or not int(text):
        raise InputError(f"--factors must be auto or a whole number of at least 1, not {text!r}.")
    return int(text)


def quantiles(texts: list[str] | None) -> list[float] | None:
    try:
        return [float(word) for word in names(texts)] or None
    except ValueError:
        raise InputError(
            f"--quantiles: write numbers between 0 and 1, as 0.1,0.5, not {listing(texts or ())}."
        ) from None


_BARE_AUTO = r"(?:^|,)\s*auto\s*(?=,|$)"


def asks_for_auto(texts: list[str] | None) -> bool:
    """Whether --transform has "auto" without a name."""
    return any(re.search(_BARE_AUTO, text) for text in texts or ())


def transforms(texts: list[str] | None) -> dict[str, str]:
    """The codes that are given by name."""
    pair = r"(.+?)=([^,=]+)(?:,|$)"
    found: dict[str, str] = {}
    for whole in texts or ():
        text = re.sub(_BARE_AUTO, "", whole).removeprefix(",")
        if re.sub(pair, "", text):
            raise InputError(f"--transform: write auto, or NAME=CODE, as INDPRO=5, not {whole!r}.")
        found |= {name.strip(): code for name, code in re.findall(pair, text)}
    return found
