from datetime import datetime

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from vintage_files import history, long_table

from targetfactor import InputError, read
from targetfactor.io.settings import DataSettings
from targetfactor.io.tables import formats, table
from targetfactor.io.vintages import open_vintages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HISTORY = history("2009-01", "2009-06")
LONG = long_table(HISTORY)
HEADINGS = "series,date,vintage,value"
day = np.datetime64


def opened(data):
    return open_vintages(DataSettings(data=data, spec=None, transform=None, start=None, end=None))


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        (tmp_path / "long.csv").write_text("\n".join(lines))
        return tmp_path / "long.csv"

    return write


def replayed(data, name="x"):
    """The series' values in each vintage, and the codes of the notes."""
    with opened(data) as vintages:
        known = [vintages.as_of(when).get(name) for when in vintages.days]
        notes = [note.code for note in vintages.record.notes]
    return [item and item.values.tolist() for item in known], notes


def assert_is_history(data):
    with opened(data) as vintages:
        assert [vintages.label(when) for when in vintages.days] == list(HISTORY)
        for when, (panel, gdp) in zip(vintages.days, HISTORY.values(), strict=True):
            known = vintages.as_of(when)
            for name, column in [*panel.items(), ("gdp", gdp)]:
                assert_array_equal(known[name].values, column)
                assert known[name].calendar.index(known[name].observed).equals(column.index)


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "pandas", "indexed", "polars"])
def test_every_snapshot_comes_back_at_its_own_frequency(form, tmp_path):
    rows, data = LONG.sample(frac=1, random_state=0), tmp_path / f"long.{form}"
    if form == "xlsx":
        rows.to_excel(data, index=False, startrow=2, engine="xlsxwriter")
    elif form in ("csv", "parquet"):
        getattr(rows, f"to_{form}")(data)
    elif form == "polars":
        data = pytest.importorskip("polars").from_pandas(rows)
    else:
        data = rows.set_index(["vintage", "series", "date"]) if form == "indexed" else rows
    assert_is_history(data)


@pytest.mark.parametrize(
    "headings",
    [
        "Series_ID,Observation_Date,realtime_start,OBS_VALUE",
        "unique_id,ds,as_of,y",
        "Variable,Period,Release date,Value",
        "name,time,pub_date,reading",
    ],
)
def test_the_usual_headings_are_known_in_any_order(headings):
    assert_is_history(LONG.set_axis(headings.split(","), axis=1).iloc[:, ::-1])


def test_new_and_revised_values_give_the_same_vintages():
    is_news = LONG["value"] != LONG.groupby(["series", "date"])["value"].shift()
    assert is_news.mean() < 0.3
    assert_is_history(LONG[is_news])


def test_fredapis_table_takes_its_files_name_and_a_missing_mark_withdraws(written):
    rows = ["0,2015-03-10,2015-01-01,1", "1,2015-05-10,2015-01-01,.", "2,2015-03-10,2015-02-01,2"]
    rows += ["3,2015-04-10,2015-02-01,2.5", "4,2015-04-10,2015-03-01,3"]
    found = replayed(written(",realtime_start,date,value", *rows), "long")
    assert found == ([[1, 2], [1, 2.5, 3], [2.5, 3]], ["vintages-of-changes"])


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("has_id", [False, True])
def test_fredapis_frame_of_objects_is_read_with_or_without_its_series_id(form, has_id, tmp_path):
    releases = [(3, 1, 1.0), (4, 1, 1.5), (3, 2, 2.0), (4, 3, 3.0), (5, 3, 3.5), (5, 4, pd.NaT)]
    rows = [(datetime(2015, made, 10), datetime(2015, month, 1), v) for made, month, v in releases]
    data = pd.DataFrame(rows, columns=["realtime_start", "date", "value"], dtype=object)
    data, name = (data.assign(series_id="INDPRO"), "INDPRO") if has_id else (data, "table 1")
    if form != "frame":
        path, name = tmp_path / f"ip.{form}", "INDPRO" if has_id else "ip"
        data.to_csv(path) if form == "csv" else data.to_excel(path, engine="xlsxwriter")
        data = path
    assert replayed(data, name)[0] == [[1, 2], [1.5, 2, 3], [1.5, 2, 3.5]]


def snapshots(name, *vintages):
    """Rows for months from January, in vintages from June. None leaves a row out."""
    return [
        f"{name},2015-0{month},2015-0{number}-15,{value}"
        for number, values in enumerate(vintages, 6)
        for month, value in enumerate(values, 1)
        if value is not None
    ]


