"""A measured camera, as the dark frames and the flat field that it stands for."""

from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.planes import plane_shape, with_channels
from ..core.sensor import Dark, Flat, Sensor
from ..core.types import Array
from .darks import unfiltered_times
from .hot_pixels import mend
from .measured import MeasuredCamera
from .scatter import scatter_of

# Chosen by trial.
_OTHER_DEPTH = 1.9  # the factor by which a bit more or less moves the clipping level, at least
_HOT_PERCENTILE = 99.9  # of the longest frame's values; only hot pixels are higher
_EXTRAPOLATED = 2  # times the longest dark


def check_fits(camera: MeasuredCamera, bracket: Bracket) -> None:
    """Refuse frames that the camera cannot have taken as it was set."""
    name = bracket.names[0]
    was_loaded = len(camera.files) == 2  # from its file and its maps
    own = camera.files[0].name if was_loaded else "the camera"
    shape = plane_shape(bracket.frames, bracket.rgb)
    measured = camera.maps.offset.shape
    cure = "Measure the camera as it was set for these frames."
    if shape != measured:
        raise HdrError(f"{name} has the size {_size(shape)}, but {own} {_size(measured)}. {cure}")
    if (dtype := bracket.frames.dtype.name) != camera.evidence.dtype:
        raise HdrError(f"{name} has the depth {dtype}, but {own} {camera.evidence.dtype}. {cure}")
    clip = camera.evidence.clip
    reach = np.nanpercentile(bracket.survey.scattered[bracket.order[-1]], _HOT_PERCENTILE)
    stops_at = np.fmin.reduce(bracket.survey.clips, None)
    more_bits = reach > clip
    fewer_bits = stops_at * _OTHER_DEPTH < camera.white
    if more_bits or fewer_bits:
        raise HdrError(
            f"{bracket.names[bracket.order[-1]]} has another bit depth: it reaches {reach:.6g}, "
            f"and {own} {clip if more_bits else camera.white:.6g}. {cure}"
        )
    if np.ptp(bracket.exposures.gains):
        raise HdrError(f"The frames differ in gain, but {own} was measured at one. Leave it out.")
    if bracket.estimated:
        raise HdrError(f"The dark current of {own} needs the frames' times in seconds. Give them.")


def _size(shape: tuple[int, ...]) -> str:
    return f"{shape[1]} × {shape[0]}" + (" in colour" if len(shape) == 3 else "")


def dark_of(camera: MeasuredCamera, bracket: Bracket) -> Dark:
    """The dark frames that the camera would give at the bracket's times."""
    offset = with_channels(camera.maps.offset, bracket.rgb)
    current = with_channels(camera.maps.dark_current, bracket.rgb)
    times = unfiltered_times(bracket).reshape(-1, 1, 1, 1)
    excess = offset + current * times.astype(np.float32)
    return Dark(
        excess=excess,
        pedestal=np.full(offset.shape[-1], camera.black, np.float32),
        scatter=scatter_of(excess[bracket.order[0]]),
        count=camera.evidence.worth_in_darks(times).astype(np.float32),
        white=np.full(bracket.survey.highest.shape, _white(camera)),
        current=current,
        longer=np.maximum(times / np.mean(camera.evidence.dark_times), 1),
    )


def _flat_of(camera: MeasuredCamera, bracket: Bracket) -> Flat:
    """The mean of the flats that it was measured from."""
    signal = camera.evidence.flat_signal
    sensitivity = with_channels(camera.maps.sensitivity, bracket.rgb)
    values = (camera.black + signal * sensitivity).astype(np.float32)
    mend(values[None], bad_of(camera, bracket))  # as the frames' are
    black = np.full(values.shape[-1], camera.black, np.float32)
    return Flat(
        values=values,
        median=black + np.float32(signal),
        pedestal=black,
        scatter=scatter_of(values),
        count=camera.evidence.flat_frames,
        as_stored=True,
        rough_black=black,
    )


def sensor_of(camera: MeasuredCamera, bracket: Bracket) -> Sensor:
    """With the camera's white, noise and sensitivity. A lower white that was stated stays."""
    flat = _flat_of(camera, bracket)
    sensor = replace(bracket.sensor, flat=flat, gain=camera.gain, read_noise=camera.read_noise)
    white = min(_white(camera), sensor.white or np.inf)
    return replace(sensor, white=white if white < np.inf else None)


def _white(camera: MeasuredCamera) -> float:
    """Infinity if its flats never saturated."""
    return camera.white if camera.estimates["white"].error < np.inf else np.inf


def bad_of(camera: MeasuredCamera, bracket: Bracket) -> Array:
    return with_channels(camera.maps.bad, bracket.rgb)


def notes_on(camera: MeasuredCamera, bracket: Bracket) -> list[Note]:
    """What using the camera does to these frames."""
    notes = []
    if count := np.count_nonzero(camera.maps.bad):
        text = f"Replaced the camera's {count} bad pixels by the median of their neighbours."
        notes.append(fact("hot", text))
    longest = float(np.max(bracket.plane_times.T / bracket.exposures.light))
    measured = max(camera.evidence.dark_times)
    unknown = camera.map_errors["dark_current"] * longest > camera.read_noise
    if longest > _EXTRAPOLATED * measured and unknown:
        notes.append(doubt("dark-current", (
            f"The camera's darks reach {measured:.3g} s, and these frames {longest:.3g} s, so "
            "taking off its dark current adds noise. Measure it with longer darks."
        )))  # fmt: skip
    return notes
