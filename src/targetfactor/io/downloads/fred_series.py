"""One series of FRED, by its ID."""

import os
import re
from functools import partial

from ...errors import InputError
from ..tables.dialect import Dialect
from .cache import A_DAY, Slot, through_cache
from .tables import Download, parse_series
from .transfer import Absent, Deadline, DownloadError, Unusable, get

ADDRESS = "https://fred.stlouisfed.org/graph/fredgraph.csv"
_VARIABLE = "TARGETFACTOR_FRED_SERIES_URL"


def fetch_series(source: str, dialect: Dialect, timeout: float) -> Download:
    """Download a source such as fred:GDPC1, and cache it for a day."""
    series_id = source.partition(":")[2]
    if not re.fullmatch(r"[A-Za-z0-9_]{1,64}", series_id):
        raise InputError(
            f"{source} is neither a file nor a series of FRED, whose IDs have only letters, digits "
            "and underscores. Give each series by itself, as fred:GDPC1 fred:UNRATE."
        )
    series_id = series_id.upper()
    address = os.environ.get(_VARIABLE) or ADDRESS
    url = f"{address}{'&' if '?' in address else '?'}id={series_id}"
    parse, deadline = partial(parse_series, source, dialect), Deadline(timeout)

    def fetch() -> Download:
        return parse(f"{series_id}.csv", get(url, deadline))

    try:
        return through_cache(Slot(f"fred:{series_id}", url), A_DAY, parse, fetch)
    except DownloadError as error:
        may_be_absent = isinstance(error, Absent | Unusable)
        check = f"Check that FRED has a series {series_id}. " if may_be_absent else ""
        raise InputError(
            f"Could not download {source} from {url}: {error}. {check}You can download the file "
            f"yourself and pass its path as a local file, or set {_VARIABLE} if the address has "
            "moved."
        ) from None
