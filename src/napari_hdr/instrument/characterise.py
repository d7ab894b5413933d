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
from ..core.planes import plane_shape, with_channels
from ..core.progress import report
from ..core.types import Array, PathLike
from ..loading.references import read_series
from . import maps
from .series import SMALLEST_SIDE, Step, paired_steps, regions_of, robust_sigma, series_of
from .transfer import DarkLines, Transfer

_ADVICE = "two frames at each of 10 or more times, from nearly black to beyond white"
_UNDITHERED = 0.24  # counts²; EMVA 1288's least variance for which rounding can be allowed for
# The rest were chosen by trial.
_FEWEST_FLAT_TIMES = 4
_SHOWS_LIGHT = 10  # times the noise in the dark
_FLAT_UP_TO = 0.9  # of white; a step's brightest region, if the sensitivity is to come from it
_CUT_OFF = 0.01  # of a dark frame's pixels, at zero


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
    darks = _as_series(darks, "darks")
    if not paired_steps(darks):
        raise HdrError("No two darks have one time. Shoot two frames at each of the flats' times.")
    flats = _as_series(flats, "flats")
    if (times := len(paired_steps(flats))) < _FEWEST_FLAT_TIMES:
        raise HdrError(f"Too few flats: {times} of their times have a pair. Shoot {_ADVICE}.")
    _check_alike(darks, flats)

    report("Measuring the noise")
    counted = _is_counted(flats)
    transfer = _transfer(darks, flats, counted)
    estimates = _estimates(transfer, counted)

    report("Mapping the pixels")
    found, evidence = _mapped(darks, flats, transfer)
    notes = (*transfer.notes(), *_dark_notes(darks, transfer, counted), *_unpaired(darks, flats))
    files = (*darks.inputs, *flats.inputs)
    camera = MeasuredCamera(estimates, found, evidence, transfer.curves(), notes, files=files)
    return replace(camera, estimates=estimates | _patterns(camera, flats.rgb))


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
    """Whether the values are whole counts, whatever their type."""
    values = regions_of(flats, flats.order[0])
    return np.array_equal(values, np.rint(values))


def _transfer(darks: Bracket, flats: Bracket, counted: bool) -> Transfer:
    """Without the pixels that are defective in the longest dark."""
    least = 1.0 if counted else 0.0  # a smaller spread of whole counts can look like none
    longest_dark = regions_of(darks, darks.order[-1])
    deviation = np.abs(longest_dark - np.median(longest_dark, 1, keepdims=True))
    usable = deviation <= maps.DEFECTIVE * robust_sigma(longest_dark, least, axis=1)
    longest_flat = regions_of(flats, flats.order[-1])
    if longest_flat.mean() < longest_dark.mean():
        raise HdrError("The flats are darker than the darks. Were the two swapped?")
    extremes = np.stack([regions_of(darks, darks.order[0]), longest_flat])
    clip = float(np.nan_to_num(find_clip(extremes[None]), nan=np.inf))
    dark_series = series_of(darks, usable, np.inf, least)
    if not dark_series.variances.mean(1).all():
        raise HdrError(
            "The two darks of a pair are the same. Shoot each frame anew, with the camera's offset "
            "above zero and its noise reduction off."
        )
    flat_series = series_of(flats, usable, clip, least)
    transfer = Transfer(flat_series, dark_series, DarkLines.of(dark_series), clip)
    if transfer.highest < _SHOWS_LIGHT * np.sqrt(dark_series.variances.mean()):
        raise HdrError(f"The flats are hardly brighter than the darks. Shoot {_ADVICE}.")
    return transfer


def _estimates(transfer: Transfer, counted: bool) -> dict[str, Estimate]:
    variance = transfer.dark.least_variance
    rounding = ROUNDING**2 if counted else 0
    return {
        "gain": transfer.gain,
        "read_noise": maps.root_of(Estimate(variance.value - rounding, variance.error)),
        "black": transfer.dark.mean.start,
        "white": transfer.white,
        "dynamic_range": _dynamic_range(transfer),
        "dark_current": transfer.dark.mean.slope,
    }


def _dynamic_range(transfer: Transfer) -> Estimate:
    """In stops: log₂((white − black) / the noise in the dark)."""
    variance = transfer.dark.least_variance
    floor = max(variance.value, variance.error)  # a variance below its own error was not measured
    stops = np.log2(transfer.span / np.sqrt(floor))
    relative_error = np.hypot(transfer.white.error / transfer.span, variance.error / floor / 2)
    return Estimate(float(stops), float(relative_error / np.log(2)))


def _mapped(darks: Bracket, flats: Bracket, transfer: Transfer) -> tuple[Maps, Evidence]:
    noise = maps.Noise(
        gain=transfer.gain.value,
        black=transfer.dark.mean.start.value,
        dark_variance=transfer.dark.least_variance.value,
    )
    dark_steps = paired_steps(darks)
    dark = maps.dark_maps(darks, noise)
    flat = maps.flat_map(flats, _linear_steps(flats, transfer), dark, noise)
    bad = maps.bad_pixels(dark, flat.sensitivity, dark_steps[-1].time, np.sqrt(noise.dark_variance))
    shape = plane_shape(flats.frames, flats.rgb)
    found = Maps(*(m.reshape(shape) for m in (dark.offset, dark.current, flat.sensitivity, bad)))
    evidence = Evidence(
        dark_times=tuple(step.time for step in dark_steps for _ in step.frames),
        flat_frames=flat.frames,
        flat_signal=flat.signal,
        dtype=flats.frames.dtype.name,
        clip=transfer.clip,
    )
    return found, evidence


def _patterns(camera: MeasuredCamera, rgb: bool) -> dict[str, Estimate]:
    """The strength of each fixed pattern: the standard's DSNU and PRNU."""
    offset, _, sensitivity, bad = (with_channels(each, rgb) for each in camera.maps)
    errors = camera.map_errors
    return {
        "offset_pattern": maps.pattern_of(offset, ~bad, errors["offset"]),
        "sensitivity_pattern": maps.sensitivity_pattern(sensitivity, ~bad, errors["sensitivity"]),
    }


def _linear_steps(flats: Bracket, transfer: Transfer) -> list[Step]:
    """Those in which even the brightest region stays well below white."""
    linear: Array = transfer.signal.max(1) < _FLAT_UP_TO * transfer.span
    linear[0] = True  # so that there is one
    return [step for step, wanted in zip(paired_steps(flats), linear) if wanted]


def _dark_notes(darks: Bracket, transfer: Transfer, counted: bool) -> list[Note]:
    notes = []
    if len(transfer.darks.times) == 1:
        notes.append(doubt("dark-current", (
            "The darks have one time, so the dark current is unknown, and is counted as black. "
            "Shoot pairs of darks at short and long times."
        )))  # fmt: skip
    if counted and np.mean(regions_of(darks, darks.order[0]) == 0) > _CUT_OFF:
        notes.append(doubt("cut-off", (
            "The camera cuts its noise off at zero, so black and the read noise are off. "
            "Raise its offset (black level) and shoot again."
        )))  # fmt: skip
    elif counted and transfer.dark.least_variance.value < _UNDITHERED:
        notes.append(doubt("noise", (
            "The noise in the dark is under half a count, too little to measure. "
            "Shoot with more bits or more gain."
        )))  # fmt: skip
    return notes


def _unpaired(*series: Bracket) -> list[Note]:
    paired = sum(len(step.frames) for each in series for step in paired_steps(each))
    count = sum(len(each) for each in series) - paired
    text = f"Frames that have no other of their time were left out: {count}."
    return [fact("unpaired", text)] if count else []
