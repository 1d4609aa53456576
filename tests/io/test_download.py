"""The named sources, against a server on loopback."""

import io
import json
import os
import re
import shlex
import socket
import ssl
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import requests
import trustme

from targetfactor import DataWarning, InputError, limits, read
from targetfactor.cli import main
from targetfactor.io.vintage_names import date_in

pytestmark = pytest.mark.filterwarnings("error::targetfactor.DataWarning")

ARCHIVE = "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"
PAGE = b"\xef\xbb\xbf\n<!DOCTYPE html>\nTransform: not found"


def panel(last_value, year=2026):
    """A vintage that ends in September, known by its last value."""
    rows = f"7/1/{year},1,5\n8/1/{year},3,6\n9/1/{year},{last_value},8\n"
    return f"sasdate,a,b\nTransform:,2,1\n{rows},,\n".encode()


def last_value(*arguments, **options):
    return read(*arguments, **options).to_frame(raw=True)["a"].iloc[-1]


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    """A file is its content, a status, or a function that answers by itself."""

    def do_GET(self):
        self.server.asked.append(name := self.path.removeprefix("/x/"))
        answer = self.server.files.get(name, self.server.otherwise)
        if callable(answer):
            answer(self)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.send(answer, len(answer))

    def send(self, body, length):
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def cut_short(handler):
    handler.send(panel(7), len(panel(7)) + 9)


def silence(handler):
    handler.server.done.wait(30)


