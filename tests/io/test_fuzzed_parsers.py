"""Whatever is typed as an event, a scenario, a vintage's name or a specification, the result is an
answer or an InputError."""

import os
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import targetfactor as tf
from targetfactor import InputError
from targetfactor.data.calendars import Calendar
from targetfactor.data.panel import reading_of
from targetfactor.io.given.paths import read_paths
from targetfactor.io.given.rows import read_elasticities, read_judgement
from targetfactor.io.tables.dialect import Dialect
from targetfactor.io.vintage_names import date_in, date_in_heading, series_in_heading, without_date
from targetfactor.io.vintages.finding import _date_of_key
from targetfactor.jobs.forecast.placing import placed
from targetfactor.paths.events import Event
from targetfactor.paths.target import Target

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCALE = int(os.environ.get("TARGETFACTOR_FUZZ", "1"))  # for a longer search
PIECES = [
    *"<>=,;.-+_/:\"'*?[(%eEQMW019 \t\n\r\0\u00a0\u2212\u2264\u0301\u0663\u00b2\u0130\u017f",
    *[
        "",
        "nan",
        "inf",
        "NaT",
        "NA",
        "1e999",
        "1e308",
        "-1e308",
        "1e-320",
        "9" * 30,
        "0000",
        "9999",
    ],
    *[
        "2010",
        "2010Q1",
        "2010-02-30",
        "1066-01",
        "2999-12",
        "Q5",
        "13",
        "mai",
        "apr\u0130l",
        "auto",
    ],
    *[
        "a",
        "y",
        "gdp",
        "series",
        "date",
        "Block",
        "Model",
        "W-FRI",
        "YS-JUL",
        "today",
        "Transform:",
    ],
]


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 0, 1, 1, 2, 4, 12])
        piece = rng.choice(PIECES) if rng.random() < 0.9 else text[rng.randint(0, len(text)) :]
        text = text[:start] + piece + text[end:]
    return text


def fuzz(parse, samples, count):
    """Both outcomes must occur, or the inputs test nothing."""
    rng, outcomes = random.Random(0), Counter()
    for _ in range(count * SCALE):
        text = mutated(rng, rng.choice(samples))
        try:
            outcomes[parse(text) is not None] += 1
        except InputError:
            outcomes[False] += 1
        except Exception as error:
            error.add_note(f"The input was {text!r}")
            raise
    assert min(outcomes[True], outcomes[False]) > count / 50


def test_events():
    def parse(text):
        event = Event.parse(text, ["gdp", "a<b", "S&P 500"])
        assert np.isfinite(event.threshold)
        return event.holds(np.zeros(1))

    fuzz(parse, ["gdp>5", "a<b <= -1.5", "S&P 500≥1e3"], 3000)


def test_the_names_of_vintage_files():
    def parse(text):
        without_date(text)
        date = date_in(text)
        assert date is None or (date.label.isascii() and date.label[:4] == str(date.day)[:4])
        return date

    names = ["2016-08-05.xls", "fred-md 1999m8.csv", "5 April 2020.csv", "2008Q4", "20200229.csv"]
    fuzz(parse, names, 3000)


def test_the_headings_of_vintages():
    def parse(text):
        date = date_in_heading(text, 2001)
        assert date is None or series_in_heading(text)
        return date

    fuzz(parse, ["GDPC1_19911204", "ROUTPUT65M11", "P_2008Q4", "x_2000-02-29"], 3000)


def test_the_keys_of_vintages():
    def parse(text):
        date = _date_of_key(text)
        assert "1000" <= str(date.day) < "3000"
        return date

    fuzz(parse, ["2016-08-05", "2008-11", "2008Q4"], 1500)


@pytest.fixture
def panel(monthly, quarterly):
    days = pd.Series(1.0, pd.bdate_range("2009-01-01", "2009-12-31"), name="d")
    return tf.read([monthly[["y", "a"]], quarterly, days])


@pytest.mark.slow
def test_assumed_paths(panel, tmp_path):
    known = reading_of(panel).series

    def parse(text):
        (tmp_path / "paths.csv").write_bytes(text.encode())
        values, _ = read_paths(tmp_path / "paths.csv", "assume", Dialect())
        for name in {each.series for each in values} & known.keys():
            series = known[name].averaged(Calendar("M"))
            target = Target.of(series, series.first, series.observed[-1])
            own = placed([each for each in values if each.series == name], target, known[name], "")
            assert all(np.isfinite(each.value) for each in own)
        return values

    samples = [
        "date,a,y\n2010-01,1.5,\n2010-02,2,0.1\n2010-03,2,\n",
        "date;a\n2010Q1;1,5\n2010Q2;2\n",
        "series,date,value\na,2010,1\nd,2010-01-15,2\nd,2010-02-15,2\n",
        "date,d\n2010-01-04,1\n",
        "date,a\n2010-01,1\n2010Q2,2\n2011,2\n",
        "series,2010-01,2010Q2,2011\na,1,2,3\n",
    ]
    fuzz(parse, samples, 500)


@pytest.mark.slow
def test_judgement_and_elasticities(tmp_path):
    def parse(text):
        (path := tmp_path / "rows.csv").write_bytes(text.encode())
        return (read_elasticities if "driver" in text else read_judgement)(path, Dialect())

    samples = [
        "target,period,value,add,reason\na,2010Q1,,0.5,Why\ny,2011,2,,\ny,long run,2,,\n",
        "driver,target,horizon,response\na,y,1,-0.1\na,y,4,-0.5\n",
    ]
    fuzz(parse, samples, 300)


@pytest.mark.slow
def test_specifications(panel, tmp_path):
    def parse(text):
        (tmp_path / "spec.csv").write_bytes(text.encode())
        return tf.read(panel, spec=tmp_path / "spec.csv")

    samples = [
        "series,tcode,freq,lag,lower,upper,seasonal\na,2,ME,1,-9,9,no\ngdp,auto,Q,0,,,\nd,,B,3,,,\n",
        "Model;SeriesID;SeriesName;Block1-G;Transformation;Units\n1;a;A;1;pch;%\n0;y;Y;0;chg;\n",
        "id,tcode,fred,description,group\n1,5,a,A,1\n2,2,y,Y,8\n",
        "Name,ID,Frequency,TR1,Class\na,1,M,2,R\ngdp,2,Q,2,N\n",
    ]
    fuzz(parse, samples, 700)
