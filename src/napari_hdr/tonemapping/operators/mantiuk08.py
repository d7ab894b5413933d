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
_VISIBLE = float(np.log10(1.01))  # the least contrast that is seen
_FREQUENCIES = 15.0, 7.5, 3.75, 1.875  # cycles a degree, at 30 working pixels a degree
_BEST_SEEN_AT = 1000.0  # cd/m², to which the eye that sees the scene is adapted
_BACKLIGHT_LEAK = 0.004  # an LCD's black, over its white
_REFLECTIVITY = 0.01  # of its screen
_VIEWING_DISTANCE = 0.5  # metres
_PEAK_SENSITIVITY = 250  # Daly's P
_FREQUENCY_SCALE = 0.9  # and his ε
_WHITE_OVER_GREY = 5  # an even scene is shown as that grey; chosen by eye
_ROUNDS = 8  # chosen by trial
_STRICTNESS = 1000  # how much more the display's range weighs than any contrast
_STEPS_AN_UNKNOWN = 100  # that the solver may take


class _Contrasts(NamedTuple):
    """Section 4.1's histogram: an entry for each kind of contrast that the image has."""

    nodes: Array  # log luminances
    spans: Array  # (entry, interval): 1 for the intervals between nodes that it covers
    background: Array  # the node that it starts from
    frequency: Array
    share: Array  # of all the image's contrasts


def mantiuk08(
    scene: Scene,
    *,
    display: Annotated[
        float, About("The display's white, in cd/m².", 30, 1000, common=True)
    ] = 200.0,
    ambient: Annotated[
        float, About("The light on the screen, in lux.", 0, 5000, common=True)
    ] = 60.0,
    enhancement: Annotated[
        float, About("What to multiply contrast by.", 0.5, 2, common=True)
    ] = 1.0,
) -> Tones:
    """The curve that least distorts visible contrast on a given display (Mantiuk et al. 2008)."""
    reflected = _REFLECTIVITY * ambient / np.pi  # Eq. 2
    black = _BACKLIGHT_LEAK * display + reflected  # Eq. 1
    white = display + reflected
    contrasts = scene.once("contrasts", lambda: scene.keep(_histogram))
    logs = scene.once("curve", lambda: _best_curve(contrasts, black, white, enhancement))

    def curve(world: Array) -> Array:
        candelas = 10 ** np.interp(np.log10(world), contrasts.nodes, logs)
        return (candelas - black) / (white - black)

    def layers() -> dict[str, Array]:
        middles = contrasts.nodes[:-1] + _NODE / 2
        slopes = np.diff(logs) / _NODE
        own = scene.stops / np.float32(STOPS_PER_DECADE)
        return {
            "attenuation": np.interp(own, middles, slopes).astype(np.float32),
            "detail": own - gaussian(own, 1.0),
        }

    return Tones(curve, layers=layers)


def sensitivity(frequency: Array, luminance: Array | float) -> Array:
    """Daly's (1993) contrast sensitivity, for a field of one square degree at half a metre."""
    height = 0.801 * (1 + 0.7 / luminance) ** -0.2  # A_l
    decay = 0.3 * (1 + 100 / luminance) ** 0.15  # B_l

    def shape(rho: Array) -> Array:
        of_size = ((3.23 * rho**-0.6) ** 5 + 1) ** -0.2
        fall = np.exp(-decay * _FREQUENCY_SCALE * rho)
        return of_size * height * _FREQUENCY_SCALE * rho * np.sqrt(fall**2 + 0.06 * fall)

    accommodation = 0.856 * _VIEWING_DISTANCE**0.14
    return _PEAK_SENSITIVITY * np.minimum(shape(frequency / accommodation), shape(frequency))


def response(contrast: Array, sensitivity: Array) -> Array:
    """Wilson's (1980) transducer (Eq. 5), of a log contrast."""
    seen = sensitivity * (10**contrast - 1)  # in thresholds
    return 3.291 * (np.cbrt(1 + seen**3) - 1) / (0.2599 * (3.433 + seen) ** 0.8)


