"""The self-tuning fit: folds, the comparison of candidates, and their average."""
