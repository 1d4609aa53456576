"""Reading and writing model files, which hold one document and named arrays.

The names written here, and in each part's `parameters`, are the format. Renaming a field in the
code must not rename it in the file. A new option needs no new version, because a reader refuses
options that it does not know. A change of meaning needs a new VERSION, and a migration in `read`.

Version 2 added full noise, and a job's transformations and seasons. Version 3 added companions.
Version 4 added calendar effects, the models of other targets and the record of cross-validation,
and made the sample optional. Each companion, and each other target's model, has a document of its
own and a folder of arrays. Every version is read, and only the latest is written.
"""

import io
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...core.arrays import Array
from ...core.moments import Moments
from ...core.observations import PastEvidence
from ...core.part import Part
from ...data.scaling import Scaling
from ...data.transforms import check_scheme
from ...errors import InputError, listing
from ...files import check_unpacked, read_bytes, write_files
from ..fitted import FittedModel
from ..inference import RowEstimates, SampleStatistics, Training, Validation
from ..layout.schema import Schema
from ..layout.timeline import AlignedData, SlowPredictors, Timing
from ..layout.withholding import Withheld
from ..options import CHOICES, plan_for
from . import archive
from .checks import check_model, require

VERSION = 4
_SIDES = ("x", "y", "controls")
_SCALING = ("mean", "scale", "varies")
_TABLES = ("X", "Y", "controls")
_EVIDENCE = ("periods", "score", "deviance")
_STATISTICS = ("quintile_means", "noise_ratios", "counts", "factor_means", "factor_scatter")
_VALIDATION = ("candidates", "weights", "slope", "error_cov", "stated_variance")
# The document's entries that list further models, and the folders of those models' arrays.
_FOLDERS = {"companions": "companion", "other_targets": "target"}
_SHARED = ("history_", "sample_")  # These arrays of a model serve its companions too.

Options = Mapping[str, Any]


def _differing(options: Options, others: Options) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if archive.encode(value) != archive.encode(others[name])
    }


def _document(options: Options, fitted: FittedModel, defaults: Options) -> dict[str, Any]:
    timing = fitted.schema.timing
    return {
        "options": _differing(options, defaults),
        "options_as_fitted": _differing(fitted.plan.options, options),
        "recipe": fitted.preparation,
        "flat": fitted.flat,
        "names": list(fitted.schema.names),
        "calendar": timing.calendar,
        "aggregation": timing.scheme,
        "target_period": timing.target_period,
        "slow_predictors": [[list(s.columns), s.period, s.scheme] for s in timing.slow],
        "first_period": fitted.history and fitted.history.first,
        "log_likelihood": fitted.training.log_likelihood,
        "converged": fitted.training.converged,
        "reweighs_revisions": fitted.reweighs_revisions,
    }


def _arrays(fitted: FittedModel) -> dict[str, Array | None]:
    training = fitted.training
    arrays = {
        "prior_root": fitted.prior_root,
        "control_cov": training.control_cov,
        "rows": training.rows,
        "target_rows": training.target_rows,
        "factor_cov": training.factor_cov,
        "factor_moment": training.factor_moment,
        "path": training.path,
        "variances": training.variances,
        "cv_loss": training.cv_loss,
        **_named("validation", fitted.validation, _VALIDATION),
        "sample_weight": fitted.estimated_on.importance if fitted.estimated_on else None,
    }
    if training.estimates:
        arrays |= dict(zip(("factors", "fitted", "drift"), training.estimates, strict=True))
    for part in fitted.model.parts:
        arrays |= {p.stored_as: getattr(part, p.attribute) for p in part.parameters}
    for side in _SIDES:
        arrays |= _named(side, getattr(fitted.schema, side), _SCALING)
    return arrays | _sample_arrays(fitted)


def _named(prefix: str, source: Any, names: tuple[str, ...]) -> dict[str, Array | None]:
    return {f"{prefix}_{name}": getattr(source, name, None) for name in names}


