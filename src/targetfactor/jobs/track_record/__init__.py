"""Nowcasts from every past origin, scored against what happened."""
