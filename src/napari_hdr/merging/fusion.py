"""Exposure fusion (Mertens, Kautz and Van Reeth 2007): frames blended straight into a picture."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from ..camera.colour import develop
from ..core.bracket import Bracket, Shared, as_frames
from ..core.colour import picture_in_srgb, srgb_encode
from ..core.pieces import Piece, over_pieces
from ..core.progress import report
from ..core.pyramids import add_detail, collapse, halve
from ..core.sensor import Sensor
from ..core.settings import About, stage
from ..core.threads import over_rows
from ..core.types import Array, Stack
from ..response.model import full_scale
from .fusion_weights import Powers, weigh

_BLOWN = 0.99  # of a linear sensor's range, from which a colour has clipped. Chosen by trial.


@dataclass(frozen=True, eq=False, repr=False)
class Fused(Shared):
    """A display `image`, and each frame's `weights`: `contrast` × `saturation` × `exposedness`."""

    bracket: Bracket
    _powers: Powers

    @cached_property
    def image(self) -> Stack:
        encoding = _Encoding.of(self.bracket)
        powers = self._powers

        def work(piece: Piece) -> Array:
            frames = encoding.as_pictures(piece.frames)
            weights = weigh(frames, piece.spans, encoding.scale, powers, normalise=True)
            return encoding.in_srgb(_blend(frames, weights, encoding.scale))

        return over_pieces(work, self.bracket)

    @cached_property
    def weights(self) -> Stack:
        return self._weights(self._powers, normalise=True)

    @cached_property
    def contrast(self) -> Stack:
        return self._weights(Powers(contrast=1), normalise=False)

    @cached_property
    def saturation(self) -> Stack:
        return self._weights(Powers(saturation=1), normalise=False)

    @cached_property
    def exposedness(self) -> Stack:
        return self._weights(Powers(exposedness=1), normalise=False)

    def _weights(self, powers: Powers, *, normalise: bool) -> Stack:
        encoding = _Encoding.of(self.bracket)

        def work(piece: Piece) -> Array:
            frames = encoding.as_pictures(piece.frames)
            weights = weigh(frames, piece.spans, encoding.scale, powers, normalise=normalise)
            return weights[..., None]

        return over_pieces(work, self.bracket, front=(len(self.bracket),), depth=1)


class _Encoding(NamedTuple):
    """What a bracket's values stand for. The method expects pictures, and no NaN."""

    sensor: Sensor
    white: float
    scale: float  # brings the values of `as_pictures` to between 0 and 1

    @classmethod
    def of(cls, bracket: Bracket) -> "_Encoding":
        sensor = bracket.sensor
        if not bracket.rgb:
            sensor = replace(sensor, balance=None, matrix=None)
        return cls(sensor, bracket.white, 1.0 if sensor.linear else 1 / full_scale(bracket))

    def as_pictures(self, frames: Array) -> Array:
        if self.sensor.linear:
            return np.stack([self._developed(frame) for frame in frames])
        if frames.dtype.kind == "f":
            return np.nan_to_num(frames, posinf=self.white, neginf=0)
        return frames

    def in_srgb(self, picture: Array) -> Array:
        """From the primaries of `as_pictures`."""
        return picture if self.sensor.linear else picture_in_srgb(picture, self.sensor.matrix)

    def _developed(self, frame: Array) -> Array:
        """A linear frame as an sRGB picture."""
        sensor = self.sensor
        black = np.float32(sensor.black or 0)
        light = (frame - black) / np.float32(self.white - black)
        evened = light if sensor.flat is None else light / sensor.flat.sensitivity(float(black))
        developed = develop(np.nan_to_num(evened), sensor, light >= _BLOWN)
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
    return Fused(bracket, Powers(contrast, saturation, exposedness))


def _blend(frames: Array, weights: Array, scale: float) -> Array:
    """L{picture} = Σ G{weight} × L{frame}, with G the Gaussian pyramid and L the Laplacian."""
    coarsest = max(1, int(np.log2(min(frames.shape[1:3]))))
    blended: list[Array] = []
    for number, (image, weight) in enumerate(zip(frames, weights[..., None])):
        report("Fusing", number / len(frames))
        for level in range(coarsest + 1):
            if number == 0:
                blended.append(np.zeros(image.shape, np.float32))
            smaller = halve(image)
            if level == coarsest:  # which keeps all that is left, and not only its detail
                smaller[:] = 0
            add_detail(blended[level], image, smaller, weight, scale)
            image = smaller
            weight = halve(weight)
    picture = collapse(blended)

    def clip(top: int, bottom: int) -> None:
        np.clip(picture[top:bottom], 0, 1, out=picture[top:bottom])

    over_rows(clip, len(picture))
    return picture
