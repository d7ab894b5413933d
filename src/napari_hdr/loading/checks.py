"""What looks wrong with a bracket, and how well it covers the scene."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import over_planes, with_channels
from ..core.types import Array, Stack
from ..response.times import estimate_times, likely_response
from .header import Shot

COVERAGE = {1: "too dark", 2: "measured", 3: "clipped in all"}
_GAP = 4  # stops


def brightness(bracket: Bracket) -> Array:
    return np.nan_to_num(bracket.pixels[:, ::3], posinf=0).mean((1, 2), dtype=float) / bracket.white


def check(bracket: Bracket, shots: Sequence[Shot] = ()) -> list[str]:
    notes, names, stops = [], bracket.names, np.log2(bracket.times)
    if not np.ptp(stops):
        notes.append("Every frame has the same exposure time, so merging only averages them.")
    level, seen = brightness(bracket), stops
    try:
        few = Bracket(bracket.pixels[:, None, ::5], bracket.times, rgb=False, sensor=bracket.sensor)
        seen = np.log2(estimate_times(few, likely_response(bracket)))
    except HdrError:
        pass
    for a, b in pairwise(bracket.order):
        stated, shown = stops[b] - stops[a], seen[b] - seen[a]
        # The camera's curve is unknown here, so only a gross difference counts.
        off = shown > 2.5 * stated + 0.7 or shown < stated / 2.5 - 0.3
        if level[b] < 0.95 * level[a] - 0.004 or (off and level[b] > 0.1 and level[a] < 0.8):
            notes.append(
                f"The brightness of {names[b]} contradicts its time, which is {stated:.1f} stops "
                f"above that of {names[a]}. Check the times."
            )
        if stated > _GAP + 0.1:
            notes.append(f"There is a gap of {stated:.1f} stops from {names[a]} to {names[b]}.")
    settings: dict[str, list] = {
        "ISO": [shot.iso for shot in shots],
        "white balance": [shot.balance for shot in shots],
    }
    for what, values in settings.items():
        usual = max(values, key=values.count) if values else None
        if odd := [
            name for name, value in zip(names, values) if value and usual and value != usual
        ]:
            notes.append(f"The {what} changed in {', '.join(odd)}.")
    if not any("white balance" in note for note in notes):
        notes += _colour_shifts(bracket)
    shares = coverage_shares(bracket)
    if (poor := shares["too dark"] + shares["clipped in all"]) >= 0.005:
        notes.append(
            f"No frame measures {poor:.1%} of the pixels well: {shares['too dark']:.1%} are too "
            f"dark and {shares['clipped in all']:.1%} clip in all."
        )
    return notes


def _colour_shifts(bracket: Bracket) -> list[str]:
    """Automatic white balance leaves no trace in EXIF, but moves red against blue."""
    notes, white = [], bracket.white
    for a, b in pairwise(bracket.order if bracket.rgb and not bracket.sensor.linear else []):
        pair = bracket.pixels[[a, b], ::5].astype(np.float32) / white
        pair = pair[:, ((pair > 0.1) & (pair < 0.9)).all((0, 2))]
        if pair.shape[1] > 200:
            # Whatever the curve, equal levels in one frame are equal in the other.
            red, blue = np.sort(pair[..., 0], 1), np.sort(pair[..., 2], 1)
            low, high = max(red[0, 20], blue[0, 20]), min(red[0, -20], blue[0, -20])
            levels = np.linspace(low, high, 9)
            shift = np.median(np.log(np.interp(levels, *red) / np.interp(levels, *blue)))
            if high > low and abs(shift) > 0.1:
                notes.append(f"The white balance seems to have changed in {bracket.names[b]}.")
    return notes


def _classify(frames: Array, black: float, white: float, dark: float) -> Array:
    """`frames` has the axes (exposure, ..., channel)."""
    level = (frames.max(-1) - np.float32(black)) / np.float32(white - black)
    measured = ((level >= dark) & (level < 0.98)).any(0)
    return np.where(measured, 2, np.where((level >= 0.98).all(0), 3, 1)).astype(np.uint8)


def _limits(bracket: Bracket) -> tuple[float, float, float]:
    if likely_response(bracket).curve is not None:
        return 0.0, bracket.white, 0.04
    darkest = np.nan_to_num(bracket.pixels[bracket.order[0], ::5])
    black = bracket.sensor.black or min(np.percentile(darkest, 5), 0.2 * bracket.white)
    return float(black), bracket.white, 0.005


def coverage(bracket: Bracket) -> Stack:
    """A label image, with the numbers of `COVERAGE`."""
    limits, rgb = _limits(bracket), bracket.rgb
    return over_planes(
        lambda plane, _: _classify(with_channels(plane, rgb), *limits),
        bracket.frames, rgb=rgb, lead=1, dtype=np.uint8, tiled=True,
    )  # fmt: skip


def coverage_shares(bracket: Bracket) -> dict[str, float]:
    labels = _classify(bracket.pixels[:, ::3], *_limits(bracket))
    return {name: float(np.mean(labels == label)) for label, name in COVERAGE.items()}


def histograms(bracket: Bracket, bins: int = 64) -> Array:
    """(exposure, bin): each frame's share of values at even steps up to white."""
    values = np.nan_to_num(bracket.pixels[:, ::3]).clip(0, bracket.white)
    return np.array([np.histogram(v, bins, (0, bracket.white))[0] / v.size for v in values])
