"""Contrast mapping (Mantiuk, Myszkowski and Seidel 2006). Contrasts are in log10 units."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np

from ...core.progress import report
from ...core.pyramids import collapse
from ...core.settings import About
from ...core.types import Array
from ..gradients import Gradient, frequencies, laplacian_response, pyramid, unfiltered
from ..scene import STOPS_PER_DECADE, Scene, Tones
from ..view import View

_THRESHOLD = float(np.log10(1.01))  # the least contrast that is seen
_GREATEST = 20  # no image has more contrast
_WEIGHED_FROM = 0.001  # smaller contrasts all have this one's weight
_WEIGHT_POWER = -0.537756  # from the threshold of Eq. 4
_COARSEST = 3  # pixels
_ROUNDS = 4  # of conjugate gradients. More change the picture by under a level on average.
_ENDS = 0.1, 99.9  # the percentiles that become black and white
_DISPLAY_STOPS = 2.3 * STOPS_PER_DECADE  # as in pfstools
_SATURATION = 0.8  # likewise
_TABLE_STEPS = 4096


def mantiuk06(
    scene: Scene,
    *,
    factor: Annotated[
        float,
        About("The share of each response that is kept. Lower is crisper.", 0.01, 1, common=True),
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
        response = np.interp(np.abs(across), *transducer()).astype(np.float32)
        return {
            "contrast-response": np.sign(across) * response,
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
        response = np.interp(given, contrasts, responses)
        wanted = np.interp(factor * response, responses, contrasts)
        self._shares = (wanted / given).astype(np.float32)

    def kept(self, contrast: Array) -> Array:
        """The share of each contrast that is left."""
        index = np.sqrt(np.abs(contrast) * np.float32(_TABLE_STEPS**2 / _GREATEST))
        return self._shares.take(index.astype(np.int32), mode="clip")

    def mapped(self, level: Gradient) -> Gradient:
        return Gradient(level.down * self.kept(level.down), level.across * self.kept(level.across))


def _weight(contrast: Array) -> Array:
    """An error matters less in a large contrast (Eq. 9)."""
    return np.maximum(np.abs(contrast), np.float32(_WEIGHED_FROM)) ** np.float32(_WEIGHT_POWER)


def _contrasts(image: Array) -> list[Gradient]:
    """At each level of a Gaussian pyramid (Eq. 6)."""
    return [Gradient.of(level) for level in pyramid(image, _COARSEST)]


def _gathered(contrasts: list[Gradient], weights: list[Gradient]) -> Array:
    """The weighted contrasts' divergence, summed over the levels. It spoils the `contrasts`."""
    for contrast, weight in zip(contrasts, weights):
        contrast.down[...] *= weight.down
        contrast.across[...] *= weight.across
    return collapse([level.divergence()[..., None] for level in contrasts])[..., 0]


def _rebuilt(stops: Array, mapping: _Mapping) -> Array:
    """The image whose contrasts are nearest to the mapped ones (Eq. 7), by conjugate gradients.

    That is the one whose weighted contrasts, once gathered, equal the mapped ones' gathered.
    """
    wanted = [mapping.mapped(level) for level in _contrasts(stops / np.float32(STOPS_PER_DECADE))]
    weights = [Gradient(_weight(level.down), _weight(level.across)) for level in wanted]
    response = _with_even_weights(stops.shape, weights)
    residual = _gathered(wanted, weights)
    del wanted  # it is several times the image's size

    def effect_of(image: Array) -> Array:
        return _gathered(_contrasts(image), weights)

    # The search starts from the multiple of the scene itself that fits best.
    effect = effect_of(stops)
    centred = stops - stops.mean()
    multiple = np.float32(_dot(centred, residual) / (_dot(centred, effect) or 1))
    image = multiple * centred
    residual -= multiple * effect

    direction = np.zeros_like(residual)
    last_error = 1.0
    for done in range(_ROUNDS):
        report(done=done / _ROUNDS)
        guess = unfiltered(residual, response)
        error = _dot(residual, guess)
        if error == 0:
            break
        direction = guess + np.float32(error / last_error) * direction
        effect = effect_of(direction)
        step = np.float32(error / _dot(direction, effect))
        image += step * direction
        residual -= step * effect
        last_error = error
    return image


def _dot(one: Array, other: Array) -> float:
    """Rows are added in double precision, with no array of the image's size."""
    return float(np.einsum("ij,ij->i", one, other).sum(dtype=float))


class _Passed(NamedTuple):
    """What one level of the pyramid multiplies each cosine along an axis by."""

    plain: Array
    differenced: Array  # with a second difference along that axis


def _passed_by_levels(side: int) -> Iterator[_Passed]:
    frequency = frequencies(side)
    plain = np.ones(side, np.float32)
    while True:
        yield _Passed(plain, plain * laplacian_response(frequency))
        plain = plain * np.cos(frequency / 2) ** 8  # the pyramid's blur, down and up again
        frequency = 2 * frequency


def _with_even_weights(shape: tuple[int, ...], weights: list[Gradient]) -> Array:
    """The problem's response to each cosine, if a level had one weight. That guides the search.

    Each level adds two outer products: the difference down, and the difference across.
    """
    height, width = shape
    by_row: list[Array] = []
    by_column: list[Array] = []
    for level, down, across in zip(weights, _passed_by_levels(height), _passed_by_levels(width)):
        means = [part.mean() for part in level if part.size]  # a single row has no `down`
        root = np.float32(np.sqrt(np.mean(means)) if means else 1)  # each factor takes one
        by_row += [root * down.differenced, root * down.plain]
        by_column += [root * across.plain, root * across.differenced]
    return np.transpose(by_row) @ np.array(by_column)
