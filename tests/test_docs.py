"""Every example in the docs runs, page by page, and the links and the reference are current.

Blocks of `python` and `sh` run as written, in an empty folder and with no network. A block with a
`title` is saved there under that name. Only `console` blocks may need more: the real files, as
`data/`, or the downloads that tests/io/test_download.py serves.
"""

import re
import runpy
import shlex
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import pytest

from targetfactor.briefing.kinds import KINDS
from targetfactor.briefing.project import read_project
from targetfactor.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Block(NamedTuple):
    language: str
    file_name: str
    code: str


def blocks(page):
    pattern = r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```'
    return [Block(*found) for found in re.findall(pattern, page.read_text("utf-8"), re.S | re.M)]


def commands(block):
    lines = re.findall(r"^(?:\$ )?targetfactor (.*)", block.code.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def on_real_files(block):
    return block.language == "console" and "data/" in block.code


def runs_offline(block):
    return block.language in ("python", "sh")


def pages_with(is_wanted):
    pages = [page for page in PAGES if any(map(is_wanted, blocks(page)))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run(arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    assert ending.value.code == 0, shlex.join(arguments)


@pytest.fixture
def empty_folder_offline(tmp_path, monkeypatch):
    def refuse(*_):
        pytest.fail("An example that needs the network belongs in a console block.")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TARGETFACTOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(HTTPConnection, "connect", refuse)


@pages_with(runs_offline)
@pytest.mark.usefixtures("empty_folder_offline")
def test_examples_run(page):
    names = {}
    for block in blocks(page):
        if block.file_name:
            Path(block.file_name).write_text(block.code, encoding="utf-8")
        elif block.language == "python":
            exec(block.code, names)
        elif block.language == "sh":
            for arguments in commands(block):
                run(arguments)


@pages_with(on_real_files)
@pytest.mark.usefixtures("empty_folder_offline")
def test_examples_on_real_files_run(page, data_dir):
    for block in filter(on_real_files, blocks(page)):
        for arguments in commands(block):
            arguments = [re.sub("^data(?=/)", data_dir.as_posix(), each) for each in arguments]
            run(arguments + ["--quick"] * (arguments[0] == "replicate"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_current():
    expected = runpy.run_path(str(ROOT / "docs/build.py"))["reference"]()
    assert (ROOT / "docs/api.md").read_text("utf-8") == expected, "run: make docs"


def test_the_demo_is_a_valid_project_with_every_kind_of_section():
    sections = read_project(ROOT / "examples/outlook.toml").sections
    assert {section.kind for section in sections} == set(KINDS.values())
