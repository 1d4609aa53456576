"""Build the manual into site/ with Zensical, which has no hooks: `python docs/build_site.py`.

The pages are written to be read on GitHub. So a copy of them is made with the README as its home
page, and the formulas in the built pages become MathML, which browsers draw with no script. The
build fails on a broken link or anchor, and on a page that zensical.toml's navigation lacks.
"""

import html
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from latex2mathml.converter import convert

CONFIG = "zensical.toml"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
OUTSIDE_DOCS = {"README.md": "index.md", "CHANGELOG.md": "CHANGELOG.md"}  # with their names inside


def copy_pages(root, docs):
    """Copy docs/, and bring the README and the changelog into it with their links adjusted."""
    shutil.copytree(root / "docs", docs, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for page in docs.rglob("*.md"):
        text = page.read_text("utf-8")
        for outside, inside in OUTSIDE_DOCS.items():
            text = text.replace(f"../{outside}", inside)
        page.write_text(text, "utf-8")
    for outside, inside in OUTSIDE_DOCS.items():
        text = re.sub(r'(\]\(|src="|href=")docs/', r"\1", (root / outside).read_text("utf-8"))
        (docs / inside).write_text(text.replace("](README.md", "](index.md"), "utf-8")


def pages_in(navigation):
    """List the files that a navigation entry names, at any depth."""
    if isinstance(navigation, str):
        return [navigation]
    entries = navigation.values() if isinstance(navigation, dict) else navigation
    return [page for entry in entries for page in pages_in(entry)]


def with_mathml(page):
    def as_mathml(match):
        tag, latex = match.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return FORMULA.sub(as_mathml, page)


def build(root):
    listed = pages_in(tomllib.loads((root / CONFIG).read_text("utf-8"))["project"]["nav"])
    with tempfile.TemporaryDirectory() as folder:
        docs, built = Path(folder, "docs"), Path(folder, "site")
        copy_pages(root, docs)
        pages = {page.relative_to(docs).as_posix() for page in docs.rglob("*.md")}
        if odd := pages.symmetric_difference(listed):
            sys.exit(f"Either docs/ or the nav of {CONFIG} lacks {', '.join(sorted(odd))}.")
        shutil.copy(root / CONFIG, folder)
        command = [sys.executable, "-m", "zensical", "build", "--strict"]
        if status := subprocess.run(command, cwd=folder).returncode:
            sys.exit(status)
        for page in built.rglob("*.html"):
            page.write_text(with_mathml(page.read_text("utf-8")), "utf-8")
        shutil.rmtree(root / "site", ignore_errors=True)
        shutil.copytree(built, root / "site")


if __name__ == "__main__":
    build(Path(__file__).parents[1])
