import csv
import errno
import hashlib
import html
import inspect
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from python_calamine import CalamineWorkbook

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCRIPT, FORMULA, MARKUP = (
    "<script>document.title='run'</script>",
    "=SUM(A1)",
    "_[/b] $\\frac$ \x1b[2J",
)
RUNS = {
    "forecast": lambda data: tf.forecast(data, [SCRIPT, FORMULA, MARKUP], [1, 3]),
    "backtest": lambda data: tf.backtest(data, [SCRIPT, FORMULA, MARKUP], first_origin="2009"),
    "nowcast": lambda data: tf.nowcast(data, SCRIPT, previous=data[:-2], period="2010-02"),
    "track-record": lambda data: tf.track_record(data, SCRIPT, "2009-09"),
    "index": lambda data: tf.index(data, [SCRIPT, FORMULA], factors=2),
    "inspect": tf.inspect,
}


@pytest.fixture
def hostile(monthly):
    return monthly.rename(columns={"y": SCRIPT, "a": FORMULA, "b": MARKUP})


@pytest.mark.slow
@pytest.mark.parametrize("kind", RUNS)
def test_names_stay_text_everywhere(hostile, tmp_path, kind):
    result = RUNS[kind](hostile)
    result.save(tmp_path)
    assert SCRIPT in str(result) and "\x1b" not in str(result)
    page = (tmp_path / "report.html").read_text("utf-8")
    for markup in (page, result._repr_html_()):
        assert "<script" not in markup and "&lt;script&gt;" in markup and "\x1b" not in markup
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert (
        page.index('class="answer"')
        < page.index("<svg")
        < page.index("<summary>Appendix")
        < page.index("Settings and inputs")
    )
    for path in tmp_path.glob("*.csv"):
        assert not any(
            cell.startswith("=")
            for row in csv.reader(path.read_text("utf-8").splitlines())
            for cell in row
        )
    book = CalamineWorkbook.from_path(tmp_path / "tables.xlsx")
    assert book.sheet_names == list(result.tables)
    assert FORMULA in [row[0] for row in book.get_sheet_by_name("coverage").to_python()]
    ax = Figure().add_subplot()
    assert result.plot(ax) is ax and ax.has_data()
    ax.figure.savefig(tmp_path / "chart.png")


@pytest.mark.slow
def test_files_hold_the_numbers_and_the_record(monthly, tmp_path):
    monthly.to_csv(source := tmp_path / "data.csv")
    result = tf.forecast(source, "y", range(1, 3))
    result.save(tmp_path)
    for table in (
        pd.read_csv(tmp_path / "forecasts.csv"),
        pd.read_excel(tmp_path / "tables.xlsx", engine="calamine"),
    ):
        assert list(table)[:8] == [
            "target",
            "origin",
            "period",
            "horizon",
            "mean",
            "std",
            "lower",
            "upper",
        ]
        assert list(table["period"]) == ["2010-01", "2010-02"]
        assert_allclose(table["mean"], result.forecasts["mean"], rtol=1e-12)
    record = json.loads((tmp_path / "run.json").read_text("utf-8"))
    assert (
        record["settings"]["horizons"] == [1, 2] and record["versions"]["numpy"] == np.__version__
    )
    assert record["inputs"][0]["sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    with pytest.warns(tf.DataWarning, match="earlier run: .*forecasts.csv"):
        tf.inspect(source).save(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_fault_while_writing_leaves_earlier_results_whole(monthly, tmp_path, monkeypatch, fault):
    tf.forecast(monthly, "y").save(tmp_path)
    before, calls = {path: path.read_bytes() for path in tmp_path.iterdir()}, []

    def fail_later(descriptor):
        calls.append(descriptor)
        if len(calls) == 3:
            raise fault

    monkeypatch.setattr(os, "fsync", fail_later)
    with pytest.raises((tf.InputError, KeyboardInterrupt)):
        tf.forecast(monthly, "a").save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


PROBE = """<script>
const frame = document.querySelector("iframe");
onload = () => {
  const page = frame.contentDocument, found = {title: page.title};
  const shown = (selector) => [...page.querySelectorAll(selector)].filter((e) => e.offsetWidth
    ?? e.getBoundingClientRect().width);
  for (const width of [1100, 360]) {
    frame.style.width = width + "px";
    found[width] = [shown("svg").length, page.documentElement.scrollWidth <= width];
  }
  found.before = shown(".area p").length;
  page.querySelector(".area div:last-child").focus();
  found.after = shown(".area p").map((e) => e.innerText);
  document.body.textContent = JSON.stringify(found);
};
</script>"""


@pytest.mark.slow
def test_a_browser_shows_the_report_at_any_width_and_a_value_on_touch(hostile, tmp_path):
    browser = shutil.which("google-chrome") or shutil.which("chromium")
    if not browser and not (os.environ.get("CI") and sys.platform == "linux"):
        pytest.skip("needs chromium on PATH")
    result = RUNS["nowcast"](hostile)
    result.save(tmp_path)
    # Without the page's policy, which would hide any injected script.
    report = re.sub("<meta http-equiv[^>]*>", "", (tmp_path / "report.html").read_text("utf-8"))
    page = tmp_path / "framed.html"
    framed = f'<meta charset="utf-8"><iframe srcdoc="{html.escape(report)}"></iframe>{PROBE}'
    page.write_text(framed, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
        page.as_uri(),
    ]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert found["title"] == "Nowcast" and found["1100"] == found["360"] == [3, True]
    [shown] = found["after"]
    assert found["before"] == 0 and shown.startswith("February 2010")
    value = float(re.search(r"Nowcast: (\S+)", shown)[1])
    assert value == pytest.approx(result.nowcast["mean"].iloc[-1], abs=0.051)


@pytest.mark.slow
@pytest.mark.parametrize("kind", RUNS)
def test_the_record_has_every_argument(hostile, tmp_path, kind):
    RUNS[kind](hostile).save(tmp_path)
    settings = json.loads((tmp_path / "run.json").read_text("utf-8"))["settings"]
    job = getattr(tf, kind.replace("-", "_"))
    assert set(settings) == set(inspect.signature(job).parameters)
