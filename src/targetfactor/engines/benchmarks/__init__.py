"""The models that the default forecaster is compared with."""
