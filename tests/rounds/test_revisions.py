"""The split of a revision, and tables that a whole project shares."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PARTS = ["data", "assumptions", "judgement"]
INPUTS = {
    "assume": {"a": {"2020-02": 0.5, "2020Q2": 1.0}},
    "judgement": [{"target": "price", "period": "2020Q3", "add": 0.3, "reason": "=VAT"}],
    "long_run": {"price": 5.0},
}


def round_of(data, **options):
    given = {"per": "quarter", "units": "price=yoy", "model": "drift", **INPUTS, **options}
    return tf.forecast(data, ["price", "rate"], range(1, 5), **given)


@pytest.mark.slow
def test_each_revision_goes_to_what_was_changed(raw, tmp_path):
    (first := round_of(raw[:-2])).save(tmp_path)
    changes = {
        "data": {"data": raw[:-1]},
        "assumptions": {"assume": {"a": {"2020": 0.0}}},
        "judgement": {"judgement": None, "long_run": {"price": 4.0}},
    }
    for part, change in changes.items():
        found = round_of(**{"data": raw[:-2], "previous": tmp_path, **change})
        table = found.revisions
        assert list(table) == ["target", "period", "previous", *PARTS, "mean"]
        assert_allclose(table["previous"], first.forecasts["mean"], rtol=1e-15)
        assert_allclose(table[part], table["mean"] - table["previous"], atol=1e-8)
        assert table[part].abs().max() > 0.05
        assert_allclose(table[[each for each in PARTS if each != part]], 0, atol=1e-8)
        by_driver = found.changes.groupby(["target", "period"])["contribution"].sum()
        assert_allclose(by_driver, table[part], atol=1e-8)

    # A quarter later, one period is new, and the assumption for one month has been overtaken.
    later = raw.set_axis(raw.index + 2)
    table = round_of(later, previous=tmp_path, assume={"a": {"2020Q2": 1.0}}).revisions
    assert list(table["previous"].isna()) == [False, False, False, True] * 2
    assert_allclose(table[PARTS[1:]].dropna(), 0, atol=1e-8)
    with pytest.raises(tf.InputError, match="Ask for the same units"):
        round_of(raw, previous=tmp_path, units="level", judgement=None, long_run=None)


def test_earlier_data_is_a_round_without_assumptions_or_judgement(raw):
    found = round_of(raw, previous=raw[:-1])
    assert_allclose(found.revisions[PARTS[1:]], found.forecasts[PARTS[1:]], atol=1e-8)
    assert_allclose(
        found.revisions[["previous", "data"]].sum(axis=1), found.forecasts["unconditional"]
    )


@pytest.mark.slow
def test_a_folder_of_the_released_version_serves():
    folder = Path(__file__).parents[1] / "released/60847b4/rounds/forecast"
    options = {"units": "yoy", "model": "drift", "previous": folder}
    table = tf.forecast("simulated-economy@2025-03", "CPI", [1, 2, 3], **options).revisions
    assert_allclose(table["previous"], [2.7741030293086055, 2.626633685222046, np.nan], rtol=1e-15)
    assert_allclose((table["previous"] + table["data"])[:2], table["mean"][:2])


PROJECT = """
data = "data.csv"
assume = { a = { 2020-01 = 1, 2020Q2 = 0.5 } }
judgement = [
    { target = "price", period = "2020Q2", value = 7 },
    { target = "rate", period = 2020, add = 1 },
]
long_run = { price = 4 }
elasticities = [{ driver = "b", target = "price", horizon = 1, response = -1 }]

[[forecast]]
target = "price"
horizons = 2
per = "quarter"
units = "yoy"
model = "drift"
scenario.up = { b = { 2020Q2 = 1 } }
scenario.filed = "path.csv"

[[forecast]]
target = ["price", "rate"]
horizons = "4-6"
model = "drift"
"""


def test_tables_at_the_top_give_every_section_the_same_path(raw, tmp_path):
    raw.to_csv(tmp_path / "data.csv")
    (tmp_path / "path.csv").write_text("date,b\n2020Q2,0\n")
    (tmp_path / "round.toml").write_text(PROJECT)
    briefing = tf.run(tmp_path / "round.toml")
    assert not briefing.failures
    quarters, months = briefing.sections.values()
    assert quarters.forecasts["mean"][0] == pytest.approx(7)
    assert months.forecasts["mean"][:3].mean() == pytest.approx(
        1.07 * raw["price"]["2019Q2"].mean()
    )
    assert np.diff(quarters.scenario["mean"]) == pytest.approx(1)
