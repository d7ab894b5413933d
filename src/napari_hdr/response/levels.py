"""What a linear sensor's response holds in place of a curve."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.figure import Figure


@dataclass(frozen=True, eq=False)
class Levels:
    """A linear sensor's black and white for each channel and colour."""

    black: Figure
    white: Figure

    def yielding_to(self, black: float, white: float | None) -> "Levels":
        """Where someone has changed a response's plain black or white, that wins."""
        shape = self.black.value.shape
        levels = self
        if not np.isclose(black, self.black.typical):
            levels = replace(levels, black=Figure.exact(black, "given", shape))
        if white is not None and not np.isclose(white, self.white.value.min()):
            levels = replace(levels, white=Figure.exact(white, "given", shape))
        return levels
