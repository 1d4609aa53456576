"""Every chart is a function that draws one result on the axes that it is given."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from ...errors import require_known
from ...workflows.result import Result
from . import accuracy, outlook, panels, paper

SIZE = (9.0, 4.0)


class Chart(NamedTuple):
    draw: Callable[[Any, Axes, str], None]
    per_target: bool = True


def _whole(**charts: Callable[[Any, Axes, str], None]) -> dict[str, Chart]:
    return {name: Chart(chart, per_target=False) for name, chart in charts.items()}


_CHARTS = {
    "forecast": {"fan": Chart(outlook.fan)},
    "backtest": {"cumulative": Chart(accuracy.cumulative)} | _whole(ratios=accuracy.ratios),
    "nowcast": {"news": Chart(outlook.waterfall), "fan": Chart(outlook.nowcast_fan)},
    "track-record": {"nowcasts": Chart(accuracy.track)},
    "index": {"contributions": Chart(panels.contributions), "bands": Chart(panels.bands)},
    "inspect": _whole(availability=panels.availability),
    "simulation": _whole(
        distribution=paper.distribution,
        noise=paper.noise,
        missing=paper.missing,
        em_path=paper.em_path,
    ),
    "macro": _whole(msfe=paper.msfe),
    "equity": _whole(msfe=paper.msfe),
    "fci": _whole(indices=paper.indices, loadings=paper.loadings),
}


def charts_of(result: Result) -> dict[str, Chart]:
    """By name, the main one first."""
    found = _CHARTS[result._kind].items()
    return {name: chart for name, chart in found if name != "news" or name in result.tables}


def targets_of(result: Result) -> list[str]:
    if not any(chart.per_target for chart in charts_of(result).values()):
        return []
    table = result.tables.get("diagnostics", next(iter(result.tables.values())))
    return list(table["target"].unique())


def draw(result: Result, ax: Axes | None, target: str | None, name: str | None) -> Axes:
    charts, targets = charts_of(result), targets_of(result)
    if name is not None:
        require_known("chart", name, charts)
    if target is not None:
        require_known("target", target, targets)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    charts[name or next(iter(charts))].draw(result, ax, target or next(iter(targets), ""))
    return ax
