import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from targetfactor import InputError
from targetfactor.data.calendars import Calendar
from targetfactor.data.units import Units
from targetfactor.evaluation.replay import OriginRun, Runs
from targetfactor.evaluation.rivals import read_rivals
from targetfactor.notes import collecting

MONTHS, GDP, NAN = Calendar("M"), {"gdp": (Units(), Calendar("Q"))}, np.nan
OURS = pd.DataFrame(
    {
        "target": "gdp",
        "period": pd.Period("2015Q1").ordinal,
        "origin": pd.period_range("2015-01", "2015-04", freq="M").asi8,
        "step": [1, 2, 3, 4],
    }
)


@pytest.fixture
def paired(tmp_path):
    def pair(text):
        (tmp_path / "desk.csv").write_text(text.replace(" ", "\n"))
        with collecting() as notes:
            rivals = read_rivals(tmp_path / "desk.csv", GDP, ["ar"])
            values = {rival.name: rival.beside(OURS, MONTHS) for rival in rivals}
        return values, " ".join(note.text for note in notes)

    return pair


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (",A,B 2014-10-01,0,0 2015-01-01,1,2", {"A": [1] * 4, "B": [2] * 4}, "does not say when"),
        ("date,gdp 2014Q4,0 2015Q1,1", {"desk": [1] * 4}, "does not say when"),
        ("period,step,value 2015Q1,2,7 2015Q2,3,8", {"desk": [NAN, 7, NAN, NAN]}, "by its step"),
        (
            "period,made,value 2015Q1,2015-02-28,2 2015Q1,2015-02-03,1 2015Q1,2015-03-01,3",
            {"desk": [NAN, 2, 3, NAN]},
            "",
        ),
        ("period,made,value 2015Q1,2015-05-01,1", {"desk": [NAN] * 4}, "no forecast of our"),
        ("period,made,step,value 2015Q1,2015-03-02,2,1", {"desk": [NAN, NAN, 1, NAN]}, ""),
        ("period,origin,vintage,value 2015Q1,2015-01,2015-02,1", {"desk": [NAN, 1, NAN, NAN]}, ""),
        ("period,origin,vintage,value 2015Q1,2015-02,2015-01,1", {"desk": [NAN, 1, NAN, NAN]}, ""),
        (
            "date,2014Q4,2015Q1 2015-01-09,9,1 2015-04-24,,4",
            {"desk": [1, NAN, NAN, 4]},
            "",
        ),
        (
            "target,model,origin,period,mean gdp,ar,2015-03,2015Q1,3 gdp,x,2015-01,2015Q1,1 "
            "cpi,x,2015-01,2015-02,9",
            {"desk ar": [NAN, NAN, 3, NAN], "x": [1, NAN, NAN, NAN]},
            "did not use the forecasts of cpi",
        ),
        (",g2,g3 2014Q4,0,0 2015Q1,1,2", {"g2": [1] * 4, "g3": [2] * 4}, "Are they horizons"),
    ],
)
def test_a_forecast_goes_with_the_origin_that_knew_as_much(paired, text, expected, note):
    values, notes = paired(text)
    assert list(values) == list(expected)
    assert_array_equal(list(values.values()), list(expected.values()))
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,value 2015Q1,1 2015Q1,2", "already given"),
        ("date,A 2015-01,1 2015-02,2 2015-03,3", "not quarterly"),
        ("period,value 2015,1 2016,2", "not quarterly"),
        ("period,target,value 2015Q1,cpi,1", "forecasts cpi, not gdp"),
        ("period,horizon,value 2015Q1,1,1", "goes by step"),
        ("period,made,value 2015Q1,soon,1", "row 2, column 2: 'soon' is not a date"),
        ("period,value 2015Q1,high", "'high' is not a number"),
        ("period,value", "no forecasts"),
        ("just words", "Make a table"),
    ],
)
def test_a_table_that_cannot_be_paired_is_refused(paired, text, message):
    with pytest.raises(InputError, match=rf"desk\.csv.*{message}"):
        paired(text)


def test_several_targets_need_naming():
    frame = pd.DataFrame({"period": ["2015Q1"], "value": [1.0]})
    with pytest.raises(InputError, match="which of gdp, cpi"):
        read_rivals(frame, GDP | {"cpi": (Units(), MONTHS)})


@pytest.mark.slow
def test_the_publishers_forecasts(data_dir):
    folder = data_dir / "real-time"
    with collecting():
        files = [folder / "GDPNOW.csv", folder / "nyfed-nowcasts-2002-2021.xlsx"]
        atlanta, new_york = (rival.beside(OURS, MONTHS) for rival in read_rivals(files, GDP))
    assert len(set(atlanta)) == 1 and len(set(new_york)) == 4
    assert not np.isnan([atlanta, new_york]).any()
    with pytest.raises(InputError, match="Make a table with the columns period and value"):
        read_rivals(folder / "spf_medianGrowth.xlsx", GDP)


def test_the_origins_notes_are_summarised_by_their_codes():
    always, once = ["a", "Always.", ""], ["b", "Once.", "Mend it."]
    by_origin = [
        [always, ["c", "Left 1 outlier out.", ""], ["d", "The same.", ""]],
        [always, once, ["c", "Two outliers were left out.", ""]],
        [always, ["d", "The same.", ""]],
    ]
    runs = Runs([OriginRun(day, {"rows": []}, notes) for day, notes in enumerate(by_origin)])
    with collecting() as notes:
        runs.summarise_notes("day {}".format, "origins")
    assert [(note.code, note.text) for note in notes] == [
        ("a", "Always."),
        ("c", "At 2 of 3 origins, first at day 0 and last at day 1: Two outliers were left out."),
        ("d", "At 2 of 3 origins, from day 0 to day 2: The same."),
        ("b", "At day 1: Once. Mend it."),
    ]


@pytest.mark.parametrize(("value", "is_named"), [(1820.0, True), (4.0, False)])
def test_a_rival_in_other_units_is_named(value, is_named):
    with collecting() as notes:
        [rival] = read_rivals(pd.DataFrame({"period": ["2015Q1"], "value": [value]}), GDP)
        rival.beside(OURS.assign(mean=2.0, std=1.0), MONTHS)
    assert any("Check that the units agree" in note.text for note in notes) == is_named
