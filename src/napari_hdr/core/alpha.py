"""Saying that a fourth plane was left out."""

import numpy as np

from .notes import Note, doubt, fact
from .types import Array


def alpha_note(name: str, plane: Array) -> Note:
    """An even plane is alpha, and nothing is lost with it. Any other may be a channel."""
    if np.all(plane == plane.flat[0]):
        return fact(
            "alpha", f"The last plane of {name} is even. It is taken as alpha, and left out."
        )
    return doubt("alpha", (
        f"The last plane of {name} is taken as alpha, and left out. If its planes are channels, "
        "switch the setting colour off."
    ))  # fmt: skip
