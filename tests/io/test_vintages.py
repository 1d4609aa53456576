import os
import pickle
import signal
import subprocess
import sys
import tarfile
import tempfile
import zipfile

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from vintage_files import history, philadelphia, write_folder, write_tar, write_zip

from targetfactor import InputError, limits, nowcast, read
from targetfactor.io.settings import DataSettings
from targetfactor.io.vintage_names import date_in
from targetfactor.io.vintages import OutOfReach, open_vintages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HISTORY = history()
day = np.datetime64


def opened(data, spec=None, transform=None):
    return open_vintages(
        DataSettings(data=data, spec=spec, transform=transform, start=None, end=None)
    )


def table(last):
    """A vintage that is known by its last value."""
    return f"date,x\n2015-01,1\n2015-02,2\n2015-03,{last}\n".encode()


def last_value(vintages, when, name="x"):
    return vintages.as_of(day(when))[name].values[-1]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which every test must leave empty."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "panel", HISTORY)


@pytest.mark.parametrize(
    ("name", "known", "label"),
    [
        ("2016-08-05.xls", "2016-08-05", "2016-08-05"),
        ("20160805", "2016-08-05", "2016-08-05"),
        ("us_2016_8_5.csv", "2016-08-05", "2016-08-05"),
        ("data 5 Aug 2016.xlsx", "2016-08-05", "2016-08-05"),
        ("1999-08.csv", "1999-08-31", "1999-08"),
        ("fred-md-2024-02.csv", "2024-02-29", "2024-02"),
        ("2025-04-md.csv", "2025-04-30", "2025-04"),
        ("2025-04 (1).csv", "2025-04-30", "2025-04"),
        ("FRED-MD_2024m03.csv", "2024-03-31", "2024-03"),
        ("FRED-QD_2020m1.csv", "2020-01-31", "2020-01"),
        ("ea19_202311.csv", "2023-11-30", "2023-11"),
        ("March2020.csv", "2020-03-31", "2020-03"),
        ("gdp2008Q4.csv", "2008-12-31", "2008Q4"),
    ],
)
def test_a_name_gives_the_day_on_which_it_is_known(name, known, label):
    assert date_in(name) == (day(known), label)


@pytest.mark.parametrize(
    "name",
    ["current.csv", "2016.csv", "2016-02-30.csv", "05-08-2016.csv", "2016-01 to 2016-02.csv"],
)
def test_a_doubtful_name_has_no_date(name):
    assert date_in(name) is None


@pytest.mark.parametrize("kind", ["folder", "zip", "w", "w:gz", "w:bz2", "w:xz"])
def test_folders_and_archives_give_the_latest_vintage(kind, tmp_path):
    members = {"b/2016-08-05.csv": table(5), "a/deep/2016-09.csv": table(9), "README.txt": b"Hi"}
    members |= dict.fromkeys([".DS_Store", "__MACOSX/b/x.csv", "b/~$2016-08-05.csv"], b"junk")
    path = tmp_path / "store"
    if kind == "folder":
        for name, content in members.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content)
    elif kind == "zip":
        write_zip(path, members)
    else:
        write_tar(path, members, kind)
    with opened(path) as vintages:
        assert_array_equal(vintages.days, [day("2016-08-05"), day("2016-09-30")])
        days = ("2016-08-05", "2016-09-29", "2016-09-30")
        assert [last_value(vintages, when) for when in days] == [5, 5, 9]
        assert [vintages.label(day(when)) for when in days[1:]] == ["2016-08-05", "2016-09"]
        [note] = vintages.record.notes
        assert "README.txt" in note.text and vintages.record.sources == (str(path),)
        with pytest.raises(InputError, match="no vintage by 2016-08-04: its first is 2016-08-05"):
            vintages.as_of(day("2016-08-04"))


def test_mappings_and_loose_files_are_sets_too(folder):
    frames = {month: frame for month, (frame, _) in HISTORY.items()}
    paths = {pd.Period(month): folder / f"{month}.csv" for month in HISTORY}
    for data in (frames, paths, list(paths.values())):
        with opened(data) as vintages:
            assert vintages.label(day("2009-03-30")) == "2009-02"
            assert_array_equal(vintages.as_of(day("2009-03-30"))["f"].values, frames["2009-02"].f)
    with opened({pd.Timestamp("2009-02-10"): frames["2009-02"]}) as vintages:
        assert vintages.label(day("2010-01-01")) == "2009-02-10"


