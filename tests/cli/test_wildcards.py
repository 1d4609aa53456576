import sys

import pytest

from targetfactor import forecast
from targetfactor.cli.commands import typed_arguments


@pytest.mark.parametrize(
    ("platform", "files"), [("win32", ["IP1.csv", "IP2.csv"]), ("linux", ["*.csv"])]
)
def test_only_windows_expands_files_and_none_expands_series(platform, files, tmp_path, monkeypatch):
    for name in ("IP2.csv", "IP1.csv"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    options = ["--columns", "IP*", "--sheet", "*", "--out", "new"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "argv", ["targetfactor", "forecast", "--no-outliers", "*.csv", *options])
        patch.setattr(sys, "platform", platform)
        found = typed_arguments([forecast])
    assert found == ["forecast", "--no-outliers", *files, *options]
