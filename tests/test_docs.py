"""Every example in the docs runs, page by page, and the links and the reference are current.

Only `console` blocks may need more than an empty folder: the real files, as `data/`, or the
downloads that tests/io/test_download.py serves.
"""

import re
import runpy

import pytest

from examples import ROOT, blocks, commands, go_offline, pages, run, run_page, runs_offline
from targetfactor.briefing.project import read_project

PAGES = pages(ROOT)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def on_real_files(block):
    return block.language == "console" and "data/" in block.code


def pages_with(is_wanted):
    wanted = [page for page in PAGES if any(map(is_wanted, blocks(page)))]
    return pytest.mark.parametrize("page", wanted, ids=lambda page: page.name)


@pytest.mark.slow
@pages_with(runs_offline)
def test_examples_run(page, tmp_path, monkeypatch):
    go_offline(tmp_path, monkeypatch)
    run_page(page)


@pytest.mark.slow
@pages_with(on_real_files)
def test_examples_on_real_files_run(page, data_dir, tmp_path, monkeypatch):
    go_offline(tmp_path, monkeypatch)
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


@pytest.mark.parametrize("name", ["round-october.toml", "round-november.toml"])
def test_the_tutorial_runs_the_example_rounds(name):
    [block] = (b for b in blocks(ROOT / "docs/tutorial.md") if b.file_name == name)
    assert (ROOT / "examples" / name).read_text("utf-8").endswith(f"\n{block.code}")


def test_the_demo_is_a_valid_project_with_every_kind_of_section():
    sections = read_project(ROOT / "examples/outlook.toml").sections
    kinds = {"forecast", "nowcast", "index", "backtest", "track_record"}
    assert {section.request.job.__name__ for section in sections} == kinds