def test_sets_are_joined_from_the_first_day_that_all_have(folder, tmp_path):
    columns = {f"gdp_{month.replace('-', '')}15": gdp for month, (_, gdp) in HISTORY.items()}
    pd.DataFrame(columns).iloc[:, 2:].to_timestamp().to_csv(tmp_path / "alfred.txt", sep="\t")
    with opened([folder, tmp_path / "alfred.txt"]) as vintages:
        assert_array_equal(vintages.days[:2], [day("2008-12-15"), day("2008-12-31")])
        known = vintages.as_of(day("2009-05-20"))
        assert vintages.label(day("2009-05-20")) == "2009-05-15"
    assert_array_equal(known["gdp"].values, HISTORY["2009-05"][1])
    assert_array_equal(known["a"].values, HISTORY["2009-04"][0]["a"])
    assert known["gdp"].calendar.name == "quarterly"


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame", "zip"])
def test_every_column_of_a_table_comes_back(form, tmp_path):
    wide, data = philadelphia(HISTORY), tmp_path / f"gdp.{form}"
    if form == "csv":
        wide.to_csv(data, na_rep="#N/A")
    elif form == "xlsx":
        with pd.ExcelWriter(data, engine="xlsxwriter") as book:
            pd.DataFrame({"Vintage dates": ["2008-10-31", "2008-11-30"]}).to_excel(book)
            wide.to_excel(book, sheet_name="Vintages")
    elif form == "zip":
        halves = {"gdp_1.txt": wide.iloc[:, :5].to_csv(), "gdp_2.txt": wide.iloc[:, 5:].to_csv()}
        write_zip(data, {"README.txt": "About", **halves})
    with opened(wide if form == "frame" else data) as vintages:
        assert [vintages.label(when) for when in vintages.days] == list(HISTORY)
        for when, (_, gdp) in zip(vintages.days, HISTORY.values(), strict=True):
            assert_array_equal(vintages.as_of(when)["gdp"].values, gdp)


def test_two_digit_years_are_told_from_the_values(tmp_path):
    rows = [f"{year}:{month:02},{{}},1" for year in range(1947, 2021) for month in range(1, 13)]
    rows = [row.format(1 if row < "1965" else "#N/A") for row in rows]
    (tmp_path / "m1.csv").write_text("\n".join(["DATE,M165Q4,M121Q1", *rows]))
    with opened(tmp_path / "m1.csv") as vintages:
        assert_array_equal(vintages.days, [day("1965-12-31"), day("2021-03-31")])
        assert vintages.as_of(vintages.days[0])["M1"].calendar.name == "monthly"


def test_a_table_by_real_time_period_revises_and_withdraws(tmp_path):
    (tmp_path / "long.csv").write_text(
        "period_start_date,X,realtime_start_date,realtime_end_date\n"
        "2015-01-01,1,2015-03-10,2015-05-09\n"
        "2015-02-01,2,2015-03-10,2015-04-09\n"
        "2015-02-01,2.5,2015-04-10,\n"
        "2015-03-01,3,2015-04-10,9999-12-31\n"
        "2015-04-01,4,2015-05-10,.\n"
    )
    with opened(tmp_path / "long.csv") as vintages:
        found = [vintages.as_of(when)["X"].values.tolist() for when in vintages.days]
    assert found == [[1, 2], [1, 2.5, 3], [2.5, 3, 4]]
    with pytest.raises(InputError, match="--real-time"):
        read(tmp_path / "long.csv")


def test_a_table_of_changes_only_is_refused():
    months = pd.period_range("2010-01", periods=30, freq="M")
    names = [f"X_{(month + 1).strftime('%Y%m')}10" for month in months]
    changes = pd.DataFrame(np.where(np.eye(30), 1.0, np.nan), months, names)
    with pytest.raises(InputError, match="only the new and revised"), opened(changes):
        pass


def test_what_is_said_of_an_absent_series_fails_no_vintage(folder):
    spec = pd.DataFrame({"series": ["f"], "group": ["rare"]})
    with opened(folder, spec, {"f": 2, "a*": "chg"}) as vintages:
        with_f, without = (vintages.as_of(day(when)) for when in ("2009-02-28", "2009-04-30"))
    assert (with_f["f"].code, with_f["f"].group, without["a"].code) == ("2", "rare", "2")
    assert "f" not in without


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": {"aa": 2}}, "Unknown series in transform 'aa'"),
        ({"transform": {"z*": 2}}, "matches 'z\\*'"),
        ({"transform": {"a": 99}}, "Unknown transformation for a"),
        ({"spec": pd.DataFrame({"series": ["zz"], "group": ["g"]})}, "names none"),
    ],
)
def test_a_name_that_is_in_no_vintage_is_refused(folder, options, message):
    with pytest.raises(InputError, match=message), opened(folder, **options):
        pass


