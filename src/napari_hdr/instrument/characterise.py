"""Measuring a camera from darks and flats."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..camera.measured import Estimate, Evidence, Maps, MeasuredCamera
from ..camera.noise import ROUNDING
from ..core.bracket import Bracket
from ..core.clipping import find_clip
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.planes import plane_shape
from ..core.progress import report
from ..core.types import Array, PathLike
from ..loading.references import read_series
from . import maps
from .series import SMALLEST_SIDE, Step, paired_steps, regions_of, robust_sigma, series_of
from .transfer import DarkLines, Transfer

_FEWEST_FLAT_TIMES = 4
_ADVICE = "two frames at each of 10 or more times, from nearly black to beyond white"
_SHOWS_LIGHT = 10  # times the noise in the dark
_FLAT_UP_TO = 0.9  # of white; a step's brightest region, if the sensitivity is to come from it
_CUT_OFF = 0.01  # of a dark frame's pixels, at zero
_UNDITHERED = 0.24  # counts²; EMVA 1288's least variance for which rounding can be allowed for


def characterise(*, darks: Bracket | PathLike, flats: Bracket | PathLike) -> MeasuredCamera:
    """Measure a linear camera by photon transfer (EMVA 1288).

    Parameters
    ----------
    darks, flats
        Each a bracket, folder or stack with two frames at each of several exposure times. The
        darks have no light. The flats are evenly and steadily lit, and run to beyond white.

    Examples
    --------
    >>> darks, flats, truth = hdr.simulate_series()
    >>> camera = hdr.characterise(darks=darks, flats=flats)
    >>> round(camera.gain, 2), round(truth["gain"], 2)
    (0.33, 0.33)
    """
    darks, flats = _as_series(darks, "darks"), _as_series(flats, "flats")
    _check_alike(darks, flats)
    report("Measuring the noise")
    counted = _is_counted(flats)
    least = 1.0 if counted else 0.0  # a smaller spread of whole counts can look like none
    transfer = _transfer(darks, flats, least)
    estimates = _estimates(transfer, counted)

    report("Mapping the pixels")
    noise = maps.Noise(transfer.gain.value, estimates["black"].value, _dark_variance(transfer))
    dark = maps.dark_maps(darks, noise)
    flat = maps.flat_map(flats, _linear_steps(flats, transfer), dark, noise)
    longest = paired_steps(darks)[-1].time
    bad = maps.bad_pixels(dark, flat.sensitivity, longest, np.sqrt(noise.dark_variance))
    shape = plane_shape(flats.frames, flats.rgb)
    found = Maps(*(m.reshape(shape) for m in (dark.offset, dark.current, flat.sensitivity, bad)))

    dark_times = tuple(step.time for step in paired_steps(darks) for _ in step.frames)
    evidence = Evidence(
        dark_times, flat.frames, flat.signal, flats.frames.dtype.name, transfer.clip
    )
    notes = (*transfer.notes(), *_dark_notes(darks, transfer, counted), *_unpaired(darks, flats))
    files = (*darks.inputs, *flats.inputs)
    camera = MeasuredCamera(estimates, found, evidence, transfer.curves(), notes, files=files)
    errors = camera.map_errors
    patterns = {
        "offset_pattern": maps.pattern_of(dark.offset, ~bad, errors["offset"]),
        "sensitivity_pattern": maps.sensitivity_pattern(
            flat.sensitivity, ~bad, errors["sensitivity"]
        ),
    }
    return replace(camera, estimates=estimates | patterns)


def _as_series(given: Bracket | PathLike, kind: str) -> Bracket:
    if not isinstance(given, Bracket | str | Path):
        raise HdrError(f"The {kind} need their times. Give Bracket(frames, times), or a folder.")
    series = given if isinstance(given, Bracket) else read_series(Path(given))
    if series.further:
        raise HdrError(f"The {kind} have further axes, {series.further}. Give one plane of each.")
    if min(series.size) < SMALLEST_SIDE:
        raise HdrError(f"The {kind} are too small. Shoot {SMALLEST_SIDE} pixels a side or more.")
    if series.estimated:
        raise HdrError(f"The {kind} have no exposure times. Give them.")
    if np.ptp(series.exposures.gains) or np.ptp(series.exposures.light):
        raise HdrError(f"The {kind} differ in gain, aperture or light. Change only the time.")
    times = len(paired_steps(series))
    if kind == "darks" and not times:
        raise HdrError("No two darks have one time. Shoot two frames at each of the flats' times.")
    if kind == "flats" and times < _FEWEST_FLAT_TIMES:
        raise HdrError(f"Too few flats: {times} of their times have a pair. Shoot {_ADVICE}.")
    return series


def _check_alike(darks: Bracket, flats: Bracket) -> None:
    one, other = darks.frames, flats.frames
    if one.shape[1:] != other.shape[1:] or one.dtype != other.dtype:
        raise HdrError(
            f"The darks are {one.dtype} of the shape {one.shape[1:]}, and the flats {other.dtype} "
            f"of {other.shape[1:]}. Shoot both with the same settings."
        )
    if darks.sensor.iso != flats.sensor.iso:
        raise HdrError("The darks and the flats differ in ISO. Shoot both with the same settings.")


def _is_counted(flats: Bracket) -> bool:
    values = regions_of(flats, flats.order[0])
    return np.array_equal(values, np.rint(values))


def _transfer(darks: Bracket, flats: Bracket, least: float) -> Transfer:
    longest = regions_of(darks, darks.order[-1])
    defective = maps.DEFECTIVE * robust_sigma(longest, least, 1)
    usable = np.abs(longest - np.median(longest, 1, keepdims=True)) <= defective
    if regions_of(flats, flats.order[-1]).mean() < longest.mean():
        raise HdrError("The flats are darker than the darks. Were the two swapped?")
    ends = np.stack([regions_of(darks, darks.order[0]), regions_of(flats, flats.order[-1])])
    clip = float(np.nan_to_num(find_clip(ends[None]), nan=np.inf))
    dark_series = series_of(darks, usable, np.inf, least)
    if not dark_series.variances.mean(1).all():
        raise HdrError(
            "The two darks of a pair are the same. Shoot each frame anew, with the camera's offset "
            "above zero and its noise reduction off."
        )
    transfer = Transfer(
        series_of(flats, usable, clip, least), dark_series, DarkLines.of(dark_series), clip
    )
    if transfer.highest < _SHOWS_LIGHT * np.sqrt(dark_series.variances.mean()):
        raise HdrError(f"The flats are hardly brighter than the darks. Shoot {_ADVICE}.")
    return transfer


def _dark_variance(transfer: Transfer) -> float:
    return max(transfer.dark.variance.start.value, 0.0)


def _estimates(transfer: Transfer, counted: bool) -> dict[str, Estimate]:
    black, white = transfer.dark.mean.start, transfer.white
    variance, variance_error = _dark_variance(transfer), transfer.dark.variance.start.error
    read = np.sqrt(max(variance - (ROUNDING**2 if counted else 0), 0))
    span = white.value - black.value
    floor = max(variance, variance_error)
    range_error = np.hypot(white.error / span, variance_error / floor / 2) / np.log(2)
    return {
        "gain": transfer.gain,
        "read_noise": Estimate(float(read), float(np.sqrt(read**2 + variance_error) - read)),
        "black": black,
        "white": white,
        "dynamic_range": Estimate(float(np.log2(span / np.sqrt(floor))), float(range_error)),
        "dark_current": transfer.dark.mean.slope,
    }


def _linear_steps(flats: Bracket, transfer: Transfer) -> list[Step]:
    """Those in which even the brightest region stays well below white."""
    span = transfer.white.value - transfer.dark.mean.start.value
    linear: Array = transfer.signal.max(1) < _FLAT_UP_TO * span
    linear[0] = True
    return [step for step, wanted in zip(paired_steps(flats), linear) if wanted]


def _dark_notes(darks: Bracket, transfer: Transfer, counted: bool) -> list[Note]:
    notes = []
    if len(transfer.darks.times) == 1:
        notes.append(doubt("dark-current", (
            "The darks have one time, so the dark current is unknown, and is counted as black. "
            "Shoot pairs of darks at short and long times."
        )))  # fmt: skip
    if np.mean(regions_of(darks, darks.order[0]) == 0) > _CUT_OFF and counted:
        notes.append(doubt("cut-off", (
            "The camera cuts its noise off at zero, so black and the read noise are off. "
            "Raise its offset (black level) and shoot again."
        )))  # fmt: skip
    elif counted and _dark_variance(transfer) < _UNDITHERED:
        notes.append(doubt("noise", (
            "The noise in the dark is under half a count, too little to measure. "
            "Shoot with more bits or more gain."
        )))  # fmt: skip
    return notes


def _unpaired(*series: Bracket) -> list[Note]:
    count = sum(len(s) - sum(len(step.frames) for step in paired_steps(s)) for s in series)
    text = f"Frames that have no other of their time were left out: {count}."
    return [fact("unpaired", text)] if count else []
