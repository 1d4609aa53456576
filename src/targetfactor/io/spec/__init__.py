"""Specifications: each series' transformation, frequency, group, lag, bounds and more."""

from .applying import specified
from .table import Specification, find_specification

__all__ = ["Specification", "find_specification", "specified"]
