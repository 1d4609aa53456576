"""Given absolute paths, nothing that a run writes holds a folder of the user's."""

import json
import zipfile
from pathlib import Path

import pytest

import targetfactor as tf
from targetfactor.cli import main
from targetfactor.report.local_paths import LocalPaths

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PRIVATE = b"Jane", b"confidential", b"pytest-"


@pytest.fixture
def home(tmp_path, monthly, quarterly):
    folder = tmp_path / "Jane Doe" / "confidential work"
    (folder / "vintages").mkdir(parents=True)
    monthly = monthly[["y", "a", "b"]].assign(blank=None)
    monthly[:-1].to_csv(folder / "data.csv")
    monthly[:-2].to_csv(folder / "old.csv")
    for month in (9, 10, 11):
        monthly[: month - 13].to_csv(folder / "vintages" / f"2009-{month:02}.csv")
    (folder / "vintages" / "2009-10.csv").write_text("date,y\nnonsense")
    (folder / "spec.csv").write_text("series,transformation\ny,1\na,1\nb,1\n")
    (folder / "path.csv").write_text("date,a\n2009-12,0.5\n")
    (folder / "rival.csv").write_text("origin,period,mean\n2009-08,2009-09,0.5\n")
    return folder


def command(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(list(map(str, arguments)))
    return ending.value.code


def leaks(folder):
    """List the files, and the members of workbooks and model files, that name a private folder."""
    texts = {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
    assert texts
    for path in filter(zipfile.is_zipfile, list(texts)):
        with zipfile.ZipFile(path) as archive:
            texts |= {path / name: archive.read(name) for name in archive.namelist()}
    return [path.name for path, text in texts.items() if any(word in text for word in PRIVATE)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "inspect @data.csv --spec @spec.csv --header-row @data.csv=1",
        "forecast @data.csv --target y --scenario @path.csv --previous @old.csv",
        "backtest @data.csv --target y --models mean --first-origin 2009-06 --compare @rival.csv",
        "backtest @vintages --real-time --target y --models mean --header-row @vintages=1",
        "nowcast @vintages --real-time --target y --factors 1 --save-model @out/desk.model",
    ],
)
def test_no_output_of_a_command_names_a_folder(home, line):
    arguments = [word.replace("@", f"{home}/") for word in line.split()]
    assert command(*arguments, "--out", home / "out") == 0
    assert not leaks(home / "out")
    record = json.loads((home / "out" / "run.json").read_bytes())
    assert record["settings"]["data"] == [record["inputs"][0]["name"]] == [line.split()[1][1:]]
    if line.startswith("inspect"):
        assert not tf.run(home / "out" / "outlook.toml").failures


@pytest.mark.slow
def test_a_resumed_run_and_a_loaded_model_name_no_folder(home, tmp_path):
    options = {"models": "mean", "first_origin": "2009-06", "resume": home}
    tf.backtest(home / "data.csv", "y", **options)
    resumed = tf.backtest(home / "data.csv", "y", **options)
    assert any(str(home) in text for text in resumed.warnings)
    resumed.save(tmp_path / "out" / "backtest")
    tf.nowcast(home / "old.csv", "y", factors=1, save_model=home / "desk.model")
    models = {"model": home / "desk.model", "previous_model": str(home / "desk.model")}
    tf.nowcast(home / "data.csv", previous=home / "old.csv", **models).save(tmp_path / "out")
    assert not leaks(tmp_path / "out")


@pytest.mark.slow
def test_a_briefing_and_its_failures_name_no_folder(home):
    section = '[[forecast]]\ntarget = "y"\nmodel = "mean"\n'
    text = f'data = "data.csv"\n{section}{section}data = "vintages/2009-10.csv"'
    (home / "outlook.toml").write_text(text)
    briefing = tf.run(home / "outlook.toml", out=home / "out")
    assert str(home) in briefing.failures["forecast-2"] and not leaks(home / "out")
    record = json.loads((home / "out" / "run.json").read_bytes())
    assert "2009-10.csv" in record["sections"][1]["failure"]


def test_only_paths_that_lead_outside_the_working_folder_are_shortened(tmp_path):
    given = ["2024-01/fred.csv", "../private/old.csv", str(tmp_path / "spec.csv"), "fred:GDP"]
    recorded = LocalPaths(given).as_json({"data": given, "target": "/m/0abc"})
    assert recorded["data"] == ["2024-01/fred.csv", "old.csv", "spec.csv", "fred:GDP"]
    assert recorded["target"] == "/m/0abc"
