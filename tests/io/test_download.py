"""The named sources, against a server on loopback."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from targetfactor import DataWarning, InputError, read

TABLE = b"sasdate,a\nTransform:,2\n1/1/2020,1\n2/1/2020,3\n3/1/2020,7\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        if self.server.body is None:
            self.server.done.wait(30)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.shortfall))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as found:
        found.paths, found.body, found.shortfall, found.done = [], TABLE, 0, threading.Event()
        threading.Thread(target=found.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("TARGETFACTOR_FRED_URL", f"http://127.0.0.1:{found.server_port}/x/")
        monkeypatch.setenv("TARGETFACTOR_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield found
        found.done.set()
        found.shutdown()


def test_vintages_and_the_cache(server):
    for _ in range(2):
        assert list(read("fred-md").to_frame()["a"][1:]) == [2, 4]
        read("fred-qd", vintage="2023-04")
    assert server.paths == ["/x/monthly/current.csv", "/x/quarterly/2023-04-qd.csv"]


@pytest.mark.parametrize(
    ("body", "shortfall"), [(b"<html>Transform: moved", 0), (None, 0), (TABLE, 9)]
)
def test_a_bad_answer_is_an_error_and_spares_the_cache(server, tmp_path, body, shortfall):
    read("fred-md")
    [cached] = tmp_path.iterdir()
    os.utime(cached, (0, 0))
    server.body, server.shortfall = body, shortfall
    with pytest.raises(InputError, match="pass its path as a local file"):
        read("fred-md", vintage="2020-01", timeout=0.3)
    with pytest.warns(DataWarning, match="using the copy cached"):
        read("fred-md", timeout=0.3)
    assert list(tmp_path.iterdir()) == [cached] and cached.read_bytes() == TABLE
