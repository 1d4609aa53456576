"""Nowcasts of the current period, and the news that moved them."""
