"""Making totals and their parts agree, and splitting a total among its parts."""
