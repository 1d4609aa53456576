"""The projection table in each of its forms, and what a committee's page keeps in view."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from python_calamine import CalamineWorkbook

import targetfactor as tf
from targetfactor.notes import Note
from targetfactor.report import page
from targetfactor.report.grid import Grid, Line, Variable, merged
from targetfactor.report.latex import latex_files
from targetfactor.report.spreadsheets import table_files
from targetfactor.report.words import Cell, period_heading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MONTHS = pd.period_range("2020-01", periods=39, freq="M")


@pytest.fixture
def result(raw):
    """Forecasts at scattered horizons, of which those of `price` start a month earlier."""
    data = raw[["rate", "price"]].assign(price=raw["price"][:-1])
    return tf.forecast(data, ["rate", "price"], [0, 1, 6], model="ar", previous=data[:-2])


def grid_of(*lines, name="y"):
    return Grid("Projection", [Variable(Cell(name), "units", lines, 1)])


def page_of(*results):
    """Render a briefing without its charts, which are slow to draw."""
    chapters = [each._chapter(f"Part {i}", str(i)) for i, each in enumerate(results, 1)]
    bare = [replace(each, section=replace(each.section, blocks=[])) for each in chapters]
    return page.briefing("Round", bare).decode()


def test_the_table_has_the_actual_values_and_then_the_forecasts(raw, result):
    table = result.projection.set_index("target")
    assert list(table) == ["2019-09", "2019-10", "2019-11", "2019-12", "2020-01", "2020-06"]
    means = result.forecasts.groupby("target")["mean"].apply(list)
    assert_allclose(table.loc["rate"], [*raw["rate"][-4:], *means["rate"]])
    assert_allclose(table.loc["price"], [*raw["price"][-4:-1], *means["price"]])
    assert result.tables["projection"] is result.projection


def test_the_page_shades_each_targets_own_history_and_has_the_previous_round(result):
    forecasts = result.forecasts
    previous = forecasts["previous_mean"].where(forecasts["horizon"] == 6)
    previous = previous.where(forecasts["target"] == "rate")
    result = replace(
        result,
        forecasts=forecasts.assign(previous_mean=previous),
        _previous=forecasts.assign(mean=previous),
    )
    rate, price = re.findall("<tbody>.*?</tbody>", page_of(result), re.DOTALL)[:2]
    assert (rate.count('title="Actual"'), price.count('title="Actual"')) == (4, 3)
    *blank, last = re.findall('"number">(.*?)</td>', rate.partition("Previous round")[2])
    assert blank == [""] * 6 and float(last) == pytest.approx(previous.max(), abs=0.051)
    assert "Previous round" not in price
    assert f"The previous round gave {last} in June 2020." in str(result)


def test_the_sheet_and_the_latex_are_formatted_and_keep_names_as_text():
    own = Line("", {MONTHS[0]: -1.26, MONTHS[1]: 1234.56}, {MONTHS[0]})
    grids = {"t": grid_of(own, Line("Added", {MONTHS[1]: 0.5}, is_signed=True), name="=A1&%")}
    book = io.BytesIO(table_files({}, grids)["tables.xlsx"])
    assert CalamineWorkbook.from_filelike(book).get_sheet_by_name("t").to_python()[:3] == [
        ["Series", "Code", "Units", "2020-01", "2020-02"],
        ["=A1&%", "=A1&%", "units", -1.26, 1234.56],
        ["Added", "", "", "", 0.5],
    ]
    styles = zipfile.ZipFile(book).read("xl/styles.xml").decode()
    assert 'formatCode="#,##0.0"' in styles and 'patternType="solid"' in styles
    latex = latex_files(grids)["t.tex"].decode()
    assert r"\textbf{=A1\&\%}" in latex and r"Added &  & $+0.5$" in latex
    assert r"& \cellcolor[gray]{0.9}$-1.3$ & $1{,}234.6$" in latex


@pytest.mark.slow
def test_a_forecast_saves_its_projection(raw, tmp_path):
    result = tf.forecast(raw, "rate", [1, 2], model="ar", per="quarter")
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "projection.csv")
    assert list(table) == ["target", "2019Q2", "2019Q3", "2019Q4", "2020Q1", "2020Q2"]
    assert table["2019Q4"][0] == pytest.approx(raw["rate"][-3:].mean())
    sheet = pd.read_excel(tmp_path / "tables.xlsx", "projection", engine="calamine")
    assert_allclose(sheet.iloc[0, 3:].astype(float), table.iloc[0, 1:].astype(float))
    assert (tmp_path / "projection.tex").read_text("utf-8").count("cellcolor") == 3


@pytest.mark.parametrize(
    ("n_periods", "value", "sizes"), [(15, -18.8, [15]), (39, 1, [13] * 3), (15, 1e5, [7, 8])]
)
def test_periods_that_do_not_fit_a_sheet_go_on_in_further_panels(n_periods, value, sizes):
    panels = grid_of(Line("", dict.fromkeys(MONTHS[:n_periods], value))).panels()
    assert [len(panel.periods) for panel in panels] == sizes
    assert [period for panel in panels for period in panel.periods] == list(MONTHS[:n_periods])


def test_headings_of_fiscal_quarters_and_weeks():
    assert period_heading(pd.Period("2024Q1", "Q-MAR")) == ("2024 (fiscal)", "Q1")
    assert period_heading(pd.Period("2024-02-28", "W-FRI")) == ("Mar 2024", "1")


def test_merged_tables_show_no_line_twice_and_tell_rivals_apart():
    own, other = Line("", {MONTHS[0]: 1.0}), Line("", {MONTHS[0]: 2.0})
    scenario = replace(other, label="Scenario")
    grids = {"A": grid_of(own), "B": grid_of(own, scenario), "C": grid_of(other)}
    first, second = merged(grids.items()).variables
    assert [line.label for line in first.lines] == ["", "Scenario (B)"]
    assert (second.units, second.lines) == ("units (C)", (other,))


def test_a_briefing_has_each_note_once_and_only_routine_ones_in_its_appendix(result):
    notes = [
        Note("latest-value-jumps", "It jumps.", subjects=("rate",)),
        Note("hindsight", "It has hindsight."),
        Note("level-shift", "A predictor shifted.", subjects=("sales",)),
    ]
    text = page_of(*[replace(result, notes=tuple(notes))] * 2)
    marks = ['"row">rate', "It jumps.", '"row">price', "It has hindsight.", "<summary>Appendix"]
    marks += ["A predictor shifted.", "Drivers add up", "Settings and inputs"]
    assert [text.count(mark) for mark in marks] == [1] * len(marks)
    assert sorted(marks, key=text.index) == marks


def test_a_jump_in_a_target_is_a_note_about_it(raw):
    data = raw[["price", "rate"]].copy()
    data.iloc[-1, 0] *= 1.5
    notes = {note.code: note for note in tf.forecast(data, "price").notes}
    assert notes["latest-value-jumps"].subjects == ("price",)


def test_decimals_follow_the_uncertainty_of_the_answers_that_have_some(raw):
    result = tf.forecast(raw, "rate", [1, 2, 3], model="ar")

    def headline(*std):
        spread = 1.645 * np.array(std)
        rows = result.forecasts.assign(mean=3.27, std=std, lower=3.27 - spread, upper=3.27 + spread)
        return str(replace(result, forecasts=rows))

    assert headline(0.001, 0.9, 0.9).startswith("rate: 3.3 in January 2020 and 3.3 in March 2020")
    assert "90% interval 1.8 to 4.8 in March 2020." in headline(0, 1e-12, 0.9)
    assert headline(0.09, 0.09, 0.09).startswith("rate: 3.27 in")
    assert headline(0, 0, 0).startswith("rate: 3.27 in") and "interval" not in headline(0, 0, 0)


def test_a_fan_has_no_hole_and_is_dotted_where_it_skips_periods(raw):
    data = raw[["rate", "price"]].assign(rate=raw["rate"][:-1])
    data.loc[data.index[-5], "rate"] = np.nan
    result = tf.forecast(data, "rate", [1, 2, 6], model="ar")
    ax = result.plot(Figure().add_subplot())
    actual, solid, dotted = (line.get_xydata() for line in ax.lines)
    assert not np.isnan(actual).any()
    assert_allclose(dotted[:, 1], [raw["rate"].iloc[-2], *result.forecasts["mean"]])
    assert list(np.isnan(solid[:, 1])) == [False, True, False, False, True, False]
    for band in ax.collections:
        [outline] = band.get_paths()
        assert_allclose(outline.vertices[0], actual[-1])


def test_periods_that_are_passed_over_get_one_marked_column():
    grid = grid_of(Line("", dict.fromkeys(MONTHS[[0, 1, 3, 11]], 1.0)))
    assert grid.panels()[0].headings == ["Jan", "Feb", "...", "Apr", "...", "Dec"]
    book = CalamineWorkbook.from_filelike(io.BytesIO(table_files({}, {"t": grid})["tables.xlsx"]))
    headings, values = book.get_sheet_by_name("t").to_python()[:2]
    assert (headings[4:7], values[4:7]) == (["2020-02", "...", "2020-04"], [1.0, "", 1.0])
    days = pd.PeriodIndex(["2024-03-01", "2024-03-04", "2024-03-06"], freq="D")  # from a Friday
    headings = grid_of(Line("", dict.fromkeys(days, 1.0))).panels()[0].headings
    assert headings == ["1", "4", "...", "6"]
