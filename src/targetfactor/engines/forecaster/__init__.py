"""The default forecaster, which predicts the periods that have no data yet."""
