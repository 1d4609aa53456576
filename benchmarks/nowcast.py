"""The track record of GDP nowcasts from FRED-MD, and the time that news takes.

python benchmarks/nowcast.py DATA_FOLDER
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import targetfactor as tf

SETTINGS = {"target": "GDPC1", "transform": {"GDPC1": "cca"}, "start": "1985"}
MODELS = {"plain": tf.PTFA(7, factor_lags=1, aggregation="growth"), "default": None}


def vintage(folder, month):
    return [folder / f"fred-md/fred-md-{month}.csv", folder / "fred/GDPC1.csv"]


def track_records(folder):
    span = {"first_origin": "2000-01", "last_origin": "2019-12"}
    for name, model in MODELS.items():
        began = time.perf_counter()
        result = tf.track_record(vintage(folder, "2023-04"), model=model, **span, **SETTINGS)
        print(f"\n{name}: {time.perf_counter() - began:.0f} s, {len(result.failures)} failed fits")
        print(result.scores.round(4).to_string(index=False), flush=True)


def news(folder):
    """Each FRED-MD vintage against the one before, with the GDP that was known at the time."""
    gdp = tf.read(folder / "fred/GDPC1.csv").to_frame()[:"2022Q4"]
    april, may, june = ([vintage(folder, f"2023-0{month}")[0], gdp] for month in (4, 5, 6))
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "desk.model")
        tf.nowcast(april, **SETTINGS).model.save(file)
        print(f"\nmodel file: {file.stat().st_size / 1e3:.0f} kB")
        for previous, current in ((april, may), (may, june)):
            began = time.perf_counter()
            result = tf.nowcast(current, previous=previous, model=file, **SETTINGS)
            seconds = time.perf_counter() - began
            table = result.nowcast.set_index("period")
            impacts = result.news.groupby("period")["impact"].sum()
            gap = (table["mean"] - table["previous_mean"] - impacts).abs().max()
            print(f"news for {current[0].name}: {seconds:.2f} s, impacts off by {gap:.0e}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    news(Path(sys.argv[1]))
    track_records(Path(sys.argv[1]))
