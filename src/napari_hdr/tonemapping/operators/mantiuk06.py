"""Contrast mapping (Mantiuk, Myszkowski and Seidel 2006). Contrasts are in log10 units."""

from functools import cache
from typing import Annotated

import numpy as np

from ...core.progress import report
from ...core.pyramids import collapse, halve
from ...core.settings import About
from ...core.types import Array
from ..gradients import Gradient, frequencies, laplacian_response, unfiltered
from ..scene import STOPS_PER_DECADE, Scene, Tones
from ..view import View

_THRESHOLD = float(np.log10(1.01))  # the least contrast that is seen
_GREATEST = 20  # no image has more contrast
_WEIGHED_FROM = 0.001  # smaller contrasts all have this one's weight
_COARSEST = 3  # pixels
_ROUNDS = 4  # of conjugate gradients. More change the picture by under a level on average.
_ENDS = 0.1, 99.9  # the percentiles that become black and white
_DISPLAY_STOPS = 2.3 * STOPS_PER_DECADE
_SATURATION = 0.8
_TABLE_STEPS = 4096


def mantiuk06(
    scene: Scene,
    *,
    factor: Annotated[
        float, About("The share of each response that is kept. Lower is crisper.", 0.01, 1, True)
    ] = 0.1,
) -> Tones:
    """Scale the eye's response to contrast at every scale, and rebuild (Mantiuk et al. 2006).

    As in the authors' pfstools, the result is stretched to a display of 2.3 log units, and the
    colour ratios are raised to 0.8.
    """
    mapping = _Mapping(factor)
    small = _rebuilt(scene.stops, mapping)

    def local(view: View) -> Array:
        image = small if view is scene.working else _rebuilt(view.stops, mapping)
        low, high = scene.range_of(f"at step {view.step}", view.lowered(image), *_ENDS)
        least_range = factor**2 * _DISPLAY_STOPS / STOPS_PER_DECADE  # or noise would fill it
        return (image - high) * np.float32(_DISPLAY_STOPS / max(high - low, least_range))

    def layers() -> dict[str, Array]:
        across = np.diff(scene.stops, axis=1, append=scene.stops[:, -1:]) / STOPS_PER_DECADE
        return {
            "contrast-response": np.sign(across)
            * np.interp(np.abs(across), *transducer()).astype("f4"),
            "attenuation": mapping.kept(across),
        }

    return Tones(local=local, layers=layers, reach=None, saturation=_SATURATION)


def discrimination(contrast: Array | float) -> Array:
    """The least change of a contrast that is seen (Eq. 3)."""
    return 0.0405 * np.power(contrast, 0.6628) + 0.00042435 * np.power(contrast, -0.38072)


@cache
def transducer() -> tuple[Array, Array]:
    """Contrasts, and the response to each: the number of visible steps up to it (Eq. 12)."""
    contrasts = [0.0, _THRESHOLD]
    while contrasts[-1] < _GREATEST:
        contrasts.append(contrasts[-1] + float(discrimination(contrasts[-1])))
    return np.array(contrasts), np.arange(len(contrasts), dtype=float)


class _Mapping:
    """Contrast to response, times the factor, and back. It is a table over the square root."""

    def __init__(self, factor: float) -> None:
        contrasts, responses = transducer()
        given = _GREATEST * ((np.arange(_TABLE_STEPS) + 0.5) / _TABLE_STEPS) ** 2
        wanted = np.interp(factor * np.interp(given, contrasts, responses), responses, contrasts)
        self._shares = (wanted / given).astype(np.float32)

    def kept(self, contrast: Array) -> Array:
        """The share of each contrast that is left."""
        index = np.sqrt(np.abs(contrast) * np.float32(_TABLE_STEPS**2 / _GREATEST))
        return self._shares.take(index.astype(np.int32), mode="clip")


def _weight(contrast: Array) -> Array:
    """An error matters less in a large contrast (Eq. 9, with the threshold of Eq. 4)."""
    return np.maximum(np.abs(contrast), np.float32(_WEIGHED_FROM)) ** np.float32(-0.537756)


def _contrasts(image: Array) -> list[Gradient]:
    """At each level of a Gaussian pyramid (Eq. 6)."""
    levels = [Gradient.of(image)]
    while min(image.shape) >= 2 * _COARSEST:
        image = halve(image[..., None])[..., 0]
        levels.append(Gradient.of(image))
    return levels


def _gathered(contrasts: list[Gradient], weights: list[Gradient]) -> Array:
    """The weighted contrasts' divergence, summed over the levels. It spoils the `contrasts`."""
    for contrast, weight in zip(contrasts, weights):
        contrast.down[...] *= weight.down
        contrast.across[...] *= weight.across
    return collapse([level.divergence()[..., None] for level in contrasts])[..., 0]


def _rebuilt(stops: Array, mapping: _Mapping) -> Array:
    """The image whose contrasts are nearest to the mapped ones (Eq. 7), by conjugate gradients."""
    wanted = _contrasts(stops / np.float32(STOPS_PER_DECADE))
    wanted = [Gradient(*(part * mapping.kept(part) for part in level)) for level in wanted]
    weights = [Gradient(*map(_weight, level)) for level in wanted]
    response = _with_even_weights(stops.shape, weights)
    residual = _gathered(wanted, weights)
    del wanted

    # The search starts from the multiple of the scene itself that fits best.
    effect = _gathered(_contrasts(stops), weights)
    centred = stops - stops.mean()
    multiple = np.float32(_dot(centred, residual) / (_dot(centred, effect) or 1))
    image = multiple * centred
    residual -= multiple * effect
    direction, last = np.zeros_like(residual), 1.0
    for done in range(_ROUNDS):
        report(done=done / _ROUNDS)
        guess = unfiltered(residual, response)
        if not (size := _dot(residual, guess)):
            break
        direction = guess + np.float32(size / last) * direction
        effect = _gathered(_contrasts(direction), weights)
        step, last = np.float32(size / _dot(direction, effect)), size
        image += step * direction
        residual -= step * effect
    return image


def _dot(one: Array, other: Array) -> float:
    return float(np.einsum("ij,ij->i", one, other).sum(dtype=float))


def _with_even_weights(shape: tuple[int, ...], weights: list[Gradient]) -> Array:
    """The problem's response to each cosine, if a level had one weight. That guides the search."""
    factors: list[list[Array]] = [[], []]
    for axis, side in enumerate(shape):
        frequency, passed = frequencies(side), np.ones(side, np.float32)
        for level in weights:
            weight = np.sqrt(np.mean([part.mean() for part in level if part.size] or 1))
            terms = [passed * laplacian_response(frequency), passed]
            factors[axis] += [np.float32(weight) * term for term in terms[:: -1 if axis else 1]]
            passed = passed * np.cos(frequency / 2) ** 8  # the pyramid's blur, down and up again
            frequency = 2 * frequency
    return np.transpose(factors[0]) @ np.array(factors[1])
