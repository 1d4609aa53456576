"""The source `us-macro`: quarterly US data for 1959 to 2009, in the public domain.

Skipper Seabold compiled it for statsmodels, as `macrodata`, on 15 December 2009. Unemployment is
from the Bureau of Labor Statistics, and the rest from FRED, of the Federal Reserve Bank of
St. Louis. The zeros that stood in for the first `infl` and `realint` are left out here.
"""

from importlib.resources import files

import pandas as pd

from ...data.panel import join, with_transforms
from ...data.series import BUILT_IN, Series
from ..tables.dialect import Dialect
from ..tables.frames import read_frame

_CODES = {
    **dict.fromkeys(("realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"), "cca"),
    **{"tbilrate": "chg", "unemp": "chg", "pop": "cca", "infl": "1", "realint": "1"},
}


def us_macro() -> list[Series]:
    with files(__package__).joinpath("us-macro.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col="quarter")
    frame.index = pd.PeriodIndex(frame.index, freq="Q")
    return list(with_transforms(join(read_frame(frame, BUILT_IN, Dialect())), _CODES).values())
