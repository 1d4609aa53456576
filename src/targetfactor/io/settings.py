"""The settings that every job with data has, and the reading of that data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from ..arguments import as_list, as_names
from ..errors import InputError
from ..options.declaration import OneOrMore, Option
from ..options.forms import NameList, Period
from .options import SourceSettings

if TYPE_CHECKING:
    from ..data.panel import Reading
    from ..data.selection import Selection


def require_order(first: Any, last: Any, last_name: str) -> None:
    """Refuse a period that comes after the one which the option `last_name` gives."""
    from ..data.calendars import parse_period

    if first is None or last is None:
        return
    if parse_period(first, "period")[0] > parse_period(last, last_name)[1]:
        raise InputError(f"{first} is after {last_name}, {last}. Change one of them.")


def _check_start(start: Any, end: Any) -> None:
    require_order(start, end, "end")


@dataclass(frozen=True, kw_only=True)
class DataSettings(SourceSettings):
    """A job's data, and the sample to take of it."""

    start: Annotated[Any, Option(Period(), check=_check_start, top="always")] = None
    """The sample's first period, such as 2000, 2000Q1 or 2000-01."""
    end: Annotated[Any, Option(Period(), top="always")] = None
    """The sample's last period. It also hides what was not yet published by then, under the
    specification's publication lags, and in real time the later vintages."""
    columns: Annotated[OneOrMore | None, Option(NameList(), top="with data")] = None
    """The series to keep, by name or by a pattern such as "IP*". Targets are always kept."""
    drop: Annotated[OneOrMore | None, Option(NameList(may_be_empty=True), top="with data")] = None
    """The series to leave out, by name or by pattern."""

    def _targets(self) -> list[str]:
        target = getattr(self, "target", None)
        return [] if target is None else as_names(target)

    def selection(self, kept: Sequence[str] = ()) -> "Selection":
        """The choice that `columns` and `drop` make. It spares the targets, and `kept`."""
        from ..data.selection import Selection

        return Selection.of(self.columns, self.drop, [*self._targets(), *as_names(list(kept))])

    def require_kept(self, reading: "Reading") -> None:
        """Refuse a target or a column, for a job that has them, that a specification left out."""
        for argument in ("target", "columns"):
            if (names := getattr(self, argument, None)) is not None:
                reading.require_kept(as_list(names), argument)

    def read_all(self) -> "Reading":
        """Read every series, and check that the targets, `columns` and `drop` are among them."""
        from ..data.panel import reading_of
        from .sources import read
        from .vintage_names import refuse_vintage_columns

        reading = reading_of(read(self.data, spec=self.spec, transform=self.transform))
        selection = self.selection()
        reading = reading.including_empty(
            [*selection.kept, *(selection.columns or ()), *selection.drop]
        )
        refuse_vintage_columns(self._targets(), reading.series)
        self.require_kept(reading)
        for name in self._targets():
            reading.require_target(name)
        selection.check(reading)
        return self._up_to_the_present(reading)

    def _up_to_the_present(self, reading: "Reading") -> "Reading":
        """Cut off the predictors' future values, in a job that has targets."""
        from ..data.edge import up_to_the_present

        if not hasattr(self, "target"):
            return reading
        used = up_to_the_present(self.selection().among(reading.series), self._targets())
        return replace(reading, series={**reading.series, **used})

    def read(self) -> "Reading":
        """Read the series that the job is to use."""
        return self.selection().applied_to(self.read_all())

    def read_previous(self, data: Any, current: "Reading", spec: Any = None) -> "Reading":
        """Read an earlier round's data, settling clashes of names as they were settled today."""
        from ..data.panel import reading_of
        from .saved_runs import folders_among, refuse_files_of_rounds, saved_runs
        from .sources import read

        for folder in folders_among(data):
            saved_runs(folder)  # This refuses a folder that no run wrote.
            raise InputError(f"previous takes the round {folder} or files of data. Give one kind.")
        refuse_files_of_rounds(data)
        previous = reading_of(read(data, spec=spec, prefer=current.options.get("prefer")))
        return self._up_to_the_present(previous.including_empty(current.series))
