"""Keeping the user's folders out of what a run writes, which is often passed on to others."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:\\|~?/)(?:[^\s/\\]+[/\\])+""")
_A_FOLDER = "(a folder)"


def without_paths(text: str, paths: Iterable[str]) -> str:
    """Remove the folders from the file names in a text. An address on the web stays whole."""
    local = {path.rstrip("/\\") for path in paths if "://" not in path}
    for path in sorted(local, key=len, reverse=True):
        if folders := re.match(r".*[/\\](?=.)", path):
            text = re.sub(rf"(?<!\w){re.escape(folders[0])}", "", text)
    home = re.escape(os.path.expanduser("~"))  # noqa: PTH111
    return _FOLDERS.sub("", re.sub(rf"(?<!\w){home}[/\\]", "~/", text))


def _leads_outside(path: str) -> bool:
    return bool(PurePath(path).anchor) or ".." in PurePath(path).parts


class LocalPaths:
    """Shortens a run's paths to their last name, unless they stay within the working folder.

    The folder `resume` is not named at all.
    """

    def __init__(self, paths: Iterable[str], resume: Any = None) -> None:
        self._paths = [path for path in paths if _leads_outside(path)]
        self._places = {at for path in map(PurePath, self._paths) for at in (path, *path.parents)}
        self._resume = str(resume) if resume is not None and _leads_outside(str(resume)) else None

    def in_message(self, text: str) -> str:
        """Shorten the paths in a warning or an error, including any that the run was not given."""
        if self._resume:
            text = re.sub(rf"{re.escape(self._resume)}(?![^\s.,;:])(?!\.\S)", _A_FOLDER, text)
        return without_paths(text, self._paths)

    def in_table(self, table: pd.DataFrame) -> pd.DataFrame:
        """Shorten the paths in the cells that quote one, such as the reason for a failure."""
        folders = {os.path.dirname(path.rstrip("/\\")) for path in self._paths}  # noqa: PTH120
        folders = {folder for folder in folders if PurePath(folder).name}
        table = table.copy(deep=False)
        for j, dtype in enumerate(table.dtypes):
            if folders and dtype.kind == "O":
                column = table.iloc[:, j]
                texts = (cell for cell in column.unique() if isinstance(cell, str))
                quoting = [text for text in texts if any(folder in text for folder in folders)]
                if quoting:
                    table.isetitem(j, column.replace(quoting, list(map(self.in_message, quoting))))
        return table

    def as_json(self, value: Any) -> Any:
        """Convert a setting, or a record of inputs, to what JSON can hold."""
        if isinstance(value, Mapping):
            return {self.as_json(str(key)): self.as_json(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
            return [self.as_json(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int | float | None):
            return value
        if not isinstance(value, str | os.PathLike):
            return self.in_message(str(value))
        text = str(value)
        if text == self._resume:
            return _A_FOLDER
        return (PurePath(text).name or text) if PurePath(text) in self._places else text
