"""Charts of a factor model."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...report import style
from ...report.names import Names
from ...report.style import BLUE, INK, RED, SIZE, Axes, finish, is_narrow, literal, read_out
from ...report.words import in_words
from .criteria import choices_in

_MOST_SERIES, _MOST_PANELS, _MOST_POINTS = 150, 12, 3000
Labels = dict[str, str]  # what a reader calls each factor, by its name in the tables


def _heading(ax: Axes, title: str, pad: float = 6.0) -> None:
    """Set the title at a fixed height, which spares Matplotlib measuring every label below it."""
    style.set_heading(ax, style.wrapped_title(ax, title), y=1, pad=pad)


def _grid(count: int, most_columns: int) -> tuple[int, int]:
    """Count the rows and columns of the fullest grid for so many panels."""
    count = min(count, _MOST_PANELS)
    rows = -(-count // most_columns)
    return rows, -(-count // rows)


def _panels(ax: Axes, names: list[str], most_columns: int, title: str) -> dict[str, Axes]:
    """Replace `ax` by a small panel for each name. Panels that are side by side share a scale."""
    rows, columns = _grid(len(names), most_columns)
    if len(names) > _MOST_PANELS:
        names, title = names[:_MOST_PANELS], f"{title} (first {_MOST_PANELS})"
    ax.set_axis_off()
    _heading(ax, title)
    panels: dict[str, Axes] = {}
    for position, name in enumerate(names):
        row, column = divmod(position, columns)
        box = (column + 0.04) / columns, (rows - 1 - row + 0.1) / rows, 0.93 / columns, 0.72 / rows
        first = panels.get(names[0])
        panel = ax.inset_axes(box, sharey=first if columns > 1 else None)
        panel.axhline(0, color=style.GREY, lw=0.8)
        panel.tick_params(labelleft=column == 0, labelbottom=position + columns >= len(names))
        panels[name] = panel
    return panels


def _finish_panel(panel: Axes, name: str, *, dated: bool) -> None:
    finish(panel, "", dated=dated)
    panel.set_title(literal(name, 30), loc="left", fontsize=9, color=INK, y=1, pad=3)
    panel.tick_params(labelsize=8)


def scree(ax: Axes, *, table: pd.DataFrame) -> None:
    """Plot each principal component's share, and mark where each criterion stops."""
    percent = 100 * table.set_index("k")["share"]
    ax.plot(percent.index, percent, color=BLUE, marker="o", ms=4, lw=1.3)
    for k, names in choices_in(table).items():
        point = k, np.nan_to_num(percent[k])
        ax.plot(*point, "o", color=RED, ms=7)
        text = "\n".join(name.replace(" ", "\n").replace("-", "-\n") for name in names)
        ax.annotate(text, point, (0, 8), textcoords="offset points", ha="center", c=RED, size=8.5)
    ax.set_xticks(percent.index[:: 2 if is_narrow(ax) and len(percent) > 12 else 1])
    headings = [f"Component {k}" for k in percent.index]
    read_out(ax, percent.index, headings, {"% of variance": percent}, digits=1)
    ax.set_ylim(0, 1.45 * percent.max())
    ax.set_xlabel("principal component", fontsize=9)
    title = "Scree plot, with the number of factors that each criterion chooses"
    finish(ax, title, "% of the predictors' variance", dated=False)


def heat_map_size(n_series: int) -> tuple[float, float]:
    """Make the figure tall enough for every name to be read."""
    return SIZE[0], max(SIZE[1], 1.2 + 0.115 * min(n_series, _MOST_SERIES))


