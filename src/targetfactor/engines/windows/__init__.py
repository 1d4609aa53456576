"""The training window of one origin, as the forecaster and the benchmarks receive it."""