@pytest.mark.parametrize("gap", [None, "", "NA", -999])
def test_a_value_that_a_snapshot_lacks_is_withdrawn(written, gap):
    rows = snapshots("x", [1, 2, 3], [1, 2, 3, 4], [gap, 20, 30, 40], [10, 20, 30, 40])
    values, notes = replayed(written(HEADINGS, *rows))
    assert values[2:] == [[20, 30, 40], [10, 20, 30, 40]] and "values-withdrawn" in notes


def test_empty_cells_around_the_changes_withdraw_nothing(written):
    rows = snapshots("x", [1, 2, "", ""], ["", "", 3, ""], ["", "", "", ""], ["", "", 3.5, 4])
    assert replayed(written(HEADINGS, *rows))[0][1:] == [[1, 2, 3], [1, 2, 3], [1, 2, 3.5, 4]]


def test_a_late_series_delays_no_other_and_an_ended_one_stands(written):
    rows = snapshots("x", [1, 2], [1, 2, 3]) + snapshots("late", [], [5, 6], [5, 6, 7])
    path = written(HEADINGS, *rows)
    assert replayed(path) == ([[1, 2], [1, 2, 3], [1, 2, 3]], ["series-discontinued"])
    assert replayed(path, "late")[0] == [None, [5, 6], [5, 6, 7]]


def test_a_name_in_two_spellings_is_noted(written):
    rows = snapshots("x", [1, 2], [1, 2]) + snapshots("X.", [1, 2], [1, 2])
    assert replayed(written(HEADINGS, *rows))[1] == ["names-alike"]


def test_first_releases_add_up_with_a_note(written):
    rows = snapshots("x", [1, 2], [None, None, 3], [None, None, None, 4])
    found = replayed(written(HEADINGS, *rows))
    assert found == ([[1, 2], [1, 2, 3], [1, 2, 3, 4]], ["never-revised"])


def test_freds_snapshots_hold_beyond_their_one_day(written):
    rows = [f"{d},{d},2015-0{m}-01,{m}" for d in ("2015-04-10", "2015-05-10") for m in (1, 2)]
    path = written("realtime_start,realtime_end,date,x", *rows)
    assert replayed(path)[0] == [[1, 2], [1, 2]]


@pytest.mark.parametrize("form", ["months", "firsts", "files", "mapping"])
def test_a_month_is_known_at_its_end_even_if_it_is_written_as_its_first_day(form, tmp_path):
    data = LONG.assign(vintage=pd.to_datetime(LONG["vintage"])) if form == "firsts" else LONG
    if form in ("files", "mapping"):
        data = {pd.Timestamp(month): panel for month, (panel, _) in HISTORY.items()}
    if form == "files":
        for first, panel in data.items():
            panel.to_csv(tmp_path / f"{first:%Y-%m-%d}.csv")
        data = tmp_path
    with opened(data) as vintages:
        assert vintages.label(day("2009-03-30")) == "2009-02"
        assert vintages.label(day("2009-03-31")) == "2009-03"
    assert ("vintages-on-firsts" in replayed(data)[1]) == (form != "months")


def test_a_series_of_monthly_vintages_waits_beside_one_with_real_days(written):
    monthly = [row.replace("-15,", "-01,") for row in snapshots("x", [1, 2], [1, 3], [1, 4])]
    daily = snapshots("z", [5, 6], [5, 7]) + [f"z,2015-0{m},2015-08-01,8" for m in (1, 2)]
    with opened(written(HEADINGS, *monthly, *daily)) as vintages:
        known = vintages.as_of(day("2015-08-01"))
    assert (known["x"].values.tolist(), known["z"].values.tolist()) == ([1, 3], [8, 8])


@pytest.mark.parametrize(
    ("heading", "vintages", "first_day"),
    [
        ("vintage", ["2015-04-01", "2015-07-01"], None),
        ("vintage", ["2015Q2", "2015Q3"], "2015-06-30"),
        ("vintage", ["2015-04", "2015-07"], "2015-04-30"),
        ("vintage", ["2015-04-02", "2015-07-02"], "2015-04-02"),
        ("realtime_start", ["2015-04-01", "2015-07-01"], "2015-04-01"),
    ],
)
def test_first_days_of_quarters_are_refused_and_each_remedy_works(
    written, heading, vintages, first_day
):
    rows = [f"2015-0{month},{vintage},{month}" for vintage in vintages for month in (1, 2)]
    path = written(f"date,{heading},x", *rows)
    if first_day is None:
        with pytest.raises(InputError, match=r"first day of a quarter.*2020Q1.*on the 2nd"):
            replayed(path)
    else:
        with opened(path) as found:
            assert found.days[0] == day(first_day)


