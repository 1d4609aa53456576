"""The bridge equations of a target's unpublished periods, and the path that they give."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.series import Series, on_periods
from ...models.prediction import Prediction
from ...paths.path import MEAN, OWN_PAST, Parts, Path, Scale, correlation_root
from ...paths.target import Target
from ..nowcast.calibration import PastErrors, calibrated
from ..windows.window import PathProblem
from .equation import DF, Choice, Equation, Outcomes, chosen, doubtful_indicators, estimated
from .indicators import Break, as_level, forms_of

_MOST_YEARS, _MOST_ROWS = 25, 300  # Older periods have little weight, and would only cost time.
_MOST_STEPS = 12  # This bounds the time that a long-overdue target takes.


@dataclass(frozen=True)
class Bridge:
    """An equation for each of the first m steps of a target's path."""

    target: Target
    scale: Scale
    steps: Sequence[tuple[Outcomes, Choice, Equation]]
    # These of its indicators have just made an extreme move that no other series shares.
    doubtful: Mapping[str, Break] = field(default_factory=dict)

    @property
    def indicators(self) -> list[str]:
        forms = (form for _, choice, _ in self.steps for form in choice.forms)
        return list(dict.fromkeys(item.name for item, _ in forms))

    @property
    def indicator_levels(self) -> list[Series]:
        forms = {form[0].name: form for _, choice, _ in self.steps for form in choice.forms}
        return [as_level(*form) for form in forms.values()]

    @cached_property
    def _sums(self) -> Array:
        """The (m, m) matrix that adds the equations' outcomes up to the path."""
        return (np.eye if self.steps[0][0].is_level else np.tri)(len(self.steps))

    def _summed(self, by_step: list[Array]) -> Array:
        """Add up what each equation gives in its own period and in each earlier one."""
        values = np.array([each[: min(map(len, by_step))] for each in by_step])
        is_unknown = self._sums @ np.isnan(values) > 0
        return np.where(is_unknown, np.nan, self._sums @ np.nan_to_num(values))

    @cached_property
    def errors(self) -> Array:
        """The path's (m, n) errors. Column j is for the same ragged edge j periods earlier."""
        return self._summed([equation.errors for *_, equation in self.steps])

    @cached_property
    def _parts(self) -> Parts:
        moves: dict[str, Array] = defaultdict(lambda: np.zeros(len(self.steps)))
        for step, (_, choice, equation) in enumerate(self.steps):
            names = [MEAN, OWN_PAST, *(item.name for item, _ in choice.forms)]
            terms = [equation.constant, equation.own_past, *equation.terms[0]]
            for name, term in zip(names, terms, strict=True):
                moves[name] += term * self._sums[:, step]
        if self.steps[0][0].is_level:
            return Parts(moves.pop(MEAN), MEAN, dict(moves))
        latest = self.scale.modelled(self.target.known[-1:])
        return Parts(latest.repeat(len(self.steps)), OWN_PAST, dict(moves))

    @property
    def mean(self) -> Array:
        return self._parts.reference + sum(self._parts.moves.values())

    @cached_property
    def path(self) -> Path:
        """The path, whose spread is calibrated as the dynamic model's is."""
        equations = [equation for *_, equation in self.steps]
        root, parts = self._sums * [each.std for each in equations], self._parts
        sizes = self._summed([(each.terms**2).sum(axis=1) for each in equations])
        breadth = len(self.indicators) or 1
        pasts = [PastErrors(*past, breadth) for past in zip(self.errors, sizes, strict=True)]
        _, std, df = np.transpose(
            [
                calibrated(Prediction(0.0, float(np.linalg.norm(row)), DF), past)
                for row, past in zip(root, pasts, strict=True)
            ]
        )
        return Path(self.scale, self.mean, std, df, lambda: correlation_root(root), lambda: parts)

    def on(self, other: SeriesByName) -> "Bridge":
        """Estimate the same equations with other values of some indicators.

        An indicator that has too few of them is left out.
        """
        steps = []
        for outcomes, choice, _ in self.steps:
            forms = [(other.get(item.name, item), is_rate) for item, is_rate in choice.forms]
            tried = [forms, [form for form in forms if form[0].name not in other], []]
            usable = ([form for form in own if len(form[0].observed)] for own in tried)
            choices = (Choice(own, choice.seasonal_prior) for own in usable)
            fits = ((outcomes, each, estimated(outcomes, each)) for each in choices)
            steps.append(next((o, c, equation) for o, c, equation in fits if equation))
        return Bridge(self.target, self.scale, steps)

    def shares_removed(self, step: int) -> dict[str, float]:
        """Return the share of a step's variance that each indicator's next value would remove."""
        (_, choice, equation), shares = self.steps[step - 1], {}
        for item, _ in choice.forms:
            known = item.through(int(item.observed[-1]))
            longer = known.but(values=np.r_[known.values, known.values[-1]])
            *_, later = self.on({item.name: longer}).steps[step - 1]
            shares[item.name] = max(1 - (later.std / equation.std) ** 2, 0.0)
        return shares


def _candidates(problem: PathProblem, period: int) -> list[Series]:
    """List the series that have data in a period, and are no slower than the target."""
    calendar, before = problem.target.series.calendar, np.array([period - 1])
    known = [item for item in problem.window.known.values() if item.name != problem.target.name]
    ends = {own: own.ends(calendar, before)[0] for own in {item.calendar for item in known}}
    timely = (item for item in known if (item.observed[-1:] > ends[item.calendar]).any())
    return [item for item in timely if item.calendar.per_year >= calendar.per_year]


def bridge_for(
    problem: PathProblem, scale: Scale, n_steps: int, barred: Collection[str] = ()
) -> Bridge | None:
    """Return the equations of the first steps, for as long as each finds an indicator."""
    target, window, steps, doubtful = problem.target, problem.window, [], dict[str, Break]()
    calendar, since = target.series.calendar, window.sample.first_day(window.origin)
    n_rows = min(_MOST_YEARS * calendar.per_year, _MOST_ROWS)
    first = max(int(calendar.ordinals(since)[0]), target.latest_period - n_rows)
    for step in range(1, min(n_steps, _MOST_STEPS) + 1):
        periods = np.arange(first, target.latest_period + step + 1)
        if not (series := _candidates(problem, periods[-1])) or not len(periods[:-step]):
            break
        x = scale.modelled(on_periods([target.series], first, periods[-1])[:, 0])
        excluded = Dataset.of([], [target.series], calendar, first, periods[-1])
        is_excluded = excluded.cells_within(window.options.exclude)[:, 0]
        if (outcomes := Outcomes.of(x, calendar, periods, is_excluded, step)) is None:
            break
        forms = forms_of(series, calendar.last_days(periods[:1]))
        regressors, names = outcomes.regressors(forms), np.array([item.name for item, _ in forms])
        choice = chosen(outcomes, forms, regressors, np.isin(names, list(barred)))
        if not choice.forms or (equation := estimated(outcomes, choice)) is None:
            break
        steps.append((outcomes, choice, equation))
        is_doubtful = doubtful_indicators(forms, regressors)
        lone = names[is_doubtful].tolist() if window.sample.outliers else []
        for item, is_rate in (form for form in choice.forms if form[0].name in lone):
            # A period's change is measured from the average of the period before.
            doubtful.setdefault(item.name, Break.of(item, is_rate, calendar, periods[-1] - 2))
    return Bridge(target, scale, steps, doubtful) if steps else None