def _sample_arrays(fitted: FittedModel) -> dict[str, Array | None]:
    """Return the arrays that hold the sample or, if it is withheld, that stand for it."""
    history, withheld = fitted.history, fitted.withheld
    if history is None:
        return _named("sample", fitted.estimated_on, _TABLES)
    arrays = _named("history", history, ("rows", "edges"))
    if withheld is None:
        return arrays | _named("history", history, _TABLES)
    assert history.evidence is not None
    seen = ~np.isnan(history.table)
    return {
        **arrays,
        **_named("state", history.evidence, _EVIDENCE),
        **_named("statistics", fitted.statistics, _STATISTICS),
        **_named("withheld", withheld, ("totals", "extents")),
        "withheld_cells": np.packbits(withheld.cells, axis=1).view(np.int8),
        "state_first_open": np.array(history.evidence.first_open),
        "state_cells": np.flatnonzero(seen & ~withheld.cells),
        "state_values": history.table[seen & ~withheld.cells],
    }


def _contents(
    options: Options, fitted: FittedModel, defaults: Options
) -> tuple[dict[str, Any], dict[str, Array | None]]:
    """Return the document and the arrays of a model, with those of the models that it carries."""
    document, arrays = _document(options, fitted, defaults), _arrays(fitted)
    for entry, folder in _FOLDERS.items():
        for number, member in enumerate(getattr(fitted, entry), 1):
            own_document, own_arrays = _contents(member.plan.options, member, defaults)
            document.setdefault(entry, []).append(own_document)
            for name, array in own_arrays.items():
                if entry != "companions" or not name.startswith(_SHARED):
                    arrays[f"{folder}{number}/{name}"] = array
    return document, arrays


def require_replaceable(path: Path) -> None:
    """Refuse to write over anything but an empty file, or a model file that nobody has edited."""
    if not os.path.lexists(path) or (path.is_file() and not path.stat().st_size):
        return
    try:
        with damage_reported(path):
            if not path.is_file():
                raise ValueError("it is no regular file")
            with zipfile.ZipFile(path) as zipped:
                check_unpacked(zipped, str(path))
                archive.read_arrays(zipped, archive.read_document(zipped))
    except InputError:
        raise InputError(
            f"{path} is not a model file as it was saved, and would be overwritten. Move or "
            "delete it, or save the model under another name."
        ) from None


def write(
    path: str | os.PathLike[str], options: Options, fitted: FittedModel, defaults: Options
) -> None:
    """Write a model with its estimator's present options, but not those at their `defaults`."""
    document, arrays = _contents(options, fitted, defaults)
    header = {"format": archive.FORMAT, "version": VERSION}
    require_replaceable(Path(path))
    write_files({Path(path): archive.pack(header | document, arrays)})


def _schema(document: dict[str, Any], arrays: dict[str, Array], has_memory: bool) -> Schema:
    scheme = document["aggregation"]
    timing = Timing(
        sequential=document["first_period"] is not None,
        dynamic=has_memory,
        calendar=document["calendar"],
        scheme=None if scheme is None else check_scheme(scheme, "aggregation"),
        target_period=document["target_period"],
        slow=tuple(
            SlowPredictors(tuple(columns), period, check_scheme(weights, "aggregation"))
            for columns, period, weights in document["slow_predictors"]
        ),
    )
    x, y, controls = (
        Scaling(arrays[f"{side}_mean"], arrays[f"{side}_scale"], arrays[f"{side}_varies"], names)
        for side, names in zip(_SIDES, document["names"], strict=True)
    )
    return Schema(timing, x, y, controls)


def _withheld(schema: Schema, arrays: dict[str, Array]) -> Withheld | None:
    if "withheld_cells" not in arrays:
        return None
    packed, width = arrays["withheld_cells"].view(np.uint8), len(schema.means)
    require(len(packed) * width <= limits.PANEL_CELLS, "data")
    cells = np.unpackbits(packed, axis=1)[:, :width] > 0
    return Withheld(cells, arrays["withheld_totals"], arrays["withheld_extents"])


