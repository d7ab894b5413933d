"""What ImageJ writes about a stack, after its FileSaver."""

import re
from dataclasses import replace

import numpy as np

from ..core.units import symbol_of
from .header import Steps
from .source import Source
from .values import Metadata, positive


def described(source: Source, about: Metadata, resolution: tuple[float, float]) -> Source:
    """With its steps, labels and channels. `resolution` is the pixels in a unit, along x and y."""
    listed = about.get("Labels")
    labels = tuple(listed) if isinstance(listed, list) else ()
    steps = _steps(about, resolution)
    return replace(source, steps=steps, labels=labels, channels=_channels(source, labels))


def _steps(about: Metadata, resolution: tuple[float, float]) -> Steps:
    """ImageJ leaves out a unit that is that of x, a spacing of 1, and a time unit of seconds."""
    steps = {}
    if "unit" in about:
        across, down = (positive(pixels) or 1.0 for pixels in resolution)
        sizes = {"X": 1 / across, "Y": 1 / down, "Z": positive(about.get("spacing")) or 1.0}
        for axis, size in sizes.items():
            steps[axis] = size, _unit(about.get(f"{axis.lower()}unit", about["unit"]))
    if interval := positive(about.get("finterval")):
        steps["T"] = interval, _unit(about.get("tunit", "s"))
    return steps


def _unit(text: object) -> str:
    """Letters beyond ASCII are escaped, as Java does it."""
    unescaped = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(text))
    return symbol_of(unescaped)


def _channels(source: Source, labels: tuple[str, ...]) -> tuple[str, ...]:
    """The slices' labels, where each channel has one of its own throughout."""
    if "C" not in source.axes or len(labels) != np.prod(source.further_shape):
        return ()
    by_channel = np.moveaxis(np.reshape(labels, source.further_shape), source.axes.index("C"), -1)
    rows = by_channel.reshape(-1, by_channel.shape[-1])
    return tuple(map(str, rows[0])) if (rows == rows[0]).all() else ()
