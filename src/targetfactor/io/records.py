"""How `run.json` identifies each input."""

import hashlib

from ..data.series import Series


def input_record(name: str, content: bytes) -> dict[str, str]:
    """Identify a file by its name and the SHA-256 of its content."""
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest()}


def fingerprint(name: str, series: list[Series]) -> dict[str, str]:
    """Identify an input that is not a file by the hash of its series."""
    return input_record(
        name, b"".join(f"{s.name}{s.first}".encode() + s.values.tobytes() for s in series)
    )
