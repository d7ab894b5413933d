"""What an operator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.filters import factor_for, shrink
from ..core.planes import Origin, as_image, sample_planes, thinned
from ..core.types import Array
from .known import candelas_per_unit, noise_sample
from .noise import NoiseCurve
from .view import View

WORKING_SIDE = 1024  # of the reduced image: the preview, and the source of smooth fields
STOPS_PER_DECADE = float(np.log2(10))
_SAMPLE = 200_000  # pixels
_FIELD_SAMPLE = _SAMPLE // 2
_DARKEST = 1e-6  # of the median; what is darker is no light, but a rounding error
_FLOOR = 0.05  # the percentile below which an operator tells no pixels apart; chosen by eye
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Scene:
    """One plane, with the statistics of the whole stack.

    Luminance is divided by its log average, `unit`, so no operator depends on the radiance's unit.
    """

    plane: Array
    unit: float
    values: Array  # a sorted sample of the stack's positive, finite luminances
    noise: Callable[[], NoiseCurve]
    candelas: float | None = None  # the log average in cd/m², if that is known
    reduced: int = 1  # how many times smaller than the picture `plane` is
    shared: dict[str, object] = field(default_factory=dict)  # by `once`
    derived: dict[Callable[["Scene"], object], object] = field(default_factory=dict)  # by `keep`

    @classmethod
    def of(cls, planes: list[Array], result: object = None) -> "Scene":
        """The first plane, with the statistics of all, and with what their `result` knows."""
        values = _sorted_luminances(planes)
        unit = float(np.exp(np.log(values).mean(dtype=float)))

        @cache
        def noise() -> NoiseCurve:
            if sample := noise_sample(result):
                return NoiseCurve.from_uncertainty(*sample, unit)
            return NoiseCurve.from_image(planes[0], unit)

        factor = candelas_per_unit(result)
        candelas = None if factor is None else factor * unit
        return cls(planes[0], unit, values / np.float32(unit), noise, candelas)

    @classmethod
    def sampled(cls, radiance: object) -> "Scene":
        """Of an image, or of a stage's result. A huge plane is seen only through some windows."""
        image = as_image(radiance)
        return cls.of(sample_planes(image, rgb=is_rgb(image)), radiance)

    def showing(self, plane: Array, reduced: int = 1) -> "Scene":
        """Another plane, under the same statistics."""
        return replace(self, plane=plane, reduced=reduced, derived={})

    def afresh(self) -> "Scene":
        """For other settings: the same pixels, and nothing kept by `once`."""
        return replace(self, shared={})

    def percentile(self, percent: float) -> float:
        return float(self.values[round(percent / 100 * (len(self.values) - 1))])

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        """Computed for the first plane and kept for the others, so a time-lapse doesn't flicker."""
        if name not in self.shared:
            self.shared[name] = compute()
        return cast(Value, self.shared[name])

    def keep(self, derive: Callable[["Scene"], Value]) -> Value:
        """What depends on this plane and on no setting, kept so that a slider stays quick."""
        if derive not in self.derived:
            self.derived[derive] = derive(self)
        return cast(Value, self.derived[derive])

    @property
    def step(self) -> int:
        """The side of a working pixel, in the picture's."""
        return self.reduced * factor_for(self.plane.shape, WORKING_SIDE)

    @property
    def working(self) -> View:
        """The whole plane at the working size."""
        return self.keep(_working_view)

    def view(self, image: Array, origin: Origin = (0, 0), step: int = 1) -> View:
        """Of a part of this plane that starts at `origin`, and is `step` times reduced."""
        return View(image, self.unit, self.percentile(_FLOOR), self.step, origin, step)

    @property
    def small(self) -> Array:
        """The radiance at the working size, as are `luminance` and `stops`."""
        return self.working.image

    @property
    def luminance(self) -> Array:
        return self.working.luminance

    @property
    def stops(self) -> Array:
        return self.working.stops

    def sample(self, field: Array) -> Array:
        """Some of a working-size field's values, from pixels that hold light."""
        values = thinned(field, _FIELD_SAMPLE)
        lit = thinned(self.working.lit, _FIELD_SAMPLE)
        return values[lit] if lit.any() else values.reshape(-1, *field.shape[2:])

    def range_of(self, name: str, field: Array, low: float, high: float) -> list[float]:
        """Two percentiles of a working-size field, found `once`."""
        return self.once(name, lambda: np.percentile(self.sample(field), [low, high]).tolist())


def _sorted_luminances(planes: list[Array]) -> Array:
    """A sample of those that are positive and finite. If there are none, it holds a 1."""
    samples = (thinned(plane, _SAMPLE // len(planes)).astype(np.float32) for plane in planes)
    lights = [luminance(np.maximum(sample, 0), rgb=sample.ndim == 3) for sample in samples]
    values = np.concatenate(lights, axis=None)
    values = np.sort(values[(values > 0) & (values < np.inf)])
    if not values.size:
        return np.ones(1, np.float32)
    median = values[len(values) // 2]
    return np.maximum(values, _DARKEST * median)


def _working_view(scene: Scene) -> View:
    return scene.view(shrink(scene.plane, scene.step // scene.reduced), step=scene.step)


class Points(NamedTuple):
    """Luminances in the scene, and those that they get on the display. Both are in stops."""

    world: Array
    shown: Array


class Fitted(NamedTuple):
    """What an operator has learnt its curve from, and that curve."""

    scatter: Points
    curve: Points


@dataclass(frozen=True, eq=False)
class Tones:
    """How to find each pixel's display value, which is linear and runs from 0 to 1.

    A global operator has a `curve` of luminance. If it treats the colours apart, it has `pixels`
    for a colour image. A local one puts a function of a `View` before the curve: `local`, which
    gives luminance in stops, or else `colours`, which gives RGB.
    """

    curve: Callable[[Array], Array] = np.asarray
    local: Callable[[View], Array] | None = None
    layers: Callable[[], dict[str, Array]] = dict  # its own images, at the working size
    pixels: Callable[[Array], Array] | None = None
    colours: Callable[[View], Array] | None = None
    reach: int | None = 0  # how many pixels around a view it looks at; None for the whole plane
    saturation: float = 1.0  # its own exponent of the colour ratios, which the user's multiplies
    fitted: Fitted | None = None

    @property
    def is_local(self) -> bool:
        return self.local is not None or self.colours is not None
