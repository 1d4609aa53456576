"""The scikit-learn estimators: validation, labels and units around the core."""
