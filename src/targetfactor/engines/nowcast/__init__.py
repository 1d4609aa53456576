"""The dynamic factor model, which predicts the periods that some predictors already cover."""
