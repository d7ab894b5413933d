"""What a tone mapper did to a scene, as curves to plot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.colour import luminance, srgb_decode
from ..core.types import Array
from .render import encoded
from .scene import Scene, Tones

# Chosen by eye.
_GLOBAL_POINTS = 128
_LOCAL_POINTS = 48
_HISTOGRAM_BINS = 64
_DARKEST = 0.02  # the percentile at which a global curve starts
_PAST_THE_BRIGHTEST = 1.001  # where it ends, so that an even scene's has a length too


class FittedCurve(NamedTuple):
    """Luminances are in the radiance's unit, and levels are the display's."""

    scatter_luminances: Array
    scatter_levels: Array
    luminances: Array
    levels: Array


@dataclass(frozen=True, eq=False)
class Toning:
    """A scene, and the tones that an operator gave it."""

    scene: Scene
    tones: Tones
    small: Array | None  # the picture at the working size, which a local operator's curve needs

    def curve(self) -> tuple[Array, Array]:
        """Luminances, and the display level that each gets."""
        scene = self.scene
        if self.tones.is_local and self.small is not None:
            world, shown = _typical_curve(scene, self.small)
        else:
            brightest = scene.percentile(100) * _PAST_THE_BRIGHTEST
            world = np.geomspace(scene.percentile(_DARKEST), brightest, _GLOBAL_POINTS)
            shown = self.tones.curve(world)
        return world * scene.unit, encoded(shown)

    def histogram(self) -> tuple[Array, Array]:
        """Edges in luminance, and counts over the greatest."""
        counts, edges = np.histogram(np.log2(self.scene.values), _HISTOGRAM_BINS)
        return 2.0**edges * self.scene.unit, counts / counts.max()

    def fitted_curve(self) -> FittedCurve | None:
        if self.tones.fitted is None:
            return None
        scatter, curve = self.tones.fitted
        return FittedCurve(
            scatter_luminances=2.0**scatter.world * self.scene.unit,
            scatter_levels=encoded(2.0**scatter.shown),
            luminances=2.0**curve.world * self.scene.unit,
            levels=encoded(2.0**curve.shown),
        )


def _typical_curve(scene: Scene, small: Array) -> tuple[Array, Array]:
    """The median display luminance of the pixels at each of some luminances. It never falls."""
    stops = scene.sample(scene.stops)
    shown = luminance(srgb_decode(scene.sample(small)), rgb=small.ndim == 3)
    bins = np.digitize(stops, np.linspace(stops.min(), stops.max(), _LOCAL_POINTS))
    filled = np.unique(bins)
    middles = np.array([stops[bins == n].mean() for n in filled])
    medians = np.array([np.median(shown[bins == n]) for n in filled])
    return 2.0**middles, np.maximum.accumulate(medians)
