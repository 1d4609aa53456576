"""An output folder is the record of a round: reading it, and never writing over it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf
from targetfactor.cli import main
from targetfactor.data.calendars import Calendar
from targetfactor.data.units import Units
from targetfactor.io.saved_runs import is_saved_run, published, saved_runs
from targetfactor.jobs.request import Request

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = Path(__file__).parents[1] / "released/60847b4/rounds"
SMALL = {"columns": ["IP", "RATE"], "start": "2012"}
MONTHS, QUARTERS, TODAY = Calendar("M"), Calendar("Q"), np.datetime64("2025-06-30")
YOY = {"CPI": (Units("pc1"), MONTHS)}
PROJECT = """
data = "simulated-economy@2025-06"
columns = ["IP", "RATE"]
start = "2012"
previous = "rounds/briefing"
"""


@pytest.fixture
def rounds(tmp_path, monkeypatch):
    """Work beside a copy of the folders that the release wrote."""
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(RELEASED, "rounds"))


def edit_record(folder, **changes):
    path = folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def means_in(path):
    return list(map(float, pd.read_csv(path, dtype=str)["mean"]))


def test_names_and_numbers_come_back_as_they_were(raw, tmp_path):
    data = raw.rename(columns={"price": "NA", "rate": "007", "sales": "=x"})
    result = tf.forecast(data, ["NA", "007", "=x"], model="random-walk", per="year")
    result.save(tmp_path)
    [run] = saved_runs(tmp_path)
    table = run.table("forecasts")
    assert (run.record["format"], run.command, run.settings["per"]) == (1, "forecast", "year")
    assert table["target"].tolist() == ["NA", "007", "=x"] and set(table["period"]) == {"2020"}
    assert table["mean"].tolist() == result.forecasts["mean"].tolist()
    assert [Path(each["name"]).name for each in run.records] == ["run.json", "forecasts.csv"]
    assert run.records[1]["sha256"] == run.record["sha256"]["forecasts.csv"]
    (tmp_path / "changes.csv").write_text("left,by\nanother,run\n")
    assert run.table("changes") is None


@pytest.mark.parametrize("frequency", ["Y", "Y-MAR", "W-FRI", "D"])
def test_periods_of_any_calendar_are_read_back(frequency, tmp_path):
    index = pd.period_range("1960-01-01", periods=60, freq=frequency)
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), index, ["y", "x"])
    tf.forecast(data, "y", model="mean").save(tmp_path)
    calendar = Calendar(frequency)
    [(_, rows)] = published(tmp_path, {"y": (Units(), calendar)}, TODAY).values()
    assert calendar.index(rows["ordinal"].to_numpy())[0] == index[-1] + 1
    with pytest.raises(tf.InputError, match="same units and periods"):
        published(tmp_path, {"y": (Units(), QUARTERS)}, TODAY)


@pytest.mark.parametrize("name", ["forecast", "briefing"])
def test_a_released_folder_has_no_assumptions_and_no_judgement(name):
    [(run, rows)] = published(RELEASED / name, YOY, TODAY).values()
    assert rows["unconditional"].tolist() == means_in(run.folder / "forecasts.csv")
    assert not rows[["assumptions", "judgement"]].any(axis=None)


def test_only_the_sections_that_succeeded_count(rounds):
    shutil.copytree(rounds / "forecast", rounds / "briefing/forecast-2")
    sections = json.loads((rounds / "briefing/run.json").read_text())["sections"]
    edit_record(rounds / "briefing", sections=[sections[0] | {"failure": "No."}, sections[1]])
    assert [run.folder.name for run in saved_runs(rounds / "briefing")] == ["nowcast-1"]
    assert is_saved_run("rounds/briefing") and is_saved_run([rounds / "forecast"])
    assert not any(map(is_saved_run, [rounds, "us-macro", pd.DataFrame(), None]))


@pytest.mark.parametrize(
    ("name", "wanted", "day", "message"),
    [
        ("forecast", {"CPI": (Units(), MONTHS)}, TODAY, 'year ago" .*this run as "level"'),
        ("forecast", {"CPI": (Units("pc1"), QUARTERS)}, TODAY, "monthly.*quarterly"),
        ("nowcast", YOY, TODAY, "no forecast of CPI"),
        ("briefing", YOY, np.datetime64("2025-04-30"), "Swap"),
        ("", YOY, TODAY, "not the folder of a run"),
    ],
)
def test_a_round_that_cannot_serve_is_refused(name, wanted, day, message):
    with pytest.raises(tf.InputError, match=message):
        published(RELEASED / name, wanted, day)


def test_a_target_that_the_round_lacks_is_noted():
    with pytest.warns(tf.DataWarning, match="has nothing for IP"):
        found = published(RELEASED / "forecast", YOY | {"IP": (Units(), MONTHS)}, TODAY)
    assert list(found) == ["CPI"]


def test_an_edit_is_noted_and_counts_as_judgement(raw, tmp_path):
    tf.forecast(raw, "rate", model="mean").save(tmp_path)
    path, wanted = tmp_path / "forecasts.csv", {"rate": (Units(), MONTHS)}
    table = pd.read_csv(path).assign(unconditional=1.0, assumptions=0.5, judgement=0.0, mean=2.0)
    table.to_csv(path, index=False)
    with pytest.warns(tf.DataWarning, match="has been edited"):
        assert published(tmp_path, wanted, TODAY)["rate"][1]["judgement"].tolist() == [0.5]
    for damage in ({"period": "Jan-20"}, {"period": "01/01/2020"}, {"mean": "2,0"}, {"mean": None}):
        table.assign(**damage).to_csv(path, index=False)
        with pytest.raises(tf.InputError, match="not laid out as it was written"):
            published(tmp_path, wanted, TODAY)
    path.unlink()
    with pytest.raises(tf.InputError, match=r"lost its forecasts\.csv"):
        published(tmp_path, wanted, TODAY)
    edit_record(tmp_path, format=2)
    with pytest.raises(tf.InputError, match="Upgrade"):
        saved_runs(tmp_path)


def test_a_nowcast_shows_what_was_published_and_keeps_out_of_that_folder(rounds):
    previous = (rounds / "nowcast").absolute()
    result = tf.nowcast("simulated-economy@2025-03", "GDP", previous=previous, **SMALL)
    assert result.nowcast["previous_mean"].tolist() == means_in(previous / "nowcast.csv")
    assert result.news is None
    with pytest.raises(tf.InputError, match="the record of a round"):
        result.save("rounds/nowcast")


def test_one_previous_serves_a_whole_project(rounds):
    Path("p.toml").write_text(f'{PROJECT}[[nowcast]]\ntarget = "WAGES"\n')
    briefing = tf.run("p.toml")
    result = briefing.sections["nowcast-1"]
    assert result.nowcast["previous_mean"].isna().all()
    assert "not-in-previous-round" in [note.code for note in result.notes]
    with pytest.raises(tf.InputError, match="the record of a round"):
        briefing.save("rounds/briefing")


def test_a_section_gets_the_earlier_one_of_its_title_first(rounds, monkeypatch):
    given = []
    monkeypatch.setattr(
        Request, "run", lambda self, *_, **__: given.append(self.values["previous"])
    )
    sections = (
        f'[[forecast]]\ntitle = "{title}"\ntarget = "CPI"\n' for title in ("New", "Inflation")
    )
    Path("p.toml").write_text(PROJECT + "".join(sections))
    tf.run("p.toml")
    whole = rounds / "briefing"
    assert given == [[str(whole)], [str(whole / "forecast-1"), str(whole)]]


@pytest.mark.parametrize(
    "line",
    [
        "forecast us-macro --target cpi --previous rounds/forecast --out rounds/../rounds/forecast",
        "nowcast us-macro --target cpi --previous rounds/briefing --out rounds/briefing/new",
        "nowcast us-macro --target cpi --previous rounds/briefing --out link/nowcast-1",
        "backtest us-macro --target cpi --compare rounds --out rounds/nowcast",
        "run p.toml --out link",
        "run section.toml --out rounds/briefing",
    ],
)
def test_a_round_is_never_overwritten(line, rounds, capsys):
    if "link" in line:
        try:
            Path("link").symlink_to(rounds / "briefing", target_is_directory=True)
        except OSError:
            pytest.skip("needs the right to make links")
    project = f'{PROJECT}[[nowcast]]\ntarget = "GDP"\n'
    Path("p.toml").write_text(project)
    Path("section.toml").write_text(project.replace("briefing", "briefing/nowcast-1"))
    before = {path: path.is_file() and path.read_bytes() for path in rounds.rglob("*")}
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert "Write to a new folder" in capsys.readouterr().err
    assert before == {path: path.is_file() and path.read_bytes() for path in rounds.rglob("*")}
