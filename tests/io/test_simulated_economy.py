"""The source `simulated-economy`, and vintages that are given by name."""

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf
from targetfactor.io.named import read_named
from targetfactor.io.tables.dialect import Dialect

pytestmark = pytest.mark.filterwarnings("ignore::targetfactor.DataWarning")

NAME = "simulated-economy"


def values(series, vintage):
    return tf.read(f"{NAME}@{vintage}").to_frame(raw=True)[series].dropna()


def test_it_is_the_same_on_every_platform():
    _, record = read_named(NAME, Dialect(), None, 0)
    assert record["sha256"] == "64c37652edad4e89bc02cd2fe75adc3144eb1ca132c623eb034830a72cf68c97"


def test_it_says_that_it_is_simulated():
    with pytest.warns(tf.DataWarning, match="is simulated"):
        tf.read(NAME)
    result = tf.forecast(f"{NAME}@2024-06", "CPI", model="ar")
    assert any("is simulated" in note for note in result.warnings)


def test_every_series_is_described():
    series, _ = read_named(NAME, Dialect(), None, 0)
    assert sorted(item.calendar.kind for item in series) == ["M"] * 30 + ["Q"] * 8
    assert all(item.label and item.units and item.group and item.blocks for item in series)


@pytest.mark.parametrize(
    ("series", "vintage", "last"),
    [
        ("PMI", "2024-06", "2024-06"),
        ("IP", "2024-06", "2024-05"),
        ("ORDERS", "2024-06", "2024-04"),
        ("GDP", "2024-06", "2024-03"),
        ("GDP", "2024-07", "2024-06"),
    ],
)
def test_each_series_has_its_delay(series, vintage, last):
    assert str(values(series, vintage).index[-1]) == last


@pytest.mark.parametrize("vintage", ["2021-01", "2024-07", "2025-11"])
def test_the_national_accounts_add_up_in_every_vintage(vintage):
    added = ["CONSUMPTION", "INVESTMENT", "GOVERNMENT", "STOCKBUILDING", "ALL_EXPORTS"]
    spending = sum(values(name, vintage) for name in added) - values("ALL_IMPORTS", vintage)
    assert (spending - values("GDP", vintage)).abs().max() < 1e-9
    assert values("STOCKBUILDING", vintage).min() < 0 < values("GOVERNMENT", vintage).min()


def test_recent_values_are_revised_and_old_ones_are_final():
    early, late = values("IP", "2024-06"), values("IP", "2025-11")
    revised = early.index[early != late[early.index]]
    assert len(revised) > 6
    assert revised[0] >= pd.Period("2023-06")


def test_it_has_a_business_cycle():
    frame = tf.read(NAME).to_frame(raw=True)
    gdp = frame["GDP"].dropna()
    growth = 100 * gdp.pct_change(4).dropna()
    rise_in_unemployment = frame["UNEMP"][gdp.index].diff(4).dropna()
    assert growth.min() < -1 < 1.5 < growth.mean() < 3.5
    assert np.corrcoef(growth, rise_in_unemployment)[0, 1] < -0.7


def test_a_vintage_is_given_in_the_name_or_as_an_argument():
    named = tf.read(f"{NAME}@2023-04").to_frame(raw=True)
    pd.testing.assert_frame_equal(named, tf.read(NAME, vintage="2023-04").to_frame(raw=True))
    with pytest.raises(tf.InputError, match="has its own"):
        tf.read(f"{NAME}@2023-04", vintage="2024-01")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (f"{NAME}@2020-12", "from 2021-01 to 2025-11"),
        (f"{NAME}@2024", "write the vintage as a month"),
        ("fred-md@2024-13", "write the vintage as a month"),
        ("us-macro@2004-01", "has no vintages"),
    ],
)
def test_a_wrong_vintage_is_explained(name, message):
    with pytest.raises(tf.InputError, match=message):
        tf.read(name)


def test_a_file_with_such_a_name_is_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fred-md@home.csv").write_text("date,a\n2020-01,1\n2020-02,2\n2020-03,4", "utf-8")
    assert tf.read("fred-md@home.csv").to_frame(raw=True)["a"].tolist() == [1, 2, 4]


@pytest.mark.slow
def test_in_real_time_each_origin_sees_its_own_vintage():
    options = {"models": ["random-walk"], "units": "level", "real_time": True, "jobs": 1}
    months = ["2025-08", "2025-09", "2025-10", "2025-11"]
    names = [f"{NAME}@{month}" for month in months]
    for data in (NAME, names, dict(zip(months, names, strict=True))):
        made = tf.backtest(data, "HOURS", first_origin=months[0], **options).forecasts
        made = made[made["model"] == "random-walk"]
        latest = [values("HOURS", str(origin)).iloc[-1] for origin in made["origin"]]
        assert len(latest) >= 2
        np.testing.assert_allclose(made["mean"], latest)
