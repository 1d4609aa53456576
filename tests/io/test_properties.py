"""Panels written in random dialects read back, and damaged files never crash or mislead."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from targetfactor import InputError, read

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")
DATES = {
    "D": [
        "%Y-%m-%d",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%Y-%m-%d 00:00:00+01:00",
    ],
    "M": ["%Y-%m-01", "%m/1/%Y", "01.%m.%Y", "%Y%m", "%YM%m", "%Y %b", "%b-%y", "%Y-%m"],
    "Q": ["%YQ%q", "%Y-Q%q", "%Y Q%q", "%Y%q", "%Y-%m-%d"],
    "Y": ["%Y", "%Y-01-01"],
}


def written(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    code = pick(*DATES)
    index = pd.period_range("1996-03-01", periods=rng.integers(35, 60), freq=code)
    values = (rng.normal(size=(len(index), 3)) * [1, 100, 5000]).round(2)
    values[1:-1][rng.random((len(index) - 2, 3)) < 0.1] = np.nan
    frame = pd.DataFrame(values, index, ["gdp", "Prix à la consommation", "rate, 10y"])
    separator, comma, gap = (
        pick(*",;\t|"),
        pick(False, True),
        pick("", "NA", ".", "#N/A", "..", ":"),
    )
    form, pad = pick("{:.2f}", "{:,.2f}"), pick("", " ")

    def number(value):
        text = form.format(value).translate(str.maketrans(".,", ",.") if comma else {})
        return gap if np.isnan(value) else text + pad

    rows = [
        [date, *map(number, row)]
        for date, row in zip(index.strftime(pick(*DATES[code])), values, strict=True)
    ]
    rows = [["date", *frame], *rows[:: pick(1, -1)]]
    layout = pick("down", "down", "numbered", "across", "long")
    if layout == "across":
        rows = list(zip(*rows, strict=True))
    elif layout == "long":
        rows = [["date", "series", "value"]] + [
            [row[0], name, row[j]] for j, name in enumerate(frame, 1) for row in rows[1:]
        ]
    elif layout == "numbered":
        rows = [[i or "", *row] for i, row in enumerate(rows)]
    rows = [
        *pick([], [["Main indicators"], ["Source:", "An agency"], []]),
        *rows,
        *pick([], [[], ["Note: revised in 2021."]]),
    ]
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=separator,
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    ).writerows(rows)
    return frame, out.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))


@pytest.mark.parametrize("seed", range(150))
def test_random_dialects_read_back(tmp_path, seed):
    frame, content = written(seed)
    (path := tmp_path / "panel").write_bytes(content)
    found = read(path).to_frame()
    assert list(found) == list(frame) and list(found.index) == list(frame.index)
    assert_array_equal(found, frame)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_damage_gives_our_error_or_spares_the_other_cells(tmp_path, monthly, kind):
    frame, path = monthly[:40].round(3).to_timestamp(), tmp_path / f"panel.{kind}"
    {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[kind](path)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        at = int(rng.integers(len(whole)))
        noise = bytes(rng.choice(list(b'\0\n",;-.09ex\xff'), rng.integers(3)).tolist())
        path.write_bytes(whole[:at] + noise + whole[at + int(rng.integers(3)) :])
        try:
            found = read(path).to_frame()
        except InputError:
            refused += 1
            continue
        found.index = found.index.to_timestamp()
        # One edit may reach one row or one name; a Parquet page has no checksum, so one column.
        wrong = found.reindex_like(frame).ne(frame)
        assert min(wrong.any(axis=1).sum() - 1, wrong.any(axis=0).sum() - 1) <= 1, path.read_bytes()
    assert 20 < refused < 300
