import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from vintage_files import history, philadelphia, write_folder, write_tar

from targetfactor import PTFA, InputError, nowcast, track_record
from targetfactor.cli import main
from targetfactor.evaluation.scores import diebold_mariano

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HISTORY = history()
QUICK = {"transform": {"gdp": "pca"}, "model": PTFA(1, factor_lags=1)}
NUMBERS = ["mean", "std", "lower", "upper"]


def replay(data, **options):
    return track_record(data, "gdp", real_time=True, **(QUICK | options))


@pytest.fixture
def data(tmp_path):
    philadelphia(HISTORY).to_csv(tmp_path / "gdp.csv")
    return [write_folder(tmp_path / "panel", HISTORY), tmp_path / "gdp.csv"]


@pytest.fixture(scope="module")
def whole():
    return replay([{month: table for month, (table, _) in HISTORY.items()}, philadelphia(HISTORY)])


@pytest.mark.slow
@pytest.mark.parametrize("transform", [{"gdp": "pca"}, None])
def test_each_number_is_the_nowcast_of_that_vintage_alone(data, transform):
    options = {"transform": transform, "start": "2001"}
    found = track_record(data, "gdp", "2009-03", last_origin="2009-04", real_time=True, **options)
    assert list(found.nowcasts["step"]) == [3, 4, 1]
    for vintage, rows in found.nowcasts.groupby("vintage"):
        alone = nowcast(list(HISTORY[vintage]), "gdp", **options).nowcast.set_index("period")
        assert_allclose(rows[NUMBERS], alone.loc[rows["period"], NUMBERS], rtol=1e-9)


@pytest.mark.slow
def test_rows_are_the_unpublished_periods_from_the_first_vintage_on(whole):
    rows = whole.nowcasts.astype({"origin": str, "period": str})
    assert rows[["origin", "vintage", "period", "step"]][:4].to_numpy().tolist() == [
        ["2008-10", "2008-10", "2008Q3", 4],
        ["2008-10", "2008-10", "2008Q4", 1],
        ["2008-11", "2008-11", "2008Q4", 2],
        ["2008-12", "2008-12", "2008Q4", 3],
    ]
    first = 100 * ((HISTORY["2009-05"][1].pct_change()["2009Q1"] + 1) ** 4 - 1)
    assert_allclose(rows.query("period == '2009Q1'")["actual"], [first] * 4)
    assert rows.query("period == '2009Q4'")["actual"].isna().all()
    assert "against the first release" in whole._section().guide


def test_a_period_that_is_out_has_no_row():
    months = list(HISTORY)
    early = {month: HISTORY[later][1] for month, later in zip(months, months[2:], strict=False)}
    tables = {month: table for month, (table, _) in HISTORY.items()}
    found = replay([tables, early], first_origin="2009-01", last_origin="2009-04")
    assert list(found.nowcasts["step"]) == [1, 2, 1] and found.failures.empty


def test_the_latest_release_moves_the_outturns_and_no_nowcast(data, whole):
    latest = replay(data, actual="latest", last_origin="2008-12")
    assert_allclose(latest.nowcasts[NUMBERS], whole.nowcasts[NUMBERS][:4], rtol=1e-9)
    growth = 100 * ((HISTORY["2009-11"][1].pct_change() + 1) ** 4 - 1)
    assert_allclose(latest.nowcasts["actual"], growth[latest.nowcasts["period"]])
    assert "against the latest vintage" in latest._section().guide


def test_end_hides_later_vintages_from_the_scores_too(data):
    found = replay(data, first_origin="2009-01", end="2009-04").nowcasts
    assert found["vintage"].iloc[-1] == "2009-04"
    assert list(found["actual"].notna()) == list(found["period"] == "2008Q4")


@pytest.mark.slow
@pytest.mark.parametrize("transform", [{"gdp": "pca"}, "auto"])
def test_corrupting_later_vintages_moves_no_earlier_number(data, transform):
    before = replay(data, transform=transform, first_origin="2009-02").nowcasts
    rng, corrupted = np.random.default_rng(0), dict(HISTORY)
    for month in list(HISTORY)[7:]:
        corrupted[month] = [item * rng.uniform(1, 9, item.shape) for item in HISTORY[month]]
    write_folder(data[0], corrupted)
    philadelphia(corrupted).to_csv(data[1])
    after = replay(data, transform=transform, first_origin="2009-02").nowcasts
    columns, is_earlier = [*NUMBERS, "window_mean", "ar", "bridge"], before["vintage"] < "2009-05"
    assert_frame_equal(after[columns][is_earlier], before[columns][is_earlier], check_exact=True)
    assert is_earlier.sum() == 4 and (after["mean"] != before["mean"])[~is_earlier].all()


@pytest.mark.slow
@pytest.mark.parametrize("month", ["2008-10", "2009-05"])
def test_an_unreadable_vintage_is_a_failure_and_the_run_goes_on(data, whole, month):
    (data[0] / f"{month}.csv").write_bytes(b"\x00\x01 nothing")
    found = replay(data)
    [failure] = found.failures.itertuples()
    assert str(failure.origin) == failure.vintage == month and f"{month}.csv" in failure.reason
    rest = whole.nowcasts[whole.nowcasts["vintage"] != month]
    assert_allclose(found.nowcasts[["mean", "actual"]], rest[["mean", "actual"]], rtol=1e-9)