def test_publication_lags_hide_nothing(folder):
    spec = pd.DataFrame({"series": list("abcde"), "publication_lag": 3})
    with opened(folder, spec) as vintages:
        reading = vintages.reading(day("2009-01-31"))
    assert_array_equal(reading.series["a"].values, HISTORY["2009-01"][0]["a"])
    assert reading.series["a"].lag == 0 and any("lags were not" in n.text for n in reading.notes)


def test_values_dated_after_the_vintage_get_a_note(tmp_path):
    path = write_zip(tmp_path / "v.zip", {"2015-02.csv": table(3), "2015-03-05.csv": table(3)})
    with opened(path) as vintages:
        early, timely = (vintages.reading(when).notes for when in vintages.days)
    assert "2015-02.csv has values dated after its own day" in early[0].text and not timely


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("current.csv", r"no date.*current\.csv\. Name each"),
        ("2009-01-31.csv", r"2009-01-31\.csv and .*2009-01\.csv are both .* Remove one"),
    ],
)
def test_a_file_without_a_day_of_its_own_is_named(folder, name, message):
    (folder / name).write_bytes(table(1))
    with pytest.raises(InputError, match=message), opened(folder):
        pass


@pytest.mark.parametrize("month", ["2008-10", "2009-01", "2009-11"])
@pytest.mark.parametrize("content", [b"", b"\xd0\xcf\x11\xe0broken", table("oops")])
def test_an_unreadable_vintage_is_named_and_spoils_no_other(folder, month, content):
    (folder / f"{month}.csv").write_bytes(content)
    with opened(folder, transform={"a": 2}) as vintages:
        with pytest.raises(InputError, match=rf"{month}\.csv"):
            vintages.as_of(day(pd.Period(month).end_time.date()))
        assert "a" in vintages.as_of(day("2009-02-28"))


def test_a_damaged_member_of_a_zip_spoils_no_other(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "v.zip", "w") as archive:
        archive.writestr("2016-01.csv", table(77777))
        archive.writestr("2016-02.csv", table(2))
    path.write_bytes(path.read_bytes().replace(b"77777", b"77778"))
    with opened(path) as vintages:
        assert last_value(vintages, "2016-02-29") == 2
        with pytest.raises(InputError, match=r"2016-01\.csv: it is damaged"):
            vintages.as_of(day("2016-01-31"))


@pytest.mark.parametrize("damage", ["cut", "cut between members", "header", "compressed"])
def test_a_damaged_tar_never_loses_vintages_in_silence(tmp_path, damage):
    members = {f"2016-0{month}.csv": table(month) for month in (1, 2, 3)}
    path = write_tar(tmp_path / "v.tar", members, "w:gz" if damage == "compressed" else "w")
    content = path.read_bytes()
    broken = {
        "cut": content[:1100],
        "cut between members": content[:2048],
        "header": content[:1024] + b"x" * 200 + content[1224:],
        "compressed": content[:-12],
    }
    path.write_bytes(broken[damage])
    with pytest.raises(InputError, match=r"v\.tar is damaged"), opened(path):
        pass


def test_no_member_is_written_under_its_own_name_nor_followed(tmp_path, scratch):
    outside = tmp_path / "outside.csv"
    outside.write_bytes(table(666))
    members = {
        "../../2016-01.csv": table(1),
        str(tmp_path / "2016-02.csv"): table(2),
        "2016-03.csv": {"type": tarfile.SYMTYPE, "linkname": str(outside)},
        "2016-04.csv": {"type": tarfile.LNKTYPE, "linkname": str(outside)},
        "2016-05.csv": {"type": tarfile.FIFOTYPE},
        "up": {"type": tarfile.SYMTYPE, "linkname": str(tmp_path)},
        "up/2016-06.csv": table(6),
    }
    link = zipfile.ZipInfo("2016-03.csv")
    link.external_attr = 0o120777 << 16
    files = {name: content for name, content in members.items() if isinstance(content, bytes)}
    archives = write_tar(tmp_path / "v.txz", members), write_zip(tmp_path / "v.zip", files)
    with zipfile.ZipFile(archives[1], "a") as archive:
        archive.writestr(link, str(outside))
    for path in archives:
        with opened(path) as vintages:
            assert [last_value(vintages, when) for when in vintages.days] == [1, 2, 6]
            assert "links or devices 2016-03.csv" in vintages.record.notes[0].text
            assert len(list(scratch.glob("*/*"))) == 3
            assert list(tmp_path.rglob("2016*")) == []


