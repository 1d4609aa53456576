"""The forms that a series may take: its scale, its calendar effects, and totals that reset."""
