"""The hooks of the site. `make site` builds it, and fails on a broken link or anchor."""

import runpy
from pathlib import Path

from markdown import markdown

HOOKS = runpy.run_path(str(Path(__file__).parents[1] / "docs/site_hooks.py"))


def test_formulas_become_mathml_and_code_is_left_alone():
    page = "If $a_t < b$, but not `$c$`:\n\n$$\nx^2\n$$\n"
    options = {"pymdownx.arithmatex": {"generic": True}}
    shown = HOOKS["on_page_content"](markdown(page, extensions=options, extension_configs=options))
    assert 'display="inline"><mrow><msub><mi>a</mi><mi>t</mi></msub>' in shown
    assert 'display="block"><mrow><msup><mi>x</mi><mn>2</mn></msup>' in shown
    assert "<code>$c$</code>" in shown and "amp" not in shown
