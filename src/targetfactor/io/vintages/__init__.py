"""Vintages as a source: what was published on each day, from files and tables of them."""

from .opening import VintageData, open_vintages
from .stored import OutOfReach
from .vintages import Vintages

__all__ = ["OutOfReach", "VintageData", "Vintages", "open_vintages"]
