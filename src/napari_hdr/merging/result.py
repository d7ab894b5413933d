"""A merge's result, with every intermediate computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from ..core.bracket import Bracket, Sensor, Shared
from ..core.colour import luminance, transform
from ..core.documents import document_text
from ..core.planes import Origin, over_planes, with_channels
from ..core.threads import by_bands
from ..core.types import Array, Stack, floats
from ..response.model import span
from ..response.recover import Method
from .kernels import has_kernel, merge_plane
from .model import Model, Readings

GHOST_THRESHOLD = 0.18  # Reinhard et al. 2005, section 4.7


class Steering(NamedTuple):
    """How a ghost remover changes the weights, as (exposure, row, column) on a grid of `step`."""

    trust: Array  # multiplies them
    forced: Array  # shares that frames get regardless
    step: int


Steer = Callable[[Array, Array], Steering]  # from a plane's frames and spans


def spans_of(spans: Array | None, frames: Array, origin: Origin = (0, 0)) -> Array:
    """The columns that each frame covers in each row of a piece of a plane."""
    count, height, width = frames.shape[:3]
    if spans is None:
        return np.tile(np.array([0, width], np.int64), (count, height, 1))
    return (spans[:, origin[0] : origin[0] + height].astype(np.int64) - origin[1]).clip(0, width)


def covered_by(spans: Array, width: int) -> Array:
    columns = np.arange(width)[:, None]
    return (columns >= spans[..., 0, None, None]) & (columns < spans[..., 1, None, None])


def develop(image: Array, sensor: Sensor, origin: Origin, limit: float = 0) -> Array:
    """Flat field, then white balance and colour matrix. With no `limit`, `image` is a sigma."""
    if sensor.flat is not None:
        rows, columns = (slice(o, o + n) for o, n in zip(origin, image.shape))
        flat = sensor.flat[rows, columns].reshape(*image.shape[:2], -1)
    blown = image >= limit if limit and sensor.balance is not None else None
    image = image if sensor.flat is None else image / flat
    if sensor.balance is not None:
        image = image * sensor.balance.astype(np.float32)
        if blown is not None:  # a clipped channel is a lower bound: raise it, or white turns pink
            image = np.where(blown, image.max(-1, keepdims=True), image)
    if sensor.matrix is None:
        return image
    if limit:
        return transform(image, sensor.matrix)
    return np.sqrt(transform(image**2, sensor.matrix**2))


@dataclass(frozen=True, eq=False, repr=False)
class Merged(Shared):
    """Radiance, and how it came about. Each array is NumPy or dask, as the frames were.

    Attributes
    ----------
    radiance
        Linear float32, in `unit`.
    uncertainty
        One standard deviation of `radiance` from the camera's noise, in the same unit.
    weights
        Each frame's share of each pixel, as (exposure, ..., row, column[, 3]).
    snr
        Luminance over its uncertainty.
    contribution
        The number of the frame with most weight.
    lower_bound
        True where a channel is clipped in every frame, so that the truth is brighter.
    ghost_variance
        The frames' weighted variance over their squared mean, in the worst channel.
    gain, read_noise
        The noise model, in counts: variance = gain × signal + read_noise² + rounding.
    unit
        "counts/s" for a linear sensor, else "relative", or "cd/m²" once calibrated.
    notes
        What was assumed, and what looks wrong.
    """

    bracket: Bracket
    _model: Model
    _steer: Steer | None = None
    _factor: float = 1.0
    unit: str = field(default="relative", kw_only=True)

    @cached_property
    def radiance(self) -> Stack:
        model, sensor, factor = self._model, _developing(self.bracket), np.float32(self._factor)
        limit = model.fading[1] * float(model.to_radiance.max())

        def finish(image: Array, origin: Origin) -> Array:
            image = develop(image, sensor, origin, limit)
            return image if factor == 1 else image * factor

        if self._steer is not None or not has_kernel(model):
            return self._map(lambda readings, origin: finish(readings.mean(), origin))
        rgb, spans = self.bracket.rgb, self.bracket.spans

        def work(plane: Array, origin: Origin) -> Array:
            frames = with_channels(plane, rgb)
            image = finish(merge_plane(model, frames, spans_of(spans, frames, origin)), origin)
            return image if rgb else image[..., 0]

        return over_planes(work, self.bracket.frames, rgb=rgb, lead=1, back=(3,) * rgb, tiled=True)

    @cached_property
    def uncertainty(self) -> Stack:
        sensor, factor = _developing(self.bracket), np.float32(self._factor)
        return self._map(
            lambda readings, origin: develop(readings.sigma(), sensor, origin) * factor
        )

    @cached_property
    def weights(self) -> Stack:
        return self._map(lambda readings, _: readings.weight, each=True)

    @cached_property
    def snr(self) -> Stack:
        def ratio(readings: Readings, _: Origin) -> Array:
            signal, sigma = readings.mean(), readings.sigma()
            if signal.shape[-1] == 1:
                return signal / sigma
            return (luminance(signal) / luminance_sigma(sigma, True))[..., None]

        return self._map(ratio, colour=False)

    @cached_property
    def contribution(self) -> Stack:
        return self._map(
            lambda readings, _: readings.weight.sum(-1, keepdims=True).argmax(0),
            colour=False,
            dtype=np.uint16,
        )

    @cached_property
    def lower_bound(self) -> Stack:
        return self._map(lambda readings, _: _blown(readings), colour=False, dtype=bool)

    @cached_property
    def ghost_variance(self) -> Stack:
        return self._map(lambda readings, _: ghost_variance(readings), colour=False)

    @property
    def gain(self) -> float:
        return self._model.noise.gain * span(self._model.response)

    @property
    def read_noise(self) -> float:
        return self._model.noise.read * span(self._model.response)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        pixels = self.bracket.pixels[:, None, ::5]
        readings = self._model.read(pixels, np.ones((1, 1, 1, 1), bool))
        notes = []
        if not self._model.noise.measured:
            notes.append("The noise could not be estimated, so the uncertainty is a guess.")
        if (blown := _blown(readings).mean()) > 0.001:
            notes.append(f"{blown:.1%} of the pixels clip in every frame, and are lower bounds.")
        moving = np.mean(ghost_variance(readings) > GHOST_THRESHOLD)
        if self._steer is None and moving > 0.005:
            notes.append(
                f"The frames disagree in {moving:.1%} of the pixels, which points to movement. "
                "See the ghost variance, and consider removing ghosts."
            )
        return tuple(notes)

    def calibrated(self, factor: float, unit: str = "cd/m²") -> "Merged":
        """The same merge times `factor`, as `calibration_factor` finds it."""
        return replace(self, _factor=self._factor * factor, unit=unit)

    def _recipe(self) -> str:
        """The settings that made it, for a file's metadata."""
        model, response = self._model, self._model.response
        method = "auto" if response.method == "spline" else response.method
        stages: dict[str, Any] = {
            "response": {"method": method} if method in get_args(Method) else {},
            "merge": {"weighting": model.weighting},
            "ghosts": {"enabled": self._steer is not None},
            "calibrate": {"factor": float(self._factor)} if self._factor != 1 else {},
        }
        if model.linear:
            stages["response"] = {
                "method": "linear",
                "black": float(response.black),
                "white": response.white,
            }
            stages["merge"] |= {"gain": self.gain, "read_noise": self.read_noise}
        return document_text("recipe", 1, stages)

    def _map(
        self,
        formula: Callable[[Readings, Origin], Array],
        *,
        each: bool = False,
        colour: bool = True,
        dtype: Any = np.float32,
    ) -> Stack:
        """A formula of the readings, over every plane, a band of rows at a time."""
        model, steer, rgb, spans = self._model, self._steer, self.bracket.rgb, self.bracket.spans

        def work(plane: Array, origin: Origin = (0, 0)) -> Array:
            frames = with_channels(plane, rgb)
            own = spans_of(spans, frames, origin)
            steering = steer(frames, own) if steer else None

            def band(rows: slice) -> Array:
                covered = covered_by(own[:, rows], frames.shape[2])
                if steering is None:
                    readings = model.read(frames[:, rows], covered)
                else:
                    readings = steered(model, frames, rows, covered, steering)
                return formula(readings, (origin[0] + rows.start, origin[1])).astype(dtype)

            out = by_bands(band, frames.shape[1], frames[:, 0].size, int(each))
            return out if rgb and colour else out[..., 0]

        return over_planes(
            work,
            self.bracket.frames,
            rgb=rgb,
            lead=1,
            front=(len(self.bracket),) * each,
            back=(3,) * (rgb and colour),
            dtype=dtype,
            tiled=steer is None,
        )


