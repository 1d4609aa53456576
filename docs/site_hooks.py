"""What MkDocs needs to show these pages as GitHub does: the README at home, and the maths."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

README = Path(__file__).parents[1] / "README.md"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files, config):
    """The README's links and pictures lead into docs/, which is the site's root."""
    home = re.sub(r'(\]\(|src="|href=")docs/', r"\1", README.read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=home))
    changelog = README.with_name("CHANGELOG.md").read_text("utf-8")
    files.append(File.generated(config, "CHANGELOG.md", content=changelog))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../README.md", "](index.md").replace("](../CHANGELOG", "](CHANGELOG")


def on_page_content(content, **_):
    """Formulas become MathML, which browsers draw with no script."""

    def as_mathml(match):
        tag, latex = match.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return FORMULA.sub(as_mathml, content)
