import numpy as np
import pytest


@pytest.fixture
def vintage(monthly, quarterly):
    """Levels, with the target placed on the monthly grid and a ragged edge in 2009-11."""
    frame = monthly.drop(columns="y")[:-1].copy()
    frame["gdp"] = quarterly.fillna(0).cumsum()[:-1].set_axis(quarterly.index[:-1].asfreq("M"))
    frame.iloc[-1, :3] = np.nan
    return frame