@pytest.mark.slow
def test_a_run_resumes_until_a_vintage_changes(data, tmp_path):
    def run(**options):
        members = {path.name: path.read_bytes() for path in sorted(data[0].iterdir())}
        archive = write_tar(tmp_path / "panel.tar.xz", members)
        found = replay([archive, data[1]], resume=tmp_path / "out", **options)
        return found, any("Resumed: 4 of 4" in note for note in found.warnings)

    (first, was_resumed), (again, is_resumed) = run(jobs=2), run(jobs=1)
    assert (was_resumed, is_resumed) == (False, True) and first.failures.empty
    for name, table in first.tables.items():
        assert_frame_equal(again.tables[name], table, check_exact=True)
    shutil.copy(data[0] / "2009-01.csv", data[0] / "2009-02.csv")
    changed, is_resumed = run()
    assert not is_resumed and not changed.nowcasts.equals(first.nowcasts)


@pytest.mark.slow
def test_a_cluster_gives_the_same(data, whole):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(protocol="tcp", **options) as cluster:
        found = replay(data, scheduler=cluster.scheduler_address)
    assert_allclose(found.nowcasts[NUMBERS], whole.nowcasts[NUMBERS], rtol=1e-9)


def test_a_target_keeps_its_first_transformation(tmp_path):
    for month, code in (("2009-02", 5), ("2009-03", 2)):
        table, gdp = HISTORY[month]
        text = table.assign(gdp=gdp.set_axis(gdp.index.asfreq("M"))).to_csv()
        heading, rows = text.split("\n", 1)
        (tmp_path / f"{month}.csv").write_text(f"{heading}\nTransform:{',1' * 6},{code}\n{rows}")
    found = replay(tmp_path, transform=None)
    assert found.nowcasts["mean"].abs().max() < 0.1
    assert any("At 2009-03: The transformation of gdp is 2" in note for note in found.warnings)


@pytest.mark.slow
def test_rivals_and_benchmarks_are_compared_on_shared_periods(data):
    theirs = pd.Series([3.0, 4, 5], pd.period_range("2008Q4", periods=3, freq="Q"), name="desk")
    found = replay(data, compare=theirs)
    comparison = found.comparison.set_index(["rival", "step"])
    assert list(comparison.index.unique("rival")) == ["mean", "ar", "bridge", "desk"]
    rows = found.nowcasts.query("step == 2").dropna(subset=["actual", "desk"])
    ours, rival = ((rows["actual"] - rows[name]).to_numpy() for name in ("mean", "desk"))
    rmse = [np.sqrt(np.mean(errors**2)) for errors in (ours, rival)]
    expected = [3, *rmse, rmse[0] / rmse[1], *diebold_mariano(ours, rival, 1)]
    assert_allclose(comparison.loc["desk", 2].drop("target").astype(float), expected)
    assert_allclose(comparison.loc["bridge", "rival_rmse"], found.scores["rmse_of_bridge"])


@pytest.mark.parametrize(("made", "is_noted"), [("2009-02-10", False), ("2009-02-11", True)])
def test_a_rival_that_is_later_than_our_vintage_is_noted(made, is_noted):
    data = [{"2009-02-10": item} for item in HISTORY["2009-02"]]
    theirs = pd.DataFrame({"period": ["2009Q1"], "made": made, "value": 1.5, "name": "desk"})
    found = replay(data, compare=theirs)
    assert found.nowcasts[["vintage", "desk"]].to_numpy().tolist() == [["2009-02-10", 1.5]]
    assert any("after our vintage" in note for note in found.warnings) == is_noted
    assert "No nowcast has an outturn" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_origin": "2008-09"}, "outside the vintages, 2008-10 to 2009-11"),
        ({"first_origin": "2009-03", "last_origin": "2009-01"}, "is after last_origin"),
        ({"actual": "second"}, "Unknown actual 'second'"),
        ({"target": "GDP"}, "Unknown target 'GDP'. Did you mean 'gdp'"),
        ({"end": "2001"}, "no vintage by 2001-12-31"),
        ({"compare": 3}, "paths or DataFrames"),
        ({"real_time": False, "first_origin": "2009-01", "actual": "first"}, "needs vintages"),
        ({"real_time": False, "data": list(HISTORY["2009-01"])}, "--first-origin"),
    ],
)
def test_a_mistake_is_named(data, options, message):
    with pytest.raises(InputError, match=message):
        track_record(**{"data": data, "target": "gdp", "real_time": True} | options)


@pytest.mark.slow
def test_the_command_reads_each_file_as_told_and_its_own_output(tmp_path, monkeypatch, capsys):
    def run(more):
        line = "track-record panel gdp.csv --target gdp --transform gdp=pca --real-time "
        with pytest.raises(SystemExit) as ending:
            main(f"{line} --first-origin 2009-01 --last-origin 2009-02 {more}".split())
        return ending.value.code, capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    Path("panel").mkdir()
    for month, (table, _) in HISTORY.items():
        table.assign(a=table["a"].shift()).to_csv(f"panel/{month}.csv", na_rep="void")
    philadelphia(HISTORY).to_csv("gdp.csv", na_rep="void")
    assert "'void' is not a number" in run("")[1]
    assert "among the vintages" in run("--missing void --out panel/out")[1]
    assert run("--missing void --out one")[0] == 0
    assert "would be overwritten" in run("--missing void --compare one/nowcasts.csv --out one")[1]
    assert run("--missing void --compare one/nowcasts.csv --out two")[0] == 0
    assert_allclose(
        pd.read_csv("two/comparison.csv").query("rival == 'nowcasts'")["ratio"], [1] * 3
    )
    record = json.loads(Path("two/run.json").read_text("utf-8"))
    assert [item["name"] for item in record["inputs"]] == ["panel", "gdp.csv", "one/nowcasts.csv"]
    assert (record["settings"]["actual"], record["settings"]["missing"]) == ("first", ["void"])
