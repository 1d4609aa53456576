from types import SimpleNamespace

import pytest

from targetfactor.cli import main


@pytest.fixture
def run(tmp_path, monthly, quarterly, monkeypatch, capsys):
    """Run a command in a folder that holds data.csv, old.csv and gdp.csv."""
    monkeypatch.chdir(tmp_path)
    monthly.rename(columns={"h": "M,EA,rate"})[:-1].to_csv("data.csv")
    monthly.rename(columns={"h": "M,EA,rate"})[:-2].to_csv("old.csv")
    quarterly.cumsum()[:-1].to_csv("gdp.csv")

    def command(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return command
