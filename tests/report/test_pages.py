"""What a page says, against the result's own tables and the raw data."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pages import assert_views_agree, text_of

import targetfactor as tf
from targetfactor.report.local_paths import without_paths
from targetfactor.report.style import READOUTS, read_out
from targetfactor.report.words import in_words, number, per_cent

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SPEC = "series,label,units\nprice,Consumer prices,Index\nrate,Policy rate,Per cent\n"
JOBS = {
    "forecast": lambda data, **given: tf.forecast(
        data, "price", [1, 2], units={"price": "yoy"}, events="price>6", previous=data, **given
    ),
    "backtest": lambda data, **given: tf.backtest(
        data, "price", models=["ar", "drift"], first_origin="2018", events="price>300", **given
    ),
    "nowcast": lambda data, **given: tf.nowcast(
        data, "price", period="2020-01", previous=data, model=tf.PTFA(1, factor_lags=1), **given
    ),
    "track_record": lambda data, **given: tf.track_record(
        data, "price", "2019-10", factors=1, **given
    ),
    "index": lambda data, **given: tf.index(data, "price", factors=1, **given),
    "factors": lambda data, **given: tf.factors(data, "price", factors=2, draws=0, **given),
    "inspect": lambda data, **given: tf.inspect(data, transform={"price": 5}, **given),
}


@pytest.fixture
def files(raw, tmp_path):
    (folder := tmp_path / "my desk").mkdir()
    raw.to_csv(folder / "data.csv")
    (folder / "spec.csv").write_text(SPEC)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_a_page_says_what_the_terminal_does_with_names_but_no_code(files, tmp_path, job):
    result = JOBS[job](files / "data.csv", spec=files / "spec.csv")
    result.save(tmp_path)
    assert_views_agree(result, tmp_path)
    text = text_of(tmp_path / "report.html")
    assert "Data to December 2019" in text[:100]
    assert "Consumer prices" in text and "data.csv" in text and "my desk" not in text
    assert not re.findall(r"\w+_\w+|\b(?:None|True|False|nan|NaN|NaT)\b|[\[{]'|PTFA\(", text)
    assert "my desk" not in (tmp_path / "run.json").read_text("utf-8")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all('class="area' in figure for figure in page.split("<figure")[1:])
    identifiers = re.findall(r' id="([^"]+)"', page)
    assert len(identifiers) == len(set(identifiers))


@pytest.mark.slow
def test_the_date_at_the_top_is_where_the_sample_ends(raw, tmp_path):
    tf.forecast(raw, "price", model="ar", end="2015-06").save(tmp_path)
    assert "Data to June 2015" in text_of(tmp_path / "report.html")


@pytest.mark.parametrize(("level", "n_bands"), [(0.9, 3), (0.68, 2), (0.5, 1)])
def test_a_fans_bands_are_the_quantiles(raw, level, n_bands):
    result = tf.forecast(raw, "rate", [1, 2], model="ar", level=level, quantiles=[0.25, 0.75])
    ax = result.plot(Figure().add_subplot())
    assert len(ax.collections) == n_bands
    heights = np.unique(ax.collections[-1].get_paths()[0].vertices[:, 1])
    assert_allclose(heights, np.unique([raw["rate"].iloc[-1], *result.quantiles["value"]]))


@pytest.mark.parametrize("across", [False, True])
def test_each_position_lies_in_the_strip_that_shows_it(across):
    positions, ax = np.random.default_rng(0).uniform(2, 9, 20), Figure().add_subplot()
    ax.set(xlim=(0, 10), ylim=(0, 10))
    read_out(ax, positions, map(str, positions), {"twice": 2 * positions}, digits=6, across=across)
    strips = READOUTS[ax].strips(ax)
    assert len(strips) == 20
    for strip in strips:
        position = float(strip.lines[0])
        assert strip.start < (1 - position / 10 if across else position / 10) < strip.stop
        assert strip.lines[1] == f"twice: {2 * position:.6f}"


def test_words():
    assert in_words(pd.Period("2024Q1", "Q-MAR")) == "2024 Q1 (fiscal)"
    assert in_words(pd.Period("2024-03-06", "W-FRI")) == "the week to 8 March 2024"
    assert number(-0.001, 1, signed=True) == "0.0" and number(1234.5, 0, signed=True) == "+1,234"
    assert [per_cent(p) for p in (0, 0.001, 0.999)] == ["0%", "under 1%", "over 99%"]


@pytest.mark.parametrize("path", ["/srv/my desk/in.csv", "C:\\My desk\\in.csv", "../desk/in.csv"])
def test_a_message_loses_its_folders(path):
    assert without_paths(f"{path} is 1/2 empty.", [path]) == "in.csv is 1/2 empty."


@pytest.mark.slow
def test_a_scenario_shows_its_whole_path_its_doubts_and_whose_the_chances_are(raw, tmp_path):
    path = pd.DataFrame({"rate": [1, 55.5, 1]}, pd.period_range("2020-01", periods=3, freq="M"))
    tf.forecast(raw, "rate", [1, 2], scenario=path, events="rate>5").save(tmp_path)
    text = text_of(tmp_path / "report.html")
    assert "Jan 2020: 1; Feb 2020: 55.5; Mar 2020: 1" in text
    assert text.index("standard deviations") < text.index("What is assumed")
    assert "In the baseline, the chance" in text


def test_a_nowcast_of_zeros_and_ones_is_worded_as_a_probability(monthly):
    data = monthly.assign(y=(monthly["y"] > 0).astype(float))
    assert "% in January 2010 (probability)" in str(
        tf.nowcast(data, "y", period="2010-01", factors=1)
    )


@pytest.mark.slow
def test_a_vintage_that_failed_is_named_without_its_folder(monthly, tmp_path):
    (folder := tmp_path / "my desk").mkdir()
    monthly[:-3].to_csv(folder / "2009-10.csv")
    (folder / "2009-11.csv").write_text("nothing to read")
    monthly[:-1].to_csv(folder / "2009-12.csv")
    result = tf.nowcast(folder, "y", period="2009-12", factors=1, real_time=True)
    result.save(tmp_path / "out")
    text = text_of(tmp_path / "out" / "report.html")
    assert tmp_path.name in result.failures["reason"].iloc[0]
    assert "Vintages that gave no nowcast" in text and "2009-11.csv" in text
    assert tmp_path.name not in text
