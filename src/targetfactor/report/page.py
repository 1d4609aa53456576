"""The report: one HTML file that needs no network and runs no script."""

import base64
import io
import warnings
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..workflows.result import Result
from .cells import displayed, printable

_MOST_TARGETS, _MOST_ROWS = 12, 500
_TITLES = {
    "inspect": "Data as read",
    "track-record": "Track record of the nowcast",
    "index": "Targeted index",
    "simulation": "Replication: the simulations",
    "macro": "Replication: macroeconomic forecasts",
    "equity": "Replication: the equity premium",
    "fci": "Replication: financial conditions",
}


@cache
def _templates() -> Environment:
    loader = PackageLoader("targetfactor.report")
    found = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters["printable"] = printable
    found.globals.update(displayed=displayed, most_rows=_MOST_ROWS)
    return found


def _image(result: Result, chart: str, target: str | None, kind: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    from . import charts

    out = io.BytesIO()
    # Text stays text, so the browser's fonts draw the characters that Matplotlib's lack.
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "",
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(charts.SIZE, layout="constrained")
        charts.draw(result, figure.add_subplot(), target, chart)
        figure.savefig(out, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else {})
    return out.getvalue()


def figure_files(result: Result) -> dict[str, bytes]:
    """A replication's figures are results in their own right."""
    from ..replication.result import Replication
    from .charts import charts_of

    names = charts_of(result) if isinstance(result, Replication) else ()
    return {f"{name}.png": _image(result, name, None, "png") for name in names}


def fragment(result: Result) -> str:
    """For a notebook."""
    return (
        _templates()
        .get_template("fragment.html")
        .render(headline=result._headline(), shown=result._shown())
    )


def page(result: Result, record: dict[str, Any]) -> str:
    from .charts import charts_of, targets_of

    targets = targets_of(result)
    images = [
        (
            f"{name} {target or ''}".strip(),
            base64.b64encode(_image(result, name, target, "svg")).decode(),
        )
        for name, chart in charts_of(result).items()
        for target in (targets[:_MOST_TARGETS] if chart.per_target else [None])
    ]
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=_TITLES.get(result._kind, result._kind.capitalize()),
            headline=result._headline(),
            images=images,
            uncharted=max(len(targets) - _MOST_TARGETS, 0),
            shown=result._shown(),
            notes=result._notes,
            coverage=None
            if result._kind == "inspect" or result.coverage.empty
            else result.coverage,
            record=record,
        )
    )
