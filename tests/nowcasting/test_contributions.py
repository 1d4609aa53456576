"""What a nowcast rests on, and the charts of that and of its news."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from targetfactor import nowcast
from targetfactor.jobs.nowcast.charts import draw_steps
from targetfactor.report.style import BLUE, RED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_series_gives_what_the_nowcast_would_lose_if_it_stood_at_its_mean(vintage, monkeypatch):
    # A bridge equation would be estimated anew on the flattened series.
    monkeypatch.setattr("targetfactor.engines.bridge.weighing.bridge_for", lambda *_: None)
    spec = pd.DataFrame({"series": [*"abc"], "group": "Real"})
    found = nowcast(vintage, "gdp", transform={"gdp": 2}, spec=spec, period="2009Q4")
    parts, mean = found.contributions.set_index("series")["contribution"], found.nowcast["mean"][0]
    groups = found.contribution_groups.set_index("group")["contribution"]
    assert parts.sum() == pytest.approx(mean) and groups.sum() == pytest.approx(mean)
    assert parts["(mean)"] == pytest.approx(found.model.y_mean_[0], abs=1e-4)
    for names, expected in (([*"e"], parts["e"]), ([*"abc"], groups["Real"])):
        flat = vintage.assign(**(0 * vintage[names] + vintage[names].mean()))
        without = nowcast(flat, model=found.model).nowcast["mean"][0]
        assert mean - without == pytest.approx(expected, abs=1e-9)


def test_a_level_starts_from_the_latest_one(vintage):
    vintage["gdp"] = 500 * np.exp(0.002 * vintage["gdp"] + np.linspace(0, 3, len(vintage)))
    found = nowcast(vintage, "gdp")
    parts = found.contributions.pivot_table("contribution", "period", "series")
    assert_allclose(parts.sum(axis=1), found.nowcast["mean"])
    assert_allclose(parts["(latest level)"], vintage["gdp"].dropna().iloc[-1])
    growth = nowcast(vintage, "gdp", transform={"gdp": 5}).contributions
    first = growth[growth["period"] == "2009Q4"].set_index("series")["contribution"]
    shares = parts.iloc[0].drop("(latest level)")
    assert_allclose(shares / shares.sum(), first[shares.index] / first.sum(), atol=1e-9)
    assert "rests on" in found.plot(Figure().add_subplot(), chart="contributions").get_title("left")


def test_a_tiny_bar_has_one_sign_in_its_colour_and_its_label():
    ax = Figure().add_subplot()
    draw_steps(ax, 1.0, pd.Series([0.5, -0.004, 0.0004, 0.0], [*"abcd"]), ("Before", "After"))
    assert [text.get_text() for text in ax.texts[:4]] == ["+0.50", "-0.004", "+0.0004", "0"]
    assert [to_hex(bar.get_facecolor()) for bar in ax.patches[:3]] == [BLUE, RED, BLUE]
