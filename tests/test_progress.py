"""The line that says what a long run is working on."""

import io
import sys
import threading
from pathlib import Path

import numba
import pytest
from sklearn.dummy import DummyRegressor

import targetfactor as tf
from targetfactor import progress
from targetfactor.cli import main
from targetfactor.core.smoothing import primitives


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def isatty(self):
        return True

    def flush(self):
        with self.changed:
            self.changed.notify_all()

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=30)

    def screen(self):
        """What is left on the line once each carriage return has had its effect."""
        line = ""
        for text in self.getvalue().split("\r"):
            line = text + line[len(text) :]
        return line


class Notebook(Terminal):
    __module__ = "ipykernel.iostream"

    def isatty(self):
        return False


@pytest.fixture(autouse=True)
def _without_delay(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.005)


@pytest.fixture
def lines():
    """The steps under way whenever one begins."""
    seen = []

    class Steps(list):
        def append(self, step):
            super().append(step)
            seen.append(" > ".join(self))

    token = progress._steps.set(Steps())
    yield seen
    progress._steps.reset(token)


@pytest.mark.parametrize("kind", [Terminal, Notebook])
def test_the_line_follows_the_steps_and_is_erased_even_after_an_error(kind, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    with pytest.raises(KeyError), progress.showing(), progress.working("a job"):
        for done in progress.counting(range(2), "fitting", 2):
            with progress.showing():
                assert stream.shows(f"a job > fitting: {done} of 2 (")
        raise KeyError
    assert stream.screen().isspace()


def test_a_long_or_strange_name_stays_on_one_line():
    line = progress._line(["国内生产总值" * 20, "a\nb\x1b[2J"], 3, Terminal())
    assert line.endswith("a b [2J (3 s)")
    assert len(line.encode("gbk")) < 100  # This encoding takes a byte for each column.


def test_nothing_is_shown_in_a_pipe_or_unasked(monthly, monkeypatch):
    for stream, wanted in [(io.StringIO(), True), (Terminal(), False)]:
        monkeypatch.setattr(sys, "stderr", stream)
        tf.backtest(monthly, "y", models="ar", first_origin="2009", progress=wanted)
        assert not stream.getvalue()


def test_progress_turns_the_line_on_in_python(monthly, monkeypatch):
    class Waits(DummyRegressor):
        def fit(self, X, y):
            seen.append(sys.stderr.shows("backtest of y > fitting: 0 of 1"))
            return super().fit(X, y)

    monkeypatch.setattr(sys, "stderr", Terminal())
    seen = []
    tf.backtest(monthly, "y", models={"mine": Waits()}, first_origin="2009", progress=True)
    assert seen and all(seen)


def test_compiling_a_kernel_is_named_but_not_a_users_function(lines):
    def kernel():
        return 1

    kernel.__module__ = primitives.__name__
    lines.clear()
    numba.njit(lambda: 1)()
    numba.njit(kernel)()
    assert lines == ["compiling, for the first run only"] and progress._steps.get() == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "step"),
    [
        ("forecast data.csv --target y,a --model ar", "forecast of y, a > targets: 1 of 2"),
        ("factors data.csv --target y --columns a,b --factors 1 --draws 20", "draws: 7 of 20"),
        ("run outlook.toml", "section 1 of 1 > forecast of y"),
    ],
)
def test_a_command_names_its_steps(command, step, lines, monthly, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monthly.to_csv("data.csv")
    Path("outlook.toml").write_text('data = "data.csv"\n[[forecast]]\ntarget = "y"\nmodel = "ar"')
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--out", "out"])
    assert any(line.endswith(step) for line in lines) and "saving to out" in lines
