"""The split of a revision, and tables that a whole project shares."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pages import text_of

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


def test_they_keep_their_units_and_effect_whatever_a_section_transforms_or_drops(raw, tmp_path):
    raw.to_csv(tmp_path / "data.csv")
    top = 'data = "data.csv"\njudgement = [{ target = "price", period = "2020-01", value = 0.9 }]'
    sections = [
        'target = ["price", "rate"]\ntransform = { price = "pch" }',
        'target = "price"',
        'target = "rate"\ncolumns = ["a"]\ntransform = { price = "pch" }',
    ]
    text = "".join(f'\n[[forecast]]\nmodel = "drift"\n{each}' for each in sections)
    (tmp_path / "round.toml").write_text(top + text)
    both, level, rate = (s.forecasts for s in tf.run(tmp_path / "round.toml").sections.values())
    assert level["mean"][0] == pytest.approx(1.009 * raw["price"].iloc[-1])
    assert rate["judgement"][0] == pytest.approx(both["judgement"][1], rel=1e-6)


def test_a_rebased_assumption_is_not_applied_to_the_new_base(raw, tmp_path):
    options = {"judgement": None, "long_run": None}
    round_of(raw, assume={"sales": {2020: 230}}, **options).save(tmp_path)
    rebased = raw.assign(sales=raw["sales"] * 10)
    table = round_of(
        rebased, assume={"sales": {2020: 2300}}, previous=tmp_path, **options
    ).revisions
    assert_allclose(table[PARTS], 0, atol=1e-6)


@pytest.mark.slow
def test_the_page_shows_each_stage_and_keeps_names_and_reasons_as_text(raw, tmp_path):
    round_of(raw[:-1], judgement=None).save(tmp_path / "first")
    reason, name = "=1+<b>VAT</b>", "<i>$high_$"
    rows = [{"target": "price", "period": "2020Q3", "add": 0.3, "reason": reason}]
    scenarios = {name: {"a": {"2020Q3": 1.0}}, "low": {"a": {"2020Q3": -1.0}}}
    found = round_of(raw, judgement=rows, scenario=scenarios, previous=tmp_path / "first")
    found.save(tmp_path / "second")
    text = text_of(tmp_path / "second" / "report.html")
    shown = [
        reason,
        f"Scenario: {name}",
        "Scenario: low",
        "Model",
        "Assumptions",
        "Long run",
        "Data",
    ]
    assert [words for words in shown if words not in text] == []
    assert f"'{reason}" in (tmp_path / "second" / "judged.csv").read_text("utf-8")
    lines = {
        line.get_label(): line.get_ydata()
        for line in found.plot(Figure().add_subplot(), chart="scenario").lines
    }
    assert_allclose(lines["Scenario: low"], found.scenario.query("scenario == 'low'")["mean"][:4])


@pytest.mark.parametrize(("add", "is_overtaken"), [(0.02, False), (0.3, True)])
def test_the_datas_part_does_not_depend_on_todays_judgement(raw, tmp_path, add, is_overtaken):
    def years(data, add, **more):
        rows = {"target": "price", "period": 2019, "add": add}
        return tf.forecast(
            data, "price", [1, 2], per="year", units="yoy", model="drift", judgement=rows, **more
        )

    years(raw[:-7], add).save(tmp_path)
    kept, changed = (years(raw[:-1], each, previous=tmp_path).revisions for each in (add, 0.0))
    assert_allclose(kept["data"], changed["data"])
    assert kept["judgement"][0] == pytest.approx(add * is_overtaken, abs=1e-8)
    assert changed["judgement"][0] == pytest.approx(add * (is_overtaken - 1), abs=1e-8)


def test_the_previous_round_stands_beneath_a_period_that_has_been_published_since(raw, tmp_path):
    options = {"units": "level", "model": "drift"}
    first = tf.forecast(raw[:-1], "price", [1, 2], **options)
    first.save(tmp_path / "first")
    tf.forecast(raw, "price", 1, previous=tmp_path / "first", **options).save(tmp_path / "second")
    [line] = [
        x for x in (tmp_path / "second/projection.tex").read_text().split("\n") if "Prev" in x
    ]
    numbers = [float(each) for each in re.findall(r"\d+\.\d+", line)]
    assert_allclose(numbers, first.forecasts["mean"], atol=0.051)


def test_no_slip_in_the_folders_loses_a_round(raw, tmp_path):
    options = {"units": "level", "model": "drift"}
    for name, data in {"june": raw[:-2], "july": raw[:-1]}.items():
        data.to_csv(tmp_path / "data.csv")
        project = (
            'data = "data.csv"\n[[forecast]]\ntarget = "price"\nunits = "level"\nmodel = "drift"'
        )
        (tmp_path / "round.toml").write_text(project)
        tf.run(tmp_path / "round.toml").save(tmp_path / name)
    result = tf.forecast(raw, "price", previous=tmp_path / "july/forecast-1", **options)
    for out in ("july", "july/forecast-2", "june", "june/forecast-1"):
        with pytest.raises(tf.InputError, match="would overwrite"):
            result.save(tmp_path / out)
    result.save(tmp_path / "august")
    result.save(tmp_path / "august")
    with pytest.raises(tf.InputError, match="Give its folder"):
        tf.forecast(raw, "price", previous=tmp_path / "august/forecasts.csv", **options)


def _growth(levels, base):
    """Return the annualised growth of monthly levels since the one at that position."""
    return 100 * (
        (levels[base + 1 :] / levels[base]) ** (12 / np.arange(1, len(levels) - base)) - 1
    )


@pytest.mark.parametrize("lag", [0, 1])
def test_earlier_growth_is_restated_over_todays_periods(raw, tmp_path, lag):
    spec = pd.DataFrame({"series": list(raw), "lag": lag})
    run = partial(tf.forecast, target="price", horizons=range(1 - lag, 6), model="ar", spec=spec)
    levels = run(raw[:-2], units="level").forecasts["mean"].to_numpy()
    run(raw[:-2], units="growth").save(tmp_path)
    for previous in (tmp_path, raw[:-2]):
        found = run(raw, units="growth", previous=previous)
        table = found.revisions[: len(levels) - 2]
        assert_allclose(table["previous"], _growth(levels, 1), rtol=1e-9)
        by_driver = found.changes.groupby("period")["contribution"].sum()[: len(table)]
        assert_allclose(by_driver, table["mean"] - table["previous"], atol=1e-8)


def test_saved_growth_that_cannot_be_restated_is_not_compared(raw, tmp_path):
    tf.forecast(raw[:-1], "price", 6, units="growth", model="ar").save(tmp_path)
    found = tf.forecast(raw, "price", 5, units="growth", model="ar", previous=tmp_path)
    assert found.revisions["previous"].isna().all()
    assert any("growth of price runs from 2019-12" in text for text in found.warnings)
