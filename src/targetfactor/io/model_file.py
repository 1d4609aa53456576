"""Model files: a zip archive of one JSON document and NumPy arrays. Nothing is unpickled.

The names written here are the format. Renaming a field in the code must not rename it here;
a change of meaning needs a new VERSION, and a migration from the old one in `load`.
"""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.params import Array, Params
from ..core.posterior import Moments
from ..data.aggregation import check_scheme
from ..data.calendars import Calendar
from ..errors import InputError
from ..files import check_unpacked, read_bytes, write_files
from ..models.design import Design
from ..models.ptfa import PTFA
from ..models.scaling import Scaling
from ..models.state import Record, State
from ..models.timeline import Layout, Sample, SlowPredictors

FORMAT, VERSION = "targetfactor-model", 1
_SIDES = ("x", "y", "controls")
_PARAMS = (
    "loadings",
    "noise",
    "control_coef",
    "transition",
    "initial_mean",
    "volatility",
    "tail_weights",
)
_HISTORY = ("X", "Y", "controls", "rows", "edges")


def _encode(value: Any) -> Any:
    """JSON for options and labels, keeping tuples, arrays and keys that are not text."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, Calendar):
        return {"calendar": value.code}
    if isinstance(value, list | tuple):
        items = [_encode(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if hasattr(value, "__array__"):
        return {"array": np.asarray(value).tolist()}
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"A model file cannot hold {value!r}. Name the columns with text or numbers.")


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return [_decode(item) for item in value] if isinstance(value, list) else value
    ((kind, content),) = value.items()
    return {"dict": dict, "tuple": tuple, "array": np.array, "calendar": Calendar.named}[kind](
        _decode(content)
    )  # type: ignore[operator]


def _contents(model: PTFA) -> tuple[dict[str, Any], dict[str, Array | None]]:
    state = model._state
    layout, record, history = state.design.layout, state.record, state.history
    document = {
        "options": model.get_params(),
        "recipe": model._recipe,
        "diagonal": model._diagonal,
        "flat": model._flat,
        "names": [getattr(state.design, side).names for side in _SIDES],
        "calendar": layout.calendar,
        "aggregation": layout.scheme,
        "target_period": layout.target_period,
        "slow_predictors": [[list(s.columns), s.period, s.scheme] for s in layout.slow],
        "target_df": state.target_df,
        "decay": state.decay,
        "first_period": history and history.first,
        "log_likelihood": record.log_likelihood,
        "converged": record.converged,
    }
    arrays = {
        **{name: getattr(state.params, name) for name in _PARAMS},
        **{
            f"{side}_{part}": getattr(getattr(state.design, side), part)
            for side in _SIDES
            for part in ("mean", "scale", "varies")
        },
        **{f"history_{name}": getattr(history, name, None) for name in _HISTORY},
        "prior_root": state.root,
        "control_cov": state.control_cov,
        "rows": record.rows,
        "target_rows": record.target_rows,
        "factors": record.factors.mean,
        "factor_cov": record.factors.cov,
        "fitted": record.fitted,
        "path": record.path,
        "cv_loss": getattr(model, "cv_loss_", None),
    }
    return document, arrays


def _assemble(document: dict[str, Any], arrays: dict[str, Array]) -> PTFA:
    scheme, first = document["aggregation"], document["first_period"]
    slow = tuple(
        SlowPredictors(tuple(c), period, check_scheme(s, "scheme"))
        for c, period, s in document["slow_predictors"]
    )
    layout = Layout(
        first is not None,
        len(arrays["transition"]) > 0,
        document["calendar"],
        scheme and check_scheme(scheme, "aggregation"),
        document["target_period"],
        slow,
    )
    x, y, controls = (
        Scaling(arrays[f"{side}_mean"], arrays[f"{side}_scale"], arrays[f"{side}_varies"], names)
        for side, names in zip(_SIDES, document["names"], strict=True)
    )
    fields: Any = {name: arrays.get(name) for name in _PARAMS}
    past: Any = {name: arrays.get(f"history_{name}") for name in _HISTORY}
    record = Record(
        arrays["rows"],
        arrays["target_rows"],
        Moments(arrays["factors"], arrays["factor_cov"]),
        arrays["fitted"],
        float(document["log_likelihood"]),
        arrays["path"],
        bool(document["converged"]),
    )
    state = State(
        Design(layout, x, y, controls),
        Params(**fields),
        arrays["prior_root"],
        arrays["control_cov"],
        document["target_df"],
        document["decay"],
        None if first is None else Sample(int(first), **past),
        record,
    )
    _check(state)
    model = PTFA(**document["options"])
    model._adopt(state, document["diagonal"], document["flat"], arrays.get("cv_loss"))
    model._recipe = document["recipe"]
    return model


def _check(state: State) -> None:
    """The compiled kernels trust their inputs, so a file's shapes must agree."""
    design, params, past = state.design, state.params, state.history
    k, q, c = len(state.root), len(design.y.mean), len(design.controls.mean)
    d = len(design.used) + q
    shapes: list[tuple[Any, tuple[int, ...]]] = [
        (params.loadings, (d, k)),
        (params.noise, (d,)),
        (params.control_coef, (q, c)),
        (params.transition, (len(params.transition), k, k)),
        (params.initial_mean, (k,)),
        (state.control_cov, (c, c)),
    ]
    sound = all(np.isfinite(array).all() for array, _ in shapes) and all(params.noise > 0)
    for side in (design.x, design.y, design.controls):
        shapes += [(part, side.mean.shape) for part in (side.scale, side.varies, side.labels(""))]
        sound &= bool(np.isfinite(side.mean).all() and (side.scale > 0).all())
    if past is not None:
        T = len(past.X)
        shapes += [(past.X, (T, len(design.x.mean))), (past.Y, (T, q)), (past.controls, (T, c))]
        sound &= bool((np.diff(np.r_[-1, past.rows, T]) > 0).all())
        sound &= past.edges is None or bool((np.diff(np.r_[past.edges, T + 1]) > 0).all())
        sound &= params.volatility is None or params.volatility.shape == (2, T)
    if not sound or any(
        (len(a),) != shape if isinstance(a, list) else a.shape != shape for a, shape in shapes
    ):
        raise ValueError("its arrays do not fit together")