def trickle(handler):
    """Headers that never end, though no pause is as long as the time-out."""
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
    while not handler.server.done.wait(0.02):
        handler.wfile.write(b"x")


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as found:
        found.files, found.otherwise, found.asked, found.done = {}, 404, [], threading.Event()
        found.cache, address = tmp_path / "cache", f"http://127.0.0.1:{found.server_port}/x/"
        threading.Thread(target=found.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("TARGETFACTOR_FRED_URL", address)
        monkeypatch.setenv("TARGETFACTOR_FRED_SERIES_URL", f"{address}graph.csv")
        monkeypatch.setenv("TARGETFACTOR_CACHE", str(found.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        today = np.datetime64("2026-11-20")
        monkeypatch.setattr("targetfactor.io.downloads.fred._today", lambda: today)
        monkeypatch.setattr("targetfactor.io.downloads.transfer._BACKOFF", 0)
        monkeypatch.chdir(tmp_path)
        yield found
        found.done.set()
        found.shutdown()


def age(server, days=2):
    for path in server.cache.iterdir():
        os.utime(path, (time.time() - days * 86_400,) * 2)


def test_the_latest_dated_file_comes_before_a_stale_current_one(server):
    server.files = {
        "monthly/current.csv": panel(1, 2025),
        "monthly/2026-09-md.csv": panel(2),
        "monthly/2026-10-md.csv": panel(3),
    }
    assert last_value("fred-md") == last_value("fred-md") == 3
    assert len(server.asked) == 4  # the second time, none

    server.files["monthly/2026-rev-10-md.csv"] = panel(4)
    age(server)
    assert last_value("fred-md") == 4
    assert [path.name[9:] for path in server.cache.iterdir()] == ["fred-md-2026-rev-10-md.csv"]


def test_old_data_gets_a_note_also_from_the_cache(server):
    server.files["monthly/current.csv"] = panel(1, 2025)
    for _ in range(2):
        with pytest.warns(DataWarning, match=r"current\.csv, ends in 2025-09"):
            read("fred-md")
    assert len(server.asked) == 13


def test_a_quarterly_panel_may_be_older_before_it_is_stale(server):
    rows = b"sasdate,a\nfactors,1\ntransform,2\n12/1/2025,1\n3/1/2026,2\n6/1/2026,4\n"
    server.files["quarterly/2026-09-qd.csv"] = rows
    assert last_value("fred-qd") == 4


@pytest.mark.parametrize(
    "broken", [panel("seven?"), panel(7).replace(b",b\n", b"\n").replace(b",2,1", b",2"), 403, PAGE]
)
def test_a_broken_vintage_gives_way_to_the_one_before_with_a_note(server, broken):
    server.files = {"monthly/2026-11-md.csv": broken, "monthly/2026-10-md.csv": panel(3)}
    with pytest.warns(DataWarning, match=r"is 2026-10-md\.csv, in place of 2026-11-md\.csv"):
        assert last_value("fred-md") == 3


def test_one_time_out_covers_all_the_requests(server):
    def slow_refusal(handler):
        handler.server.done.wait(0.1)
        handler.send_error(404)

    server.otherwise, server.files["monthly/current.csv"] = slow_refusal, panel(1)
    with pytest.raises(InputError, match=r"timed out after 0\.3 s"):
        read("fred-md", timeout=0.3)


def test_a_recent_vintage_is_a_file_and_is_cached_for_good(server):
    server.files = {"monthly/2026-08-md.csv": panel(1), "monthly/2026-rev-08-md.csv": panel(2)}
    assert last_value("fred-md", vintage="2026-08") == 2
    age(server, 400)
    assert last_value("fred-md", vintage="2026-08") == 2
    assert len(server.asked) == 1


@pytest.mark.parametrize("status", [503, 500, 429])
@pytest.mark.parametrize("vintage", ["2026-11", None])
def test_a_busy_server_does_not_mean_that_there_is_no_correction(server, status, vintage):
    server.files = {"monthly/2026-11-md.csv": panel(1), "monthly/2026-rev-11-md.csv": status}
    with pytest.raises(InputError, match=f"answered {status}"):
        read("fred-md", vintage=vintage)
    server.files["monthly/2026-rev-11-md.csv"] = panel(2)
    assert last_value("fred-md", vintage=vintage) == 2


def busy(status, pause, times):
    """An answer that asks for a pause so many times, and is then the series."""

    def answer(handler):
        if len(handler.server.asked) > times:
            return handler.send(rates(), len(rates()))
        handler.send_response(status)
        handler.send_header("Retry-After", str(pause))
        handler.end_headers()

    return answer


@pytest.mark.parametrize("status", [429, 503])
def test_a_retry_waits_as_long_as_the_server_asks(server, monkeypatch, status):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    server.otherwise = busy(status, 7, times=2)
    assert read("fred:DGS10").names == ["DGS10"]
    assert pauses == [7, 7]


def test_retries_back_off_and_end_the_search(server, monkeypatch):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    monkeypatch.setattr("targetfactor.io.downloads.transfer._BACKOFF", 1)
    server.otherwise = 429
    with pytest.raises(InputError, match="answered 429"):
        read("fred-md")
    assert server.asked == ["monthly/2026-rev-11-md.csv"] * 4 and pauses == [2, 4]


def test_a_pause_beyond_the_time_out_is_named_and_not_waited_for(server):
    server.otherwise = busy(429, 3600, times=1)
    with pytest.raises(InputError, match=r"429, and the pause of 3600 s .* --timeout"):
        read("fred:DGS10")
    assert len(server.asked) == 1


@pytest.mark.parametrize("source", ["fred:DGS10", "fred-md", "fred-md@2023-04"])
def test_a_refusal_is_named_and_is_no_absence(server, source):
    server.otherwise = 403
    server.files = {f"monthly/2023-{month}-md.csv": 404 for month in ("rev-04", "04")}
    with pytest.raises(InputError, match="403 Forbidden") as raised:
        read(source)
    assert "Check that FRED has" not in str(raised.value)


def test_the_user_agent_is_the_librarys_own(server):
    def answer(handler):
        agents.append(handler.headers["User-Agent"])
        handler.send(rates(), len(rates()))

    server.otherwise, agents = answer, []
    read("fred:DGS10")
    assert agents == [requests.utils.default_user_agent()]


def test_the_environments_proxy_is_used(server, monkeypatch):
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("http_proxy", address)
    monkeypatch.setenv("no_proxy", "elsewhere")
    server.files[f"{address}/x/graph.csv?id=DGS10"] = rates()  # A proxy is asked for a whole URL.
    assert read("fred:DGS10").names == ["DGS10"]


@pytest.mark.slow
def test_a_certificate_is_checked_against_the_systems_store(server, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)

    def accept():
        connection, client = server.socket.accept()
        return context.wrap_socket(connection, server_side=True), client

    server.get_request = accept
    address = f"https://127.0.0.1:{server.server_port}/x/graph.csv"
    monkeypatch.setenv("TARGETFACTOR_FRED_SERIES_URL", address)
    server.otherwise = rates()
    with pytest.raises(InputError, match="certificate verify failed"):
        read("fred:DGS10")
    authority.cert_pem.write_to_path("authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", "authority.pem")
    assert read("fred:DGS10").names == ["DGS10"]


@pytest.mark.parametrize("answer", [403, PAGE, panel("seven?")])
def test_a_stand_in_for_a_correction_is_not_cached(server, answer):
    server.files = {"monthly/2026-08-md.csv": panel(1), "monthly/2026-rev-08-md.csv": answer}
    with pytest.warns(DataWarning, match="in place of 2026-rev-08"):
        assert last_value("fred-md@2026-08") == 1
    server.files["monthly/2026-rev-08-md.csv"] = panel(2)
    assert last_value("fred-md@2026-08") == 2


@pytest.mark.parametrize("source", ["fred-md", "fred:DGS10"])
def test_an_expired_copy_serves_for_a_week(server, source):
    server.files = {"monthly/2026-10-md.csv": panel(1), "graph.csv?id=DGS10": rates()}
    read(source)
    server.files, server.otherwise = {}, 503
    age(server, 6.9)
    with pytest.warns(DataWarning, match="using the copy cached"):
        read(source)
    age(server, 7.1)
    with pytest.raises(InputError, match=r"503, and the copy cached on .* is too old"):
        read(source)


def test_an_earlier_vintage_comes_from_the_archive_which_is_fetched_once(server):
    server.files[ARCHIVE] = zipped(
        {
            "__MACOSX/._2023-04.csv": b"\0",
            "Changes 2023-04.pdf": b"%PDF",
            "to 2025-12/2023-03.csv": panel(1, 2022),
            "to 2025-12/2023-04.csv": panel(2, 2022),
            "FRED-MD_2024m03.csv": panel(3, 2023),
        }
    )
    assert last_value("fred-md", vintage="2023-04") == 2
    assert last_value("fred-md", vintage="2024-03") == 3
    assert server.asked == ["monthly/2023-rev-04-md.csv", "monthly/2023-04-md.csv", ARCHIVE]
    with pytest.raises(InputError, match="does not hold it"):
        read("fred-md", vintage="2023-05")


@pytest.mark.parametrize(
    ("source", "vintage", "archive", "member"),
    [
        ("fred-md", "2014-12", "historical_fred-md.zip", "Final/2014-12.csv"),
        ("fred-md", "2015-01", ARCHIVE.replace("2025", "2024"), "2015-01.csv"),
        ("fred-qd", "2019-01", ARCHIVE.replace("md-2015-01", "qd-2018-05"), "FRED-QD_2019m1.csv"),
    ],
)
def test_each_archive_is_found(server, source, vintage, archive, member):
    server.files[archive] = zipped({member: panel(9)})
    assert last_value(source, vintage=vintage) == 9


@pytest.mark.parametrize("answer", [404, silence, b"PK\3\4 broken", zipped({"2023-04.csv": b"a"})])
def test_without_the_archive_the_error_says_which_file_to_fetch(server, answer):
    server.files[ARCHIVE] = answer
    with pytest.raises(InputError, match=f"2023-04 out of the archive {ARCHIVE}"):
        read("fred-md", vintage="2023-04", timeout=0.3)
    assert not server.cache.exists()


def test_an_archive_is_held_to_the_limits(server, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    server.files[ARCHIVE] = zipped({"2023-04.csv": panel(1), "2023-05.csv": bytes(10_000)})
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read("fred-md", vintage="2023-04")


@pytest.mark.parametrize("vintage", ["2018-04", "2026-12"])
def test_a_vintage_that_never_was(server, vintage):
    with pytest.raises(InputError, match="from 2018-05 to the present"):
        read("fred-qd", vintage=vintage)


@pytest.mark.slow
@pytest.mark.parametrize("answer", [PAGE, b"", panel("seven?"), cut_short, silence, trickle])
def test_a_bad_answer_is_an_error_and_spares_the_cache(server, answer):
    server.otherwise = panel(7)
    read("fred-md")
    age(server)
    [cached] = server.cache.iterdir()
    server.otherwise = answer
    with pytest.raises(InputError, match="pass its path as a local file"):
        read("fred-md", vintage="2026-01", timeout=0.2)
    with pytest.warns(DataWarning, match="using the copy cached"):
        assert last_value("fred-md", timeout=0.2) == 7
    assert list(server.cache.iterdir()) == [cached] and cached.read_bytes() == panel(7)


@pytest.mark.parametrize("vintage", [None, "2026-01", "2023-04"])
def test_a_bad_file_in_the_cache_does_not_stick(server, vintage):
    archive = zipped({"2023-04.csv": panel(7)})
    server.files = {f"monthly/2026-{month}-md.csv": panel(7) for month in ("01", "10")}
    server.files[ARCHIVE] = archive
    read("fred-md", vintage=vintage)
    for path in server.cache.iterdir():
        path.write_bytes(panel("seven?"))
    assert last_value("fred-md", vintage=vintage) == 7
    assert {path.read_bytes() for path in server.cache.iterdir()} <= {panel(7), archive}


def test_a_closed_port_and_an_unwritable_cache(server, monkeypatch):
    server.otherwise = panel(7)
    server.cache.touch()
    with pytest.warns(DataWarning, match="not cached"):
        assert last_value("fred-md") == 7
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("TARGETFACTOR_FRED_URL", f"http://127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(InputError, match=r"refused.*TARGETFACTOR_FRED_URL"):
            read("fred-md")


def test_a_saved_correction_is_dated_by_its_name():
    assert date_in("2026-rev-08-md.csv").label == "2026-08"


def rates(heading="observation_date", gap=""):
    return f"{heading},DGS10\n2020-01-01,1.125\n2020-02-01,{gap}\n2020-03-01,2.250\n".encode()


@pytest.mark.parametrize(("heading", "gap"), [("DATE", "."), ("observation_date", "")])
def test_a_series_in_either_form_is_cached_for_a_day(server, heading, gap):
    server.files["graph.csv?id=DGS10"] = rates(heading, gap)
    for source in ("fred:DGS10", "fred:dgs10"):
        np.testing.assert_array_equal(read(source).to_frame()["DGS10"], [1.125, np.nan, 2.25])
    assert len(server.asked) == 1
    age(server)
    server.files.clear()
    with pytest.warns(DataWarning, match=r"fred:DGS10 \(the server answered 404\); using the copy"):
        read("fred:DGS10")


def test_options_for_the_users_files_leave_a_download_alone(server):
    server.files["graph.csv?id=DGS10"] = rates()
    Path("own.csv").write_text("Tag;b\n01/02/2020;1,5\n01/03/2020;2,5\n")
    frame = read(["own.csv", "fred:DGS10"], decimal=",", day_first=True).to_frame()
    assert frame.loc["2020-03"].to_dict() == {"b": 2.5, "DGS10": 2.25}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (404, "Check that FRED has a series GDP"),
        (PAGE, "Check that FRED has a series GDP"),
        (rates(), "not a table of GDP"),
        (b"DATE,GDP\n2020-01-01,.\n2020-02-01,.\n", "Could not download fred:GDP"),
        (silence, "timed out"),
    ],
)
def test_a_series_that_is_not_there(server, answer, message):
    server.otherwise = answer
    with pytest.raises(InputError, match=message):
        read("fred:GDP", timeout=0.3)
    assert not server.cache.exists()


@pytest.mark.parametrize("source", ["fred:", "fred:A,B", "fred:A&cosd=2000", "fred:../A", "fred:É"])
def test_what_is_no_id_is_never_asked_for(server, source):
    with pytest.raises(InputError, match="neither a file nor a series"):
        read(source)
    assert not server.asked


@pytest.mark.skipif(os.name == "nt", reason="a name cannot hold a colon there")
@pytest.mark.parametrize("name", ["fred:DGS10", "fred:old rates.csv"])
def test_a_file_of_such_a_name_is_still_a_file(server, name):
    Path(name).write_bytes(rates())
    assert read(name).names == ["DGS10"] and not server.asked


def status_of(line):
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(line))
    return ending.value.code


@pytest.fixture
def fred(server, monthly, quarterly):
    """Serves GDPC1, UNRATE and PAYEMS, beside the file own.csv."""
    levels = {
        "GDPC1": 100 + quarterly[:-1].cumsum(),
        "UNRATE": monthly["a"],
        "PAYEMS": monthly["b"],
    }
    for name, values in levels.items():
        dated = values.rename(name).to_timestamp().rename_axis("observation_date")
        server.files[f"graph.csv?id={name}"] = dated.to_csv().encode()
    monthly[["c", "d"]].to_csv("own.csv")
    return server


@pytest.mark.slow
@pytest.mark.filterwarnings("default::targetfactor.DataWarning")
@pytest.mark.parametrize(
    "command",
    [
        "forecast --target UNRATE --model ar --previous fred:UNRATE,fred:GDPC1,own.csv",
        "backtest --target UNRATE --models ar --first-origin 2009-09",
        "nowcast --target GDPC1 --factors 1",
        "track-record --target GDPC1 --factors 1 --first-origin 2009-09",
        "index --target GDPC1 --factors 1",
        "factors --target UNRATE --factors 1 --draws 0",
    ],
    ids=lambda command: command.split()[0],
)
def test_every_command_takes_several_series_beside_a_file(fred, command, capsys):
    assert status_of(f"{command} fred:GDPC1 own.csv fred:UNRATE") == 0, capsys.readouterr().err
    assert sorted(fred.asked) == ["graph.csv?id=GDPC1", "graph.csv?id=UNRATE"]


@pytest.mark.slow
@pytest.mark.filterwarnings("default::targetfactor.DataWarning")
def test_the_manuals_downloads_run_and_are_recorded(fred):
    fred.files[ARCHIVE] = zipped({"2023-04.csv": panel(7)})
    page = (Path(__file__).parents[2] / "docs/sources.md").read_text("utf-8")
    lines = re.findall(r"^\$ targetfactor (.*)", page, re.M)
    assert [status_of(line) for line in lines] == [0, 0]
    [record] = json.loads(Path("out/run.json").read_text("utf-8"))["inputs"]
    assert (record["name"], record["file"]) == ("fred-md", "2023-04-md.csv")


def test_a_name_may_carry_its_vintage(server):
    server.files = {"monthly/2026-09-md.csv": panel(2), "monthly/2026-10-md.csv": panel(3)}
    assert last_value("fred-md@2026-09") == 2
