"""A nowcast with the blocks that the specification gives."""

import pandas as pd

from ...data.dataset import Dataset
from ...errors import InputError, listing

_HOW = "Give it a column for each block, as Block1-Global, with 1 for the series in it."


def blocks_table(dataset: Dataset) -> pd.DataFrame:
    """For `PTFA(blocks=...)`: a row for each series, and one factor for each block."""
    names = list(dict.fromkeys(name for item in dataset.series for name in item.blocks))
    if not names:
        raise InputError(f"blocks needs a specification that has blocks. {_HOW}")
    if outside := [item.name for item in dataset.series if not item.blocks]:
        raise InputError(
            f"The specification puts {listing(outside)} in no block. Put each in one, or set its "
            "Model to 0."
        )
    flags = [[name in item.blocks for name in names] for item in dataset.series]
    return pd.DataFrame(flags, [item.name for item in dataset.series], names)
