"""Reading the tables of judgement and of elasticities."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_name
from ...data.transforms import TRANSFORMS
from ...data.units import KINDS, PER
from ...errors import InputError, did_you_mean, listing, require_known, warn
from ..tables.cells.sheets import HEADING_LINES, Sheet, text_of
from ..tables.dialect import Dialect
from ..tables.headed import columns_by_role, numbers_in, plain_word, rows_below, texts_in
from .values import (
    LONG_RUN_PERIOD,
    GivenValue,
    Record,
    checked_sheets,
    note_other_sheets,
    periods_in,
)


class Elasticity(NamedTuple):
    """The response of a target, at one horizon, to a lasting rise of one unit in a driver."""

    driver: str
    target: str
    horizon: int
    response: float


def _rows_under(sheet: Sheet, top: int) -> list[int]:
    """List a table's rows, and make sure that no cell, remark or sheet is lost in silence."""
    rows, width = rows_below(sheet, top), len(sheet.rows[top])
    for i in rows if sheet.separator else ():
        if any(cell != "" for cell in sheet.rows[i][width:]):
            raise InputError(
                f"{sheet.where}, {sheet.line(i)} has more cells than there are headings. Put "
                f"quotes round any text or number that has {sheet.separator!r} in it."
            )
    note_other_sheets(sheet)
    last = max((i for i in rows if any(cell != "" for cell in sheet.rows[i][1:])), default=top)
    foot = [i for i in rows if i > last]
    # A lone word right under the table may be a row that was left unfinished.
    if foot and (
        foot[0] > last + 1 or not re.fullmatch(r"[\w ]+", text_of(sheet.cell(foot[0], 0)))
    ):
        lines = listing(map(sheet.line, foot), 3)
        warn(f"{sheet.where}: skipped the remarks in {lines}.", code="remarks-skipped")
        return rows[: -len(foot)]
    return rows


def rows_with_roles(
    given: Any, argument: str, dialect: Dialect, roles: Mapping[str, str], needed: list[str]
) -> tuple[Sheet, list[int], dict[str, int], Dialect, Record]:
    """Find a table's rows, and the column of each role.

    `needed` lists the roles that it must have, where "value|add" means either of the two.
    """
    if isinstance(given, Mapping | list | tuple):
        is_row = isinstance(given, Mapping) and all(np.ndim(v) == 0 for v in given.values())
        try:
            given = pd.DataFrame([given] if is_row else given, dtype=object)
        except (TypeError, ValueError) as error:
            raise InputError(f"{argument} is not a table: {error}.") from None
    sheets, record, dialect = checked_sheets(given, argument, dialect)
    for sheet in sheets:
        for top, row in enumerate(sheet.rows[:HEADING_LINES]):
            at = columns_by_role(row, roles)
            if all(at.keys() & choices.split("|") for choices in needed):
                for heading in (text_of(c) for j, c in enumerate(row) if j not in at.values()):
                    if hint := did_you_mean(heading, roles.keys() - at.keys()):
                        raise InputError(f"{sheet.where} has a column {heading!r}. {hint}")
                return sheet, _rows_under(sheet, top), at, dialect, record
    columns = ", ".join(choices.replace("|", " or ") for choices in needed)
    raise InputError(f"{record['name']} needs the columns {columns}. Add those headings.")


def read_judgement(given: Any, dialect: Dialect) -> tuple[list[GivenValue], list[Record]]:
    """Read rows of target, period, value or add, and perhaps reason, units and per."""
    roles = {"target": "target|series|variable", "period": "period|date", "value": "value"}
    roles |= {"add": "add", "reason": "reason|reasons", "units": "units", "per": "per"}
    needed = ["target", "period", "value|add"]
    sheet, rows, at, dialect, record = rows_with_roles(given, "judgement", dialect, roles, needed)
    texts = {role: texts_in(sheet, rows, at.get(role)) for role in roles}
    numbers = numbers_in(sheet, rows, [at[r] for r in ("value", "add") if r in at], dialect)
    is_dated = [plain_word(text) != plain_word(LONG_RUN_PERIOD) for text in texts["period"]]
    dated = [i for i, has_date in zip(rows, is_dated, strict=True) if has_date]
    periods = dict(zip(dated, periods_in(sheet, dated, at["period"], dialect), strict=True))
    values = []
    for k, i in enumerate(rows):
        where, row = f"{sheet.where}, {sheet.line(i)}", {r: texts[r][k] for r in roles}
        filled = [j for j in numbers if not np.isnan(numbers[j][k])]
        if len(filled) != 1 or (filled[0] == at.get("add") and i not in periods):
            raise InputError(f"{where}: give either a value or an add. The long run takes a value.")
        if not row["target"]:
            raise InputError(f"{where} has no target. Name one in every row.")
        if sheet.separator == "," and row["reason"].isdigit():
            raise InputError(
                f"{where} has the reason {row['reason']}, which looks like the end of a number "
                "with a decimal comma. Write the number with a point, or the reason in words."
            )
        require_known(f"units in {where}:", row["units"] or KINDS[0], [*KINDS, *TRANSFORMS])
        require_known(f"per in {where}:", row["per"] or "year", PER)
        value = replace(
            periods.get(i, GivenValue("", None, 0, 0.0)),
            series=as_name(row["target"]),
            value=float(numbers[filled[0]][k]),
            is_added=filled[0] == at.get("add"),
            units=row["units"],
            per=row["per"] or None,
            reason=row["reason"],
        )
        values.append(value)
    return values, [record]


def read_elasticities(given: Any, dialect: Dialect) -> tuple[list[Elasticity], list[Record]]:
    """Read rows of driver, target, horizon and response."""
    roles = {role: role for role in Elasticity._fields}
    sheet, rows, at, dialect, record = rows_with_roles(
        given, "elasticities", dialect, roles, list(roles)
    )
    numbers = numbers_in(sheet, rows, [at["horizon"], at["response"]], dialect)
    columns = [texts_in(sheet, rows, at[role]) for role in ("driver", "target")]
    columns += [numbers[at[role]].tolist() for role in ("horizon", "response")]
    found: dict[tuple[str, str, float], Elasticity] = {}
    for i, driver, target, horizon, response in zip(rows, *columns, strict=True):
        where = f"{sheet.where}, {sheet.line(i)}"
        if not (float(horizon).is_integer() and float(horizon) >= 1 and np.isfinite(response)):
            raise InputError(
                f"{where}: give a response, and a whole horizon from 1, which is the period of "
                "the rise."
            )
        if not (driver and target):
            raise InputError(f"{where} lacks its driver or its target. Name both in every row.")
        each = Elasticity(as_name(driver), as_name(target), int(horizon), float(response))
        if found.setdefault(each[:3], each) != each:
            raise InputError(f"{where} gives a second response at that horizon. Keep one.")
    return list(found.values()), [record]
