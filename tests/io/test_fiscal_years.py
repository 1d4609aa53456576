"""Annual series whose years do not end in December."""

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf
from targetfactor.io.settings import DataSettings
from targetfactor.io.vintages import open_vintages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS = range(2005, 2024)  # in which each fiscal year starts, in April
SPEC = pd.DataFrame({"series": ["GVA"], "frequency": ["Y-MAR"]})


@pytest.fixture
def months():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(240, 1)) + 0.1 * rng.normal(size=(240, 4))
    values[-9:] -= 1
    return pd.DataFrame(values, pd.period_range("2005-04", periods=240, freq="M"), list("abcd"))


@pytest.fixture
def truth(months):
    return 5 + 4 * months.mean(axis=1).to_numpy().reshape(20, 12).mean(axis=1)


def annual(truth, label=lambda year: f"{year}-{(year + 1) % 100:02}"):
    return pd.DataFrame({"Year": [label(year) for year in YEARS], "GVA": truth[:-1]})


@pytest.mark.parametrize("form", ["{}-{:02}", "{}/{:02}", "FY{}-{:02}", "{}–20{:02}"])
@pytest.mark.parametrize("job", [tf.nowcast, tf.forecast])
def test_beside_faster_data_the_end_of_the_year_is_asked_for(months, truth, tmp_path, form, job):
    table = annual(truth, lambda year: form.format(year, year - 1999))
    table.to_csv(tmp_path / "gva.csv", index=False)
    for years in (table, tmp_path / "gva.csv"):
        with pytest.raises(tf.InputError, match=r"When does the year end\?.*Y-MAR"):
            job([months, years], "GVA")


@pytest.mark.parametrize(
    "label",
    [
        lambda year: f"{year}/{year + 1}",
        lambda year: year + 1,
        lambda year: f"{year}-04-01",
        lambda year: f"{year + 1}-03-31",
        lambda year: pd.Period(str(year + 1), "Y"),
        lambda year: pd.Period(str(year + 1), "Y-MAR"),
    ],
)
def test_a_stated_year_end_puts_each_value_in_its_march(months, truth, label):
    found = tf.read([months, annual(truth, label)], spec=SPEC).to_frame(raw=True)["GVA"].dropna()
    assert found.to_dict() == dict(zip(months.index[11::12], truth[:-1], strict=False))


@pytest.mark.slow
def test_the_nowcast_is_of_the_fiscal_year(months, truth):
    made = tf.nowcast([months, annual(truth)], "GVA", spec=SPEC, factors=1)
    row = next(made.nowcast.itertuples())
    assert row.period == pd.Period("2025", "Y-MAR")
    assert row.mean == pytest.approx(truth[-1], abs=0.4)


def test_alone_or_left_out_they_need_no_year_end(months, truth):
    assert str(tf.forecast(annual(truth), "GVA", model="mean").forecasts["period"][0]) == "2025"
    assert len(tf.forecast([months, annual(truth)], "a", model="ar", drop="GVA").forecasts)


def test_a_rivals_years_are_the_targets_fiscal_years(truth):
    years = tf.read(annual(truth), spec=SPEC)
    made = tf.backtest(years, "GVA", models="mean", first_origin="2020", compare=annual(truth))
    [rival] = made.comparison["rival"].unique()
    scored = made.forecasts.dropna(subset=["actual", rival])
    assert len(scored) and list(scored[rival]) == list(scored["actual"])


def test_a_grid_of_fiscal_years_and_numbered_quarters_is_refused(truth):
    with pytest.raises(tf.InputError, match="grid of fiscal years"):
        tf.read(annual(truth)[["Year"]].assign(Q1=1.5, Q2=2.5, Q3=3.5, Q4=4.5))


def as_vintages(truth, label, layout):
    """One vintage of the annual series, as a table of vintages."""
    table = annual(truth, label).rename(columns={"Year": "date"})
    if layout == "long":
        return table.assign(realtime_start="2024-06-01", realtime_end="9999-12-31")
    table = table.rename(columns={"GVA": "GVA_20240601"})
    return table.set_index("date") if layout == "indexed" else table


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_table_of_vintages_is_asked_for_its_year_end_too(months, truth, layout):
    years = as_vintages(truth, lambda year: f"{year}-{year - 1999:02}", layout)
    with pytest.raises(tf.InputError, match=r"When does the year end\?.*Y-MAR"):
        tf.nowcast([{"2025-04": months}, years], "GVA", real_time=True)


@pytest.mark.parametrize("layout", ["wide", "indexed", "long"])
@pytest.mark.parametrize(
    ("label", "spec"),
    [
        (lambda year: f"{year}/{year + 1}", SPEC),
        (lambda year: str(year + 1), SPEC),
        (lambda year: f"{year}-04-01", SPEC),
        (lambda year: pd.Period(str(year + 1), "Y-MAR"), None),
    ],
)
def test_a_table_of_vintages_has_the_same_fiscal_years(truth, label, spec, layout):
    with open_vintages(DataSettings(as_vintages(truth, label, layout), spec=spec)) as vintages:
        found = vintages.as_of(vintages.days[0])["GVA"]
    assert list(found.calendar.index(found.observed)) == list(
        pd.period_range("2006", "2024", freq="Y-MAR")
    )