def _history(
    document: dict[str, Any], arrays: dict[str, Array], schema: Schema, withheld: Withheld | None
) -> AlignedData | None:
    if document["first_period"] is None:
        return None
    if withheld is None:
        (X, Y, controls), evidence = (arrays[f"history_{name}"] for name in _TABLES), None
    else:
        table = np.where(withheld.cells, schema.means, np.nan)
        table.flat[arrays["state_cells"]] = arrays["state_values"]
        X, Y, controls = np.hsplit(table, np.cumsum([schema.n_columns, schema.n_targets]))
        periods, score, deviance = (arrays[f"state_{name}"] for name in _EVIDENCE)
        evidence = PastEvidence(periods, score, deviance, arrays["state_first_open"].item())
    rows, edges = arrays["history_rows"], arrays.get("history_edges")
    return AlignedData(document["first_period"], X, Y, controls, rows, edges, evidence=evidence)


def _training(document: dict[str, Any], arrays: dict[str, Array]) -> Training:
    estimates, moment = None, arrays.get("factor_moment")
    if "factors" in arrays or moment is None:
        estimates = RowEstimates(arrays["factors"], arrays["fitted"], arrays.get("drift"))
        moment = Moments(arrays["factors"], arrays["factor_cov"]).second_moment
    return Training(
        rows=arrays["rows"],
        target_rows=arrays["target_rows"],
        estimates=estimates,
        factor_cov=arrays.get("factor_cov"),
        factor_moment=moment,
        control_cov=arrays["control_cov"],
        log_likelihood=float(document["log_likelihood"]),
        path=arrays["path"],
        converged=bool(document["converged"]),
        variances=arrays.get("variances"),
        cv_loss=arrays.get("cv_loss"),
    )


def _estimated_on(
    history: AlignedData | None, training: Training, arrays: dict[str, Array]
) -> AlignedData | None:
    """Return the training sample, if the file has it, without the rows that `update` has added."""
    importance = arrays.get("sample_weight")
    if "sample_X" in arrays:
        X, Y, controls = (arrays[f"sample_{name}"] for name in _TABLES)
        return AlignedData(0, X, Y, controls, training.rows, importance=importance)
    if history is None or history.evidence:
        return None
    X, Y, stop = history.X.copy(), history.Y.copy(), training.rows[-1] + 1
    X[stop:] = np.nan
    Y[max(stop, training.target_rows[-1] + 1) :] = np.nan
    if importance is not None:
        importance = np.pad(importance, (0, len(X) - len(importance)))
    return replace(history, X=X, Y=Y, rows=training.rows, importance=importance)


def _options_as_fitted(
    document: dict[str, Any], arrays: dict[str, Array], options: Options
) -> Options:
    if "diagonal" not in document:
        return {**options, **document["options_as_fitted"]}
    # Files before version 4 state three options apart, and the first files state no others.
    unless_diagonal = "full" if options["noise"] == "full" else "isotropic"
    return {
        **options,
        "noise": "diagonal" if document["diagonal"] else unless_diagonal,
        "target_df": document["target_df"],
        "volatility": document["decay"],
        "factor_lags": len(arrays["transition"]),
        **document.get("options_as_fitted", {}),
    }


def _assemble(document: dict[str, Any], arrays: dict[str, Array], options: Options) -> FittedModel:
    """Build the parts from the options, and give each its parameters from the arrays."""

    def restored(part: Part) -> Part:
        return part.but(**{p.attribute: arrays[p.stored_as] for p in part.parameters})

    as_fitted = _options_as_fitted(document, arrays, options)
    plan = plan_for(as_fitted, len(arrays["y_mean"]), len(arrays["controls_mean"]))
    plan = plan.with_factors(len(arrays["prior_root"]))
    schema = _schema(document, arrays, plan.model.has_memory)
    training, withheld = _training(document, arrays), _withheld(schema, arrays)
    history, statistics = _history(document, arrays, schema, withheld), None
    if withheld:
        statistics = SampleStatistics(*(arrays[f"statistics_{name}"] for name in _STATISTICS))
    validation = None
    if "validation_weights" in arrays:
        validation = Validation(*(arrays[f"validation_{name}"] for name in _VALIDATION))
    return FittedModel(
        plan=plan,
        schema=schema,
        model=plan.model_for(schema).with_each(restored),
        prior_root=arrays["prior_root"],
        training=training,
        history=history,
        flat=document["flat"],
        preparation=document["recipe"],
        estimated_on=_estimated_on(history, training, arrays),
        validation=validation,
        withheld=withheld,
        stored_statistics=statistics,
        reweighs_revisions=bool(document.get("reweighs_revisions", True)),
    )