def test_a_title_a_footer_and_a_repeated_row_change_nothing(written):
    rows = [row.replace(",", ";").replace(".", ",") for row in snapshots("x", [1.5, 2], [1.5, 3])]
    path = written("Our data", "", HEADINGS.replace(",", ";"), *rows, "", rows[0], "Source: us")
    assert replayed(path) == ([[1.5, 2], [1.5, 3]], [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,2015-01,2015-06-15,9", r"long\.csv: row 2 and row 6 give x two values .* Keep one"),
        ("x,2015-03,soon,9", r"long\.csv, row 6, column 'vintage': 'soon' is not a date"),
        ("x,2015-03,,9", "row 6, column 'vintage': '' is not a date"),
        ("x,2015-03,2015-07-15,lots", "row 6, column 'value': 'lots' is not a number"),
        ("x,2015-03,2015-07-15,9,5", "row 6 has more cells than there are headings"),
        (",2015-03,2015-07-15,9", "row 6, column 'series' is empty"),
        ("x,2015Q1,2015-07-15,9", "dates of x are written as periods of different lengths"),
    ],
)
def test_a_bad_row_is_named(written, row, message):
    with pytest.raises(InputError, match=message):
        replayed(written(HEADINGS, *snapshots("x", [1, 2], [1, 2]), row))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LONG.assign(release_date="2010-01"), "'vintage' and 'release_date' may hold the vintages"),
        (LONG.rename(columns={"value": "a"}).assign(b=1), "one column of values .* has a, b"),
        (
            pd.concat([LONG.assign(geo="US"), LONG.assign(geo="EA", value=0)]),
            "apart by what geo says",
        ),
        (LONG[:0], "no rows"),
        (LONG.assign(value=np.nan), "'value' has no numbers"),
    ],
)
def test_a_doubtful_table_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        replayed(data)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_large_file_never_becomes_cells(form, tmp_path, monkeypatch):
    getattr(LONG, f"to_{form}")(path := tmp_path / f"long.{form}")
    sheet = formats.Sheet

    def small_sheet(name, rows, **options):
        assert len(rows) < len(LONG) / 10
        return sheet(name, rows, **options)

    monkeypatch.setattr(formats, "Sheet", small_sheet)
    monkeypatch.setattr(table, "_LARGE", 0)
    assert_is_history(path)
    with pytest.raises(InputError, match="--real-time"):
        read(path)


def test_without_real_time_only_one_value_for_each_date_is_read(tmp_path):
    LONG.to_csv(path := tmp_path / "long.csv", index=False)
    for data in (LONG, path):
        with pytest.raises(InputError, match=r"column 'vintage' .* Add --real-time"):
            read(data)
    assert "gdp" in read(LONG[LONG["vintage"] == "2009-06"]).to_frame()


def test_countries_with_their_own_release_dates_are_no_vintages():
    months = pd.date_range("2020", periods=8, freq="MS").repeat(2)
    rows = pd.DataFrame({"country": ["US", "DE"] * 8, "date": months, "value": np.arange(16.0)})
    rows["release_date"] = months + pd.to_timedelta([40, 45] * 8, "D")
    assert list(read(rows).to_frame()) == ["US", "DE"]


def test_dated_files_with_a_column_of_release_dates_are_still_one_vintage_each(tmp_path):
    for month, last in (("2015-04", 3), ("2015-05", 9)):
        rows = f"2015-01,1,2015-02-10\n2015-02,2,2015-03-10\n2015-03,{last},2015-04-10"
        (tmp_path / f"{month}.csv").write_text(f"date,x,release_date\n{rows}")
    for data in (tmp_path, sorted(tmp_path.iterdir())):
        assert replayed(data)[0] == [[1, 2, 3], [1, 2, 9]]


def test_a_dataframes_fingerprint_follows_its_content():
    def fingerprint(frame):
        with opened(frame) as vintages:
            return joblib.hash(vintages.record.inputs)

    assert fingerprint(LONG) == fingerprint(LONG.copy()) != fingerprint(LONG[:-1])
