"""The image appearance model iCAM06 (Kuang, Johnson and Fairchild 2007)."""

from typing import Annotated, NamedTuple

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

_SPATIAL = 0.02  # the bilateral filter's reach, as a share of the longer side
_TONAL = 0.35 * STOPS_PER_DECADE  # and in stops
_WHITE_BLUR = 0.15  # of the longer side; chosen by eye
_WHITE_SIDE = 128  # pixels, which are enough for so wide a blur
_ADAPTING = 0.2  # the luminance that the eye is adapted to, over that of white
_INCOMPLETE = 0.3  # the share of CIECAM02's degree of adaptation (section 2.3)
_CONE_NOISE = 0.1  # the response to no light (Eq. 10 to 12)
_BRIGHTEST = 20_000  # cd/m², as the paper assumes of a scene in no known unit
_ENDS = 1, 99  # the percentiles that become black and white
_LEAST_CONTRAST = 2  # of white to black, so that an even scene is not stretched


def _from_rgb(matrix: Array) -> Array:
    """Scaled so that sRGB's white, and not that of equal energy, excites all cones alike."""
    whole = matrix @ rgb_to_xyz()
    return whole / whole.sum(axis=1, keepdims=True)


_TO_CAT02 = _from_rgb(_CAT02)
_TO_CONES = _from_rgb(_CONES)
_TO_IPT_CONES = _from_rgb(_IPT_CONES)


class _White(NamedTuple):
    """What the eye is adapted to at each place. Each field has an axis of channels."""

    luminance: Array  # in cd/m²
    factor: Array  # F_L
    gains: Array  # of CAT02's three channels

    @classmethod
    def of(cls, colour: Array) -> "_White":
        """A wide blur of the scene, whose `colour` is in cd/m²."""
        white = blur(colour, _WHITE_BLUR * max(colour.shape[:2]))
        grey = luminance(white, rgb=True)[..., None]
        return cls(grey, luminance_factor(_ADAPTING * grey), _chromatic_gains(white))


def icam06(
    scene: Scene,
    *,
    contrast: Annotated[float, About("The cones' exponent p.", 0.6, 0.85, common=True)] = 0.7,
    adaptation: Annotated[
        float | None,
        About("The scene's log average, in cd/m².", 0.001, 1e5, common=True, typical=100),
    ] = None,
    surround: Annotated[
        float,
        About("A last exponent: 1.2 for a dim room, 1.5 for a dark one.", 1, 1.5, common=True),
    ] = 1.0,
) -> Tones:
    """Adapt and compress a base layer as the eye does, then adjust colour (Kuang et al. 2007).

    The bilateral filter splits luminance, where the paper splits X, Y and Z each.
    """
    candelas = adaptation or scene.candelas or _BRIGHTEST / scene.percentile(100)
    grid = Grid.of(scene.stops, _SPATIAL, _TONAL, headroom_of(scene.working))
    filtered = grid.filtered()
    coarser = factor_for(scene.stops.shape, _WHITE_SIDE)
    coarse_white = _White.of(shrink(candelas * scene.working.colour, coarser))
    brightest_white = scene.once("white", lambda: float(coarse_white.luminance.max()))

    def appearance(view: View) -> Array:
        detail = (view.stops - grid.at(filtered, view))[..., None]
        base = candelas * view.colour * np.exp2(-detail)
        white = _White(*(view.lifted(field, coarser) for field in coarse_white))

        adapted = _adapted(base, white)
        cones = _cones(adapted, white, contrast)
        rods = _rods(adapted, white.luminance, brightest_white, contrast)
        toned = transform(cones + rods, np.linalg.inv(_TO_CONES))  # Eq. 20

        factor = luminance_factor(_ADAPTING * luminance(base, rgb=True)[..., None])
        toned *= np.exp2(detail * (factor + 0.8) ** 0.25)  # Eq. 24, the Stevens effect
        return _adjusted(toned, factor, surround)

    small = appearance(scene.working)
    low, high = scene.range_of("result", small, *_ENDS)
    low = min(low, high / _LEAST_CONTRAST)

    def colours(view: View) -> Array:
        seen = small if view is scene.working else appearance(view)
        return (seen - low) / (high - low)

    def layers() -> dict[str, Array]:
        base = grid.at(filtered, scene.working)
        around = scene.working.lifted(np.log2(coarse_white.luminance[..., 0]), coarser)
        return {"base": base, "detail": scene.stops - base, "adaptation": around}

    return Tones(layers=layers, colours=colours)


def _chromatic_gains(white: Array) -> Array:
    """Section 2.3: von Kries's, which would make the white grey, to a degree D."""
    grey = (white @ LUMINANCE)[..., None]
    degree = _INCOMPLETE * (1 - np.exp(-(_ADAPTING * grey + 42) / 92) / 3.6)
    return degree * grey / transform(white, _TO_CAT02) + 1 - degree


def _adapted(colour: Array, white: _White) -> Array:
    """With some of the light's cast taken out."""
    return transform(transform(colour, _TO_CAT02) * white.gains, np.linalg.inv(_TO_CAT02))


def luminance_factor(adapting: Array) -> Array:
    """F_L (Eq. 13 and 14)."""
    k = 1 / (5 * adapting + 1)
    return 0.2 * k**4 * 5 * adapting + 0.1 * (1 - k**4) ** 2 * np.cbrt(5 * adapting)


def _compressed(signal: Array, power: float) -> Array:
    """The curve of a receptor, which cones and rods share."""
    raised = np.maximum(signal, 0) ** power
    return 400 * raised / (27.13 + raised)


def _cones(colour: Array, white: _White, power: float) -> Array:
    """Eq. 10 to 12."""
    signal = white.factor * transform(colour, _TO_CONES) / white.luminance
    return _compressed(signal, power) + _CONE_NOISE


def _rods(colour: Array, white: Array, brightest_white: float, power: float) -> Array:
    """Eq. 15 to 19, after Hunt. `white` is five times the adapting luminance."""
    j = 1e-5 / (white + 1e-5)
    factor = 3800 * j**2 * white + 0.2 * (1 - j**2) ** 4 * white ** (1 / 6)  # F_LS
    relative = np.maximum(luminance(colour, rgb=True)[..., None], 0) / brightest_white  # S / S_w
    unbleached = 0.5 / (1 + 0.3 * (white * relative) ** 0.3) + 0.5 / (1 + 5 * white)  # B_S
    return 3.05 * unbleached * _compressed(factor * relative, power) + 0.3


def _adjusted(toned: Array, factor: Array, surround: float) -> Array:
    """In IPT: colourfulness grows with luminance (Eq. 25 and 26), and contrast in the dark (27)."""
    ipt = _to_ipt(toned)
    chroma = np.hypot(ipt[..., 1:2], ipt[..., 2:])
    hunt = (1.29 * chroma**2 - 0.27 * chroma + 0.42) / (chroma**2 - 0.31 * chroma + 0.42)
    ipt[..., 1:] *= (factor + 1) ** 0.2 * hunt
    if surround != 1:  # I is raised to it, and P and T keep their ratios to I
        ipt *= np.maximum(ipt[..., :1], 0) ** (surround - 1)
    return _from_ipt(ipt)


def _to_ipt(rgb: Array) -> Array:
    cones = np.maximum(transform(rgb, _TO_IPT_CONES), 0)
    return transform(cones**_IPT_POWER, _IPT)


def _from_ipt(ipt: Array) -> Array:
    compressed = np.maximum(transform(ipt, np.linalg.inv(_IPT)), 0)
    return transform(compressed ** (1 / _IPT_POWER), np.linalg.inv(_TO_IPT_CONES))
