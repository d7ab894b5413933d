"""The image appearance model iCAM06 (Kuang, Johnson and Fairchild 2007)."""

from typing import Annotated

import numpy as np

from ...core.colour import LUMINANCE, luminance, rgb_to_xyz, transform
from ...core.filters import blur, factor_for, shrink
from ...core.settings import About
from ...core.types import Array
from ..bilateral import Grid, headroom_of
from ..scene import STOPS_PER_DECADE, Scene, Tones
from ..view import View

# Each from XYZ, but the last, which is from compressed cone responses.
_CAT02 = np.array([[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.003, 0.0136, 0.9834]])
_CONES = np.array([[0.38971, 0.68898, -0.07868], [-0.22981, 1.1834, 0.04641], [0, 0, 1]])
_IPT_CONES = np.array([[0.4002, 0.7075, -0.0807], [-0.228, 1.15, 0.0612], [0, 0, 0.9184]])
_IPT = np.array([[0.4, 0.4, 0.2], [4.455, -4.851, 0.396], [0.8056, 0.3572, -1.1628]])
_IPT_POWER = 0.43
_SPATIAL, _TONAL = 0.02, 0.35 * STOPS_PER_DECADE  # of the bilateral filter
_WHITE_BLUR = 0.15  # of the longer side
_WHITE_SIDE = 128  # pixels
_BRIGHTEST = 20_000  # cd/m², as the paper assumes of a scene in no known unit
_ENDS = 1, 99  # the percentiles that become black and white


def _from_rgb(matrix: Array) -> Array:
    """Scaled so that sRGB's white, and not that of equal energy, excites all cones alike."""
    whole = matrix @ rgb_to_xyz()
    return whole / whole.sum(1, keepdims=True)


_TO_CAT02, _TO_CONES, _TO_IPT_CONES = map(_from_rgb, (_CAT02, _CONES, _IPT_CONES))


def icam06(
    scene: Scene,
    *,
    contrast: Annotated[float, About("The cones' exponent p.", 0.6, 0.85, True)] = 0.7,
    adaptation: Annotated[
        float | None, About("The scene's log average, in cd/m².", 0.001, 1e5, True, 100)
    ] = None,
    surround: Annotated[
        float, About("A last exponent: 1.2 for a dim room, 1.5 for a dark one.", 1, 1.5, True)
    ] = 1.0,
) -> Tones:
    """Adapt and compress a base layer as the eye does, then adjust colour (Kuang et al. 2007).

    The bilateral filter splits luminance, where the paper splits X, Y and Z each.
    """
    candelas = adaptation or scene.candelas or _BRIGHTEST / scene.percentile(100)
    grid = Grid.of(scene.stops, _SPATIAL, _TONAL, headroom_of(scene.working))
    filtered = grid.filtered()
    coarser = factor_for(scene.stops.shape, _WHITE_SIDE)
    white = shrink(candelas * scene.working.colour, coarser)
    white = blur(white, _WHITE_BLUR * max(white.shape[:2]))
    white_luminance = luminance(white, True)[..., None]
    brightest_white = scene.once("white", lambda: float(white_luminance.max()))
    gains = _chromatic_gains(white)
    level = luminance_factor(0.2 * white_luminance)

    def appearance(view: View) -> Array:
        detail = (view.stops - grid.at(filtered, view))[..., None]
        base = candelas * view.colour * np.exp2(-detail)
        sharpened = transform(base, _TO_CAT02) * view.lifted(gains, coarser)
        adapted = transform(sharpened, np.linalg.inv(_TO_CAT02))
        own_white, own_level = (view.lifted(f, coarser) for f in (white_luminance, level))
        cones = _compressed(own_level * transform(adapted, _TO_CONES) / own_white, contrast) + 0.1
        rods = _rods(luminance(adapted, True)[..., None], own_white, brightest_white, contrast)
        toned = transform(cones + rods, np.linalg.inv(_TO_CONES))  # Eq. 20
        base_level = luminance_factor(0.2 * luminance(base, True)[..., None])
        toned *= np.exp2(detail * (base_level + 0.8) ** 0.25)  # Eq. 24, the Stevens effect
        return _adjusted(toned, base_level, surround)

    small = appearance(scene.working)
    low, high = scene.range_of("result", small, *_ENDS)
    low = min(low, high / 2)  # so that an even scene is not stretched

    def colours(view: View) -> Array:
        return ((small if view is scene.working else appearance(view)) - low) / (high - low)

    def layers() -> dict[str, Array]:
        base = grid.at(filtered, scene.working)
        around = scene.working.lifted(np.log2(white_luminance[..., 0]), coarser)
        return {"base": base, "detail": scene.stops - base, "adaptation": around}

    return Tones(layers=layers, colours=colours)


def _chromatic_gains(white: Array) -> Array:
    """Section 2.3: von Kries, to 0.3 of CIECAM02's degree of adaptation."""
    grey = (white @ LUMINANCE)[..., None]
    degree = 0.3 * (1 - np.exp(-(0.2 * grey + 42) / 92) / 3.6)
    return degree * grey / transform(white, _TO_CAT02) + 1 - degree


def luminance_factor(adapting: Array) -> Array:
    """F_L (Eq. 13 and 14)."""
    k = 1 / (5 * adapting + 1)
    return 0.2 * k**4 * 5 * adapting + 0.1 * (1 - k**4) ** 2 * np.cbrt(5 * adapting)


def _compressed(signal: Array, power: float) -> Array:
    """Eq. 10 to 12."""
    raised = np.maximum(signal, 0) ** power
    return 400 * raised / (27.13 + raised)


def _rods(grey: Array, white: Array, brightest_white: float, power: float) -> Array:
    """Eq. 15 to 19, after Hunt. `white` is five times the adapting luminance."""
    j = 1e-5 / (white + 1e-5)
    level = 3800 * j**2 * white + 0.2 * (1 - j**2) ** 4 * white ** (1 / 6)
    relative = np.maximum(grey, 0) / brightest_white
    unbleached = 0.5 / (1 + 0.3 * (white * relative) ** 0.3) + 0.5 / (1 + 5 * white)
    return 3.05 * unbleached * _compressed(level * relative, power) + 0.3


def _adjusted(toned: Array, level: Array, surround: float) -> Array:
    """In IPT: colourfulness grows with luminance (Eq. 25 and 26), and contrast in the dark (27)."""
    ipt = transform(np.maximum(transform(toned, _TO_IPT_CONES), 0) ** _IPT_POWER, _IPT)
    chroma = np.hypot(ipt[..., 1:2], ipt[..., 2:])
    hunt = (1.29 * chroma**2 - 0.27 * chroma + 0.42) / (chroma**2 - 0.31 * chroma + 0.42)
    ipt[..., 1:] *= (level + 1) ** 0.2 * hunt
    if surround != 1:
        ipt *= np.maximum(ipt[..., :1], 0) ** (surround - 1)
    cones = np.maximum(transform(ipt, np.linalg.inv(_IPT)), 0) ** (1 / _IPT_POWER)
    return transform(cones, np.linalg.inv(_TO_IPT_CONES))
