"""The names under which the St. Louis Fed publishes the vintages of FRED-MD and FRED-QD."""

import os
from typing import NamedTuple

import numpy as np

ADDRESS = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
VARIABLE = "TARGETFACTOR_FRED_URL"
CURRENT = "current.csv"

_RECENT_MONTHS = 6  # how far back to look for the latest vintage
_RECENT_ARCHIVES = 3  # an archive is renamed each year, as the past year is added to it
_EARLY_ARCHIVE = "historical_fred-md.zip"


class Database(NamedTuple):
    name: str
    folder: str
    first_vintage: str
    archived_from: str  # the first vintage of the archive that grows
    stale_days: int  # after its last period's end, by when a newer vintage is overdue

    def url(self, file_name: str) -> str:
        root = (os.environ.get(VARIABLE) or ADDRESS).rstrip("/")
        folder = "" if file_name.endswith(".zip") else f"{self.folder}/"
        return f"{root}/{folder}{file_name}"

    def dated_files(self, vintage: str) -> list[str]:
        """A correction, which few vintages have, and then the file as first published."""
        year, month = vintage.split("-")
        return [f"{year}-rev-{month}-{self.name[-2:]}.csv", f"{vintage}-{self.name[-2:]}.csv"]

    def latest_files(self, today: np.datetime64) -> list[str]:
        """The newest first. current.csv comes last, because it has been left stale for months."""
        months = today.astype("datetime64[M]") - np.arange(_RECENT_MONTHS).astype("timedelta64[M]")
        return [*(name for month in months for name in self.dated_files(str(month))), CURRENT]

    def archives(self, vintage: str, today: np.datetime64) -> list[str]:
        """Those that may hold the vintage, the likeliest first."""
        if vintage < self.first_vintage:
            return []
        if vintage < self.archived_from:
            return [_EARLY_ARCHIVE]
        this_year = int(str(today)[:4])
        return [
            f"historical-vintages-of-{self.name}-{self.archived_from}-to-{year}-12.zip"
            for year in range(this_year - 1, this_year - 1 - _RECENT_ARCHIVES, -1)
            if year >= int(vintage[:4])
        ]


DATABASES = {
    "fred-md": Database("fred-md", "monthly", "1999-08", "2015-01", stale_days=100),
    "fred-qd": Database("fred-qd", "quarterly", "2018-05", "2018-05", stale_days=190),
}
