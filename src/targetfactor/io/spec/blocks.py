"""The columns of a specification that put series into blocks, for a model with a factor for each.

There is a column of yes or no for each block, as the New York Fed's "Block1-Global". Or one column
"blocks" has their names, apart by semicolons.
"""

import re
from collections.abc import Mapping

from ...errors import warn
from .cells import is_blank, on_one_line, yes_or_no

_HEADING = re.compile(r"blocks?(?![a-z])[\s_]*\d*[\s\-_:.]*(?P<name>.*)", re.IGNORECASE)


def block_columns(headings: list[str]) -> dict[int, str]:
    """By position, each one's heading."""
    return {j: heading for j, heading in enumerate(headings) if _HEADING.fullmatch(heading)}


def blocks_of(cells: Mapping[str, str], where: str) -> tuple[str, ...]:
    """From one series' cells, by heading. `where` names its row in a message."""
    names = []
    for heading, text in cells.items():
        if heading.lower() in ("block", "blocks"):
            names += [name.strip() for name in text.split(";") if name.strip()]
        elif yes_or_no(text):
            names.append(_HEADING.sub(r"\g<name>", heading) or heading)
        elif not is_blank(text) and yes_or_no(text) is None:
            warn(f"{where}: {heading} takes 1 or 0, so {text!r} was not used.")
    return tuple(dict.fromkeys(map(on_one_line, names)))
