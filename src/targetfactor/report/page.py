"""The report: one HTML file that needs no network and runs no script."""

import base64
import io
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ..notes import collecting, emit
from .cells import displayed, printable
from .content import Content

_MOST_TARGETS, _MOST_ROWS = 12, 500
# The inputs are listed apart, and how the work was kept and shown is of no interest to a reader.
_UNLISTED_SETTINGS = ("data", "spec", "resume", "progress")


@cache
def _templates() -> Environment:
    loader = PackageLoader("targetfactor.report")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    environment.globals.update(displayed=displayed, most_rows=_MOST_ROWS)
    return environment


def image(content: Content, chart: str, target: str | None, kind: str) -> bytes:
    """One chart as an "svg" or a "png" file."""
    import matplotlib
    from matplotlib.figure import Figure

    out = io.BytesIO()
    # Text stays text, so the browser's fonts draw the characters that Matplotlib's lack.
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "",
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    }
    with matplotlib.rc_context(style), collecting() as notes:
        figure = Figure(content.chart(chart).size, layout="constrained")
        content.draw(figure.add_subplot(), target, chart)
        figure.savefig(out, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else {})
    for note in notes:
        if not note.text.startswith("Glyph "):
            emit(*note)
    return out.getvalue()


def fragment(content: Content) -> str:
    """For a notebook."""
    template = _templates().get_template("fragment.html")
    return template.render(headline=content.headline, shown=content.shown)


def page(content: Content, coverage: pd.DataFrame, record: dict[str, Any]) -> str:
    """`record` is what `run.json` holds."""
    images = []
    for name, chart in content.charts.items():
        targets: Any = content.targets[:_MOST_TARGETS] if chart.per_target else [None]
        for target in targets:
            encoded = base64.b64encode(image(content, name, target, "svg")).decode()
            images.append((f"{name} {target or ''}".strip(), encoded))
    is_shown = any(table is coverage for table in content.shown.values())
    template = _templates().get_template("report.html")
    return template.render(
        title=content.title,
        headline=content.headline,
        images=images,
        uncharted=max(len(content.targets) - _MOST_TARGETS, 0),
        shown=content.shown,
        guide=content.guide,
        coverage=None if is_shown or coverage.empty else coverage,
        settings={k: v for k, v in record["settings"].items() if k not in _UNLISTED_SETTINGS},
        record=record,
    )
