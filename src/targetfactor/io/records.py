"""How `run.json` identifies each input."""

import hashlib

from ..data.series import Series


def input_record(name: str, content: bytes) -> dict[str, str]:
    """The record of a file."""
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest()}


def fingerprint(name: str, series: list[Series]) -> dict[str, str]:
    """The record of an input that is no file."""
    return input_record(
        name, b"".join(f"{s.name}{s.first}".encode() + s.values.tobytes() for s in series)
    )
