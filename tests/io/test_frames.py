"""Tables that are passed from Python, in every layout and from every library."""

import tracemalloc
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import targetfactor as tf
from targetfactor import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "café") for form in ("NFC", "NFD"))


@pytest.fixture
def wide():
    """With numbers that few digits do not hold, and a quarterly series."""
    months = pd.period_range("2019-01", periods=24, freq="M", name="date")
    values = np.random.default_rng(1).normal(size=(24, 3)) * [1e-9, 1 / 3, 1e15]
    frame = pd.DataFrame(values, months, ["b", "a", "q"])
    frame.loc[months.month % 3 != 0, "q"] = np.nan
    return frame


def dated(frame):
    return frame.to_timestamp().reset_index()


def long(frame):
    return dated(frame).melt("date", var_name="series").dropna().reset_index(drop=True)


def nixtla(frame):
    return long(frame).set_axis(["ds", "unique_id", "y"], axis=1)


def with_own_periods(frame):
    table = long(frame)
    kinds = np.where(table["series"] == "q", "Q", "M")
    return table.assign(date=[pd.Period(*pair) for pair in zip(table["date"], kinds, strict=True)])


def panel(data, **options):
    return read(data, **options).to_frame(raw=True)


LAYOUTS = {
    "datetimes": dated,
    "zoned": lambda f: dated(f).assign(date=lambda t: t["date"].dt.tz_localize("Asia/Tokyo")),
    "periods": lambda f: f.reset_index(),
    "dates": lambda f: dated(f).assign(date=lambda t: t["date"].dt.date),
    "text": lambda f: f.reset_index().astype({"date": str}),
    "text index": lambda f: f.set_axis(f.index.strftime("%b %Y")).rename_axis(None),
    "yyyymm": lambda f: f.set_axis(f.index.strftime("%Y%m").astype(int)).reset_index(),
    "any heading, last, newest first": lambda f: f.assign(when=f.index).set_axis(range(24))[::-1],
    "index and column": lambda f: dated(f).set_index("date", drop=False),
    "year and month": lambda f: f.assign(year=f.index.year, month=f.index.month).set_axis(
        range(24)
    ),
    "long": long,
    "long on dates": lambda f: long(f).set_index("date"),
    "long, any headings": lambda f: long(f).set_axis(["t", "what", "x"], axis=1),
    "long categories": lambda f: long(f).astype({"series": "category", "date": "category"}),
    "long with remarks": lambda f: long(f).assign(unit="euro", flag=["p", None] * 28),
    "long periods": with_own_periods,
    "long text": lambda f: with_own_periods(f).astype({"date": str}),
    "unique_id": nixtla,
    "series, date": lambda f: long(f).set_index(["series", "date"]),
    "date, series": lambda f: f.stack(future_stack=True).rename_axis([None, None]),
    "polars": lambda f: pl.from_pandas(dated(f)).with_columns(pl.col("date").cast(pl.Date)),
    "lazy polars": lambda f: pl.from_pandas(nixtla(f)).lazy(),
    "polars categories": lambda f: pl.from_pandas(long(f)).cast({"series": pl.Categorical}),
    "arrow": lambda f: pa.Table.from_pandas(long(f)),
    "arrow batch": lambda f: pa.RecordBatch.from_pandas(dated(f)),
    "arrow types": lambda f: pa.table(long(f)).to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bits(wide, layout):
    found = tf.inspect(LAYOUTS[layout](wide), raw=True)
    assert list(found.coverage["frequency"]) == ["monthly", "monthly", "quarterly"]
    table = found.panel.set_index("period").rename_axis("date")
    assert_frame_equal(table, wide, check_exact=True)


def test_further_columns_of_a_long_frame_are_series_too(wide):
    table = nixtla(wide[["a", "b"]]).assign(price=np.arange(48.0))
    found = panel(table)
    assert list(found) == ["a", "a price", "b", "b price"]
    assert list(found["b price"]) == list(range(24, 48))
    assert read(table.assign(unique_id=[7] * 24 + [8] * 24).drop(columns="price")).names == [
        "7",
        "8",
    ]
    assert read(table[:24].drop(columns="price")).names == ["a"]


def test_several_columns_can_name_a_series(wide):
    table = long(wide[["a", "b"]])
    both = pd.concat([table.assign(country="FR"), table.assign(country="DE", value=1.0)])
    assert read(both).names == ["a FR", "b FR", "a DE", "b DE"]
    by_country = pd.concat({"FR": wide, "DE": wide})
    assert read(by_country).names[:4] == ["FR b", "FR a", "FR q", "DE b"]


def test_two_level_columns_keep_the_names_that_they_were_released_with(wide):
    frame = pd.concat({"FR": wide[["a"]], "DE": wide[["a"]] * 2}, axis=1)
    assert read(frame).names == ["('FR', 'a')", "('DE', 'a')"]
    assert_frame_equal(panel(frame.reset_index()), panel(frame), check_exact=True)


def test_a_dated_index_keeps_columns_that_look_like_keys_or_dates(wide):
    frame = wide.assign(id=1, year=wide.index.year, code=[f"{n}.5" for n in range(24)])
    assert read(frame).names == list(frame) and panel(frame)["code"].iloc[-1] == 23.5


def test_a_series_with_one_value_takes_the_tables_frequency(wide):
    table = long(wide)[:25]
    assert list(tf.inspect(table).coverage["frequency"]) == ["monthly", "monthly"]


def test_doubt_about_the_dates_is_settled_by_name(wide):
    table = dated(wide).rename(columns={"date": "seen"})
    table["out"] = table["seen"] + pd.DateOffset(years=1)
    with pytest.raises(InputError, match=r"'seen'.* and in column 'out'.*date_column"):
        read(table)
    assert str(panel(table, date_column="out").index[0]) == "2020-01"
    assert str(panel(table, date_column=1).index[0]) == "2019-01"
    with pytest.raises(InputError, match="Did you mean 'seen'"):
        read(table, date_column="sen")
    with pytest.warns(DataWarning, match="skipped columns of text, dates.*'out'"):
        read(table.rename(columns={"seen": "date"}))
    unclear = pd.DataFrame({"date": ["01/02/2020", "02/01/2021"], "x": [1, 2]})
    assert panel(unclear, day_first=True).index[0] != panel(unclear, day_first=False).index[0]


def changed(table, column, value):
    table = table.astype({column: object})
    table.loc[3, column] = value
    return table


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda f: pd.concat([long(f), long(f)[30:31]]), r"row 30, .* same monthly .* row 56"),
        (lambda f: pd.concat([dated(f), dated(f)[:1]]), r"row 0, .* same monthly .* row 24"),
        (lambda f: long(f).drop(columns="series"), "no column of text tells their rows apart"),
        (lambda f: f.reset_index(drop=True), "needs dates.*date_column"),
        (lambda f: nixtla(f).assign(ds=range(56)), "needs dates"),
        (lambda f: dated(f)[:0], "has no rows"),
        (lambda f: dated(f)[["date"]], "no values"),
        (lambda f: changed(long(f), "date", None), "row 3, column 'date': '' is not a date"),
        (lambda f: changed(long(f), "date", "soon"), "column 'date': 'soon' is not a date"),
        (lambda f: changed(long(f), "date", "2019Q2"), "'2019Q2' is unlike the other dates"),
        (lambda f: changed(long(f), "series", None), "row 3, column 'series' names no series"),
        (lambda f: changed(long(f), "value", "high"), "row 3, column 'value': 'high' is not a num"),
        (lambda f: changed(long(f), "value", np.inf), "'inf' is not finite"),
        (lambda f: long(f).assign(series=[[1]] * 56), "no date, name or number"),
        (lambda f: pl.Series([1.0, 2.0]), "Cannot read a Series as a table"),
    ],
)
def test_a_fault_is_named(wide, make, message):
    with pytest.raises(InputError, match=message):
        read(make(wide))


