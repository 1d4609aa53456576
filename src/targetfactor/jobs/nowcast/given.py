"""A fitted model that the user gives, and the data as it takes it."""

import os
from pathlib import Path

import numpy as np

from ...arguments import as_names
from ...data import cleaning
from ...data.calendars import labels
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...data.panel import Reading
from ...engines.nowcast.model import NowcastModel
from ...errors import InputError, listing, warn
from ...files import read_bytes
from ...io.records import input_record
from ...models.ptfa import PTFA, is_fitted, load
from .settings import NowcastSettings


def opened(given: PTFA | str | os.PathLike[str], reading: Reading) -> tuple[NowcastModel, Reading]:
    """A fitted estimator or its file, and the reading with that file among its inputs."""
    if isinstance(given, PTFA):
        return NowcastModel.of(given), reading
    model = NowcastModel.of(load(given))
    return model, reading.with_inputs([input_record(str(given), read_bytes(Path(given)))])


def given_model(settings: NowcastSettings, reading: Reading) -> tuple[NowcastModel | None, Reading]:
    """As `opened`, for the option `model`. None if the model is to be estimated."""
    given = settings.model
    if given is None or (isinstance(given, PTFA) and not is_fitted(given)):
        if settings.target is None:
            raise InputError("Name the target, or load a fitted model.")
        return None, reading
    model, reading = opened(given, reading)
    options = "factors", "frequency", "exclude", "start"
    unused = [name for name in options if getattr(settings, name) is not None]
    if settings.blocks and model.estimator.blocks is None:
        unused.append("blocks")
    if settings.estimate == "vintage":
        unused.append("estimate")
    if unused:
        warn(f"A fitted model is used as it is, so this had no effect: {listing(unused)}.")
    if settings.target is not None and (asked := as_names(settings.target)) != as_names(
        model.targets
    ):
        raise InputError(f"The model's target is {listing(model.targets)}, not {listing(asked)}.")
    return model, reading


def note_hindsight(model: NowcastModel, dataset: Dataset) -> None:
    if model.last_estimated > dataset.last:
        [last] = labels(model.calendar.index(np.array([model.last_estimated])))
        warn(f"The model was estimated on later data, to {last}, so this nowcast has hindsight.")


def dataset_under(model: NowcastModel, known: SeriesByName) -> Dataset:
    dataset = model.dataset(known, "The data")
    cleaning.note_conditioning(dataset, model.rule)
    note_hindsight(model, dataset)
    return dataset
