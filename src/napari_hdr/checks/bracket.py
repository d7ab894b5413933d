"""What looks wrong with a bracket, and how well it covers the scene."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..camera.times import is_likely_encoded, rough_times
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.pieces import over_pieces
from ..core.types import Array, Stack
from ..loading.header import Shot
from ..response.model import Response

COVERAGE = {1: "too dark", 2: "measured", 3: "clipped in all"}
_GAP = 4  # stops
_WORTH_A_NOTE = 0.005  # of the pixels
_FIX_THE_BALANCE = "Colours may shift between frames. Shoot with it fixed."


def shown_white(bracket: Bracket) -> float:
    """The bracket's white, without reading through a large lazy stack."""
    if bracket.frames.dtype == np.uint8 or bracket.sensor.white is not None:
        return bracket.white
    return bracket.glance.white


def brightness(bracket: Bracket) -> Array:
    """Each frame's mean, as a share of white. Missing pixels are left out."""
    values = bracket.glance.scattered[:, ::3]
    present = np.isfinite(values)
    total = np.sum(values, (1, 2), float, where=present)
    return total / np.maximum(present.sum((1, 2)), 1) / shown_white(bracket)


def check(bracket: Bracket, shots: Sequence[Shot] = ()) -> list[Note]:
    notes = [*_time_notes(bracket), *_setting_notes(bracket, shots)]
    if not any(note.code == "balance" for note in notes):
        notes += _colour_shifts(bracket)
    shares = coverage_shares(bracket)
    # A dark field is what a lab wants, and its linear sensor measures that too.
    if shares["too dark"] >= _WORTH_A_NOTE and bracket.rgb and is_likely_encoded(bracket):
        notes.append(
            fact("dark", f"{shares['too dark']:.1%} of the pixels are dark in every frame.")
        )
    if shares["clipped in all"] >= _WORTH_A_NOTE:
        notes.append(doubt("clipped", (
            f"{shares['clipped in all']:.1%} of the pixels clip in every frame, and are lower "
            "bounds. Add a shorter exposure."
        )))  # fmt: skip
    return notes


def _time_notes(bracket: Bracket) -> list[Note]:
    """The frames are not aligned yet, and the curve is unknown. So only a gross error counts."""
    notes, names, stops = [], bracket.names, np.log2(bracket.times)
    if np.ptp(bracket.exposures.scales):  # the planes differ, and the merge checks each
        return []
    if not np.ptp(stops):
        notes.append(
            fact(
                "same-times",
                "Every frame has the same exposure time, so merging only averages them.",
            )
        )
    level = brightness(bracket)
    seen = stops
    if is_likely_encoded(bracket) and bracket.rgb:  # a sensor's ratios need its black level
        with suppress(HdrError):
            seen = np.log2(rough_times(bracket, Response.srgb(), True, every=5))
    for a, b in pairwise(bracket.order):
        stated, shown = stops[b] - stops[a], seen[b] - seen[a]
        off = shown > 2.5 * stated + 0.7 or shown < stated / 2.5 - 0.3
        telling = level[b] > 0.1 and level[a] < 0.8
        if level[b] < 0.95 * level[a] - 0.004 or (off and telling):
            notes.append(doubt("times", (
                f"The brightness of {names[b]} contradicts its time, which is {stated:.1f} stops "
                f"above that of {names[a]}. Check the times."
            )))  # fmt: skip
        if stated > _GAP + 0.1:
            notes.append(
                fact("gap", f"There is a gap of {stated:.1f} stops from {names[a]} to {names[b]}.")
            )
    return notes


def _setting_notes(bracket: Bracket, shots: Sequence[Shot]) -> list[Note]:
    def odd_ones(values: list) -> str:
        usual = max(values, key=values.count) if values else None
        return ", ".join(n for n, v in zip(bracket.names, values) if v and usual and v != usual)

    notes = []
    if names := odd_ones([shot.iso for shot in shots]):
        notes.append(fact("iso", f"The ISO changed in {names}."))
    if names := odd_ones([shot.balance for shot in shots]):
        notes.append(doubt("balance", f"The white balance changed in {names}. {_FIX_THE_BALANCE}"))
    return notes


def _colour_shifts(bracket: Bracket) -> list[Note]:
    """Automatic white balance leaves no trace in EXIF, but moves red against blue."""
    shifted, white = [], shown_white(bracket)
    for a, b in pairwise(bracket.order if bracket.rgb and is_likely_encoded(bracket) else []):
        pair = bracket.glance.scattered[[a, b], ::5].astype(np.float32) / white
        pair = pair[:, ((pair > 0.1) & (pair < 0.9)).all((0, 2))]
        if pair.shape[1] > 200:
            # Whatever the curve, equal levels in one frame are equal in the other.
            red, blue = np.sort(pair[..., 0], 1), np.sort(pair[..., 2], 1)
            low, high = max(red[0, 20], blue[0, 20]), min(red[0, -20], blue[0, -20])
            levels = np.linspace(low, high, 9)
            shift = np.median(np.log(np.interp(levels, *red) / np.interp(levels, *blue)))
            if high > low and abs(shift) > 0.1:
                shifted.append(bracket.names[b])
    text = f"The white balance seems to have changed in {', '.join(shifted)}. {_FIX_THE_BALANCE}"
    return [doubt("balance", text)] if shifted else []


def _classify(frames: Array, black: float, white: float, dark: float) -> Array:
    """`frames` has the axes (exposure, ..., channel)."""
    level = (frames.max(-1) - np.float32(black)) / np.float32(white - black)
    measured = ((level >= dark) & (level < 0.98)).any(0)
    return np.where(measured, 2, np.where((level >= 0.98).all(0), 3, 1)).astype(np.uint8)


def _limits(bracket: Bracket) -> tuple[float, float, float]:
    white = shown_white(bracket)
    if is_likely_encoded(bracket):
        return 0.0, white, 0.04
    darkest = np.nan_to_num(bracket.glance.scattered[bracket.order[0], ::5])
    black = bracket.sensor.black or min(np.percentile(darkest, 5), 0.2 * white)
    return float(black), white, 0.005


def coverage(bracket: Bracket) -> Stack:
    """A label image, with the numbers of `COVERAGE`."""
    limits, gaps = _limits(bracket), bracket.glance.gaps
    return over_pieces(
        lambda piece: _classify(gaps.blanked(piece.frames, piece.origin), *limits)[..., None],
        bracket, depth=1, dtype=np.uint8, tiled=True,
    )  # fmt: skip


def coverage_shares(bracket: Bracket) -> dict[str, float]:
    labels = _classify(bracket.glance.scattered[:, ::3], *_limits(bracket))
    return {name: float(np.mean(labels == label)) for label, name in COVERAGE.items()}


def histograms(bracket: Bracket, bins: int = 64) -> Array:
    """(exposure, bin): each frame's share of values at even steps up to white."""
    white = shown_white(bracket)
    values = np.nan_to_num(bracket.glance.scattered[:, ::3]).clip(0, white)
    return np.array([np.histogram(v, bins, (0, white))[0] / v.size for v in values])
