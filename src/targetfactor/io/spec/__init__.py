"""Specifications: each series' transformation, frequency, group, lag, bounds and more."""

from .applying import specified
from .finding import find_specification
from .table import Specification

__all__ = ["Specification", "find_specification", "specified"]
