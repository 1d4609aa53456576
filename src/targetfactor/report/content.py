"""What a result says to a reader. The terminal, the page and `plot` all show this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import require_known
from .latex import Typeset
from .section import Section
from .style import SIZE


@dataclass(frozen=True)
class Chart:
    """`draw` takes Matplotlib axes and, if `per_target`, the name of a target."""

    draw: Callable[..., None]
    per_target: bool = True
    size: tuple[float, float] = SIZE  # of its figure, in inches
    phone_height: float | None = None  # in inches, if its labels need more room there


@dataclass(frozen=True, kw_only=True)
class Content:
    command: str  # as run.json names the job
    title: str
    headline: list[str]  # the answer in a sentence or a few, for a terminal or a notebook
    shown: dict[str, pd.DataFrame]  # the tables that follow it there, by caption
    section: Callable[[], Section]  # makes what the page says
    charts: dict[str, Chart]  # by name, the main one first
    targets: Sequence[str] = ()  # that the charts can be drawn for
    guide: str = ""  # how to read the page
    shows_coverage: bool = False  # whether the section itself lists the series
    charts_are_files: bool = False  # whether they are also saved as pictures of their own
    typeset: Callable[[], dict[str, Typeset]] = dict  # makes the tables to save as LaTeX, by name

    def require_chart(self, target: str | None, chart: str | None) -> None:
        if chart is not None:
            require_known("chart", chart, self.charts)
        if target is not None:
            require_known("target", target, self.targets)

    def chart(self, name: str | None) -> Chart:
        """By default the main one."""
        return self.charts[name or next(iter(self.charts))]

    def draw(self, ax: Any, target: str | None, chart: str | None) -> None:
        """By default the main chart, for the first target."""
        chosen = self.chart(chart)
        if chosen.per_target:
            chosen.draw(ax, target or self.targets[0])
        else:
            chosen.draw(ax)
