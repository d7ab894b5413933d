"""What looks wrong with a bracket.

Its frames are not aligned yet, and its curve is unknown. So only a gross error counts.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..camera.times import is_likely_encoded, rough_times
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.types import Array
from ..loading.header import Shot
from ..loading.values import most_common
from ..response.model import Response
from .bracket import brightness, coverage_shares, shown_white

_WORTH_A_NOTE = 0.005  # of the pixels
_EVERY = 5  # of the survey's pixels are looked at, for speed
_GAP = 4.1  # stops: four, and what nominal times may add
_FIX_THE_BALANCE = "Colours may shift between frames. Shoot with it fixed."

# The limits from here on are chosen by trial. A level is a share of white.
# A longer exposure is darker if its mean level is below this share of the other's, less some noise.
_DARKER = 0.95
_LEVEL_NOISE = 0.004
# Read as sRGB, another curve may show a step too large or small by this factor, and some stops.
_CONTRAST = 2.5
_STOPS_OVER = 0.7
_STOPS_UNDER = 0.3
# A pair shows its step only if the longer frame is not nearly black, nor the shorter nearly white.
_NEARLY_BLACK = 0.1
_NEARLY_WHITE = 0.8

# Red is compared with blue at a few levels, in pixels that are mid-tones in both frames.
_MID_TONES = 0.1, 0.9
_FEWEST_MID_TONES = 200
_STRAYS = 20  # pixels at either end of a colour's range, which are passed over
_LEVELS_COMPARED = 9
_SHIFT = 0.1  # in the natural logarithm of red over blue


def check(bracket: Bracket, shots: Sequence[Shot] = ()) -> list[Note]:
    """`shots` are the camera's settings for each frame, if they are known."""
    return [
        *_time_notes(bracket),
        *_iso_notes(bracket, shots),
        *_balance_notes(bracket, shots),
        *_coverage_notes(bracket),
    ]


def _is_photograph(bracket: Bracket) -> bool:
    return bracket.rgb and is_likely_encoded(bracket)


def _time_notes(bracket: Bracket) -> list[Note]:
    if np.ptp(bracket.exposures.scales):  # the planes differ, and the merge checks each
        return []
    notes = []
    stops = np.log2(bracket.times)
    if not np.ptp(stops):
        text = "Every frame has the same exposure time, so merging only averages them."
        notes.append(fact("same-times", text))

    level = brightness(bracket)
    seen = _stops_in_the_pixels(bracket)
    for short, long in pairwise(bracket.order):
        stated = stops[long] - stops[short]
        is_darker = level[long] < _DARKER * level[short] - _LEVEL_NOISE
        shows_its_step = level[long] > _NEARLY_BLACK and level[short] < _NEARLY_WHITE
        if is_darker or (shows_its_step and _is_far_off(seen[long] - seen[short], stated)):
            text = (
                f"The brightness of {bracket.names[long]} contradicts its time, which is "
                f"{stated:.1f} stops above that of {bracket.names[short]}. Check the times."
            )
            notes.append(doubt("times", text))
        if stated > _GAP:
            text = (
                f"There is a gap of {stated:.1f} stops from {bracket.names[short]} to "
                f"{bracket.names[long]}."
            )
            notes.append(fact("gap", text))
    return notes


def _stops_in_the_pixels(bracket: Bracket) -> Array:
    """Each frame's exposure, or else the stated one. A sensor's would need its black level."""
    if _is_photograph(bracket):
        with suppress(HdrError):
            return np.log2(rough_times(bracket, Response.srgb(), True, every=_EVERY))
    return np.log2(bracket.times)


def _is_far_off(seen: float, stated: float) -> bool:
    """Both are steps in stops."""
    return seen > _CONTRAST * stated + _STOPS_OVER or seen < stated / _CONTRAST - _STOPS_UNDER


def _odd_ones(bracket: Bracket, values: Sequence[object]) -> str:
    """The names of the frames whose value is known, and is not the usual one."""
    usual = most_common(values) if values else None
    if not usual:
        return ""
    return ", ".join(name for name, own in zip(bracket.names, values) if own and own != usual)


def _iso_notes(bracket: Bracket, shots: Sequence[Shot]) -> list[Note]:
    names = _odd_ones(bracket, [shot.iso for shot in shots])
    return [fact("iso", f"The ISO changed in {names}.")] if names else []


def _balance_notes(bracket: Bracket, shots: Sequence[Shot]) -> list[Note]:
    """Automatic white balance leaves no trace in EXIF, but moves red against blue."""
    if names := _odd_ones(bracket, [shot.balance for shot in shots]):
        return [doubt("balance", f"The white balance changed in {names}. {_FIX_THE_BALANCE}")]
    if not _is_photograph(bracket):
        return []
    shifted = []
    for short, long in pairwise(bracket.order):
        values = bracket.glance.scattered[[short, long], ::_EVERY].astype(np.float32)
        if abs(_red_against_blue(values / shown_white(bracket))) > _SHIFT:
            shifted.append(bracket.names[long])
    text = f"The white balance seems to have changed in {', '.join(shifted)}. {_FIX_THE_BALANCE}"
    return [doubt("balance", text)] if shifted else []


def _red_against_blue(pair: Array) -> float:
    """The log of their ratio in the second frame, where they are equal in the first. 0 if unknown.

    `pair` has levels, with the axes (frame, pixel, colour). Whatever the curve, it is the same for
    both colours, so with one white balance they stay equal.
    """
    dimmest, brightest = _MID_TONES
    mid_tones = pair[:, ((pair > dimmest) & (pair < brightest)).all((0, 2))]
    if mid_tones.shape[1] <= _FEWEST_MID_TONES:
        return 0.0
    # Sorted, one frame's levels map to the other's, though the frames are not aligned.
    red, next_red = np.sort(mid_tones[..., 0])
    blue, next_blue = np.sort(mid_tones[..., 2])
    low = max(red[_STRAYS], blue[_STRAYS])
    high = min(red[-_STRAYS], blue[-_STRAYS])
    if high <= low:
        return 0.0
    levels = np.linspace(low, high, _LEVELS_COMPARED)
    ratios = np.interp(levels, red, next_red) / np.interp(levels, blue, next_blue)
    return float(np.median(np.log(ratios)))


def _coverage_notes(bracket: Bracket) -> list[Note]:
    shares = coverage_shares(bracket)
    dark = shares["too dark"]
    clipped = shares["clipped in all"]
    notes = []
    # A dark field is what a lab wants, and its linear sensor measures that too.
    if dark >= _WORTH_A_NOTE and _is_photograph(bracket):
        notes.append(fact("dark", f"{dark:.1%} of the pixels are dark in every frame."))
    if clipped >= _WORTH_A_NOTE:
        text = (
            f"{clipped:.1%} of the pixels clip in every frame, and are lower bounds. Add a "
            "shorter exposure."
        )
        notes.append(doubt("clipped", text))
    return notes
