"""Long DataFrames, in which some columns say whose each row is."""

import re

import numpy as np
import pandas as pd

from ... import limits
from ...arguments import as_name
from ...core.arrays import Array
from ...data.calendars import days_of, infer_calendar, states_frequency
from ...data.panel import DatedRows, numbers_of
from ...data.series import Series
from ...errors import InputError, listing, warn
from ..tables.words import PLACE_WORDS
from .columns import Column
from .dates import of_one_kind

_KEY = re.compile(
    r"(?:unique|item|series|variable|indicator)[ _]?(?:id|code|name|key)?|id|code|name|key|"
    r"mnemonic|ticker|symbol",
    re.IGNORECASE,
)
_VALUE = re.compile(r"(?:obs(?:ervation)?[ _]?)?(?:values?|val)", re.IGNORECASE)
_REMARK = re.compile(r"(?:.*[ _])?(?:flags?|status|(?:foot)?notes?|comments?|remarks?)", re.I)


def _codes(columns: list[Column], start: Array) -> Array:
    """A number for each distinct row of `start` and the columns."""
    codes = start
    for column in columns:
        own, distinct = pd.factorize(column.cells, use_na_sentinel=False)
        codes, _ = pd.factorize(codes * len(distinct) + own)
    return codes


def _splits_series(column: Column, keys: list[Column]) -> bool:
    """Whether it changes within some series that the keys name."""
    by_keys = _codes(keys, np.zeros(len(column.cells), dtype=int))
    return bool(_codes([column], by_keys).max() > by_keys.max())


def _is_headed_as_key(column: Column) -> bool:
    return _KEY.fullmatch(column.heading) is not None


def _may_be_key(column: Column) -> bool:
    if column.is_index or _is_headed_as_key(column):
        return True
    is_other = _VALUE.fullmatch(column.heading) or _REMARK.fullmatch(column.heading)
    is_label = column.is_text or isinstance(column.cells.dtype, pd.CategoricalDtype)
    return is_label and not is_other and column.heading != "y"


def find_keys(columns: list[Column], dates: pd.Index, as_dated: bool) -> list[Column]:
    """The columns that name each row's series. A wide frame has none."""
    if named := [column for column in columns if column.heading == "unique_id"]:
        return named
    candidates = [column for column in columns if _may_be_key(column)]
    if not as_dated:  # one that differs in every row only labels the rows
        candidates = [column for column in candidates if not column.cells.is_unique]
    by_date = pd.factorize(dates)[0]

    keys: list[Column] = []
    for column in candidates:  # those that say they are keys, unless one repeats another
        is_declared = column.is_index or (_is_headed_as_key(column) and column.is_text)
        may_name = column.is_text or not dates.is_unique
        if is_declared and may_name and _splits_series(column, keys):
            keys.append(column)
    if not keys:  # the frame may hold one series only
        keys = [c for c in candidates if c.is_text and (c.is_index or _is_headed_as_key(c))][:1]

    while rest := [column for column in candidates if column not in keys]:  # and any others needed
        so_far = _codes(keys, by_date)
        best = max(rest, key=lambda column: _codes([column], so_far).max())
        if _codes([best], so_far).max() == so_far.max():
            break
        keys.append(best)
    for column in candidates if keys else ():  # two places are two series, whatever their dates
        is_place = PLACE_WORDS.fullmatch(column.heading) and column not in keys
        if is_place and _splits_series(column, keys):
            keys.append(column)
    return [column for column in columns if column in keys]


def _word(cell: object) -> str:
    return as_name(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _rows_by_name(keys: list[Column], source: str) -> dict[str, Array]:
    """In the order in which the names first appear."""
    for key in keys:
        is_blank = key.cells.isna().to_numpy() | key.cells.isin([""]).to_numpy()
        if is_blank.any():
            raise InputError(
                f"{source}, {key.title}: row {is_blank.argmax()} names no series. Fill it in, or "
                "remove the row."
            )
    codes = _codes(keys, np.zeros(len(keys[0].cells), dtype=int))
    groups = np.split(codes.argsort(kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    rows: dict[tuple[str, ...], Array] = {}
    for group in groups:  # two of them may be one name, in Unicode's two forms
        words = tuple(_word(key.cells.iloc[group[0]]) for key in keys)
        rows[words] = np.r_[rows[words], group] if words in rows else group
    by_name = {" ".join(words): group for words, group in rows.items()}
    if len(by_name) < len(rows):
        raise InputError(
            f"{source}: joined by spaces, {listing(key.title for key in keys)} give two series "
            "one name. Rename one."
        )
    return by_name


def _dated(dates: pd.Index, rows: Array, where: str, as_dated: bool) -> DatedRows:
    """One series' rows. If it has only one, the other series' dates tell its frequency."""
    own = of_one_kind(dates[rows], where)
    if len(rows) == 1 and not as_dated and not states_frequency(own):
        days = days_of(dates.unique())
        if days is None or days.min() == days.max():
            raise InputError(f"{where}: one date alone has no frequency. Give two rows or more.")
        return DatedRows(rows, np.asarray(days_of(own)), infer_calendar(days), as_dated)
    return DatedRows.of(own, rows, where, as_dated)


def _counts_rows(column: Column) -> bool:
    """As `reset_index` and a trip through CSV leave them."""
    is_called_so = re.fullmatch(r"index|level_0|Unnamed: \d+", column.heading)
    return bool(is_called_so) and column.cells.dtype.kind in "iu" and column.cells.is_unique


def _main_column(values: list[Column], keys: list[Column]) -> Column | None:
    """The one whose series go by their keys alone."""
    if len(values) == 1:
        return values[0]
    if keys[0].heading == "unique_id":
        return next((column for column in values if column.heading == "y"), None)
    return next((column for column in values if _VALUE.fullmatch(column.heading)), None)


def read_long(
    columns: list[Column], keys: list[Column], dates: pd.Index, source: str, as_dated: bool
) -> list[Series]:
    """`columns` are all but those of dates."""
    others = [column for column in columns if column not in keys]
    unused = [c for c in others if _may_be_key(c) or _REMARK.fullmatch(c.heading)]
    values = [column for column in others if column not in unused]
    if len(values) > 1:
        unused += filter(_counts_rows, values)
        values = [column for column in values if column not in unused]
    if not values:
        raise InputError(f"{source} has no column of numbers. Convert its values to numbers.")
    numbers = [numbers_of(column.cells, source) for column in values]
    dated = {
        name: _dated(dates, rows, f"{source}, series {name}", as_dated)
        for name, rows in _rows_by_name(keys, source).items()
    }
    size = len(values) * sum(rows.n_periods for rows in dated.values())
    if size > limits.PANEL_CELLS:
        raise InputError(
            f"{source}: its {len(dated) * len(values):,} series span {size:,} periods in all, past "
            f"the limit of {limits.PANEL_CELLS:,} cells. Take fewer, or look for mistyped years."
        )
    if unused:
        warn(
            f"{source}: named the series by {listing(key.title for key in keys)}, and did not use "
            f"{listing(column.title for column in unused)}."
        )
    main = _main_column(values, keys)
    return [
        rows.series(name if column is main else f"{name} {column.heading}", cells, source)
        for name, rows in dated.items()
        for column, cells in zip(values, numbers, strict=True)
    ]
