"""`compare` takes a folder of rounds, and says whether their judgement helped."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vintage_files
from numpy.testing import assert_allclose

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = Path(__file__).parents[1] / "released/60847b4/rounds"
SMALL = {"columns": ["IP", "RATE"], "start": "2012"}


def save_round(result, folder, assumptions=0.0, judgement=0.0):
    """Write what a reader needs of a forecast's folder, with these parts added to its mean."""
    folder.mkdir(parents=True)
    mean = result.forecasts["mean"]
    parts = {"unconditional": mean, "assumptions": assumptions, "judgement": judgement}
    table = result.forecasts.assign(**parts, mean=mean + assumptions + judgement)
    table.to_csv(folder / "forecasts.csv", index=False)
    result.coverage.to_csv(folder / "coverage.csv", index=False)
    record = {"command": "forecast", "versions": {"targetfactor": ""}}
    record |= {"files": os.listdir(folder), "specification": result._specification}  # noqa: PTH208
    (folder / "run.json").write_text(json.dumps(record))


@pytest.mark.slow
def test_judgement_that_halves_each_error_is_said_to_have_helped(raw, tmp_path):
    rounds, origins = tmp_path / "my rounds/all", ["2019-03", "2019-06", "2019-09"]
    for name, end in zip("cba", origins, strict=True):  # The names' order is not the origins'.
        result = tf.forecast(raw, "rate", [1, 2], model="ar", end=end)
        error = raw["rate"][result.forecasts["period"]].to_numpy() - result.forecasts["mean"] - 0.1
        save_round(result, rounds / name, 0.1, error / 2)
    save_round(tf.forecast(raw, "rate", model="ar", per="quarter", end="2019-06"), rounds / "q")
    (rounds / "notes").mkdir()
    (rounds / "notes.txt").write_text("Neither of these is a round.")

    result = tf.backtest(
        raw, "rate", [1, 2], models=["ar", "mean"], first_origin="2019-04", compare=rounds
    )
    paired = result.forecasts.query("model == 'ar'").dropna(subset="published")
    assert sorted(paired["origin"].astype(str)) == sorted(origins[1:] * 2)
    assert_allclose(paired["unconditional"], paired["mean"])
    assert_allclose(paired["before judgement"], paired["mean"] + 0.1)
    scores, errors = result.judgement_scores, paired["actual"] - paired["published"]
    assert scores["n"].tolist() == [2, 2]
    assert_allclose(scores["ratio"], 0.5)
    assert_allclose(
        scores["rmse_published"], np.sqrt((errors**2).groupby(paired["horizon"]).mean())
    )
    assert "Judgement helped for rate: over 4 published forecasts" in str(result)
    assert "Did judgement help?" in str(result)
    assert "rounds-in-other-units" in [note.code for note in result.notes]

    result.save(rounds / "scores")
    for name in ("run.json", "report.html"):
        assert "my rounds" not in (rounds / "scores" / name).read_text("utf-8")
    with pytest.raises(tf.InputError, match="the record of a round"):
        result.save(rounds / "a")


def test_released_folders_serve_a_backtest():
    result = tf.backtest(
        "simulated-economy", "CPI", units="yoy", models="ar", first_origin="2025-02", end="2025-07",
        compare=RELEASED, **SMALL,
    )  # fmt: skip
    paired = result.forecasts.dropna(subset="published")
    files = [RELEASED / name / "forecasts.csv" for name in ("forecast", "briefing/forecast-1")]
    assert paired["origin"].astype(str).tolist() == ["2025-02", "2025-05"]
    assert_allclose(paired["published"], [pd.read_csv(file)["mean"][0] for file in files])
    assert set(result.comparison["rival"]) == {"published"} and result.judgement_scores is None


@pytest.mark.slow
def test_nowcasts_and_forecasts_serve_a_track_record(tmp_path):
    rounds = shutil.copytree(RELEASED, tmp_path / "rounds")
    forecast = tf.forecast("simulated-economy@2025-04", "GDP", 0, model="ar", **SMALL)
    save_round(forecast, rounds / "april", judgement=1.0)
    asked = {"first_origin": "2025-03", "last_origin": "2025-05", "compare": rounds}
    result = tf.track_record("simulated-economy", "GDP", model=tf.PTFA(1), **asked, **SMALL)
    may = pd.read_csv(rounds / "briefing/nowcast-1/nowcast.csv", index_col="period")["mean"]
    expected = [np.nan, forecast.forecasts["mean"][0] + 1, may["2025Q2"]]
    assert_allclose(result.nowcasts["published"], expected)
    assert result.judgement_scores["step"].tolist() == [1, 2]
    assert "before judgement." in " ".join(str(result).split())


def test_in_real_time_a_round_meets_the_vintage_that_it_was_made_from(tmp_path):
    history = vintage_files.history("2009-01", "2009-05")
    vintages = {month: [table, gdp] for month, (table, gdp) in history.items()}
    for month in ("2009-02", "2009-04"):  # The data of both ends in 2009Q1.
        save_round(tf.forecast(vintages[month], "gdp", model="ar"), tmp_path / month)
    data = [{month: both[j] for month, both in vintages.items()} for j in (0, 1)]
    table = tf.backtest(data, "gdp", models="ar", real_time=True, compare=tmp_path).forecasts
    paired = table.dropna(subset="published")
    assert paired["vintage"].tolist() == ["2009-02", "2009-04"]
    assert_allclose(paired["published"], paired["mean"])


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("CPI", {"units": "level"}, 'a year ago" .monthly., and this run as "level"'),
        ("CPI", {"units": "yoy", "per": "quarter"}, "monthly.*quarterly"),
        ("IP", {}, "no run's folder with forecasts or nowcasts of IP"),
    ],
)
def test_rounds_that_do_not_match_are_refused(target, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.backtest("simulated-economy", target, models="ar", compare=RELEASED, **options, **SMALL)
