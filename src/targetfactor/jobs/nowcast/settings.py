"""The options of `nowcast`, and those that `track_record` shares with it."""

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, Any

from ...errors import InputError
from ...files import protect_inputs
from ...options.declaration import OneOrMore, Option
from ...options.forms import Choice, Data, File, NameList, Output, PeriodList, SpanList, Switch
from ..settings import (
    FACTOR_COUNT,
    DistributionSettings,
    FrequencySettings,
    ModelOrFile,
    PathSettings,
    VintageSettings,
)

_OWN_BLOCKS = (
    "The specification says what the blocks are. For a table of your own, pass "
    "model=PTFA(blocks=table)."
)


def _check_target(target: Any, model: Any) -> None:
    if target is None and model is None:
        raise InputError("Name the target, or load a fitted model.")


def _check_previous(previous: Any, real_time: bool) -> None:
    if real_time and previous is not None:
        raise InputError("In real time each vintage has its previous one. Drop previous.")


def _check_previous_model(previous_model: Any, previous: Any) -> None:
    from ...io.saved_runs import is_saved_run

    if previous_model is not None and previous is None:
        raise InputError("previous_model goes with a previous vintage. Add previous.")
    if previous_model is not None and is_saved_run(previous):
        raise InputError("previous_model needs that round's data as previous, and not its folder.")


def _when_to_estimate(estimate: str | None, real_time: bool) -> str | None:
    if estimate is not None and not real_time:
        raise InputError("estimate says when to estimate among vintages. Add --real-time.")
    return estimate or ("period" if real_time else None)


def _check_save(save_model: Any, model: Any, previous_model: Any) -> None:
    from ...models.storage.model_file import require_replaceable

    if save_model is not None:
        protect_inputs([Path(save_model)], File().inputs([model, previous_model]))
        require_replaceable(Path(save_model))


def _check_keep_data(keep_data: bool, save_model: Any) -> None:
    if keep_data and save_model is None:
        raise InputError("keep_data says what a model file holds. Add --save-model (save_model=).")


@dataclass(frozen=True)
class NowcastingSettings(FrequencySettings, PathSettings):
    """The options that `nowcast` and `track_record` share. Each declares `target` and `model`."""

    target: OneOrMore | None
    _: KW_ONLY
    model: Any
    factors: Annotated[int | str | None, Option(FACTOR_COUNT)] = None
    """The number of factors; by default it grows with the panel."""
    blocks: Annotated[bool, Option(Switch(_OWN_BLOCKS))] = False
    """Give each block of the specification a factor. Unless a model is given, each series then has
    AR(1) noise with a variance of its own, as in Bańbura and Modugno (2014)."""
    exclude: Annotated[OneOrMore | None, Option(SpanList())] = None
    """Spans such as "2020-03:2020-12" to leave out of estimation. The nowcast still sees them."""


@dataclass(frozen=True)
class NowcastSettings(DistributionSettings, VintageSettings, NowcastingSettings):
    """The options of `nowcast`."""

    target: Annotated[OneOrMore | None, Option(NameList(), check=_check_target)] = None
    """One series, or several of one frequency, by name or pattern. A fitted model knows its own."""
    _: KW_ONLY
    period: Annotated[Any, Option(PeriodList())] = None
    """One or several periods to give instead, such as 2019Q4."""
    previous: Annotated[
        Any,
        Option(Data(), check=_check_previous, top="with data", adds_tables=("news", "news_groups")),
    ] = None
    """An earlier vintage of the data, to split the change since then into news; or an earlier
    run's output folder, for what it published."""
    previous_model: Annotated[ModelOrFile, Option(File(), check=_check_previous_model)] = None
    """The file of the model that gave the previous nowcast. The news is then as that model saw it,
    and what is left is the re-estimation.

    It may also be the fitted `PTFA`."""
    estimate: Annotated[
        str | None, Option(Choice("period", "vintage", "once"), settle=_when_to_estimate)
    ] = None
    """In real time, when to estimate: at the first vintage of each of the target's periods
    ("period", the default), at each "vintage", or "once"."""
    model: Annotated[ModelOrFile, Option(File(), flags=("--load-model",))] = None
    """A model file, to use as it is.

    It may also be a fitted `PTFA`, or an unfitted one to estimate in place of the default."""
    save_model: Annotated[str | os.PathLike[str] | None, Option(Output(), check=_check_save)] = None
    """A file to save the model in. It may replace only an earlier model file."""
    keep_data: Annotated[bool, Option(Switch(), check=_check_keep_data)] = False
    """Put the training sample into the saved model."""
