"""What an operator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.filters import factor_for, shrink
from ..core.planes import sample_planes, thinned
from ..core.types import Array, Stack

WORKING_SIDE = 1024  # local operators work at this size or below, which is also the preview's
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Scene:
    """One plane, with the statistics of the whole stack.

    Luminance is divided by its log average, `unit`, so no operator depends on the radiance's unit.
    """

    plane: Array
    unit: float
    values: Array  # a sorted sample of the stack's positive, finite luminances
    shared: dict[str, Any] = field(default_factory=dict)
    derived: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @classmethod
    def of(cls, planes: list[Array]) -> "Scene":
        """The first plane, with the statistics of all."""
        parts = [
            luminance(thinned(p, 200_000 // len(planes)).astype(np.float32), p.ndim == 3)
            for p in planes
        ]
        values = np.concatenate([part.ravel() for part in parts])
        values = np.sort(values[(values > 0) & (values < np.inf)])
        values = values if values.size else np.ones(1, np.float32)
        values = np.maximum(values, 1e-6 * values[len(values) // 2])
        unit = float(np.exp(np.log(values).mean(dtype=float)))
        return cls(planes[0], unit, values / np.float32(unit))

    @classmethod
    def sampled(cls, image: Stack) -> "Scene":
        return cls.of(sample_planes(image, rgb=is_rgb(image)))

    def showing(self, plane: Array) -> "Scene":
        return replace(self, plane=plane, derived={})

    def percentile(self, percent: float) -> float:
        return float(self.values[round(percent / 100 * (len(self.values) - 1))])

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        """Computed for the first plane and kept for the others, so a time-lapse doesn't flicker."""
        if name not in self.shared:
            self.shared[name] = compute()
        return self.shared[name]

    def keep(self, derive: Callable[["Scene"], Value]) -> Value:
        """What depends on this plane and on no setting, kept so that a slider stays quick."""
        if derive not in self.derived:
            self.derived[derive] = derive(self)
        return self.derived[derive]

    @property
    def step(self) -> int:
        return factor_for(self.plane.shape, WORKING_SIDE)

    @cached_property
    def small(self) -> Array:
        return shrink(self.plane, self.step)

    @cached_property
    def luminance(self) -> Array:
        relative = luminance(self.small, self.small.ndim == 3) / np.float32(self.unit)
        return relative.clip(self.percentile(0.05), 2.0**30)

    @cached_property
    def stops(self) -> Array:
        return np.log2(self.luminance)

    def afresh(self) -> "Scene":
        """For other settings: the same pixels, and nothing kept by `once`."""
        scene = replace(self, shared={})
        vars(scene).update({k: getattr(self, k) for k in ("small", "luminance", "stops")})
        return scene


@dataclass(frozen=True, eq=False)
class Tones:
    """Display luminance, linear from 0 to 1, is ``curve(local)``.

    A global operator has only a `curve` of the scene's luminance. A local one gives `local`, at
    the working size. One that treats the channels apart maps `pixels` as well.
    """

    curve: Callable[[Array], Array] = np.asarray
    local: Array | None = None
    layers: dict[str, Array] = field(default_factory=dict)
    pixels: Callable[[Array], Array] | None = None
    fitted: tuple[Array, ...] | None = None  # a scatter, and the curve through it

    def display(self, scene: Scene) -> Array:
        return self.curve(scene.luminance if self.local is None else self.local)
