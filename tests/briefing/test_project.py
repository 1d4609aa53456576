"""What a project file's keys come to mean, and its mistakes, without running any section."""

import pytest

import targetfactor as tf
from targetfactor.briefing.project import read_project

TOP = 'data = "a.csv"\n'
FORECAST = '[[forecast]]\ntarget = "y"\n'


@pytest.fixture
def planned(tmp_path):
    """Gives each section's values, with paths as they are from the project file's folder."""
    for name in ("a.csv", "b.csv", "spec.csv"):
        (tmp_path / name).touch()

    def values_of(text):
        (tmp_path / "outlook.toml").write_text(text)
        sections = read_project(tmp_path / "outlook.toml").sections
        return [dict(section.request.values) for section in sections]

    return values_of


def mistakes_in(planned, text):
    with pytest.raises(tf.InputError) as refusal:
        planned(text)
    return [line.partition("outlook.toml: ")[2] for line in str(refusal.value).splitlines()]


def test_a_key_at_the_top_holds_for_the_sections_that_take_it(planned, tmp_path):
    top = f'{TOP}previous = "b.csv"\nlevel = 80\ndecimal = ","\n'
    forecast, own, index = planned(f'{top}{FORECAST}{FORECAST}level = 0.5\n[[index]]\ntarget = "y"')
    assert (forecast["level"], own["level"], index["level"]) == (0.8, 0.5, 0.8)
    assert forecast["previous"] == str(tmp_path / "b.csv") and "previous" not in index
    assert index["decimal"] == ","


def test_false_turns_off_a_key_from_the_top_unless_it_is_a_switch(planned):
    top = f'{TOP}spec = "spec.csv"\nday_first = true\n'
    off, on = planned(f"{top}{FORECAST}spec = false\nday_first = false\n{FORECAST}")
    assert "spec" not in off and off["day_first"] is False
    assert "spec" in on and on["day_first"] is True


def test_own_data_and_real_time_leave_what_belongs_to_the_other_data(planned):
    top = f'{TOP}previous = "b.csv"\nvintage = "2020-01"\ncolumns = "a*"\nstart = 2000\n'
    top += "transform = { y = 5 }\n"
    real_time = '[[nowcast]]\ntarget = "y"\nreal_time = true'
    own, replayed = planned(f'{top}{FORECAST}data = "b.csv"\n{real_time}')
    assert own.keys() == {"data", "target", "start"}
    assert replayed.keys() == {"data", "target", "start", "columns", "transform", "real_time"}


@pytest.mark.parametrize(
    ("top", "own", "price", "sales"),
    [
        ('"auto"', "{ price = 2 }", "2: change", "5: log change, seasons removed"),
        ("{ price = 2 }", '"auto"', "2: change", "5: log change, seasons removed"),
        ("{ price = 5, sales = 3 }", "{ price = 2 }", "2: change", "3: "),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_sections_transformations_add_to_those_at_the_top(raw, tmp_path, top, own, price, sales):
    raw.to_csv(tmp_path / "a.csv")
    text = f'{TOP}transform = {top}\n[[forecast]]\ntarget = "sales"\nmodel = "mean"\n'
    (tmp_path / "outlook.toml").write_text(f"{text}transform = {own}")
    result = tf.run(tmp_path / "outlook.toml").sections["forecast-1"]
    found = result.coverage.set_index("series")["transformation"]
    assert found["price"] == price and found["sales"].startswith(sales)
    assert result.settings.get("transform_auto", False) == ("auto" in top + own)


def test_dates_numbers_and_ranges_are_read_as_the_job_takes_them(planned, tmp_path):
    nowcast = '[[nowcast]]\ntarget = "y"\nperiod = [2019, 2020-03-31]\nsave_model = "new/y.model"'
    forecast, nowcast = planned(f'{TOP}{FORECAST}horizons = ["1-3", 12]\nend = 2019\n{nowcast}')
    assert (forecast["horizons"], forecast["end"]) == ([1, 2, 3, 12], "2019")
    assert nowcast["period"] == ["2019", "2020-03-31"]
    assert nowcast["save_model"] == str(tmp_path / "new" / "y.model")


def test_every_mistake_of_a_section_is_named(planned):
    keys = 'window = 2.5\nper = "yeer"\nunits = "levle"\nevents = "y=3"\nscenario = 3'
    found = mistakes_in(planned, f"{TOP}{FORECAST}{keys}")
    places = [line.partition(":")[0].removeprefix("[[forecast]] 1, ") for line in found]
    assert sorted(places) == ["events", "per", "scenario", "units", "window"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'data = "absent.csv"\n{FORECAST}{FORECAST}', "At the top, data: There is no"),
        (f'dta = "a.csv"\n{FORECAST}{FORECAST}', "At the top: Unknown key 'dta'. Did you mean"),
        (f"{TOP}level = 0\n{FORECAST}{FORECAST}", "At the top, level: "),
        (f"{TOP}sheet = {{ 'c.xlsx' = 1 }}\n{FORECAST}{FORECAST}", "sheet is given for c.xlsx"),
        (f"{TOP}horizons = 3\n{FORECAST}", "'horizons' belongs in a section"),
        (f'{TOP}[[forecast]]\ntraget = "y"\nevents = "y>3"', "Did you mean 'target'"),
        (f'{TOP}[[forecast]]\ntarget = true\nunits = {{ y = "yoy" }}', "target takes text"),
        (f'{TOP}[[backtest]]\ntarget = "y"\nmodels = "plz"\nbaseline = "pls"', "models: Unknown"),
        (f'{TOP}[[nowcast]]\nmodel = "absent.model"', "model: There is no"),
        (f'{TOP}[[track_record]]\ntarget = ["y", "z"]\nfirst_origin = 2009', "takes one target"),
        (f'{TOP}{FORECAST}spec = ["spec.csv"]', "spec: Give a file's name in quotes"),
        (f"{TOP}{FORECAST}columns = []\ndrop = []", "columns: It is empty"),
        (f"{TOP}{FORECAST}progress = true", "Unknown key 'progress'"),
        (f"{TOP}{FORECAST}title = 3", "title must be text"),
        (FORECAST, "It lacks the key 'data'"),
        (TOP, "It has no section"),
    ],
)
def test_one_mistake_gets_one_message(planned, text, message):
    [found] = mistakes_in(planned, text)
    assert message in found


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sections_read_a_file_once_and_with_its_own_options(monthly, tmp_path, monkeypatch):
    from targetfactor.io import sources

    (tmp_path / "a.csv").write_text("A title,and,notes\n" + monthly[["y", "a"]].to_csv())
    monthly.to_csv(tmp_path / "b.csv")
    section = f'{FORECAST}model = "mean"\n'
    text = f'{TOP}header_row = {{ "a.csv" = 2 }}\n{section}{section}{section}data = "b.csv"'
    (tmp_path / "outlook.toml").write_text(text)
    opened, read_bytes = [], sources.read_bytes
    monkeypatch.setattr(sources, "read_bytes", lambda p: opened.append(p.name) or read_bytes(p))
    first, _, other = tf.run(tmp_path / "outlook.toml").sections.values()
    assert opened == ["a.csv", "b.csv"]
    assert first.settings["header_row"] == {"a.csv": 2} and "header_row" not in other.settings
