"""The paper's figures. Each draws from an exercise's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..report.readout import read_out
from ..report.style import COLOURS, GREY, INK, finish, times
from ..report.words import in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ROW_GAP = 0.16


def _panels(ax: Axes, title: str, rows: int, columns: int, gap: float = 0.03) -> list[Axes]:
    """Divide one axes into a grid."""
    ax.set_axis_off()
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", color=INK)
    width, pitch = 1 / columns, (0.93 + _ROW_GAP) / rows
    return [
        ax.inset_axes((j * width, (rows - 1 - i) * pitch, width - gap, pitch - _ROW_GAP))
        for i in range(rows)
        for j in range(columns)
    ]


def _subtitle(ax: Axes, text: str, label: str = "", *, dated: bool = False) -> None:
    finish(ax, "", label, dated=dated)
    ax.set_title(text, loc="left", fontsize=9, fontweight="normal")


def distribution(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    draws = tables["draws"].query("design == 'isotropic'")
    names = {
        "r2_paper": "In sample, as in the paper",
        "r2_from_x": "In sample, from X alone",
        "r2_out_of_sample": "Out of sample",
    }
    for i, (panel, measure) in enumerate(
        zip(
            _panels(ax, "Distribution of R² over the isotropic draws", 1, 3, 0.05),
            names,
            strict=True,
        )
    ):
        for (model, part), colour in zip(draws.groupby("model", sort=False), COLOURS, strict=False):
            panel.ecdf(part[measure], color=colour, label=model)
        panel.set_xlim(0, 0.8)
        steps = np.linspace(0, 0.8, 41)
        by_model = draws.groupby("model", sort=False)[measure]
        below = {str(m): (r2.to_numpy() <= steps[:, None]).mean(axis=1) for m, r2 in by_model}
        read_out(panel, steps, (f"Share with R² up to {s:.2f}" for s in steps), below, digits=2)
        panel.legend(loc="lower right", frameon=False, fontsize=8.5)
        for line in panel.lines:
            line.set_label("")
        _subtitle(panel, names[measure], "" if i else "share of draws")


def _grids(table: pd.DataFrame, ax: Axes, title: str, what: str) -> None:
    models = list(table["model"].unique())
    panels = iter(_panels(ax, title, 2, len(models), 0.045))
    for measure, row in (("r2_paper", "in sample"), ("r2_out_of_sample", "out of sample")):
        for model in models:
            x, y = table.columns[:2]
            grid, panel = (
                table[table["model"] == model].pivot(index=y, columns=x, values=measure),
                next(panels),
            )
            panel.imshow(grid, "Blues", vmin=0, vmax=1, origin="lower", aspect="auto")
            for (i, j), value in np.ndenumerate(grid):
                panel.text(
                    j,
                    i,
                    f"{100 * value:z.0f}",
                    ha="center",
                    va="center",
                    fontsize=6.5,
                    color="white" if value > 0.6 else INK,
                )
            panel.set_xticks(range(grid.shape[1]), [f"{v:g}" for v in grid.columns], fontsize=6.5)
            panel.set_yticks(range(grid.shape[0]), [f"{v:g}" for v in grid.index], fontsize=6.5)
            panel.set_title(model, loc="left", fontsize=8.5, pad=3)
            if model == models[0]:
                panel.set_ylabel(f"{row}\n{what} in y", fontsize=8)
            if measure != "r2_paper":
                panel.set_xlabel(f"{what} in X", fontsize=8)


def noise(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    _grids(tables["noise"], ax, "Median R² in per cent, by noise", "noise")


def missing(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    _grids(
        tables["missing"],
        ax,
        "Median R² in per cent, by the share of missing cells",
        "missing",
    )


def em_path(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    for (design, part), colour in zip(
        tables["em_path"].groupby("design", sort=False), COLOURS, strict=False
    ):
        ax.plot(part["iteration"], part["r2_paper"], color=colour, label=design)
        ax.plot(part["iteration"], part["r2_from_x"], "--", color=colour)
    paths = tables["em_path"].pivot_table("r2_paper", "iteration", "design", sort=False)
    read_out(ax, paths.index, (f"Iteration {i}" for i in paths.index), dict(paths), digits=3)
    ax.set_xlabel("iteration", fontsize=9)
    finish(
        ax, "R² along the EM path: given the targets, and from X alone (dashed)", "R²", dated=False
    )


def msfe(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    table = tables["msfe"]
    for (model, part), colour in zip(
        table.dropna(subset="paper").groupby("model", sort=False), COLOURS, strict=False
    ):
        ax.plot(part["paper"], part["ours"], "o", color=colour, alpha=0.8, label=model)
    ax.axline((table["paper"].min(),) * 2, slope=1, color=GREY, lw=0.8)
    rows = table.dropna(subset="paper")
    cases = [f"{row.model}: {row.target}, horizon {row.horizon}" for row in rows.itertuples()]
    read_out(ax, rows["paper"], cases, {"The paper's": rows["paper"], "Ours": rows["ours"]})
    ax.set_xlabel("the paper's", fontsize=9)
    finish(ax, "Mean squared forecast errors by the paper's protocol", "ours", dated=False)


def _kinds(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each kind of index, with PCA first."""
    titles = {
        "one factor": "One factor, as in the paper",
        "targeted": "Several factors and the targeted rotation",
    }
    return {
        title: table[["PCA", *table.filter(like=kind)]].rename(
            columns=lambda name: name.partition(",")[0]
        )
        for kind, title in titles.items()
    }


def indices(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    kinds = _kinds(tables["indices"].set_index("period"))
    panels = _panels(ax, "Financial conditions indices by target (smoothed)", 2, 1, 0.0)
    lines = []
    for panel, (title, table) in zip(panels, kinds.items(), strict=True):
        for name, colour in zip(table.columns.drop("joint"), (INK, *COLOURS), strict=False):
            lines += panel.plot(times(table.index), table[name], color=colour, lw=1)
        read_out(panel, times(table.index), map(in_words, table.index), dict(table), digits=2)
        _subtitle(panel, title, "standard deviations", dated=True)
    names = table.columns.drop("joint")
    panels[0].legend(
        lines[-len(names) :],
        names,
        loc="lower right",
        bbox_to_anchor=(1, 0.95),
        ncols=4,
        frameon=False,
        fontsize=8.5,
    )


def loadings(ax: Axes, tables: dict[str, pd.DataFrame]) -> None:
    kinds = _kinds(tables["loadings"].set_index("series"))
    panels = _panels(ax, "Loadings by target", 1, 2)
    for panel, (title, table) in zip(panels, kinds.items(), strict=True):
        panel.imshow(table, "RdBu", vmin=-1.3, vmax=1.3, aspect="auto")
        for (i, j), value in np.ndenumerate(table):
            panel.text(
                j,
                i,
                f"{value:z.2f}",
                ha="center",
                va="center",
                fontsize=8,
                color="white" if abs(value) > 0.8 else INK,
            )
        panel.set_xticks(range(table.shape[1]), table.columns, fontsize=8.5)
        panel.set_yticks(
            range(len(table) if panel is panels[0] else 0),
            table.index if panel is panels[0] else [],
            fontsize=8.5,
        )
        panel.set_title(title, loc="left", fontsize=9)
