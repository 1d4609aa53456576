"""Telling the user which form the forecaster gave a target."""

import numpy as np

from ...data.calendars import labels
from ...errors import warn
from ...paths.target import Target
from .modelled import Modelled
from .own_past import MEMBERS, OwnPast

_MENTIONED = 0.1  # A member with less weight than this is not named.


def form_in_words(modelled: Modelled, own: OwnPast) -> str:
    """Describe the form, as "logs; seasons, Easter; changes 60%, local trend 40%"."""
    composition, power = modelled.composition, modelled.scale.power
    scale = {0.0: "logs", 1.0: "levels"}.get(power, "between levels and logs")
    if not composition.is_plain:
        scale += (
            ", apart from closed periods"
            if composition.closed
            else " of the flows in a yearly total"
        )
    limits = [("at least", modelled.path_scale.lower), ("at most", modelled.path_scale.upper)]
    scale += "".join(f", {side} {x:g}" for side, x in limits if power and np.isfinite(x))
    effects = ["seasons"] * bool(
        3 * own.form.recent.n_estimated > len(own.form.recent.seasons_ahead)
    ) + own.form.effects
    members = sorted(zip(own.weights, MEMBERS, strict=True), reverse=True)
    weights = [f"{name} {weight:.0%}" for weight, name in members if weight >= _MENTIONED]
    return "; ".join(filter(None, [scale, ", ".join(effects), ", ".join(weights)]))


def note_jump(target: Target, own: OwnPast) -> None:
    """Say what the forecast makes of a latest value that is far from what was expected."""
    if not own.form.jump.is_large:
        return
    [period] = labels(target.series.calendar.index(np.array([target.latest_period])))
    taken = {0.0: "it to pass", 1.0: "it to last"}.get(own.jump_kept, "a part of it to last")
    warn(
        f"The latest value of {target.name}, {target.latest:g} in {period}, is a jump. The "
        f"forecast takes {taken}, and its interval is wider for the doubt.",
        code="latest-value-jumps",
        subjects=[target.name],
        remedy="If it is an error, correct it. --no-outliers takes it as it is.",
    )
