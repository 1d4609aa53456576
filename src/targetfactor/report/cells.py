"""Names and periods made safe to print and to save."""

import re

import numpy as np
import pandas as pd

from ..data.calendars import labels

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Spell out the characters that would steer a terminal or break a page."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def with_period_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Replace the periods in a table by the text that the commands write for them."""
    table = table.copy()
    for j, dtype in enumerate(table.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            codes, periods = pd.factorize(table.iloc[:, j])
            texts = [*labels(periods), None]  # A missing period has the code -1.
            table.isetitem(j, np.array(texts, dtype=object)[codes])
    return table
