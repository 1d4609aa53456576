"""The paper's figures. Each draws from one of an exercise's tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..report.section import Chart
from ..report.style import COLOURS, GREY, INK, Axes, finish, read_out, set_heading, times
from ..report.words import in_words

_ROW_GAP = 0.16  # as a share of the figure's height
_MEASURES = {
    "r2_paper": "In sample, as in the paper",
    "r2_from_x": "In sample, from X alone",
    "r2_out_of_sample": "Out of sample",
}


def chart_of(figure: Callable[[Any, Axes], None], table: Any) -> Chart:
    """Bind a figure to its table. The chart, and its file, take the function's name."""
    return Chart(figure.__name__, partial(figure, table))


def _panels(ax: Axes, title: str, rows: int, columns: int, gap: float = 0.03) -> list[Axes]:
    """Divide one axes into a grid."""
    ax.set_axis_off()
    set_heading(ax, title)
    width, pitch = 1 / columns, (0.93 + _ROW_GAP) / rows
    return [
        ax.inset_axes((j * width, (rows - 1 - i) * pitch, width - gap, pitch - _ROW_GAP))
        for i in range(rows)
        for j in range(columns)
    ]


def _subtitle(ax: Axes, text: str, label: str = "", *, dated: bool = False) -> None:
    finish(ax, "", label, dated=dated)
    ax.set_title(text, loc="left", fontsize=9, fontweight="normal")


def _write_cells(ax: Axes, grid: pd.DataFrame, digits: int, dark_from: float, size: float) -> None:
    """Write each value of a heat map in its cell, in white where the cell is dark."""
    for (i, j), value in np.ndenumerate(grid):
        colour = "white" if abs(value) > dark_from else INK
        ax.text(j, i, f"{value:z.{digits}f}", ha="center", va="center", fontsize=size, color=colour)


def distribution(draws: pd.DataFrame, ax: Axes) -> None:
    by_model = draws[draws["design"] == "isotropic"].groupby("model", sort=False)
    panels = _panels(ax, "Distribution of R² over the isotropic draws", 1, 3, 0.05)
    steps = np.linspace(0, 0.8, 41)
    for panel, (measure, title) in zip(panels, _MEASURES.items(), strict=True):
        below = {}
        for (model, r2), colour in zip(by_model[measure], COLOURS, strict=False):
            panel.ecdf(r2, color=colour)
            below[str(model)] = (r2.to_numpy() <= steps[:, None]).mean(axis=1)
        panel.set_xlim(steps[0], steps[-1])
        read_out(panel, steps, (f"Share with R² up to {s:.2f}" for s in steps), below, digits=2)
        panel.legend(panel.lines, below, loc="lower right", frameon=False, fontsize=8.5)
        _subtitle(panel, title, "share of draws" if panel is panels[0] else "")


def _grids(table: pd.DataFrame, ax: Axes, title: str, what: str) -> None:
    """Draw a heat map of R² for each model, in sample and out of it."""
    models, (x, y) = list(table["model"].unique()), table.columns[:2]
    panels = iter(_panels(ax, title, 2, len(models), 0.045))
    for measure, row in (("r2_paper", "in sample"), ("r2_out_of_sample", "out of sample")):
        for model, panel in zip(models, panels, strict=False):
            grid = 100 * table[table["model"] == model].pivot(index=y, columns=x, values=measure)
            panel.imshow(grid, "Blues", vmin=0, vmax=100, origin="lower", aspect="auto")
            _write_cells(panel, grid, digits=0, dark_from=60, size=6.5)
            panel.set_xticks(range(grid.shape[1]), [f"{v:g}" for v in grid.columns], fontsize=6.5)
            panel.set_yticks(range(grid.shape[0]), [f"{v:g}" for v in grid.index], fontsize=6.5)
            panel.set_title(model, loc="left", fontsize=8.5, pad=3)
            if model == models[0]:
                panel.set_ylabel(f"{row}\n{what} in y", fontsize=8)
            if measure != "r2_paper":
                panel.set_xlabel(f"{what} in X", fontsize=8)


def noise(table: pd.DataFrame, ax: Axes) -> None:
    _grids(table, ax, "Median R² in per cent, by noise", "noise")


def missing(table: pd.DataFrame, ax: Axes) -> None:
    _grids(table, ax, "Median R² in per cent, by the share of missing cells", "missing")


def em_path(table: pd.DataFrame, ax: Axes) -> None:
    for (design, part), colour in zip(table.groupby("design", sort=False), COLOURS, strict=False):
        ax.plot(part["iteration"], part["r2_paper"], color=colour, label=design)
        ax.plot(part["iteration"], part["r2_from_x"], "--", color=colour)
    paths = table.pivot_table("r2_paper", "iteration", "design", sort=False)
    read_out(ax, paths.index, (f"Iteration {i}" for i in paths.index), dict(paths), digits=3)
    ax.set_xlabel("iteration", fontsize=9)
    title = "R² along the EM path: given the targets, and from X alone (dashed)"
    finish(ax, title, "R²", dated=False)


def msfe(table: pd.DataFrame, ax: Axes) -> None:
    rows = table.dropna(subset="paper")
    for (model, part), colour in zip(rows.groupby("model", sort=False), COLOURS, strict=False):
        ax.plot(part["paper"], part["ours"], "o", color=colour, alpha=0.8, label=model)
    ax.axline((rows["paper"].min(),) * 2, slope=1, color=GREY, lw=0.8)
    cases = [f"{row.model}: {row.target}, horizon {row.horizon}" for row in rows.itertuples()]
    read_out(ax, rows["paper"], cases, {"The paper's": rows["paper"], "Ours": rows["ours"]})
    ax.set_xlabel("the paper's", fontsize=9)
    finish(ax, "Mean squared forecast errors by the paper's protocol", "ours", dated=False)


def indices(by_title: dict[str, pd.DataFrame], ax: Axes) -> None:
    """Draw a panel for each kind of index, with a line for PCA and for each target."""
    panels = _panels(ax, "Financial conditions indices by target (smoothed)", 2, 1, 0.0)
    for panel, (title, table) in zip(panels, by_title.items(), strict=True):
        names = table.columns.drop("joint")
        for name, colour in zip(names, (INK, *COLOURS), strict=False):
            panel.plot(times(table.index), table[name], color=colour, lw=1)
        read_out(panel, times(table.index), map(in_words, table.index), dict(table), digits=2)
        _subtitle(panel, title, "standard deviations", dated=True)
    placing: Any = {"loc": "lower right", "bbox_to_anchor": (1, 0.95), "ncols": 4}
    panels[0].legend(panels[0].lines, names, frameon=False, fontsize=8.5, **placing)


def loadings(by_title: dict[str, pd.DataFrame], ax: Axes) -> None:
    """Draw a heat map for each kind of index. Only the first names the series."""
    panels = _panels(ax, "Loadings by target", 1, 2)
    for panel, (title, table) in zip(panels, by_title.items(), strict=True):
        panel.imshow(table, "RdBu", vmin=-1.3, vmax=1.3, aspect="auto")
        _write_cells(panel, table, digits=2, dark_from=0.8, size=8)
        panel.set_xticks(range(table.shape[1]), table.columns, fontsize=8.5)
        series = table.index if panel is panels[0] else []
        panel.set_yticks(range(len(series)), series, fontsize=8.5)
        panel.set_title(title, loc="left", fontsize=9)
