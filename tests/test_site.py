"""The builder of the site, on a manual of one page. `make site` builds the real one."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
build = runpy.run_path(str(ROOT / "docs/build_site.py"))["build"]


@pytest.fixture
def root(tmp_path):
    config = (ROOT / "zensical.toml").read_text("utf-8")
    nav = 'nav = ["index.md", { Methods = ["methods/page.md"] }, "CHANGELOG.md"]'
    (tmp_path / "zensical.toml").write_text(re.sub(r"(?ms)^nav = .*?^\]", nav, config))
    (tmp_path / "README.md").write_text("# Home\n\n[A formula](docs/methods/page.md#formulas)\n")
    (tmp_path / "CHANGELOG.md").write_text("# Changelog\n")
    (tmp_path / "docs/methods").mkdir(parents=True)
    (tmp_path / "docs/methods/page.md").write_text(
        "# Formulas\n\n[Back](../../README.md#home). If $a_t < b$, but not `$c$`:\n\n$$\nx^2\n$$\n"
    )
    return tmp_path


@pytest.mark.slow
def test_the_readme_is_at_home_and_formulas_become_mathml(root):
    build(root)
    assert 'href="methods/page.html#formulas"' in (root / "site/index.html").read_text("utf-8")
    shown = (root / "site/methods/page.html").read_text("utf-8")
    assert 'href="../index.html#home"' in shown and "<code>$c$</code>" in shown
    assert 'display="inline"><mrow><msub><mi>a</mi><mi>t</mi></msub><mo>&#x0003C;' in shown
    assert 'display="block"><mrow><msup><mi>x</mi><mn>2</mn></msup>' in shown


@pytest.mark.slow
@pytest.mark.parametrize("link", ["docs/gone.md", "docs/methods/page.md#gone"])
def test_a_broken_link_or_anchor_fails_the_build(root, link, capfd):
    (root / "CHANGELOG.md").write_text(f"# Changelog\n\n[See]({link})\n")
    with pytest.raises(SystemExit):
        build(root)
    assert "does not exist" in "".join(capfd.readouterr()) and not (root / "site").exists()


def test_a_page_outside_the_navigation_fails_the_build(root):
    (root / "docs/new.md").write_text("# New\n")
    with pytest.raises(SystemExit, match=r"lacks new\.md"):
        build(root)