def steered(
    model: Model, frames: Array, rows: slice, covered: Array, steering: Steering
) -> Readings:
    down = np.arange(rows.start, rows.stop) // steering.step
    across = np.arange(frames.shape[2]) // steering.step
    trust, forced = (part[:, down].take(across, 2)[..., None] for part in steering[:2])
    readings, forced = model.read(frames[:, rows], covered, trust), forced * covered
    return readings._replace(weight=readings.weight * (1 - forced.sum(0)) + forced)


def _developing(bracket: Bracket) -> Sensor:
    return bracket.sensor if bracket.rgb else replace(bracket.sensor, balance=None, matrix=None)


def luminance_sigma(sigma: Stack, rgb: bool) -> Stack:
    """The uncertainty of luminance, the channels' noise being independent."""
    return luminance(sigma**2 * floats([0.2126, 0.7152, 0.0722]), True) ** 0.5 if rgb else sigma


def _blown(readings: Readings) -> Array:
    return ((readings.weight * ~readings.clipped).sum(0) == 0).any(-1, keepdims=True)


def _equal_footing(readings: Readings) -> Array:
    """Weights that count every well-exposed frame alike, so that none can hide a mover."""
    signal = np.maximum(readings.radiance, 0) ** 2
    quality = signal / (signal + 100 * readings.variance + np.float32(1e-30))
    return quality * readings.lit * (readings.covered & ~readings.clipped) + 0.05 * readings.weight


def ghost_variance(readings: Readings) -> Array:
    """Weighted mean of squares over the squared weighted mean, less 1 (Reinhard et al., 4.7).

    The noise's variance is added to the denominator, or every deep shadow would be a ghost.
    """
    weight = _equal_footing(readings)
    weight /= weight.sum(0)
    mean = (weight * readings.radiance).sum(0)
    spread = (weight * (readings.radiance - mean) ** 2).sum(0)
    noise = (weight * readings.variance).sum(0)
    return (spread / (mean**2 + 10 * noise + np.float32(1e-30))).max(-1, keepdims=True)
