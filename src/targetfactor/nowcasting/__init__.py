"""Nowcasts from one dynamic model, the news that moves them, and their track record."""
