"""What a pilot bracket shows: how bright the scene is, and how well a frame measures that."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.errors import HdrError
from ..core.pieces import piece_at
from ..core.planes import Index, as_stack, is_huge
from ..core.types import Array, Stack
from ..merging.model import Model
from ..merging.result import Merged
from ..merging.weights import fade

_GREEN = 1  # stands for luminance, in a colour frame
# The rest were chosen by trial.
_LEVELS = np.geomspace(1e-7, 1, 1400)  # of the range, at which a frame's noise is tabled
_FAINTEST = 0.5  # the lowest signal-to-noise ratio that is worth a frame
_SURE = 10  # the signal-to-noise ratio from which a pixel's own value will do
_AROUND = 5  # pixels on a side, whose mean stands in for a noisier one
_SHOWS_LIGHT = 1.5  # standard deviations of one pixel, which is 7.5 of that mean
_SAMPLE = 250_000  # pixels of a plane


@dataclass(frozen=True, eq=False)
class Quality:
    """How well one frame measures an exposure, which is radiance × time."""

    exposures: Array
    squared_snr: Array
    ceiling: float  # from here on, the merge starts to distrust the frame

    @classmethod
    def of(cls, model: Model, colour: int) -> "Quality":
        """Of a frame with the least noise that the pilot had, and none of its errors of time."""
        camera = replace(model.camera, frame_errors=np.zeros(1))
        shot = model.shot.min(keepdims=True) / model.amplification.min()
        one_second = Model(camera, np.ones(1), shot, np.ones(1), "noise")
        levels = np.append(_LEVELS, model.fading)[:, None] * np.ones(len(camera.span))
        levels.sort(0)
        signal, variance, _ = one_second.describe(levels[None, :, None])
        squared_snr = (signal**2 / variance)[0, :, 0] * fade(levels, *model.fading)
        exposures = (signal * one_second.to_radiance)[0, :, 0]
        ceiling = np.interp(model.fading[0], levels[:, 0], exposures[:, colour])
        return cls(exposures[:, colour], squared_snr[:, colour], float(ceiling))

    @property
    def faintest(self) -> float:
        """The exposure that is half its own noise."""
        return float(self.exposures[np.argmax(self.squared_snr > _FAINTEST**2)])

    def of_frames(self, radiances: Array, times: Array) -> Array:
        """(radiance, time): the squared signal-to-noise ratio of each frame by itself."""
        exposures = np.multiply.outer(radiances, times)
        return np.interp(exposures, self.exposures, self.squared_snr, left=0, right=0)

    def snr(self, radiances: Array, times: Array) -> Array:
        """Of the frames' merge, in which SNR² = Σ SNRᵢ² (Hasinoff, Durand and Freeman 2010)."""
        return np.sqrt(self.of_frames(radiances, times).sum(1))


@dataclass(frozen=True, eq=False)
class Seen:
    """One plane. Radiances are the sensor's own, before any flat field, colour or calibration."""

    quality: Quality
    times: Array
    lit: Array  # a sample of the radiances that show any light
    unlit: float  # the share of the pixels that show none
    clipped: float  # the share that clip in every frame
    safe_time: float  # the longest at which nothing would clip, if nothing has


def look_at(merged: Merged, region: Stack | None) -> list[Seen]:
    """Each plane that the `region` lies on."""
    bracket = merged.bracket
    if is_huge(bracket.frames, bracket.rgb):
        raise HdrError("The pilot is too large to plan from. Bin it, or crop it to the region.")
    region = np.ones(bracket.size, bool) if region is None else as_stack(region)
    whole = bracket.further + bracket.size
    if region.shape not in (bracket.size, whole):
        raise HdrError(f"The region has the shape {region.shape}, the image {whole}.")
    seen = []
    for index in np.ndindex(bracket.further):
        inside = np.asarray(region[index] if region.ndim > 2 else region) != 0
        plane = _plane_seen(merged, index, inside) if inside.any() else None
        if plane is not None:
            seen.append(plane)
    if not seen:
        raise HdrError("The region is empty. Draw it on the image.")
    return seen


def _plane_seen(merged: Merged, index: Index, inside: Array) -> Seen | None:
    """None if all that is `inside` is missing."""
    plane = merged.merger.plane(piece_at(merged.bracket, index))
    mean = plane.mean()
    inside = inside & np.isfinite(mean).all(-1)
    if not inside.any():
        return None
    qualities = [Quality.of(plane.model, colour) for colour in range(mean.shape[-1])]
    # How many times over, in a second, each pixel's brightest colour would reach its ceiling.
    filling = (mean[inside] / [quality.ceiling for quality in qualities]).max(1)
    colour = _GREEN if len(qualities) == 3 else 0
    noise = _noise_in_the_dark(plane.model, colour)
    radiances = _smoothed_where_noisy(mean[..., colour], noise)[inside]
    sample = radiances[:: len(radiances) // _SAMPLE + 1]
    lit = sample[sample > _SHOWS_LIGHT * noise]
    return Seen(
        quality=qualities[colour],
        times=plane.model.times,
        lit=lit,
        unlit=1 - len(lit) / len(sample),
        clipped=float(np.mean(filling * plane.model.times.min() > 1)),
        safe_time=1 / max(float(filling.max()), 1e-30),
    )


def _noise_in_the_dark(model: Model, colour: int) -> float:
    """Of the pilot's radiance. An error of the black level passes for light too."""
    slope = model.camera.slope(np.zeros(len(model.camera.span)))
    variances = (model.variance(0.0, slope) * model.to_radiance**2)[:, 0, 0, colour]
    of_the_merge = np.sum(1 / variances) ** -0.5
    of_black = model.camera.black.error[colour] * model.to_radiance.min()
    return float(np.hypot(of_the_merge, _AROUND * of_black))  # smoothing does not lessen that error


def _smoothed_where_noisy(radiance: Array, noise: float) -> Array:
    """Or the darkest pixels would be those with the worst luck. No bright one bleeds into them."""
    sure = _SURE * noise
    around = ndimage.uniform_filter(np.minimum(np.nan_to_num(radiance), sure), _AROUND)
    return np.where(radiance < sure, around, radiance)
