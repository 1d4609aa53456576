"""A result's files are replaced all together, or not at all."""

import os
import shutil
import stat
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from targetfactor import InputError, inspect
from targetfactor.files import write_files


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@contextmanager
def locked(path):
    """So that the system refuses to replace it. On Unix an open handle does not do that."""
    if os.name == "nt":
        with path.open("rb"):
            yield
    elif hasattr(os, "chflags"):
        os.chflags(path, stat.UF_IMMUTABLE)
        try:
            yield
        finally:
            os.chflags(path, 0)
    else:
        if not shutil.which("chattr") or subprocess.call(["chattr", "+i", path]):
            pytest.skip("making a file immutable needs chattr and the right to use it")
        try:
            yield
        finally:
            subprocess.check_call(["chattr", "-i", path])


@pytest.mark.slow
def test_a_locked_workbook_leaves_the_earlier_run_whole(monthly, tmp_path):
    inspect(monthly[["a", "b"]]).save(tmp_path)
    (tmp_path / "coverage.csv").unlink()  # so that the next run also adds a file
    before, later = contents(tmp_path), inspect(monthly[["c", "d"]])
    message = r"tables\.xlsx.*Earlier files are intact.*close it"
    with locked(tmp_path / "tables.xlsx"), pytest.raises(InputError, match=message):
        later.save(tmp_path)
    assert contents(tmp_path) == before

    later.save(tmp_path)
    assert contents(tmp_path).keys() == {*before, "coverage.csv"}
    assert not contents(tmp_path).items() & before.items()


@pytest.fixture
def blocked(tmp_path):
    """Three files to write, of which the last cannot be moved in on any system."""
    (tmp_path / "old").write_bytes(b"earlier")
    (tmp_path / "folder").mkdir()
    return {tmp_path / name: b"later" for name in ("old", "new", "folder")}


def test_a_move_that_fails_undoes_those_before_it(blocked, tmp_path):
    os.utime(tmp_path / "old", (1e9, 1e9))
    with pytest.raises(InputError, match=r"folder.*Earlier files are intact"):
        write_files(blocked)
    assert contents(tmp_path) == {"old": b"earlier", "folder": False}
    assert (tmp_path / "old").stat().st_mtime == 1e9


def failing_for(monkeypatch, pattern, error):
    replace = Path.replace

    def replace_or_fail(path, target):
        if path.match(pattern):
            raise error
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", replace_or_fail)


def test_an_interruption_undoes_them_too(blocked, tmp_path, monkeypatch):
    failing_for(monkeypatch, ".folder.*", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_files(blocked)
    assert contents(tmp_path) == {"old": b"earlier", "folder": False}


def test_what_cannot_be_undone_is_named_and_its_copy_kept(blocked, tmp_path, monkeypatch):
    failing_for(monkeypatch, "*.old", PermissionError())
    with pytest.raises(InputError, match="could not be put back: old") as refusal:
        write_files(blocked)
    [copy] = tmp_path.glob(".old.*")
    assert copy.read_bytes() == b"earlier"
    assert copy.name in str(refusal.value) and "intact" not in str(refusal.value)
