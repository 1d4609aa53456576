"""Finding and running the examples on a page of the docs.

Blocks of `python` and `sh` run as written, in an empty folder and with no network. A block with a
`title` is saved there under that name.
"""

import re
import shlex
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import pytest

from targetfactor.cli import main

ROOT = Path(__file__).parents[1]


class Block(NamedTuple):
    language: str
    file_name: str
    code: str


def pages(root):
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


def blocks(page):
    pattern = r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```'
    return [Block(*found) for found in re.findall(pattern, page.read_text("utf-8"), re.S | re.M)]


def runs_offline(block):
    return block.language in ("python", "sh")


def offline_blocks(page):
    """Return the blocks that `run_page` runs or saves."""
    return [block for block in blocks(page) if block.file_name or runs_offline(block)]


def commands(block):
    lines = re.findall(r"^(?:\$ )?targetfactor (.*)", block.code.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def run(arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    assert ending.value.code == 0, shlex.join(arguments)


def run_page(page):
    names = {}
    for block in offline_blocks(page):
        if block.file_name:
            Path(block.file_name).write_text(block.code, encoding="utf-8")
        elif block.language == "python":
            exec(block.code, names)
        else:
            for arguments in commands(block):
                run(arguments)


def go_offline(folder, monkeypatch):
    """Work in an empty folder, with an empty cache and no network."""

    def refuse(*_):
        pytest.fail("An example that needs the network belongs in a console block.")

    monkeypatch.chdir(folder)
    monkeypatch.setenv("TARGETFACTOR_CACHE", str(folder / "cache"))
    monkeypatch.setattr(HTTPConnection, "connect", refuse)
