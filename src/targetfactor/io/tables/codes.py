"""The row of FRED-MD's transformation codes above a table. Other schemes are never taken for it."""

import re

from ...data.transforms import transform_code
from ...errors import InputError, warn
from .locate import Block, Located
from .sheets import text_of

_FRED_MD = re.compile(r"(?:transform(?:ation)?|t[-_ ]?code)s?:?", re.I)
_OTHER = re.compile(r"transf\w*[-_ ]?(?:codes?)?:?|tr[0-9]?|trans", re.I)


def _is_code(text: str) -> bool:
    try:
        return bool(transform_code(text, ""))
    except InputError:
        return False


def _are_fred_md_codes(texts: list[str]) -> bool:
    """SDMX has a dimension of that name, in words. A scheme with a code 0 is someone else's."""
    known = [text for text in texts if _is_code(text)]
    is_in_numbers = any(text[0].isdigit() for text in known)
    return "0" not in texts and (is_in_numbers or 2 * len(known) > len(texts))


def _entries(found: Located, row: int) -> list[str]:
    return [text for text in map(text_of, found.sheet.rows[row][found.column + 1 :]) if text]


def _headed(found: Located, block: Block, words: re.Pattern[str]) -> list[int]:
    stubs = {i: found.sheet.rows[i][: found.column + 1] for i in block.above}
    return [i for i, cells in stubs.items() if any(words.fullmatch(text_of(c)) for c in cells)]


def code_rows(found: Located, block: Block) -> list[int]:
    rows = {i: _entries(found, i) for i in _headed(found, block, _FRED_MD)}
    return [i for i, texts in rows.items() if _are_fred_md_codes(texts)]


def other_code_rows(found: Located, block: Block) -> list[int]:
    """The rows of transformations that are not to be used. A note names them."""
    ours, rows = code_rows(found, block), []
    for i in _headed(found, block, _OTHER):
        is_alone = sum(cell != "" for cell in found.sheet.rows[i][: found.column + 1]) == 1
        if i not in ours and is_alone and _entries(found, i):
            rows.append(i)
            warn(
                f"{found.sheet.where}: the transformations in {found.sheet.line(i)} are not "
                "FRED-MD's codes, and were not used. --transform or --spec states them."
            )
    return rows
