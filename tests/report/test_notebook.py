"""What results show at a prompt and in a notebook. test_reports.py has the jobs' HTML."""

from dataclasses import fields, make_dataclass

import pytest

import targetfactor as tf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAME, ESCAPED = "<b>x</b>", "&lt;b&gt;x&lt;/b&gt;"


@pytest.fixture
def named(monthly):
    return monthly.rename(columns={"y": NAME})


def test_a_result_is_brief_at_a_prompt_however_many_targets_it_has(named):
    result = tf.forecast(named, list(named), model="ar")
    heading, *answers, _ = repr(result).splitlines()
    assert heading.startswith("<Forecast with") and "forecasts, drivers" in heading
    assert answers == str(result).splitlines()[:3]
    assert "== h ==" in str(result)


def test_a_panel_lists_its_series(named, quarterly):
    view = "".join(tf.read([named, quarterly])._repr_html_().split())
    assert f"<td>{ESCAPED}</td><td>monthly</td><td>2000-01</td><td>2009-12</td>" in view
    assert "<td>gdp</td><td>quarterly</td><td>2000Q2</td><td>2009Q4</td>" in view


def test_a_briefing_shows_each_section_or_why_it_failed(named, tmp_path):
    named.to_csv(tmp_path / "data.csv")
    section = f'[[forecast]]\ntitle = "On {NAME}"\ntarget = "{NAME}"\nmodel = "ar"\n'
    project = f'title = "All {NAME}"\ndata = "data.csv"\n{section}{section}start = "2009-11"\n'
    (tmp_path / "outlook.toml").write_text(project)
    briefing = tf.run(tmp_path / "outlook.toml")
    assert repr(briefing) == f"<Briefing 'All {NAME}': sections forecast-1; failures forecast-2>"
    view = briefing._repr_html_()
    assert briefing.sections["forecast-1"]._repr_html_() in view and NAME not in view
    assert f"<h2>All {ESCAPED}</h2>" in view and view.count(f"<h3>On {ESCAPED}</h3>") == 2
    assert "This section failed: " in view and "This section failed: " in str(briefing)


def test_a_simulation_shows_shapes_and_prints_values():
    draw = tf.simulate()
    assert "X=ndarray (200, 10)" in repr(draw) and len(repr(draw).splitlines()) <= 5
    assert "<td>ndarray (200, 10)</td>" in draw._repr_html_()
    plain = make_dataclass("Simulation", [each.name for each in fields(draw)])
    assert str(draw) == repr(plain(**vars(draw)))


def test_uncertainty_shows_its_loadings_in_a_notebook_and_not_at_a_prompt(named):
    found = tf.PTFA(1).fit(named.drop(columns=NAME), named[[NAME]]).uncertainty(3)
    assert "draws=3" in repr(found) and len(repr(found).splitlines()) <= 5
    assert str(found) == f"Uncertainty from 3 draws (0 failed)\n\n{found.loadings}"
    assert f"<td>{ESCAPED}</td>" in found._repr_html_()
