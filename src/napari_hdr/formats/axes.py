"""Naming a stack's axes, as OME's formats demand."""

from ..core.bracket import Space
from ..core.errors import HdrError
from .stored import Stored


def lettered(stored: Stored) -> Space:
    """Axes that have no name among T, Z and C take the first that is free."""
    count, space = stored.data.ndim - stored.rgb, stored.space
    if len(space.scale) != count:
        space = Space("Q" * count, (1.0,) * count, ("",) * count)
    further = space.axes[:-2] if len(space.axes) == count else "Q" * (count - 2)
    allowed = "TZ" if stored.rgb else "TZC"
    free = [axis for axis in allowed if axis not in further]
    if len(further) > len(allowed):
        raise HdrError(
            f"OME holds the axes {allowed}YX, and this stack has {count}. Save it in parts."
        )
    named = [
        a if a in allowed and a not in further[:n] else free.pop(0) for n, a in enumerate(further)
    ]
    return Space("".join(named) + "YX", space.scale, space.units)
