"""Turning the text of options into arguments."""

import re
from collections.abc import Collection
from pathlib import Path

from .. import limits
from ..errors import InputError, listing, require_count


def names(texts: list[str] | None, known: Collection[str] = ()) -> list[str]:
    """Split at commas, except inside a known name."""
    found = []
    for text in texts or ():
        words = text.split(",")
        while words:
            sizes = range(len(words), 1, -1)
            size = next((n for n in sizes if ",".join(words[:n]).strip() in known), 1)
            found.append(",".join(words[:size]).strip())
            words = words[size:]
    return [name for name in found if name]


def files(texts: list[str] | None) -> list[str]:
    """Split at commas, except inside the name of a file that exists."""
    return names(texts, [text for text in texts or () if Path(text).exists()])


def horizons(texts: list[str] | None) -> list[int]:
    found: list[int] = []
    for word in names(texts or ["1"]):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"--horizons: {word!r} is not a horizon. Write 1,6,12 or 1-12.")
        last = require_count("Each horizon", int(match[2] or match[1]), 0, limits.HORIZON)
        found += range(int(match[1]), last + 1)
    return found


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
