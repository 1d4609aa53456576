"""The options of `inspect`."""

from dataclasses import dataclass
from typing import Annotated

from ...io.settings import DataSettings
from ...options.declaration import Option
from ...options.forms import Switch


@dataclass(frozen=True, kw_only=True)
class InspectSettings(DataSettings):
    """The options of `inspect`."""

    raw: Annotated[bool, Option(Switch())] = False
    """Skip the transformations."""
