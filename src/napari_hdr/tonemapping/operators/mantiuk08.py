"""Display adaptive tone mapping (Mantiuk, Daly and Kerofsky 2008). All logs are to base 10."""

from typing import Annotated, NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...core.filters import gaussian
from ...core.settings import About
from ...core.types import Array
from ..scene import STOPS_PER_DECADE, Scene, Tones

_NODE = 0.1  # between the curve's nodes
_MOST_NODES_SPANNED = 7  # by one contrast
_VISIBLE = float(np.log10(1.01))
_FREQUENCIES = 15.0, 7.5, 3.75, 1.875  # cycles a degree, at 30 working pixels a degree
_BEST_SEEN_AT = 1000.0  # cd/m², to which the eye that sees the scene is adapted
_BACKLIGHT_LEAK = 0.004  # an LCD's black, over its white
_REFLECTIVITY = 0.01
_ROUNDS = 8


class _Contrasts(NamedTuple):
    """Section 4.1's histogram: an entry for each kind of contrast that the image has."""

    nodes: Array  # log luminances
    spans: Array  # (entry, interval): 1 for the intervals between nodes that it covers
    background: Array  # the node that it starts from
    frequency: Array
    share: Array


def mantiuk08(
    scene: Scene,
    *,
    display: Annotated[float, About("The display's white, in cd/m².", 30, 1000, True)] = 200.0,
    ambient: Annotated[float, About("The light on the screen, in lux.", 0, 5000, True)] = 60.0,
    enhancement: Annotated[float, About("What to multiply contrast by.", 0.5, 2, True)] = 1.0,
) -> Tones:
    """The curve that least distorts visible contrast on a given display (Mantiuk et al. 2008)."""
    reflected = _REFLECTIVITY * ambient / np.pi  # Eq. 2
    black, white = _BACKLIGHT_LEAK * display + reflected, display + reflected  # Eq. 1
    contrasts = scene.once("contrasts", lambda: scene.keep(_histogram))
    logs = scene.once("curve", lambda: _best_curve(contrasts, black, white, enhancement))

    def shown(world: Array) -> Array:
        return np.interp(np.log10(world), contrasts.nodes, logs)

    def layers() -> dict[str, Array]:
        middles, slopes = contrasts.nodes[:-1] + _NODE / 2, np.diff(logs) / _NODE
        own = scene.stops / np.float32(STOPS_PER_DECADE)
        return {
            "attenuation": np.interp(own, middles, slopes).astype(np.float32),
            "detail": own - gaussian(own, 1.0),
        }

    return Tones(lambda world: (10 ** shown(world) - black) / (white - black), layers=layers)


def sensitivity(frequency: Array, luminance: Array | float) -> Array:
    """Daly's (1993) contrast sensitivity, for a field of one square degree at half a metre."""
    height = 0.801 * (1 + 0.7 / luminance) ** -0.2
    decay = 0.3 * (1 + 100 / luminance) ** 0.15

    def shape(rho: Array) -> Array:
        of_size = ((3.23 * rho**-0.6) ** 5 + 1) ** -0.2
        fall = np.exp(-decay * 0.9 * rho)
        return of_size * height * 0.9 * rho * np.sqrt(fall**2 + 0.06 * fall)

    accommodation = 0.856 * 0.5**0.14
    return 250 * np.minimum(shape(frequency / accommodation), shape(frequency))


def response(contrast: Array, sensitivity: Array) -> Array:
    """Wilson's (1980) transducer (Eq. 5), of a log contrast."""
    seen = sensitivity * (10**contrast - 1)
    return 3.291 * (np.cbrt(1 + seen**3) - 1) / (0.2599 * (3.433 + seen) ** 0.8)


def _histogram(scene: Scene) -> _Contrasts:
    finer = scene.stops / np.float32(STOPS_PER_DECADE)
    nodes = _NODE * np.arange(np.floor(finer.min() / _NODE), np.ceil(finer.max() / _NODE) + 2)
    entries = []
    for band, frequency in enumerate(_FREQUENCIES):
        coarser = gaussian(finer, 2.0**band)
        contrast = scene.sample(finer - coarser)
        start = np.rint((scene.sample(coarser) - nodes[0]) / _NODE).astype(int)
        # A visible contrast spans at least one interval.
        length = np.maximum(np.rint(np.abs(contrast) / _NODE), np.abs(contrast) > _VISIBLE)
        length = np.sign(contrast) * np.minimum(length, _MOST_NODES_SPANNED)
        end = (start + length.astype(int)).clip(0, len(nodes) - 1)
        counts = np.bincount(start * len(nodes) + end, minlength=len(nodes) ** 2)
        counts = counts.reshape(len(nodes), -1)
        np.fill_diagonal(counts, 0)
        starts, ends = np.nonzero(counts)
        entries.append([starts, ends, np.full(len(starts), frequency), counts[starts, ends]])
        finer = coarser
    starts, ends, frequencies, counts = map(np.concatenate, zip(*entries))
    intervals = np.arange(len(nodes) - 1)
    spans = (intervals >= starts[:, None]) != (intervals >= ends[:, None])
    return _Contrasts(
        nodes, spans.astype(float), starts, frequencies, counts / max(counts.sum(), 1)
    )


def _best_curve(contrasts: _Contrasts, black: float, white: float, enhancement: float) -> Array:
    """Each node's log luminance on the display: Eq. 8, as a row of quadratic problems (Eq. 9)."""
    spans, available = contrasts.spans, float(np.log10(white / black))
    used = spans.any(0)
    if not used.any():  # an even scene
        return np.full(len(contrasts.nodes), np.log10(white / 5))
    in_the_scene = enhancement * _NODE * spans.sum(1)
    wanted = response(in_the_scene, sensitivity(contrasts.frequency, _BEST_SEEN_AT))
    rises = np.where(used, min(available / used.sum(), _NODE), 0.0)
    for _ in range(_ROUNDS):
        logs = _from_white(rises, white)
        seen = sensitivity(contrasts.frequency, 10 ** logs[contrasts.background])
        shown = np.maximum(spans @ rises, _VISIBLE)
        slope = response(shown, seen) / shown  # the transducer as a line through zero
        weight = np.sqrt(contrasts.share)
        best = _least_squares(
            spans[:, used] * (weight * slope)[:, None], weight * wanted, available
        )
        rises[used] = (rises[used] + best) / 2
    return _from_white(rises, white)


def _from_white(rises: Array, white: float) -> Array:
    return np.log10(white) - rises.sum() + np.append(0, np.cumsum(rises))


def _least_squares(matrix: Array, wanted: Array, most: float) -> Array:
    """With no unknown below zero, and their sum no more than `most`. A slack takes the rest."""
    square = np.asarray(np.linalg.qr(np.column_stack([matrix, wanted]), mode="r"))
    strict = 1000 * np.abs(square).max()
    with_slack = np.pad(square[:, :-1], ((0, 0), (0, 1)))
    system = np.vstack([with_slack, np.full(with_slack.shape[1], strict)])
    solution = nnls(system, np.append(square[:, -1], strict * most), maxiter=100 * len(system.T))
    return solution[0][:-1]
