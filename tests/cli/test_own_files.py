"""A run replaces only what an earlier run wrote and nobody has edited."""

import json
import os
import zipfile
from pathlib import Path

import pytest

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FORECAST = "forecast data.csv --target y --model mean"
NOWCAST = "nowcast data.csv gdp.csv --target gdp --transform gdp=chg --factors 1"
PROJECT = 'data = "data.csv"\n[[forecast]]\ntarget = "y"\nmodel = "mean"\n'


@pytest.fixture(autouse=True)
def _plain_pages(monkeypatch):
    """Drawing the charts would take most of these tests' time."""
    monkeypatch.setattr("targetfactor.report.page.report", lambda *_: b"page")
    monkeypatch.setattr("targetfactor.report.page.briefing", lambda *_: b"page")


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def edit(name):
    """Change one byte, and neither the file's size nor its time."""
    path, before = Path(name), Path(name).stat()
    path.write_bytes(path.read_bytes().replace(b"a", b"b", 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def forbid_work(monkeypatch):
    monkeypatch.setattr("targetfactor.io.sources.read", pytest.fail)


@pytest.mark.slow
def test_an_edited_specification_outlives_every_later_run(run):
    line = "inspect data.csv --transform auto --out out"
    assert run(line).status == run(line).status == 0
    Path("out/spec.csv").write_text("series,transformation\ny,2\n")
    for _ in range(2):
        before, refused = contents(), run(line)
        assert refused.status == 2 and "spec.csv (edited since the last run)" in refused.err
        assert "Move, rename or delete it" in refused.err and contents() == before
        assert run("inspect data.csv --spec out/spec.csv --out out").status == 0
    Path("out/spec.csv").rename("out/my-spec.csv")
    assert run(line).status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["forecasts.csv", "quantiles.csv", "report.html", "tables.xlsx", "run.json"]
)
def test_ones_own_file_is_refused_before_any_work(run, monkeypatch, name):
    result = tf.forecast("data.csv", "y", model="mean", quantiles=0.5)
    Path(name).write_text('{"files": ["forecasts.csv", "run.json"], "versions": {}}')
    before = contents()
    forbid_work(monkeypatch)
    refused = run(f"{FORECAST} --quantiles 0.5 --out .")
    assert refused.status == 2 and f"{name} (not written by an earlier run)" in refused.err
    with pytest.raises(tf.InputError, match=name):
        result.save(".")
    assert contents() == before


@pytest.mark.slow
def test_a_file_that_the_run_does_not_write_is_no_obstacle(run):
    Path("quantiles.csv").write_text("mine")
    assert run(f"{FORECAST} --out .").status == run(f"{FORECAST} --out .").status == 0
    assert Path("quantiles.csv").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["forecasts.csv", "report.html", "tables.xlsx", "run.json"])
def test_the_smallest_edit_is_seen(run, name):
    run(f"{FORECAST} --out out")
    edit(f"out/{name}")
    before = contents()
    assert f"{name} (edited" in run(f"{FORECAST} --out out").err and contents() == before


@pytest.mark.slow
def test_a_file_from_two_runs_ago_may_be_replaced(run):
    assert run(f"{FORECAST} --quantiles 0.1 --out out").status == 0
    assert "earlier run: quantiles.csv" in run(f"{FORECAST} --out out").err
    assert run("inspect data.csv --out out").status == 0
    assert run(f"{FORECAST} --quantiles 0.7 --out out").status == 0
    assert ",0.7," in Path("out/quantiles.csv").read_text()


def as_version_01_wrote(folder):
    for path in Path(folder).rglob("run.json"):
        record = json.loads(path.read_bytes())
        del record["sha256"]
        path.write_text(json.dumps(record))


@pytest.mark.slow
def test_a_folder_without_digests_is_replaced_and_nothing_is_lost(run):
    run(f"{FORECAST} --quantiles 0.1 --out out")
    as_version_01_wrote("out")
    edit("out/forecasts.csv")
    before = {path.name: content for path, content in contents("out").items()}
    done = run(f"{FORECAST} --out out")
    assert done.status == 0 and "kept in earlier-run.zip" in done.err
    assert "kept in earlier-run-2.zip" in run(f"{FORECAST} --quantiles 0.7 --out out").err
    kept = {}
    for path in Path("out").glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            kept |= {name: archive.read(name) for name in archive.namelist()}
    assert kept == before
    assert "kept in" not in run(f"{FORECAST} --quantiles 0.7 --out out").err


def test_without_digests_a_file_younger_than_the_record_is_edited(run):
    run(f"{FORECAST} --out out")
    as_version_01_wrote("out")
    os.utime("out/forecasts.csv", (Path("out/run.json").stat().st_mtime + 60,) * 2)
    assert "forecasts.csv (edited" in run(f"{FORECAST} --out out").err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "run.json", "forecast-1/forecasts.csv"])
def test_a_briefing_spares_an_edited_file(run, monkeypatch, name):
    Path("outlook.toml").write_text(PROJECT)
    briefing = tf.run("outlook.toml", out="out")
    assert run("run outlook.toml --out out").status == 0
    edit(f"out/{name}")
    before = contents()
    forbid_work(monkeypatch)
    assert f"{Path(name).name} (edited" in run("run outlook.toml --out out").err
    with pytest.raises(tf.InputError, match="edited"):
        briefing.save("out")
    assert contents() == before


def test_a_model_is_never_saved_over_another_kind_of_file(run, monthly, monkeypatch):
    model = tf.PTFA(1).fit(monthly[["a", "b"]], monthly["y"])
    Path("empty").touch()
    for name in ("empty", "desk.model", "desk.model"):
        model.save(name)
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("model.json", '{"format": "layers-model"}')
    with zipfile.ZipFile("desk.model") as saved, zipfile.ZipFile("edited.model", "w") as archive:
        for name in saved.namelist():
            archive.writestr(name, saved.read(name).replace(b'"a"', b'"z"'))
    Path("outlook.toml").write_text(
        'data = "data.csv"\n[[nowcast]]\ntarget = "y"\nsave_model = "old.csv"'
    )
    before = contents()
    monkeypatch.setattr("targetfactor.jobs.nowcast.run.run_nowcast", pytest.fail)
    for name in ("old.csv", "other.zip", "edited.model"):
        with pytest.raises(tf.InputError, match=f"{name} is not a model file"):
            model.save(name)
        with pytest.raises(tf.InputError, match=f"{name} is not a model file"):
            tf.nowcast("data.csv", "y", save_model=name)
        assert f"{name} is not a model file" in run(f"{NOWCAST} --save-model {name}").err
    assert "save_model: old.csv is not a model file" in run("run outlook.toml").err
    assert "is an input" in run(f"{NOWCAST} --load-model desk.model --save-model desk.model").err
    assert contents() == before
