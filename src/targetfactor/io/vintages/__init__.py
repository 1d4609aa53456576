"""Vintages as a source: what was published on each day, from files and tables of them."""

from .source import VintageData, Vintages, open_vintages
from .stored import OutOfReach

__all__ = ["OutOfReach", "VintageData", "Vintages", "open_vintages"]