@pytest.mark.parametrize("write", [write_tar, write_zip])
@pytest.mark.parametrize(
    ("limit", "value"), [("UNPACKED_BYTES", 50_000), ("FILE_BYTES", 15_000), ("VINTAGE_FILES", 3)]
)
def test_an_archive_is_held_to_the_limits(tmp_path, monkeypatch, write, limit, value):
    members = {f"2016-0{month}.csv": table(month) + b"\n" * 20_000 for month in (1, 2, 3, 4)}
    path = write(tmp_path / "bomb", members)
    assert path.stat().st_size < 2_000
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"bomb.* limit of {value:,}"), opened(path):
        pass


def test_a_tars_headers_count_toward_the_limit(tmp_path, monkeypatch):
    path = write_tar(tmp_path / "bomb", {"d": {"pax_headers": {"comment": "x" * 100_000}}})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to over"), opened(path):
        pass


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_run_leaves_no_scratch_folder():
    code = (
        "import os, signal, tempfile\n"
        "from targetfactor.io.vintages.stored import Scratch\n"
        "with Scratch() as scratch:\n"
        "    scratch.keep(b'content', 'name')\n"
        "    assert os.listdir(tempfile.gettempdir())\n"
        "    signal.raise_signal(signal.SIGTERM)\n"
    )
    environment = os.environ | {"TMPDIR": tempfile.gettempdir()}
    ended = subprocess.run([sys.executable, "-c", code], env=environment, check=False)
    assert ended.returncode == 128 + signal.SIGTERM


def test_the_fingerprint_follows_the_content_and_nothing_else(tmp_path):
    def fingerprint(last):
        path = write_tar(tmp_path / "v.txz", {"2016-01.csv": table(1), "2016-02.csv": table(last)})
        with opened([path, philadelphia(HISTORY)]) as vintages:
            before = joblib.hash(vintages)
            vintages.as_of(vintages.days[-1])
            assert joblib.hash(vintages) == before
            return before

    assert fingerprint(2) == fingerprint(2) != fingerprint(3)


@pytest.mark.slow
def test_a_worker_without_the_scratch_folder_reads_the_archive(tmp_path):
    large = {f"2016-0{month}.csv": table(month) + b"\n" * 100_000 for month in (1, 2)}
    with opened(path := write_tar(tmp_path / "v.txz", large)) as vintages:
        sent = pickle.dumps(vintages)
    assert len(sent) < 5_000 and last_value(pickle.loads(sent), "2016-03-01") == 2
    path.unlink()
    with pytest.raises(OutOfReach, match="every worker must be able to read"):
        last_value(pickle.loads(sent), "2016-03-01")


def test_one_series_can_be_read_without_the_rest(folder):
    with opened([folder, philadelphia(HISTORY)], transform={"b": 2}) as vintages:
        (of_gdp, _), (of_b, names) = vintages.holding(["b", "gdp"])
        when = day("2009-05-31")
        assert (list(of_gdp.as_of(when)), list(of_b.as_of(when)), names) == (["gdp"], ["b"], ("b",))
        assert_array_equal(of_b.as_of(when)["b"].values, vintages.as_of(when)["b"].values)
        assert of_b.as_of(when)["b"].code == "2"


def test_vintages_without_real_time_are_told_the_remedy(folder, tmp_path):
    archive = write_tar(tmp_path / "v.tar.xz", {"2016-01.csv": table(1), "2016-02.csv": table(2)})
    for data in (folder, archive, {"2009-01": HISTORY["2009-01"][0]}):
        with pytest.raises(InputError, match="--real-time"):
            read(data)
    philadelphia(HISTORY).to_csv(wide := tmp_path / "gdp.csv")
    with pytest.warns(UserWarning, match="each vintage of gdp.*--real-time"):
        read(wide)
    for transform in (None, {"gdp": "pca"}):
        with pytest.raises(InputError, match=r"each vintage of gdp\. Add --real-time"):
            nowcast([folder / "2009-01.csv", wide], "gdp", transform=transform)


def test_an_ordinary_table_is_no_set_of_vintages(tmp_path):
    (tmp_path / "today.csv").write_bytes(table(1))
    for data in (tmp_path / "today.csv", HISTORY["2009-01"][0], "us-macro"):
        with pytest.raises(InputError, match="vintage"), opened(data):
            pass


def test_the_publishers_files(data_dir):
    with opened(data_dir / "real-time/alfred-GDPC1-vintages.txt") as vintages:
        assert vintages.label(vintages.days[0]) == "1991-12-04"
        known = vintages.as_of(day("2009-01-30"))["GDPC1"]
        assert str(known.calendar.index(known.observed)[-1]) == "2008Q4"
    with opened(data_dir / "nyfed/vintages", data_dir / "nyfed/Spec_US_example.xls") as vintages:
        assert len(vintages.days) == 31 and vintages.as_of(vintages.days[3])["GDPC1"].code == "pca"
