"""Every example in the docs runs, page by page, and the links and the reference are current."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from targetfactor.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in examples(page):
        if "data/" in code and not Path("data").exists():
            Path("data").symlink_to(request.getfixturevalue("data_dir"))
        if language == "python":
            exec(code, names)
            continue
        for line in re.findall(r"^targetfactor (.*)", code.replace("\\\n", ""), re.M):
            with pytest.raises(SystemExit) as ending:
                main(shlex.split(line) + ["--quick"] * line.startswith("replicate"))
            assert ending.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_current():
    expected = runpy.run_path(str(ROOT / "docs/build.py"))["reference"]()
    assert (ROOT / "docs/api.md").read_text("utf-8") == expected, "run: make docs"
