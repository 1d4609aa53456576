"""The default forecaster: the target's own dynamics, corrected by what the factors foresee."""
