"""Names, numbers and answers of yes or no, as they are typed in a specification."""

import re
import unicodedata
from contextlib import suppress

from ...errors import InputError
from ...text import composed
from ..tables.cells import numbers_in
from ..tables.dialect import Dialect
from ..tables.numbers import NO, YES, looks_numeric
from ..tables.sheets import Sheet

# What R, pandas and spreadsheets write for an empty cell.
_BLANKS = ("", "na", "n/a", "nan", "#n/a", "<na>", "null", "-", "–", "—", ".")


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def on_one_line(text: str) -> str:
    """Reduce white space to single spaces, in Unicode's composed form."""
    return " ".join(composed(text).split())


def tidied(text: str) -> str:
    """Prepare a name for comparison, by also removing invisible characters."""
    visible = re.sub("[\u00ad\u200b-\u200f\u2060\ufeff]", "", text)
    return on_one_line(visible)


def number_in(text: str) -> float | None:
    """Parse a number as in a data file. Return None for other text, or an ambiguous comma."""
    plain = unicodedata.normalize("NFKC", text).removeprefix("'")
    with suppress(ValueError):  # the quick way, which also takes inf for no bound
        return None if "_" in plain else float(plain.replace("\u2212", "-"))
    if looks_numeric(plain):
        sheet = Sheet("The specification", [[plain]])
        with suppress(InputError):
            [number] = numbers_in(sheet, [0], [0], Dialect())[0]
            return float(number)
    return None


def yes_or_no(text: str) -> bool | None:
    """Parse an answer of yes or no, or return None if it is neither."""
    number = number_in(text)
    if text.lower() in YES or number == 1:
        return True
    return False if text.lower() in NO or number == 0 else None
