"""Generated vintages, for the tests of reading and replaying them."""

import io
import tarfile
import zipfile

import numpy as np
import pandas as pd

REBASED = pd.Period("2009-06", "M")


def history(first="2008-10", last="2009-11"):
    """By month, a monthly table that ends a month earlier, and the quarterly level of gdp.

    A quarter comes out in the second month after it. Every vintage revises the latest values, gdp
    has a new base from `REBASED`, and the series f is there only in 2009-02 and 2009-03.
    """
    rng, months = np.random.default_rng(5), pd.period_range("2000-01", last, freq="M", name="date")
    factor = pd.Series(rng.normal(size=len(months))).ewm(alpha=0.4).mean().to_numpy()
    noise = 0.3 * rng.normal(size=(len(months), 7))
    panel = pd.DataFrame(factor[:, None] + noise[:, :6], months, list("abcdef"))
    level = pd.Series(100 * np.exp(0.003 * np.cumsum(1 + factor + noise[:, 6])), months)
    gdp = level.groupby(months.asfreq("Q")).mean().rename("gdp")
    vintages = {}
    for month in pd.period_range(first, last, freq="M"):
        has_f = str(month) in ("2009-02", "2009-03")
        table = panel.loc[: month - 1, : "f" if has_f else "e"].copy()
        table.iloc[-3:] += 0.05 * rng.normal(size=(3, table.shape[1]))
        published = gdp[: (month - 1).asfreq("Q") - 1] * (1.25 if month >= REBASED else 1.0)
        published.iloc[-2:] *= 1 + 0.001 * rng.normal(size=2)
        vintages[str(month)] = table.round(6), published.round(6)
    return vintages


def write_folder(folder, vintages):
    folder.mkdir(exist_ok=True)
    for month, (table, _) in vintages.items():
        table.to_csv(folder / f"{month}.csv")
    return folder


def philadelphia(vintages):
    """As ROUTPUT65M11, with dates as 1947:Q1."""
    columns = {f"gdp{month[2:4]}M{int(month[5:])}": gdp for month, (_, gdp) in vintages.items()}
    table = pd.DataFrame(columns)
    return table.set_axis(table.index.strftime("%Y:Q%q").rename("DATE"))


def long_table(vintages):
    """Full snapshots as series, date, vintage and value. A quarter is dated by its last month."""
    parts = []
    for vintage, (table, gdp) in vintages.items():
        for name, column in [*table.items(), ("gdp", gdp)]:
            dates = column.index.asfreq("M").to_timestamp()
            rows = {"series": name, "date": dates, "vintage": vintage, "value": column.to_numpy()}
            parts.append(pd.DataFrame(rows))
    return pd.concat(parts, ignore_index=True)


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_tar(path, members, mode="w:xz"):
    """A member's content may be a dict of TarInfo's fields instead, as for a link."""
    with tarfile.open(path, mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, dict):
                for field, value in content.items():
                    setattr(entry, field, value)
                archive.addfile(entry)
            else:
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    return path
