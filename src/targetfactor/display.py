"""How a dataclass of arrays shows at a prompt and in a notebook. Jobs' results use `report/`."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd


def _described(value: Any) -> str:
    """Give an array's or a table's type and shape, or a single value itself."""
    if np.ndim(value):
        return f"{type(value).__name__} {np.shape(value)}"
    return f"{value:g}" if isinstance(value, float) else str(value)


def html_table(caption: str, table: pd.DataFrame) -> str:
    """Write a table as HTML, with its text escaped. The classes keep MathJax out of the names."""
    body = table.to_html(index=False, max_rows=60, show_dimensions="truncate")
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(caption)}</p>{body}</div>'


class Outlined:
    """Shows the shapes of a dataclass's fields, while `print` gives their values.

    The dataclass must be declared with `repr=False`.
    """

    def _outline(self) -> dict[str, str]:
        return {name: _described(value) for name, value in vars(self).items()}

    def __repr__(self) -> str:
        # The no-break spaces keep each field on one line.
        parts = [f"{name}={text}".replace(" ", "\xa0") for name, text in self._outline().items()]
        text = f"<{type(self).__name__}: {', '.join(parts)}>"
        return textwrap.fill(text, 100, subsequent_indent="  ").replace("\xa0", " ")

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({values})"

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self._outline().items(), columns=["Attribute", "Holds"])
        return html_table(type(self).__name__, table)