def _histogram(scene: Scene) -> _Contrasts:
    """A band's contrasts are the differences between one blur and the next."""
    finer = scene.stops / np.float32(STOPS_PER_DECADE)
    nodes = _NODE * np.arange(np.floor(finer.min() / _NODE), np.ceil(finer.max() / _NODE) + 2)
    bands = []
    for band in range(len(_FREQUENCIES)):
        coarser = gaussian(finer, 2.0**band)
        bands.append(_counted(scene.sample(coarser), scene.sample(finer - coarser), nodes))
        finer = coarser
    table = np.array(bands)  # (band, start, end)
    in_band, starts, ends = np.nonzero(table)
    counts = table[in_band, starts, ends]
    intervals = np.arange(len(nodes) - 1)
    spans = (intervals >= starts[:, None]) != (intervals >= ends[:, None])
    return _Contrasts(
        nodes=nodes,
        spans=spans.astype(float),
        background=starts,
        frequency=np.take(_FREQUENCIES, in_band),
        share=counts / max(counts.sum(), 1),
    )


def _counted(background: Array, contrast: Array, nodes: Array) -> Array:
    """(start, end): how many contrasts lead from each node to each other one."""
    size = len(nodes)
    start = np.rint((background - nodes[0]) / _NODE).astype(int)
    shortest = np.where(np.abs(contrast) > _VISIBLE, 1, 0)  # what is seen spans an interval
    length = np.rint(np.abs(contrast) / _NODE).clip(shortest, _MOST_NODES_SPANNED)
    end = (start + (np.sign(contrast) * length).astype(int)).clip(0, size - 1)
    counts = np.bincount(start * size + end, minlength=size**2).reshape(size, size)
    np.fill_diagonal(counts, 0)
    return counts


def _best_curve(contrasts: _Contrasts, black: float, white: float, enhancement: float) -> Array:
    """Each node's log luminance on the display: Eq. 8, as a row of quadratic problems (Eq. 9).

    The unknowns are the curve's rises, from each node to the next.
    """
    spans = contrasts.spans
    used = spans.any(axis=0)  # an interval that no contrast covers gets no rise
    if not used.any():
        return np.full(len(contrasts.nodes), np.log10(white / _WHITE_OVER_GREY))
    available = float(np.log10(white / black))
    in_the_scene = enhancement * _NODE * spans.sum(axis=1)
    wanted = response(in_the_scene, sensitivity(contrasts.frequency, _BEST_SEEN_AT))
    weight = np.sqrt(contrasts.share)

    rises = np.where(used, min(available / used.sum(), _NODE), 0.0)
    for _ in range(_ROUNDS):
        background = 10 ** _from_white(rises, white)[contrasts.background]
        shown = np.maximum(spans @ rises, _VISIBLE)
        # The transducer, as a line through zero and the present response.
        slope = response(shown, sensitivity(contrasts.frequency, background)) / shown
        matrix = spans[:, used] * (weight * slope)[:, None]
        best = _least_squares(matrix, weight * wanted, available)
        rises[used] = (rises[used] + best) / 2  # a whole step may overshoot
    return _from_white(rises, white)


def _from_white(rises: Array, white: float) -> Array:
    """Each node's log luminance, if the last is the display's white."""
    return np.log10(white) - rises.sum() + np.append(0, np.cumsum(rises))


def _least_squares(matrix: Array, wanted: Array, most: float) -> Array:
    """With no unknown below zero, and their sum no more than `most`.

    One more unknown, the slack, takes the rest. One more equation, which weighs far more than the
    others, says that all add up to `most`.
    """
    # The same problem, in hardly more rows than there are unknowns.
    triangle = np.asarray(np.linalg.qr(np.column_stack([matrix, wanted]), mode="r"))
    strict = _STRICTNESS * np.abs(triangle).max()
    with_slack = np.pad(triangle[:, :-1], ((0, 0), (0, 1)))
    unknowns = with_slack.shape[1]
    left = np.vstack([with_slack, np.full(unknowns, strict)])
    right = np.append(triangle[:, -1], strict * most)
    solution, _ = nnls(left, right, maxiter=_STEPS_AN_UNKNOWN * unknowns)
    return solution[:-1]
