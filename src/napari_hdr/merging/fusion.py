"""Exposure fusion (Mertens, Kautz and Van Reeth 2007)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from ..camera.colour import develop
from ..core.bracket import Bracket, Shared, as_frames
from ..core.colour import picture_in_srgb, srgb_encode
from ..core.kernels import exp2, f32, kernel, log2
from ..core.pieces import Piece, over_pieces
from ..core.progress import report
from ..core.pyramids import add_detail, collapse, halve
from ..core.sensor import Sensor
from ..core.settings import About, stage
from ..core.threads import over_rows
from ..core.types import Array, Stack, floats
from ..response.model import full_scale

_SIGMA = 0.2  # of the well-exposedness bell


@dataclass(frozen=True, eq=False, repr=False)
class Fused(Shared):
    """A display `image`, and each frame's `weights`: `contrast` × `saturation` × `exposedness`."""

    bracket: Bracket
    _powers: tuple[float, float, float]

    @cached_property
    def image(self) -> Stack:
        return self._map(self._powers, blend=True)

    @cached_property
    def weights(self) -> Stack:
        return self._map(self._powers)

    @cached_property
    def contrast(self) -> Stack:
        return self._map((1, 0, 0), normalise=False)

    @cached_property
    def saturation(self) -> Stack:
        return self._map((0, 1, 0), normalise=False)

    @cached_property
    def exposedness(self) -> Stack:
        return self._map((0, 0, 1), normalise=False)

    def _map(self, powers: tuple[float, ...], blend: bool = False, normalise: bool = True) -> Stack:
        bracket = self.bracket
        sensor, white = bracket.sensor, bracket.white
        if not bracket.rgb:
            sensor = replace(sensor, balance=None, matrix=None)
        scale = 1.0 if sensor.linear else 1 / full_scale(bracket)

        def work(piece: Piece) -> Array:
            frames = piece.frames
            if sensor.linear:  # the method expects pictures
                frames = np.stack([_as_picture(frame, sensor, white) for frame in frames])
            elif frames.dtype.kind == "f":
                frames = np.nan_to_num(frames, posinf=white, neginf=0)
            weights = np.empty(frames.shape[:3], np.float32)
            settings = f32(scale), floats(powers), normalise
            over_rows(_weigh, frames.shape[1], frames, piece.spans, *settings, weights)
            if not blend:
                return weights[..., None]
            picture = _blend(frames, weights, scale)
            return picture if sensor.linear else picture_in_srgb(picture, sensor.matrix)

        if blend:
            return over_pieces(work, bracket)
        return over_pieces(work, bracket, front=(len(bracket),), depth=1)


def _as_picture(frame: Array, sensor: Sensor, white: float) -> Array:
    """A linear frame, developed and encoded."""
    black = np.float32(sensor.black or 0)
    light = (frame - black) / np.float32(white - black)
    evened = light if sensor.flat is None else light / sensor.flat.sensitivity(float(black))
    developed = develop(np.nan_to_num(evened), sensor, light >= 0.99)
    return srgb_encode(developed.clip(0, 1)).astype(np.float32)


@stage("merge", method="fusion")
def fuse(
    bracket: Bracket | Stack,
    *,
    contrast: Annotated[float, About("Power of the weight for local contrast.", 0, 4, True)] = 1.0,
    saturation: Annotated[float, About("Power of the weight for colour.", 0, 4, True)] = 1.0,
    exposedness: Annotated[float, About("Power of the weight for mid-tones.", 0, 4, True)] = 1.0,
) -> Fused:
    """Blend the best parts of each frame into a picture. It needs no times and no response.

    Examples
    --------
    >>> frames = np.uint8([np.full((32, 32), level) for level in (10, 128, 250)])
    >>> round(float(hdr.fuse(frames).image.mean()), 1)
    0.5
    """
    if not isinstance(bracket, Bracket):
        frames = as_frames(bracket)
        bracket = Bracket(frames, np.ones(len(frames)))
    return Fused(bracket, (contrast, saturation, exposedness))


def _blend(frames: Array, weights: Array, scale: float) -> Array:
    """Each frame's Laplacian pyramid, times the Gaussian pyramid of its weight."""
    depth = max(1, int(np.log2(min(frames.shape[1:3]))))
    blended: list[Array] = []
    for done, (image, weight) in enumerate(zip(frames, weights[..., None])):
        report("Fusing", done / len(frames))
        for level in range(depth + 1):
            if not done:
                blended.append(np.zeros(image.shape, np.float32))
            smaller = halve(image) if level < depth else np.zeros_like(halve(image))
            add_detail(blended[level], image, smaller, weight, scale)
            image, weight = smaller, halve(weight)
    result = collapse(blended)
    over_rows(lambda a, b: np.clip(result[a:b], 0, 1, out=result[a:b]), len(result))
    return result


@kernel
def _weigh(
    top: int, bottom: int, frames: Array, spans: Array, scale: float, powers: Array,
    normalise: bool, out: Array,
) -> None:  # fmt: skip
    count, height, width, channels = frames.shape
    grey = np.empty((count, 3, width + 2), np.float32)
    colour = np.empty((3, width), np.float32)
    total = np.empty(width, np.float32)
    bell = f32(-powers[2] / (2 * _SIGMA**2 * np.log(2)) * channels / 3)
    by_contrast, by_colour = powers[0], powers[1] * f32(0.5 * (channels == 3))
    for y in range(top - 2, bottom):
        total[:] = 0
        for n in range(count):
            row, line = frames[n, min(max(y + 1, 0), height - 1)].ravel(), grey[n, (y + 1) % 3]
            if channels == 3:
                for x in range(width):
                    r, g, b = f32(row[3 * x]), f32(row[3 * x + 1]), f32(row[3 * x + 2])
                    line[x + 1] = scale * (f32(0.299) * r + f32(0.587) * g + f32(0.114) * b)
            else:
                for x in range(width):
                    line[x + 1] = scale * f32(row[x])
            line[0], line[width + 1] = line[1], line[width]
            if y < top:
                continue
            row, red, green, blue = frames[n, y].ravel(), colour[0], colour[1], colour[2]
            above, here, below = grey[n, (y + 2) % 3], grey[n, y % 3], line
            if channels == 3:
                for x in range(width):
                    red[x] = scale * f32(row[3 * x]) - f32(0.5)
                    green[x] = scale * f32(row[3 * x + 1]) - f32(0.5)
                    blue[x] = scale * f32(row[3 * x + 2]) - f32(0.5)
            else:
                for x in range(width):
                    red[x] = green[x] = blue[x] = here[x + 1] - f32(0.5)
            weight, left, right = out[n, y], spans[n, y, 0], spans[n, y, 1]
            for x in range(width):
                edge = above[x + 1] + below[x + 1] + here[x] + here[x + 2] - f32(4) * here[x + 1]
                r, g, b = red[x], green[x], blue[x]
                variance = ((r - g) * (r - g) + (g - b) * (g - b) + (b - r) * (b - r)) * f32(1 / 9)
                # The small floors leave flat or grey areas to exposedness.
                power = by_contrast * log2(abs(edge) + f32(1e-3))
                power += by_colour * log2(variance + f32(1e-6)) + bell * (r * r + g * g + b * b)
                weight[x] = exp2(max(power, f32(-100))) if (x >= left) & (x < right) else f32(1e-36)
                total[x] += weight[x]
        for n in range(count if normalise and y >= top else 0):
            weight = out[n, y]
            for x in range(width):
                weight[x] /= total[x]
