"""Bounds far above real use, past which work is refused before it can exhaust the machine."""

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
TABLE_CELLS = 30_000_000
PANEL_CELLS = 100_000_000
CALENDAR_PERIODS = 200_000
CALENDAR_YEARS = 1_000
FACTOR_LAGS = 60
NOISE_STATES = 40  # targets and slow predictors under noise_lags: time grows with their cube
FULL_NOISE_SERIES = 1_000  # under full noise, where time grows with their cube too
DRAWS = 100_000  # of the bootstrap
STARTS = 1_000
PUBLICATION_LAG = 1_000
HORIZON = 1_000
VINTAGE_FILES = 50_000  # in one folder or archive
