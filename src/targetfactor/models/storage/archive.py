"""The container of a model file: a zip archive of one JSON document and NumPy arrays.

Nothing is unpickled.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...errors import InputError

FORMAT = "targetfactor-model"
_DOCUMENT = "model.json"
_DIGEST = "digest"
_DECODERS: dict[str, Callable[[Any], Any]] = {
    "dict": dict,
    "tuple": tuple,
    "array": np.array,
    "calendar": Calendar.named,
    "table": lambda parts: pd.DataFrame(*parts),
}


def encode(value: Any) -> Any:
    """Convert a value to JSON, preserving tuples, arrays and keys that are not text."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, Calendar):
        return {"calendar": value.code}
    if isinstance(value, list | tuple):
        items = [encode(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, pd.DataFrame):
        return {
            "table": encode([value.to_numpy().tolist(), list(value.index), list(value.columns)])
        }
    if hasattr(value, "__array__"):
        return {"array": np.asarray(value).tolist()}
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"A model file cannot hold {value!r}. Name the columns with text or numbers.")


def decode(value: Any) -> Any:
    """Restore a value that `encode` converted."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    return _DECODERS[kind](decode(content))


def _digest(encoded: Mapping[str, Any], arrays: Mapping[str, Array]) -> str:
    """Hash the values, not the bytes, so that zipping or indenting the file anew is no change."""
    entries = {name: value for name, value in encoded.items() if name != _DIGEST}
    digest = hashlib.sha256(json.dumps(entries, sort_keys=True).encode())
    for name in sorted(arrays):
        array = arrays[name]
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def pack(document: Mapping[str, Any], arrays: Mapping[str, Array | None]) -> bytes:
    """Return the archive, without the arrays that are None. Equal contents give equal bytes."""
    encoded = {name: encode(value) for name, value in document.items()}
    present = {name: np.asarray(array) for name, array in arrays.items() if array is not None}
    encoded[_DIGEST] = _digest(encoded, present)
    members = {_DOCUMENT: json.dumps(encoded, indent=1).encode()}
    for name, array in present.items():
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)  # undated
        archive.comment = str(len(members)).encode()
    return packed.getvalue()


def read_document(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the document with its values still encoded, so that the version can come first."""
    encoded = json.loads(archive.read(_DOCUMENT))
    if encoded["format"] != FORMAT:
        raise ValueError("it has another format")
    return encoded


def _array(content: bytes) -> Array:
    """Parse a .npy file from the bytes that are there, whatever size its header claims."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "fib":
        raise ValueError("an array does not hold numbers")
    order: Any = "F" if fortran else "C"
    return np.frombuffer(stream.read(), dtype).reshape(shape, order=order).copy(order)


def read_arrays(archive: zipfile.ZipFile, encoded: Mapping[str, Any]) -> dict[str, Array]:
    """Return the arrays, unless the file was edited. The earliest files have no digest to tell."""
    names = [name for name in archive.namelist() if name != _DOCUMENT]
    arrays = {name.removesuffix(".npy"): _array(archive.read(name)) for name in names}
    # Checksums cover each member, but not the list of them.
    if archive.comment and int(archive.comment) != len(arrays) + 1:
        raise ValueError("some of its arrays are missing")
    if _DIGEST in encoded and encoded[_DIGEST] != _digest(encoded, arrays):
        raise ValueError("it has been changed since it was saved")
    return arrays
