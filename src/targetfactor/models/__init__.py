"""The estimators and the fitted model: validation, labels, units and files around the core."""