def _checked(document: dict[str, Any], arrays: dict[str, Array], defaults: Options) -> FittedModel:
    fitted = _assemble(document, arrays, {**defaults, **document["options"]})
    check_model(fitted)
    own = {name for name in arrays if "/" not in name}  # a companion's are in its folder
    require(own <= _arrays(fitted).keys(), "options")  # every array belongs to some part
    return fitted


def _members(
    entry: str, document: dict[str, Any], arrays: dict[str, Array]
) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """Yield the document and the arrays of each model that an entry of the document lists."""
    for number, own_document in enumerate(document.get(entry, ()), 1):
        folder = f"{_FOLDERS[entry]}{number}/"
        names = [name for name in arrays if name.startswith(folder)]
        yield own_document, {name.removeprefix(folder): arrays[name] for name in names}


def _with_members(
    document: dict[str, Any], arrays: dict[str, Array], defaults: Options
) -> FittedModel:
    """Return the model with its companions and the models of the other targets."""
    fitted, companions = _checked(document, arrays, defaults), []
    shared = {name: array for name, array in arrays.items() if name.startswith(_SHARED)}
    for own_document, own in _members("companions", document, arrays):
        companion = _checked(own_document, own | shared, defaults)
        require(companion.schema.timing == fitted.schema.timing, "companions")
        require(companion.schema.names == fitted.schema.names, "companions")
        require(own_document["first_period"] == document["first_period"], "companions")
        companions.append(companion)
    # The weights of an average are either cross-validation's or a job's.
    shares = (fitted.preparation or {}).get("shares", np.ones((1, fitted.schema.n_targets)))
    require(shares.shape[1:] == (fitted.schema.n_targets,), "companions")
    require(len(shares) * len(fitted.shares) == 1 + len(companions), "companions")
    require(np.isfinite(shares).all(), "companions")
    others = [_with_members(*own, defaults) for own in _members("other_targets", document, arrays)]
    return replace(fitted, companions=tuple(companions), other_targets=tuple(others))


def _unknown_options(document: dict[str, Any], defaults: Options) -> list[str]:
    """Return the file's options, and their named values, that this release does not know."""
    given = [*document["options"].items(), *document.get("options_as_fitted", {}).items()]
    unknown = [name for name, _ in given if name not in defaults]
    for name, value in given:
        if name in CHOICES and isinstance(value, str) and value not in CHOICES[name]:
            unknown.append(f"{name}={value!r}")
    for entry in _FOLDERS:
        for member in document.get(entry, ()):
            unknown += _unknown_options(member, defaults)
    return list(dict.fromkeys(unknown))


@contextmanager
def damage_reported(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn any exception from a file's contents into an error that says the file is damaged."""
    try:
        yield
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not a targetfactor model file ({error}). Restore it, or "
            "fit and save the model again."
        ) from None


def read(path: str | os.PathLike[str], defaults: Options) -> tuple[Options, FittedModel]:
    """Return the options and the model in a file. `defaults` has every option that is known."""
    content = read_bytes(Path(path))
    with damage_reported(path):
        zipped = zipfile.ZipFile(io.BytesIO(content))
    check_unpacked(zipped, str(path))

    with damage_reported(path):
        encoded = archive.read_document(zipped)
        is_newer = encoded["version"] > VERSION
    if is_newer:
        raise InputError(
            f"{path} was written by a newer version: it has format version {encoded['version']}, "
            f"and this release reads up to {VERSION}. Upgrade targetfactor."
        )

    with damage_reported(path):
        document = {name: archive.decode(value) for name, value in encoded.items()}
        unknown = _unknown_options(document, defaults)
    if unknown:
        raise InputError(
            f"{path} was written by a newer version: this release does not know the option "
            f"{listing(unknown)}. Upgrade targetfactor."
        )

    with damage_reported(path):
        fitted = _with_members(document, archive.read_arrays(zipped, encoded), defaults)
    return {**defaults, **document["options"]}, fitted
