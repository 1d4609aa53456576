"""Results as text, pages, charts and files. Matplotlib and Jinja are imported when first needed."""

import os
from typing import Any

from ..workflows.result import Result
from .text import as_text

__all__ = ["as_html", "as_text", "plot", "save"]


def as_html(result: Result) -> str:
    from .page import fragment

    return fragment(result)


def plot(result: Result, ax: Any, target: str | None, chart: str | None) -> Any:
    from .charts import draw

    return draw(result, ax, target, chart)


def save(result: Result, folder: str | os.PathLike[str]) -> None:
    from .files import write

    write(result, folder)
