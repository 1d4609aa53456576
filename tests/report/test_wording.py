"""What a result's sentences and tables say, against its own numbers and the raw data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pages import text_of

import targetfactor as tf
from targetfactor.data.calendars import Calendar
from targetfactor.data.series import Series
from targetfactor.data.units import Units
from targetfactor.notes import Note
from targetfactor.report.names import Names
from targetfactor.report.style import draw_stacks, main_parts
from targetfactor.report.words import smaller_or_larger

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CRISIS = Note("crisis", "The data in /home/me/x.csv is wild.", "Pass --exclude.")


def rows_of(result, caption):
    """Give the cells of the printed table whose caption starts so."""
    [table] = [part for part in str(result).split("\n\n") if part.startswith(caption)]
    return [re.split(" {2,}", line.strip()) for line in table.splitlines()[3:]]


def tick_labels(result, chart):
    ax = result.plot(Figure().add_subplot(), chart=chart)
    return [label.get_text() for label in ax.get_yticklabels()]


def rmse(rows, column="mean"):
    return np.sqrt(((rows["actual"] - rows[column]) ** 2).mean())


@pytest.fixture
def nowcast(raw):
    data = raw.assign(price=raw["price"][:-1])
    codes = {"price": "pch", "sales": 5}
    return tf.nowcast(data, "price", factors=1, transform=codes, previous=data[:-1])


@pytest.mark.parametrize(
    ("ratio", "words"),
    [(0.88, "12% smaller than"), (1.5, "50% larger than"), (1.004, "about the same as")],
)
def test_a_ratio_in_words(ratio, words):
    assert smaller_or_larger(ratio) == words


@pytest.mark.slow
def test_a_backtests_verdict_has_the_scored_span_and_the_ratio_of_roots(raw):
    models = {"models": ["random-walk", "drift"], "first_origin": "2018-01"}
    result = tf.backtest(raw, "price", 3, baseline="random-walk", **models)
    errors = {model: rmse(rows) for model, rows in result.forecasts.groupby("model")}
    gain = 1 - errors["drift"] / errors["random-walk"]
    assert str(result).splitlines()[0] == (
        "In forecasts made from January 2018 to September 2019, the most accurate was the past "
        f"trend. Its errors were {gain:.0%} smaller than those of a forecast of no change."
    )
    beaten = tf.backtest(raw, "price", 3, baseline="drift", **models)
    assert "no model was more accurate than the baseline, the past trend." in str(beaten)


@pytest.mark.slow
def test_a_track_record_says_whose_errors_were_smaller(raw):
    growth = 100 * raw["price"].pct_change()
    data = pd.DataFrame({"y": growth[:-1], "a": raw["a"].shift()})
    close = pd.DataFrame({"period": raw.index[-6:], "desk": growth.to_numpy()[-6:] + 0.01})
    result = tf.track_record(data, "y", "2019-08", factors=1, compare=close)
    rows = result.nowcasts.dropna(subset="actual")
    ours, mean = rmse(rows), rmse(rows, "window_mean")
    assert "y from August 2019 to November 2019, made at the end" in str(result)
    assert f"had an RMSE of {ours:#.3g}" in str(result)
    assert f"{1 - ours / mean:.0%} smaller than those of the past mean" in str(result)
    assert f"{ours / 0.01 - 1:.0%} larger than those of desk" in str(result)


def test_the_terminal_has_every_period_with_its_interval_and_draws_nothing(raw, monkeypatch):
    monkeypatch.setattr(Figure, "__init__", None)
    spec = pd.DataFrame({"series": ["rate"], "label": ["Policy rate"]})
    result = tf.forecast(raw, "rate", range(1, 25), model="ar", level=0.8, spec=spec)
    shown, table = rows_of(result, "Forecasts from December 2019"), result.forecasts
    assert [row[0] for row in shown] == [period.strftime("%b %Y") for period in table["period"]]
    assert [row[1:] for row in shown] == [
        [str(row.horizon), f"{row.mean:.1f}", f"{row.lower:.1f} to {row.upper:z.1f}"]
        for row in table.itertuples()
    ]
    assert str(result).splitlines()[0] == (
        f"Policy rate (rate): {shown[0][2]} in January 2020 and {shown[-1][2]} in December 2021 "
        f"(in the data's own units); 80% intervals {shown[0][3]} and {shown[-1][3]}. The latest "
        f"actual value is {raw['rate'].iloc[-1]:.1f}, in December 2019."
    )


@pytest.mark.slow
@pytest.mark.parametrize("job", ["forecast", "nowcast"])
def test_a_caution_stands_beside_the_number_and_only_the_page_drops_its_remedy(
    raw, nowcast, tmp_path, job
):
    result = nowcast if job == "nowcast" else tf.forecast(raw, "rate", model="ar")
    crisis = replace(CRISIS, message="The data is wild.")
    result = replace(result, _cautions=(crisis,), notes=(CRISIS,))
    assert str(result).splitlines()[1] == crisis.text and crisis.text in result._repr_html_()
    assert result.warnings == (CRISIS.text,)
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(crisis.message) < page.index("<svg") and "--exclude" not in page
    assert "The data in x.csv is wild." in page and "/home/me" not in page


@pytest.mark.slow
def test_simulated_data_is_known_by_its_notes_code(raw, tmp_path):
    result = tf.inspect(raw[["rate"]])
    replace(result, notes=(Note("simulated-data", "Any words."),)).save(tmp_path)
    text = text_of(tmp_path / "report.html")
    assert "The data is simulated." in text[:200] and "Any words." not in text


@pytest.mark.parametrize(
    ("stated", "units", "words", "of_change"),
    [
        ("", Units(), "in the data's own units", "in the data's own units"),
        ("Percent", Units(), "Percent", "percentage points"),
        (
            "Percent",
            Units("2"),
            "change on the previous month, percentage points",
            "percentage points",
        ),
        ("Tonnes", Units("ch1"), "change on a year ago, Tonnes", "Tonnes"),
        ("Tonnes", Units("pch"), "% change on the previous month", "percentage points"),
        (
            "",
            Units("pca", per=Calendar("Q"), is_averaged=True),
            "% change on the previous quarter, annualised, of the quarterly average",
            "percentage points",
        ),
        (
            "Tonnes",
            Units(is_growth=True),
            "% growth since the latest actual month, annualised",
            "percentage points",
        ),
        ("Tonnes", Units(per=Calendar("Q")), "Tonnes, quarterly average", "Tonnes"),
        ("Per cent", Units("4"), "log", "log"),
        ("Flag", Units(is_binary=True), "probability", "probability"),
    ],
)
def test_units_in_words(stated, units, words, of_change):
    names = Names([Series("y", Calendar("M"), 0, np.ones(3), "a file", units=stated)])
    assert (names.units("y", units), names.units_of_change("y", units)) == (words, of_change)


@pytest.mark.parametrize(
    ("calendar", "period", "span"), [("B", "2020-01", "month"), ("W-FRI", "2020-01-03", "week")]
)
def test_a_change_is_on_the_previous_period_of_the_series_as_modelled(calendar, period, span):
    names = Names([Series("y", Calendar(calendar), 0, np.ones(3), "a file")])
    assert names.units("y", Units("pch"), pd.Period(period)) == f"% change on the previous {span}"


def test_news_of_a_log_change_is_shown_in_per_cent(raw, nowcast):
    news = nowcast.news.assign(expected=np.log(1.5), actual=np.log(0.8))
    rows = rows_of(replace(nowcast, news=news), "The largest news")
    [sales] = [row for row in rows if row[0] == "sales"]
    assert sales[2:] == ["Dec 2019", "50", "-20", "% change on the previous month, seasons removed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [("forecaster", "The forecaster's part"), ("bounds", "Cut off by a bound")]
)
def test_news_from_the_method_is_not_put_down_to_the_target(nowcast, kind, name):
    row = nowcast.news.head(1).assign(series="price", kind=kind, impact=9.0, reference=None)
    row = row.assign(expected=np.nan, actual=np.nan)
    result = replace(nowcast, news=pd.concat([nowcast.news, row], ignore_index=True))
    first, impact = rows_of(result, "The largest news")[0]
    assert (first, float(impact)) == (name, 9) and tick_labels(result, "news")[1] == name


def test_contributions_that_are_no_series_get_plain_names(nowcast):
    more = {"series": ["(bounds)", "(interactions)"], "contribution": [9.0, -8.0]}
    rows = nowcast.contributions.head(2).assign(**more, group=more["series"])
    result = replace(nowcast, contributions=pd.concat([nowcast.contributions, rows]))
    names = [row[0] for row in rows_of(result, "Largest contributions")[:2]]
    assert names == tick_labels(result, "contributions")[1:3] == ["Bounds", "Interactions"]
    assert "a" in tick_labels(result, "contributions")


def test_a_nowcast_of_a_probability_is_in_per_cent_and_has_no_interval(nowcast):
    rows = nowcast.nowcast.assign(mean=0.374, previous_mean=0.306)
    result = replace(nowcast, nowcast=rows, _units={"price": Units(is_binary=True)})
    assert rows_of(result, "Nowcasts")[0] == ["Dec 2019", "37%", "31%", "+6 points"]
    assert "price: 37% in December 2019 (probability). " in str(result)
    assert not result.plot(Figure().add_subplot(), chart="fan").collections


def test_each_target_is_forecast_from_its_own_origin(raw):
    result = tf.forecast(raw, ["rate", "price"], model="ar", per="quarter")
    origins = [pd.Period("2019-12"), pd.Period("2019Q4")]
    result = replace(result, forecasts=result.forecasts.assign(origin=origins))
    assert rows_of(result, "Forecasts from December 2019") != rows_of(result, "Forecasts from 2019")


def test_plot_finds_a_chart_by_name_and_target(raw):
    result = tf.forecast(raw, ["rate", "price"], model="ar")

    def title(**asked):
        return result.plot(Figure().add_subplot(), **asked).get_title("left")

    assert title() == "rate: forecast from December 2019"
    assert title(target="price", chart="drivers").startswith("price: what the other series add")
    for asked in ({"chart": "fans"}, {"target": "prices"}):
        with pytest.raises(tf.InputError, match="Did you mean"):
            title(**asked)


@pytest.mark.parametrize(
    ("event", "words"), [("rate>-0.5", "above"), ("rate<=-0.5", "at or below")]
)
def test_an_events_chances_in_words(raw, event, words):
    result = tf.forecast(raw, "rate", [1, 12], model="ar", events=event)
    last = result.probabilities.iloc[-1]
    chances = [f"{last['probability']:.0%}", f"{last['by_then']:.0%}".replace("100%", "over 99%")]
    assert rows_of(result, f"The chance of rate {words} -0.5")[-1] == ["Dec 2020", *chances]
    assert f"in December 2020 is {chances[0]}, and at some time by then {chances[1]}" in str(result)


def test_a_scenario_is_set_against_the_baseline(raw):
    result = tf.forecast(raw, "rate", 2, scenario=pd.DataFrame({"rate": [3.0]}, raw.index[-1:] + 1))
    mean, baseline = result.scenario.loc[0, ["mean", "baseline"]]
    [[_, _, shown, _, beside, difference]] = rows_of(result, "Scenario")
    assert (shown, beside) == (f"{mean:.2f}", f"{baseline:.2f}") and float(difference) > 3
    assert f"rate: {beside} in" in str(result) and f"the forecast is {shown} in" in str(result)


def test_an_index_says_on_which_side_of_its_mean_it_stands(monthly):
    result = tf.index(monthly, "y", factors=1)
    for value, side in ((0.5, "above"), (-0.5, "below")):
        moved = replace(result, index=result.index.assign(y=value))
        assert f"stands 0.50 standard deviations {side} its mean" in str(moved)


@pytest.mark.slow
def test_in_real_time_the_news_shown_is_that_of_the_last_vintage(monthly, tmp_path):
    for cut, vintage in ((4, "2009-09"), (3, "2009-10"), (2, "2009-11")):
        monthly[["y", "a", "b"]][:-cut].to_csv(tmp_path / f"{vintage}.csv")
    result = tf.nowcast(tmp_path, "y", period="2009-12", factors=1, real_time=True)
    assert {row[2] for row in rows_of(result, "The largest news") if row[2:]} == {"Oct 2009"}
    assert "The last vintage used for y is November 2009. At September 2009, 2 " in str(result)
    assert "by vintage" in result.plot(Figure().add_subplot()).get_title("left")


def test_gains_stack_upwards_and_losses_downwards():
    ax, parts = Figure().add_subplot(), pd.DataFrame({"a": [2.0], "b": [-1.0], "c": [3.0]})
    draw_stacks(ax, np.zeros(1), parts, ["red"] * 3, 0.5, base=10)
    ends = [tuple(bars.get_path().vertices[1:3, 1]) for bars in ax.patches]
    assert ends == [(10, 12), (10, 9), (12, 15)]


def test_the_parts_of_a_chart_keep_their_total_and_their_colours():
    parts = pd.DataFrame({"a": [1.0], "b": [-5.0], "c": [3.0], "d": [2.0], "(bounds)": [0.1]})
    shown, colours = main_parts(parts, 2, ["(bounds)"])
    assert shown.iloc[0].to_dict() == {"b": -5, "c": 3, "(bounds)": 0.1, "2 others": 3}
    assert len(set(colours)) == 4
    assert main_parts(parts.assign(c=9.0), 2, ["(bounds)"])[1][:2] == [colours[1], colours[0]]


def test_a_forecast_that_uses_no_series_has_an_empty_chart_of_drivers(monthly):
    ax = tf.forecast(monthly, "y", model="mean").plot(Figure().add_subplot(), chart="drivers")
    assert not ax.patches
