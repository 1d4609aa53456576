"""The options of `nowcast`, and those that `track_record` shares with it."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...errors import InputError
from ...evaluation.settings import Progress
from ...files import protect_inputs
from ...options import forms
from ...options.declaration import Option
from ..settings import (
    FACTOR_COUNT,
    Events,
    Frequency,
    ModelSettings,
    Quantiles,
    RealTime,
    Units,
)

if TYPE_CHECKING:
    from ...models.ptfa import PTFA


def _check_target(target: Any, model: Any) -> None:
    if target is None and model is None:
        raise InputError("Name the target, or load a fitted model.")


def _check_previous(previous: Any, real_time: bool) -> None:
    if real_time and previous is not None:
        raise InputError("In real time each vintage has its previous one. Drop previous.")


def _check_previous_model(previous_model: Any, previous: Any) -> None:
    if previous_model is not None and previous is None:
        raise InputError("previous_model goes with a previous vintage. Add previous.")


def _when_to_estimate(estimate: str | None, real_time: bool) -> str | None:
    if estimate is not None and not real_time:
        raise InputError("estimate says when to estimate among vintages. Add --real-time.")
    return estimate or ("period" if real_time else None)


def _check_save_model(save_model: Any, model: Any, previous_model: Any) -> None:
    from ...models.model_file import require_replaceable

    if save_model is not None:
        protect_inputs([Path(save_model)], forms.File().inputs([model, previous_model]))
        require_replaceable(Path(save_model))


def _check_keep_data(keep_data: bool, save_model: Any) -> None:
    if keep_data and save_model is None:
        raise InputError("keep_data says what a model file holds. Add --save-model (save_model=).")


@dataclass(frozen=True)
class NowcastingSettings(ModelSettings):
    """The options that `nowcast` and `track_record` share. Each declares `target` and `model`."""

    target: str | Sequence[str] | None
    _: KW_ONLY
    model: Any
    units: Units = "transformed"
    factors: Annotated[
        int | str | None,
        Option(
            FACTOR_COUNT, "The main model's number of factors; by default it grows with the panel."
        ),
    ] = None
    blocks: Annotated[
        bool,
        Option(
            forms.Switch(
                "The specification says what the blocks are. For a table of your own, pass "
                "model=PTFA(blocks=table)."
            ),
            "Give each block of the specification a factor. Unless a model is given, each series "
            "then has AR(1) noise with a variance of its own, as in Bańbura and Modugno (2014).",
        ),
    ] = False
    frequency: Frequency = None
    exclude: Annotated[
        str | Sequence[str] | None,
        Option(
            forms.Spans(),
            'Spans such as "2020-03:2020-12" to leave out of estimation. The nowcast still sees '
            "them.",
        ),
    ] = None


@dataclass(frozen=True)
class NowcastSettings(NowcastingSettings):
    """The options of `nowcast`."""

    target: Annotated[
        str | Sequence[str] | None,
        Option(
            forms.Names(),
            "One series, or several of one frequency. A fitted model knows its own.",
            check=_check_target,
        ),
    ] = None
    _: KW_ONLY
    period: Annotated[
        Any,
        Option(forms.Periods(), "One or several periods to give instead, such as 2019Q4."),
    ] = None
    previous: Annotated[
        Any,
        Option(
            forms.Data(),
            "An earlier vintage of the data, to split the change since then into news.",
            check=_check_previous,
            top="with data",
            adds_tables=("news", "news_groups"),
        ),
    ] = None
    previous_model: Annotated[
        "PTFA | str | os.PathLike[str] | None",
        Option(
            forms.File(),
            "The fitted model that gave the previous nowcast. The news is then as that model saw "
            "it, and what is left is the re-estimation.",
            in_python="It is a `PTFA` or its file.",
            check=_check_previous_model,
        ),
    ] = None
    real_time: RealTime = False
    estimate: Annotated[
        str | None,
        Option(
            forms.Choice("period", "vintage", "once"),
            "In real time, when to estimate: at the first vintage of each of the target's periods "
            '("period", the default), at each "vintage", or "once".',
            settle=_when_to_estimate,
        ),
    ] = None
    quantiles: Quantiles = None
    events: Events = None
    model: Annotated[
        "PTFA | str | os.PathLike[str] | None",
        Option(
            forms.File(),
            "A model file, to use as it is.",
            in_python="It may also be a fitted `PTFA`, or an unfitted one to estimate in place of "
            "the default.",
            flags=("--load-model",),
        ),
    ] = None
    save_model: Annotated[
        str | os.PathLike[str] | None,
        Option(forms.Output(), "A file to save the model in.", check=_check_save_model),
    ] = None
    keep_data: Annotated[
        bool,
        Option(
            forms.Switch(), "Put the training sample into the saved model.", check=_check_keep_data
        ),
    ] = False
    progress: Progress = False