def heat_map(ax: Axes, *, table: pd.DataFrame, labels: Labels, rotation: str, names: Names) -> None:
    """Shade the loadings, the targets' first. Of very many predictors, keep the largest."""
    from matplotlib.colors import LinearSegmentedColormap

    columns = list(labels.values())
    loadings = table["estimate"].to_numpy().reshape(-1, len(columns))
    series = table.iloc[:: len(columns)]
    is_target = (series["role"] == "target").to_numpy()
    importance = np.where(is_target, np.inf, np.linalg.norm(loadings, axis=1))
    rows = np.sort(np.argsort(-importance, kind="stable")[:_MOST_SERIES])
    rows = np.r_[rows[is_target[rows]], rows[~is_target[rows]]]

    reach = np.abs(loadings[rows]).max() or 1.0
    colours = LinearSegmentedColormap.from_list("loadings", [RED, "white", BLUE])
    image = ax.imshow(
        loadings[rows], colours, vmin=-reach, vmax=reach, aspect="auto", interpolation="none"
    )
    ax.axhline(is_target[rows].sum() - 0.5, color=INK, lw=0.8)
    codes, most = series["series"].iloc[rows], 22 if is_narrow(ax) else 46
    values = dict(zip(columns, loadings[rows].T, strict=True))
    read_out(ax, range(len(rows)), map(names.full, codes), values, digits=2, across=True)
    ticks = [literal(names.full(code, most), most + 10) for code in codes]
    ax.set_yticks(range(len(rows)), ticks, fontsize=9 if len(rows) <= 20 else 7)
    for label in ax.get_yticklabels()[: is_target.sum()]:
        label.set_fontweight("bold")
    is_crowded = len(columns) > (3 if is_narrow(ax) else 8)
    ticks = [literal(name, 20) for name in columns]
    ax.set_xticks(range(len(columns)), ticks, fontsize=8.5, rotation=90 * is_crowded)
    is_tall = len(rows) > 40 and not is_crowded
    ax.tick_params(length=0, labeltop=is_tall)
    ax.spines[:].set_visible(False)
    scale = ax.inset_axes((1.02, 1 - min(1, 25 / len(rows)), 0.02, min(1, 25 / len(rows))))
    ax.figure.colorbar(image, cax=scale).ax.tick_params(labelsize=8)
    some = f" (the largest {len(rows)} of {len(series)} series)" * (len(rows) < len(series))
    _heading(ax, f"Loadings in the {rotation} rotation{some}", pad=20 if is_tall else 6)


def responses_size(n_shocks: int, most_columns: int) -> tuple[float, float]:
    return SIZE[0], 1.2 + 1.8 * _grid(n_shocks, most_columns)[0]


def responses(
    ax: Axes, *, table: pd.DataFrame, labels: Labels, level: float, names: Names, period: pd.Period
) -> None:
    """Draw one target's response to each shock. `period` is any of the model's."""
    from matplotlib.ticker import MaxNLocator

    target = table["series"].iloc[0]
    bands = f", with {100 * level:g}% bands" * bool(table["std"].notna().any())
    title = f"Response of {names.full(target)} to each shock, by step{bands}"
    title += f" ({names.modelled_units(target, period)})"
    most_columns = 2 if is_narrow(ax) else 4
    for shock, panel in _panels(ax, list(table["shock"].unique()), most_columns, title).items():
        rows = table[table["shock"] == shock]
        panel.plot(rows["step"], rows["estimate"], color=BLUE, lw=1.3, marker="o", ms=2)
        style.draw_band(panel, rows["step"], rows["lower"], rows["upper"])
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        values = {"Response": rows["estimate"], "From": rows["lower"], "To": rows["upper"]}
        read_out(panel, rows["step"], (f"Step {step}" for step in rows["step"]), values)
        _finish_panel(panel, labels[shock], dated=False)


def factors_size(n_factors: int) -> tuple[float, float]:
    return SIZE[0], 1.4 + 1.2 * _grid(n_factors, 1)[0]


def factors(ax: Axes, *, table: pd.DataFrame, labels: Labels, level: float) -> None:
    """Draw each smoothed factor, with a band that takes the parameters as known."""
    table = table.iloc[:: -(-len(table) // _MOST_POINTS)]
    x = style.times(table["period"])
    title = f"Smoothed factors, with {100 * level:g}% bands at the estimated parameters"
    for name, panel in _panels(ax, list(labels), 1, title).items():
        mean = table[f"{name}_smoothed"]
        reach = ndtri((1 + level) / 2) * table[f"{name}_smoothed_std"]
        panel.plot(x, mean, color=BLUE, lw=0.8)
        style.draw_band(panel, x, mean - reach, mean + reach)
        read_out(panel, x, map(in_words, table["period"]), {labels[name]: mean}, digits=2)
        _finish_panel(panel, labels[name], dated=True)
