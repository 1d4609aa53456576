"""The source `simulated-economy`: invented series with a business cycle, delays and revisions.

It is the same on every platform, to the last bit. Its draws come from `random.random`, whose
sequence Python guarantees, and it uses only arithmetic that IEEE 754 fixes: no exp, log or power.
"""

from .indicators import NAME
from .publication import NOTE, VINTAGES, published

__all__ = ["NAME", "NOTE", "VINTAGES", "published"]
