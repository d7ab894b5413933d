"""Experiments with observers, and their analysis. Nothing here needs a window."""

from .experiments import PairedComparison, Rating
from .scaling import thurstone_interval, thurstone_scale
from .staircase import Staircase
from .summary import summarise

__all__ = [
    "PairedComparison", "Rating", "Staircase", "summarise", "thurstone_interval", "thurstone_scale",
]  # fmt: skip
