"""A street of houses under three lamps, in cd/m².

It is a drawing, so every size and colour is chosen by eye. x runs to the right and y down, both
in widths of the picture.
"""

import numpy as np

from ..core.types import Array, floats
from .textures import grain, softened

_LAMPS = [(0.17, 0.31), (0.52, 0.33), (0.86, 0.3)]  # x, y
_GROUND = 0.52  # the y at which the street begins
_SKY = floats([0.012, 0.022, 0.06])  # at the top
_STAR = 1.5
_STARRY = 0.0005  # of the sky's pixels
_LAMPLIGHT = floats([1, 0.72, 0.4])
_SKYLIGHT = floats([0.015, 0.02, 0.035])
_BULB = (9000, 7000, 4200)
_POOL = (2.2, 1.6, 0.9)  # of light, under a lamp
_INDOORS = (1, 0.8, 0.5)
_UNLIT = 0.006
_ALLEY = 0.006  # between houses
_STOREY = 0.05
_ROOMS = (4, 16)  # across a house, and at most down it
_LIT_ROOMS = 0.35


def night(height: int = 480, width: int = 720) -> Array:
    chance = np.random.default_rng(4)
    y, x = np.mgrid[:height, :width].astype(np.float32) / width
    rough = 1 + 0.1 * grain((height, width), 1, seed=0)[..., None]
    light = _light(x, y)

    image = _SKY * (1 + 5 * y[..., None])
    image[chance.random((height, width)) < _STARRY] = _STAR
    _draw_houses(image, x, y, light * rough, chance)
    image[y > _GROUND] = _street(x, y, light, rough)[y > _GROUND]
    for lamp_x, lamp_y in _LAMPS:
        post = (np.abs(x - lamp_x) < 0.003) & (y > lamp_y) & (y < 0.56)
        bulb = np.hypot(x - lamp_x, y - lamp_y) < 0.009
        image[post] = _UNLIT
        image[bulb] = _BULB
    return softened(image)


def _light(x: Array, y: Array) -> Array:
    """What falls on each place."""
    from_each = [
        0.004 / (0.002 + (x - lamp_x) ** 2 + (y - lamp_y) ** 2) ** 1.3 for lamp_x, lamp_y in _LAMPS
    ]
    return np.sum(from_each, 0)[..., None] * _LAMPLIGHT + _SKYLIGHT


def _draw_houses(
    image: Array, x: Array, y: Array, white_wall: Array, chance: np.random.Generator
) -> None:
    left = 0.0
    while left < 1:
        wide = chance.uniform(0.08, 0.16)
        top = chance.uniform(0.1, 0.3)
        paint = chance.uniform(0.16, 0.3, 3)
        house = (x >= left) & (x < left + wide - _ALLEY) & (y > top)
        image[house] = white_wall[house] * paint

        is_lit = chance.random(_ROOMS) < _LIT_ROOMS
        rooms = np.where(is_lit, chance.uniform(1, 14, _ROOMS), _UNLIT)
        across = (x - left) / wide * _ROOMS[0]  # in rooms
        down = (y - top) / _STOREY
        panes = house & (np.abs(across % 1 - 0.47) < 0.22) & (np.abs(down % 1 - 0.6) < 0.26)
        behind_panes = rooms[across[panes].astype(int), down[panes].astype(int)]
        image[panes] = behind_panes[:, None] * _INDOORS
        left += wide


def _street(x: Array, y: Array, light: Array, rough: Array) -> Array:
    pools = sum(
        np.exp(-(((x - lamp_x) / 0.11) ** 2) - ((y - 0.57) / 0.05) ** 2) for lamp_x, _ in _LAMPS
    )
    street = (0.2 * light + np.multiply.outer(pools, _POOL)) * rough**2
    dashed_line = (np.abs(y - 0.61) < 0.003) & (x * 12 % 1 < 0.5)
    street[dashed_line] *= 4
    return street