def test_a_sparse_long_frame_is_refused_before_it_is_filled_in():
    days = np.array(["1700-01-01", "1700-01-02", "1700-01-03", "2200-01-01"], "datetime64[s]")
    table = pd.DataFrame({"ds": np.tile(days, 600), "unique_id": np.arange(2400) // 4, "y": 1.0})
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 100,000,000 cells"):
        read(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # filled in, it would take 880 MB


def test_a_name_is_found_in_either_unicode_form(monthly):
    frame = monthly[["y", "a", "b"]].rename(columns={"y": DECOMPOSED})
    table = long(frame)
    table.loc[:50, "series"] = COMPOSED
    assert read(table).names == read(frame).names == [COMPOSED, "a", "b"]
    found = tf.forecast(
        frame,
        DECOMPOSED,
        model="mean",
        transform={DECOMPOSED: 2, "c*": 1},
        spec=pd.DataFrame({"series": [DECOMPOSED], "label": ["Coffee"]}),
        units={DECOMPOSED: "level"},
        events=f"{DECOMPOSED}>0",
        columns=[DECOMPOSED, "a"],
    )
    row = found.coverage.iloc[0]
    assert (row["series"], row["label"], row["transformation"]) == (COMPOSED, "Coffee", "2: change")
    assert len(found.probabilities) == 1 and found.forecasts["units"][0] == "level"


def test_a_model_with_a_decomposed_name_finds_its_series(monthly):
    frame = monthly.rename(columns={"a": DECOMPOSED})
    frame.iloc[-1, 0] = np.nan

    def nowcast(table):
        model = tf.PTFA(1, factor_lags=1).fit(table.drop(columns="y"), table["y"])
        return tf.nowcast(frame, model=model).nowcast

    assert_frame_equal(nowcast(frame), nowcast(frame.rename(columns={DECOMPOSED: COMPOSED})))


def test_a_forecasts_other_tables_may_be_of_any_kind(monthly):
    frame = monthly[["y", "a", "b"]]
    path = pd.DataFrame(
        {"a": [1 / 3], "b": [0.5]}, pd.PeriodIndex(["2010-01"], freq="M", name="date")
    )
    spec = pd.DataFrame({"series": ["a", "b"], "publication_lag": [0, None], "group": ["g", None]})
    expected = tf.forecast(frame, "y", scenario=path, previous=frame[:-1], spec=spec)
    found = tf.forecast(
        pl.from_pandas(nixtla(frame)),
        "y",
        scenario=pl.from_pandas(long(path)).lazy(),
        previous=pa.table(dated(frame[:-1])),
        spec=pl.from_pandas(spec),
    )
    for name in ("forecasts", "scenario", "changes"):
        assert_frame_equal(getattr(found, name), getattr(expected, name), check_exact=True)


@pytest.mark.slow
def test_rivals_and_vintages_may_be_of_any_kind(monthly, tmp_path):
    frame = monthly[["y", "a"]]
    vintages = {str(frame.index[n]): frame[:n] for n in range(115, 120)}
    theirs = (frame[["y"]][-6:] / 3).astype("float32")

    def backtest(data, compare):
        found = tf.backtest(data, "y", models="mean", real_time=True, compare=compare)
        return found.forecasts.rename(columns={found.comparison["rival"][0]: "theirs"})

    expected = backtest(vintages, theirs.astype(float))
    assert expected["theirs"].isin(theirs["y"].astype(float)).sum() == 5
    as_polars = {month: pl.from_pandas(long(table)) for month, table in vintages.items()}
    assert_frame_equal(
        backtest(as_polars, pl.from_pandas(dated(theirs))), expected, check_exact=True
    )
    with_outturn = nixtla(theirs).rename(columns={"y": "ARIMA"}).assign(y=0.0)
    with_outturn.astype({"ARIMA": float}).to_csv(path := tmp_path / "theirs.csv", index=False)
    for compare in (long(theirs), nixtla(theirs), with_outturn, path):
        assert_frame_equal(backtest(vintages, compare), expected, check_exact=True)


def test_a_table_of_vintages_may_be_of_polars(monthly):
    y = monthly["y"]
    table = pd.DataFrame({"y_20091115": y[:-2], "y_20091215": y[:-1], "y_20100115": y})
    given = table, pl.from_pandas(dated(table))
    found = [tf.backtest(each, "y", models="mean", real_time=True).forecasts for each in given]
    assert_frame_equal(*found, check_exact=True)


@pytest.mark.parametrize(
    ("frequency", "parts"),
    [
        ("Q", {"quarter": "Q%q"}),
        ("M", {"Month": "%b"}),
        ("M", {"period": "M%m"}),
        ("D", {"month": "%m", "day": "%d"}),
    ],
)
def test_years_beside_their_parts(frequency, parts):
    periods = pd.period_range("2019-11-20", periods=50, freq=frequency)
    table = pd.DataFrame({name: periods.strftime(form) for name, form in parts.items()})
    table = table.assign(year=periods.year, v=np.arange(50.0))
    assert read(table).to_frame()["v"].to_dict() == dict(zip(periods, range(50), strict=True))
    table.iloc[7, len(parts) - 1] = "33"
    with pytest.raises(InputError, match="row 7"):
        read(table)


def test_row_numbers_are_no_series_of_a_long_table(wide):
    with pytest.warns(DataWarning, match="row numbers: 'index'"):
        assert read(long(wide).reset_index()).names == list(wide)


@pytest.mark.parametrize("layout", [lambda frame: frame, dated, long])
def test_the_users_marks_are_missing_in_a_table_too(wide, layout):
    wide.iloc[3, 1] = 7
    assert panel(layout(wide), missing=["7", "n.a."])["a"].isna().sum() == 1


def test_a_column_of_text_in_a_wide_table_gets_a_note(wide):
    with pytest.warns(DataWarning, match="skipped columns of text.*'source'"):
        assert read(dated(wide).assign(source="survey")).names == list(wide)


@pytest.mark.parametrize("heading", ["unique_id", "series"])
def test_series_that_share_no_date_stay_apart(wide, heading):
    table = dated(wide[["a"]]).assign(**{heading: ["old"] * 12 + ["new"] * 12})
    assert read(table).names == ["old", "new"]


@pytest.mark.parametrize("keys", [pd.Categorical([1, 2]), pd.Index(["NA", "X"])])
def test_keys_may_look_like_numbers_or_gaps(wide, keys):
    table = pd.concat([dated(wide[["a"]])] * 2).assign(store=keys.repeat(24))
    assert read(table).names == [str(key) for key in keys]


def test_years_in_an_unnamed_level_of_the_index():
    index = pd.MultiIndex.from_product([["FR", "DE"], range(2000, 2012)])
    assert panel(pd.Series(np.arange(24.0), index)).loc["2011"].to_dict() == {"FR": 11, "DE": 23}


def test_two_keys_may_not_join_to_one_name(wide):
    table = dated(wide[["a"]])
    pairs = [("x y", "z"), ("x", "y z"), ("x", "z")]
    with pytest.raises(InputError, match="both come to 'x y z'"):
        read(pd.concat([table.assign(p=p, q=q) for p, q in pairs]))


def random_table(rng):
    """A wide or long table with random dates, names, gaps, order and headings; and its series."""

    def pick(*options):
        return options[rng.integers(len(options))]

    periods = pd.period_range("2001-03-05", periods=rng.integers(8, 40), freq=pick(*"DWMQY"))
    n_series = rng.integers(1, 5)
    values = rng.normal(size=(len(periods), n_series)) * 10.0 ** rng.integers(-6, 9, n_series)
    values[3:][rng.random(values[3:].shape) < 0.1] = np.nan
    date = pick("date", "ds", "Period", "when" if periods.freqstr[0] != "Y" else "year")
    table = pd.DataFrame(values, columns=["gdp", "a b", "Öl", "x1"][:n_series])
    expected = {name: column.dropna().tolist() for name, column in table.items()}
    table.insert(0, date, pick(periods, periods.astype(str), periods.to_timestamp()))
    if rng.random() < 0.7:
        key, value = pick(
            ("unique_id", "y"), ("item_id", "target"), ("series", "x"), ("id", "value")
        )
        table = table.melt(date, var_name=key, value_name=value)
        if rng.random() < 0.3:
            table["unit"] = "euro"
        if key == "unique_id" and rng.random() < 0.3:
            numbers = {name: 1990 + n for n, name in enumerate(expected)}
            table[key] = table[key].map(numbers)
            expected = {str(numbers[name]): own for name, own in expected.items()}
    table = table[rng.permutation(table.columns)]
    return pick(table, table[::-1], table.sample(frac=1, random_state=rng)), expected


@pytest.mark.parametrize("seed", range(60))
def test_a_table_and_its_csv_give_the_same_panel(seed, tmp_path):
    table, expected = random_table(np.random.default_rng(seed))
    table.to_csv(tmp_path / "table.csv", index=False)
    found = panel(table)
    assert_frame_equal(found, panel(tmp_path / "table.csv"), check_exact=True)
    assert {name: column.dropna().tolist() for name, column in found.items()} == expected


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("frequency", "part"), [("M", "month"), ("Q", "quarter")])
def test_a_fiscal_year_beside_its_parts(frequency, part, order):
    periods = pd.period_range("2017-10", "2020-09", freq=frequency)
    columns = {"year": periods.asfreq("Y-SEP").year, part: getattr(periods, part)}
    table = pd.DataFrame(columns | {"a": periods.asi8 + 0.5})[::order]
    in_long_form = pd.concat([table.assign(series=name) for name in "xy"], ignore_index=True)
    for layout in (table, in_long_form):
        with pytest.warns(DataWarning, match="do not start in January"):
            found = read(layout).to_frame(raw=True)
        assert list(found.index) == list(periods)
        assert list(found.iloc[:, 0]) == list(periods.asi8 + 0.5)


def test_shuffled_calendar_years_are_not_taken_for_fiscal_ones():
    periods = pd.period_range("2018Q1", "2020Q4", freq="Q")
    table = pd.DataFrame(
        {"year": periods.year, "quarter": periods.quarter, "a": periods.asi8 + 0.5}
    )
    for seed in range(40):
        found = read(table.sample(frac=1, random_state=seed)).to_frame(raw=True)
        assert list(found["a"]) == list(periods.asi8 + 0.5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("heading", ["ticker", "name", "Symbol", "series", "id"])
@pytest.mark.parametrize(
    ("columns", "names"),
    [(["value"], ["ACME"]), (["close"], ["ACME"]), (["low", "high"], ["ACME low", "ACME high"])],
)
def test_a_long_table_of_one_member_is_named_by_it(tmp_path, heading, columns, names):
    days = pd.date_range("2020-01-01", periods=4, freq="MS")
    values = dict.fromkeys(columns, (1.5, 3.0, 2.5, 7.0))
    table = pd.DataFrame({"date": days, heading: "ACME", **values})
    table.to_csv(tmp_path / "one.csv", index=False)
    assert read(table).names == read(tmp_path / "one.csv").names == names