def to_bytes(model: PTFA) -> bytes:
    document, arrays = _contents(model)
    encoded = {name: _encode(value) for name, value in document.items()}
    members = {
        "model.json": json.dumps(
            {"format": FORMAT, "version": VERSION, **encoded}, indent=1
        ).encode()
    }
    for name, array in arrays.items():
        if array is not None:
            np.save(buffer := io.BytesIO(), array, allow_pickle=False)
            members[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():  # undated members: one model, one file
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        archive.comment = str(len(members)).encode()
    return packed.getvalue()


def save(model: PTFA, path: str | os.PathLike[str]) -> None:
    write_files({Path(path): to_bytes(model)})


def _array(content: bytes) -> Array:
    """Read from the bytes that are there, whatever size the header claims."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "fib":
        raise ValueError("an array does not hold numbers")
    order: Any = "F" if fortran else "C"
    return np.frombuffer(stream.read(), dtype).reshape(shape, order=order).copy(order)


def load(path: str | os.PathLike[str]) -> PTFA:
    """Read a model that `PTFA.save` or `nowcast --save-model` wrote."""
    content = read_bytes(Path(path))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked(archive, str(path))
            document = json.loads(archive.read("model.json"))
            if document.pop("format") != FORMAT:
                raise ValueError("it has another format")
            if (version := document.pop("version")) > VERSION:
                raise InputError(
                    f"{path} has format version {version}, which is newer than this release "
                    f"reads ({VERSION}). Upgrade targetfactor."
                )
            arrays = {
                name[:-4]: _array(archive.read(name))
                for name in archive.namelist()
                if name != "model.json"
            }
            # Checksums cover each member, but not the list of them.
            if archive.comment and int(archive.comment) != len(arrays) + 1:
                raise ValueError("some of its arrays are missing")
        return _assemble({name: _decode(value) for name, value in document.items()}, arrays)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not a targetfactor model file ({error}). Restore it, or "
            "fit and save the model again."
        ) from None
