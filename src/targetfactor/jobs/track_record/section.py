"""What the page says of a track record."""

import pandas as pd

from ...report.section import Table, numbers, shares
from ...report.words import digits_to_show

_BENCHMARKS = {"mean": "The past mean", "ar": "An autoregression", "bridge": "A bridge equation"}


def moment(step: int, last_step: int) -> str:
    """When a nowcast was made, as "step 2 of 3"."""
    if step > last_step:
        return f"step {step}, after the period"
    return "the end of the period" if step == last_step else f"step {step} of {last_step}"


def accuracy_table(scores: pd.DataFrame, last_step: int, level: float, caption: str) -> Table:
    digits = digits_to_show(scores["rmse"])
    columns: dict[str, list] = {
        "Made at": [moment(step, last_step) for step in scores["step"]],
        "Nowcasts": numbers(scores["n"], 0),
        "Our error": numbers(scores["rmse"], digits),
        _BENCHMARKS["mean"]: numbers(scores["rmse_of_mean"], digits),
        _BENCHMARKS["ar"]: numbers(scores["rmse_of_ar"], digits),
        _BENCHMARKS["bridge"]: numbers(scores["rmse_of_bridge"], digits),
        f"Outcomes within the {100 * level:g}% range": shares(scores["coverage"]),
    }
    return Table(caption, columns)


def comparison_table(comparison: pd.DataFrame, last_step: int) -> Table:
    digits = digits_to_show(comparison["rmse"])
    columns: dict[str, list] = {
        "Made at": [moment(step, last_step) for step in comparison["step"]],
        "Against": [_BENCHMARKS.get(rival, rival) for rival in comparison["rival"]],
        "Periods": numbers(comparison["n"], 0),
        "Our error": numbers(comparison["rmse"], digits),
        "Their error": numbers(comparison["rival_rmse"], digits),
        "Ratio": numbers(comparison["ratio"], 2),
        "p-value": numbers(comparison["p_value"], 2),
    }
    has_rivals = not comparison["rival"].isin(list(_BENCHMARKS)).all()
    return Table("Beside the benchmarks and rivals", columns, is_folded=not has_rivals)
