"""Judging a job by its past: the loop over origins, scores, parallel runs and resuming."""
