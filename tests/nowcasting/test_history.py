"""A nowcast across vintages, and the re-estimation between two."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from vintage_files import history, philadelphia, write_folder

from targetfactor import PTFA, InputError, Panel, nowcast
from targetfactor.cli import main
from targetfactor.io.settings import DataSettings
from targetfactor.io.vintages import open_vintages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HISTORY = history()
GROWTH = {"transform": {"gdp": "pca"}}
QUICK = GROWTH | {"model": PTFA(1, factor_lags=1)}
NUMBERS = ["mean", "std", "lower", "upper"]


def follow(vintages=HISTORY, **options):
    data = [{month: pair[i] for month, pair in vintages.items()} for i in (0, 1)]
    return nowcast(data, "gdp", real_time=True, **options)


def require_that_it_adds_up(found):
    table = found.history.set_index(["period", "vintage"])
    changes = table["mean"].groupby("period").diff().dropna()
    assert_allclose((table["mean"] - table["previous_mean"]).dropna(), changes, atol=1e-8)
    for news in (found.news, found.news_groups):
        impacts = news.groupby(["period", "vintage"])["impact"].sum()
        assert_allclose(impacts, changes, atol=1e-8)


@pytest.fixture(scope="module")
def whole():
    return follow(**GROWTH)


@pytest.mark.slow
def test_the_news_of_each_vintage_leads_from_the_last_nowcast_to_the_next(whole):
    assert list(whole.history)[:7] == ["target", "period", "vintage", *NUMBERS]
    assert list(whole.history["vintage"].unique()) == list(HISTORY)
    require_that_it_adds_up(whole)
    assert_allclose(whole.nowcast[NUMBERS], whole.history.query("vintage == '2009-11'")[NUMBERS])


@pytest.mark.slow
def test_it_adds_up_in_levels_and_across_a_new_base():
    found = follow(model=QUICK["model"])
    require_that_it_adds_up(found)
    assert found.news.query("kind == 'level' and vintage == '2009-06'")["impact"].min() > 20


def test_parameters_are_estimated_once_a_quarter_on_what_was_known(whole):
    firsts = ["2008-10", "2009-01", "2009-04", "2009-07", "2009-10"]
    assert list(whole.history.query("estimated")["vintage"].unique()) == firsts
    assert list(whole.news.query("kind == 're-estimation'")["vintage"].unique()) == firsts[1:]
    rows = whole.history.set_index("vintage")[NUMBERS]
    january, april = (nowcast(list(HISTORY[m]), "gdp", **GROWTH) for m in ("2009-01", "2009-04"))
    assert_allclose(rows.loc["2009-04"], april.nowcast[NUMBERS], rtol=1e-9)
    kept = {
        m: nowcast(list(HISTORY[m]), model=january.model).nowcast for m in ("2009-03", "2009-04")
    }
    assert_allclose(rows.loc["2009-03"], kept["2009-03"][NUMBERS], rtol=1e-9)
    item = whole.news.query("kind == 're-estimation' and vintage == '2009-04'")
    assert_allclose(item["impact"], april.nowcast["mean"] - kept["2009-04"]["mean"], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("estimate", "count"), [("once", 1), ("vintage", 5)])
def test_other_times_to_estimate(estimate, count):
    found = follow(estimate=estimate, end="2009-02", **QUICK)
    assert found.history.query("estimated")["vintage"].nunique() == count
    require_that_it_adds_up(found)


def test_a_predictor_in_other_units_has_the_model_estimated_again():
    rebased = {
        month: (table.assign(a=(table["a"] + 10) * (3 if month >= "2008-12" else 1)), gdp)
        for month, (table, gdp) in HISTORY.items()
    }
    result = follow(rebased, end="2008-12", **QUICK)
    assert any(note.startswith("At 2008-12: The model was estimated") for note in result.warnings)
    found = result.history
    assert list(found.query("estimated")["vintage"].unique()) == ["2008-10", "2008-12"]
    assert_allclose(found["mean"], follow(end="2008-12", **QUICK).history["mean"], atol=0.2)


def test_a_given_model_is_never_estimated_again():
    model = nowcast(list(HISTORY["2009-01"]), "gdp", **QUICK).model
    found = follow(model=model, end="2009-04")
    assert not found.history["estimated"].any() and "re-estimation" not in set(found.news["kind"])
    assert any("hindsight" in note for note in found.warnings)


@pytest.mark.slow
def test_a_period_is_followed_until_its_first_release():
    found = follow(period="2009Q1", **QUICK)
    first = 100 * ((HISTORY["2009-05"][1].pct_change()["2009Q1"] + 1) ** 4 - 1)
    assert list(found.history["vintage"]) == list(HISTORY)[:7]
    assert_allclose(found.history["actual"], first)
    assert f"The first release, in May 2009, was {first:.1f}." in str(found)
    assert follow(period="2009Q1", end="2009-04", **QUICK).history["actual"].isna().all()
    ax = found.plot(Figure().add_subplot())
    assert {"Re-estimation", "First release", "a"} <= set(ax.get_legend_handles_labels()[1])
    corners = np.array([bars.get_path().vertices[:, 1].reshape(-1, 5) for bars in ax.patches])
    heights = (corners[:, :, 2] - corners[:, :, 1]).sum(axis=0)
    assert_allclose(heights[1:], found.history["mean"].diff()[1:], atol=1e-9)


@pytest.mark.slow
def test_corrupting_later_vintages_moves_no_earlier_number(whole):
    rng, corrupted = np.random.default_rng(0), dict(list(HISTORY.items())[:8])
    for month in ("2009-04", "2009-05"):
        table, gdp = HISTORY[month]
        corrupted[month] = (
            rng.normal(50, 30, table.shape) + table,
            gdp * rng.uniform(1, 2, len(gdp)),
        )
    found = follow(corrupted, **GROWTH)

    def until_march(table):
        kept = table[table["vintage"] < "2009-04"].reset_index(drop=True)
        return kept.drop(columns=["actual", "actual_vintage"], errors="ignore")

    assert_frame_equal(until_march(found.history), until_march(whole.history), check_exact=True)
    assert_frame_equal(until_march(found.news), until_march(whole.news), check_exact=True)
    april = [each.history.query("vintage == '2009-04'")["mean"] for each in (found, whole)]
    assert not np.allclose(*april, atol=1)


@pytest.mark.slow
def test_the_command_names_an_unreadable_vintage_and_goes_on(tmp_path, capsys):
    some = dict(list(HISTORY.items())[:4])
    philadelphia(some).to_csv(tmp_path / "gdp.csv")
    (write_folder(tmp_path / "panel", some) / "2008-12.csv").write_bytes(b"\x00\x01 no table")
    flags = [
        "--real-time",
        "--target",
        "gdp",
        "--transform",
        "gdp=pca",
        "--event",
        "gdp<0",
        "--quantiles",
        "0.1",
    ]
    files = [str(tmp_path / name) for name in ("panel", "gdp.csv")]
    with pytest.raises(SystemExit) as ending:
        main(["nowcast", *files, *flags, "--out", str(tmp_path / "out")])
    assert ending.value.code == 0 and "2008-12.csv" in capsys.readouterr().err
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
    assert list(tables["failures"]["vintage"]) == ["2008-12"]
    assert list(tables["news"]["vintage"].unique()) == ["2008-11", "2009-01"]
    assert {"history", "contributions", "upcoming", "quantiles", "probabilities"} <= set(tables)


@pytest.mark.slow
@pytest.mark.parametrize("transform", [{"gdp": "pca"}, None])
def test_given_the_previous_model_the_change_starts_from_what_was_published(transform, tmp_path):
    old, new = list(HISTORY["2009-02"]), list(HISTORY["2009-04"])
    published = nowcast(old, "gdp", transform=transform)
    published.model.save(tmp_path / "model")
    found = nowcast(
        new, "gdp", transform=transform, previous=old, previous_model=tmp_path / "model"
    )
    table = found.nowcast
    assert_allclose(table["previous_mean"], published.nowcast["mean"], rtol=1e-9)
    assert_allclose(table[NUMBERS], nowcast(new, "gdp", transform=transform).nowcast[NUMBERS])
    impacts = found.news.groupby("period")["impact"].sum()
    assert_allclose(impacts, table["mean"] - table["previous_mean"], atol=1e-8)
    assert (found.news.query("kind == 're-estimation'")["impact"].abs() > 1e-6).sum() == 2
    assert not any("What was published then" in note for note in found.warnings)


def test_without_it_a_note_says_that_previous_mean_was_never_published():
    old, new = list(HISTORY["2009-03"]), list(HISTORY["2009-04"])
    found = nowcast(new, "gdp", previous=old, **QUICK)
    assert any("re-estimation" in note and "--previous-model" in note for note in found.warnings)
    kept = nowcast(new, model=found.model, previous=old)
    assert not any("re-estimation" in note for note in kept.warnings)
    with pytest.raises(InputError, match=r"annualised\) .* this run .*\(log change"):
        nowcast(new, "gdp", transform={"gdp": 5}, previous=old, previous_model=found.model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"previous": "a.csv"}, "Drop previous"),
        ({"previous_model": "a.model"}, "Add previous"),
        ({"estimate": "periods"}, "Did you mean 'period'"),
        ({"period": "2005Q1"}, "already has the period"),
        ({"events": "gnp<0"}, "Unknown target"),
        ({"factors": 50, "end": "2008-11"}, "No vintage gave a nowcast"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        follow(**QUICK, **options)


def test_estimate_needs_vintages():
    with pytest.raises(InputError, match="Add --real-time"):
        nowcast(list(HISTORY["2009-03"]), "gdp", estimate="once")


@pytest.mark.slow
def test_may_2020_on_the_real_vintages(data_dir):
    names = "fred-md-vintages.tar.xz", "routputMvQd.xlsx"
    files, codes = [data_dir / "real-time" / name for name in names], {"ROUTPUT": "pca"}
    settings = DataSettings(data=files, spec=None, transform=codes, start=None, end=None)
    with open_vintages(settings) as vintages:
        may = Panel(vintages.reading(np.datetime64("2020-05-31")))
    found = nowcast(may, "ROUTPUT", start="1985")
    [row] = found.nowcast[found.nowcast["period"] == "2020Q2"].itertuples()
    assert row.lower < -32.9 < row.upper < 0  # the first release
    assert "far outside the model's experience" in str(found)
