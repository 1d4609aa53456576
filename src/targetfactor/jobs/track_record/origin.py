"""A track record's work at one origin, which is what `nowcast` would do there."""

from dataclasses import dataclass

import numpy as np

from ...data.calendars import Calendar
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.totals import minor_parts
from ...engines.joint_nowcast import JointNowcast
from ...engines.nowcast.estimation import dataset_for, estimate
from ...engines.nowcasts import Nowcasts, published
from ...engines.plan import Plan
from ...engines.totals import forecasting_part
from ...errors import InputError
from ...evaluation.replay import Tables, answer_rows, part_rows
from .benchmarks import benchmarks


@dataclass(frozen=True)
class NowcastsAtOrigin:
    """The job that a track record replays. It nowcasts the period that holds the origin.

    In real time it also nowcasts the period before, for as long as that is unpublished.
    """

    plan: Plan
    calendar: Calendar  # This is the target's calendar.
    real_time: bool

    def _periods(self, dataset: Dataset, current: int) -> list[int]:
        if not self.real_time:
            return [current]
        is_out = published(self.plan, dataset, self.plan.targets[0]).observed
        earliest = self.calendar.holding(dataset.calendar, np.array([dataset.first]))[0]
        return [p for p in (current - 1, current) if p > earliest and p not in is_out]

    def _of_part(self, name: str, known: SeriesByName, origin: int | None) -> Nowcasts:
        """Estimate the model of a part. The total that needs it says which periods are wanted."""
        with forecasting_part(name):
            plan = self.plan.for_levels_of(name).settling(known)
            known = plan.coded_series(known, [name])
            dataset = dataset_for(known, [name], plan.options)
            return Nowcasts(plan, estimate(dataset, plan.options), known, dataset, {}, origin)

    def __call__(self, known: SeriesByName, day: np.datetime64) -> Tables:
        plan, [name] = self.plan, self.plan.targets
        own = plan.coded_series(known, [name])
        dataset = dataset_for(own, [name], plan.options)
        if (found := dataset.targets[0].calendar) != self.calendar:
            raise InputError(
                f"{name} is {found.name} here, and {self.calendar.name} at other origins."
            )
        current = int(self.calendar.ordinals(np.array([day]))[0])
        if not (periods := self._periods(dataset, current)):
            return {}
        model, origin = estimate(dataset, plan.options), None if self.real_time else current
        nowcasts = Nowcasts(plan, model, own, dataset, {name: periods}, origin)
        minor = minor_parts(plan.totals, known)
        parts = {n: self._of_part(n, known, origin) for n in plan.parts if n not in minor}
        path = JointNowcast(plan, {name: nowcasts} | parts, [name], known, minor).path
        rows = [row for member in path.members for row in answer_rows(member, plan.level)]
        answers = [nowcasts.modelled_answer(name, period) for period in periods]
        simple = benchmarks(nowcasts.nowcaster.dataset, answers, plan.options)
        pairs = zip(rows, simple, strict=True)
        [data_end] = dataset.calendar.last_days(np.array([dataset.last])).astype(int).tolist()
        made = {"made_in": current, "data_end": data_end}
        rows = [row | others._asdict() | made for row, others in pairs]
        return {"nowcasts": rows, "parts": part_rows(path)}
