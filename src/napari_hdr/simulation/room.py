"""A small ray-traced room, with a bright window, a patch of sun and a lamp. In cd/m².

It is a drawing, so every size and colour is chosen by eye. Lengths are in metres: x to the right,
y up, and z away from the camera. Points and directions have the shape (3, count).
"""

from typing import NamedTuple

import numpy as np

from ..core.types import Array, floats
from .textures import softened, texture


class _Ball(NamedTuple):
    centre: Array
    radius: float
    colour: tuple[float, float, float]


class _Source(NamedTuple):
    place: Array
    intensity: Array  # of red, green and blue


class _Seen(NamedTuple):
    """What each ray meets."""

    point: Array
    normal: Array
    thing: Array  # `_ROOM_ITSELF`, or a number that counts the balls and then the boxes

    @property
    def on_floor(self) -> Array:
        return (self.thing == _ROOM_ITSELF) & (self.normal[1] > 0.5)

    @property
    def on_left_wall(self) -> Array:
        return (self.thing == _ROOM_ITSELF) & (self.normal[0] > 0.5)

    @property
    def on_far_wall(self) -> Array:
        return (self.thing == _ROOM_ITSELF) & (self.normal[2] < -0.5)


_EYE = floats([0, 1.25, 0])
_FOCAL_LENGTH = 0.68  # in widths of the picture
_HORIZON = 0.42  # of the way down it

# A box is its lowest and its highest corner.
_WALLS = floats([[-2.3, 0, -1], [2.3, 2.7, 4.6]])
_TABLE_TOP = floats([[0.55, 0.7, 2.9], [1.95, 0.75, 3.9]])
_LEGS = [floats([[x, 0, z], [x + 0.06, 0.7, z + 0.06]]) for x in (0.6, 1.84) for z in (2.95, 3.8)]
_LAMP_STEM = floats([[1.435, 0.75, 3.485], [1.465, 1.2, 3.515]])
_BOXES = [_TABLE_TOP, *_LEGS, _LAMP_STEM]
_WINDOW = (-1.75, -0.05, 0.85, 2.3)  # left, right, bottom, top, in the far wall
_TOYS = [
    _Ball(floats([0.85, 0.89, 3.25]), 0.14, (0.7, 0.09, 0.06)),
    _Ball(floats([1.17, 0.84, 3.08]), 0.09, (0.8, 0.55, 0.06)),
    _Ball(floats([-1.35, 0.3, 3.7]), 0.3, (0.1, 0.3, 0.6)),
]
_BULB = _Ball(floats([1.45, 1.28, 3.5]), 0.11, (1, 1, 1))
_BALLS = [*_TOYS, _BULB]
_ROOM_ITSELF = -1

_SOURCES = [
    _Source(_BULB.centre, floats([34, 23, 11])),
    _Source(floats([-0.9, 1.6, 4.55]), floats([42, 50, 62])),  # the sky, through the window
    _Source(floats([-0.5, 0.25, 2.6]), floats([16, 12, 8])),  # the patch of sun on the floor
]
_AMBIENT = 1.5
_TOWARDS_SUN = floats([-0.22, 0.62, 0.753])
_SUNLIGHT = floats([2600, 2400, 2000])
_BULB_COLOUR = floats([1, 0.75, 0.42])

# The shares of red, green and blue that each reflects.
_PLASTER = floats([0.66, 0.62, 0.54])
_FLOORBOARDS = floats([0.36, 0.21, 0.11])
_SKIRTING = floats([0.75, 0.75, 0.72])
_WINDOW_FRAME = floats([0.8, 0.8, 0.8])
_CHART_FRAME = floats([0.04, 0.03, 0.02])
_FURNITURE = floats([0.25, 0.12, 0.06])
_BEHIND_BOOKS = 0.012
_BLACKEST = 0.008

_SKY = floats([2200, 3900, 7500])
_CLOUD = 2600
_HILLS = [  # the far ones first: the slope of the line of sight to their tops, colour, and a seed
    (0.035, floats([1300, 1900, 2300]), 5),
    (-0.015, floats([700, 1250, 380]), 6),
]


def room(height: int = 480, width: int = 720) -> Array:
    rays = _rays(height, width)
    seen = _trace(rays)
    image = _albedo(seen) * _illumination(seen)

    x, y, _ = seen.point
    window = seen.on_far_wall & _is_glass(x, y)
    image[window] = _outside(rays[:, window])
    bulb = seen.thing == len(_TOYS)
    facing = (rays[:, bulb] * seen.normal[:, bulb]).sum(0)[:, None] ** 2
    image[bulb] = _BULB_COLOUR * (1500 + 30_000 * facing**6)  # brightest in its middle
    return softened(image.reshape(height, width, 3))


def _rays(height: int, width: int) -> Array:
    """From the eye through the middle of each pixel."""
    rows, columns = np.mgrid[:height, :width].reshape(2, -1).astype(np.float32) + 0.5
    right = columns / width - 0.5
    up = (_HORIZON * height - rows) / width
    rays = np.stack([right, up, np.full_like(up, _FOCAL_LENGTH)])
    return rays / np.linalg.norm(rays, axis=0)


def _trace(rays: Array) -> _Seen:
    """Each ray ends at a wall, unless a box or a ball is nearer."""
    eye = _EYE[:, None]
    _, leave = _crossings(rays, _WALLS)
    distance = leave.min(0)
    normal = _normals(rays, leave.argmin(0))
    thing = np.full(distance.shape, _ROOM_ITSELF)
    for number, box in enumerate(_BOXES, len(_BALLS)):
        enter, leave = _crossings(rays, box)
        hit = np.flatnonzero(enter.max(0) < np.minimum(leave.min(0), distance))
        distance[hit] = enter[:, hit].max(0)
        normal[:, hit] = _normals(rays[:, hit], enter[:, hit].argmax(0))
        thing[hit] = number
    for number, (centre, radius, _) in enumerate(_BALLS):
        along = (centre - _EYE) @ rays  # to where the ray is nearest to the centre
        half_chord_squared = along**2 - np.sum((centre - _EYE) ** 2) + radius**2
        hit = np.flatnonzero((half_chord_squared > 0) & (along < distance))
        distance[hit] = along[hit] - np.sqrt(half_chord_squared[hit])
        normal[:, hit] = (eye + distance[hit] * rays[:, hit] - centre[:, None]) / radius
        thing[hit] = number
    return _Seen(eye + distance * rays, normal, thing)


def _crossings(rays: Array, box: Array) -> tuple[Array, Array]:
    """For each axis, the distances at which rays enter and leave the space between two faces."""
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = ((corner - _EYE)[:, None] / rays for corner in box)
    return np.minimum(low, high), np.maximum(low, high)


def _normals(rays: Array, axis: Array) -> Array:
    """Of the faces that rays meet, each of which lies across its `axis`."""
    return np.where(np.arange(3)[:, None] == axis, -np.sign(rays), 0)


def _is_glass(x: Array, y: Array) -> Array:
    """Of places on the far wall."""
    left, right, bottom, top = _WINDOW
    bars = (np.abs(x - (left + right) / 2) < 0.025) | (np.abs(y - 1.8) < 0.02)
    return (x > left) & (x < right) & (y > bottom) & (y < top) & ~bars


def _albedo(seen: _Seen) -> Array:
    """(count, 3). Everything starts as plaster, and is painted over."""
    x, y, z = seen.point
    albedo = _PLASTER * (1 + 0.025 * texture(30 * (x + z), 30 * y, seed=1))[:, None]

    board, across_board = np.floor(x / 0.2), x / 0.2 % 1
    wood = 1 + 0.13 * texture(45 * x, 4 * z + 9 * board, seed=2)
    boards = np.where(across_board > 0.05, wood * (1 + 0.15 * np.sin(7 * board)), 0)
    floor = seen.on_floor
    albedo[floor] = _FLOORBOARDS * boards[floor, None]
    albedo[(seen.thing == _ROOM_ITSELF) & ~floor & (y < 0.12)] = _SKIRTING

    left, right, bottom, top = _WINDOW
    framed = (x > left - 0.08) & (x < right + 0.08) & (y > bottom - 0.08) & (y < top + 0.08)
    albedo[seen.on_far_wall & framed] = _WINDOW_FRAME
    _paint_chart(albedo, seen)
    _paint_books(albedo, seen)

    furniture = seen.thing >= len(_BALLS)
    albedo[furniture] = _FURNITURE * wood[furniture, None]
    for number, ball in enumerate(_BALLS):
        albedo[seen.thing == number] = floats(ball.colour)
    return np.maximum(albedo, _BLACKEST)


def _paint_chart(albedo: Array, seen: _Seen) -> None:
    """Six by four patches of colour, in a dark frame on the far wall."""
    x, y, _ = seen.point
    albedo[seen.on_far_wall & (np.abs(x - 1.05) < 0.5) & (np.abs(y - 1.9) < 0.35)] = _CHART_FRAME
    column = np.floor((x - 0.61) / 0.147)
    row = np.floor((y - 1.61) / 0.145)
    chart = seen.on_far_wall & (column >= 0) & (column < 6) & (row >= 0) & (row < 4)
    hue = (column + 6 * row)[chart, None] * 2.4 + floats([0, 2.1, 4.2])
    albedo[chart] = 0.04 + 0.6 * (0.5 + 0.5 * np.sin(hue)) ** 2


def _paint_books(albedo: Array, seen: _Seen) -> None:
    """Shelves on the left wall. A book's height and colour follow from its number."""
    _, y, z = seen.point
    case = seen.on_left_wall & (z > 3.1) & (z < 4.4) & (y < 2.1)
    shelves_up = y[case, None] / 0.35
    book = np.floor(z[case, None] / 0.07) + 31 * np.floor(shelves_up)
    on_spine = shelves_up % 1 < 0.72 + 0.15 * np.sin(5 * book)
    colour = 0.22 + 0.18 * np.sin(book * floats([1.3, 2.9, 4.3]))
    albedo[case] = np.where(on_spine, colour, _BEHIND_BOOKS)


def _illumination(seen: _Seen) -> Array:
    """(count, 3): the light that falls on each point."""
    x, y, z = seen.point
    direct = sum(_irradiance(seen, place)[:, None] * intensity for place, intensity in _SOURCES)
    near_table = np.exp(-(((x - 1.3) / 0.8) ** 4 + ((z - 3.7) / 1.1) ** 4))
    under_table = np.where(y < 0.69, near_table, 0)

    to_far_wall = (_WALLS[1, 2] - z) / _TOWARDS_SUN[2]
    sees_sun = _is_glass(x + to_far_wall * _TOWARDS_SUN[0], y + to_far_wall * _TOWARDS_SUN[1])
    sun = np.where(sees_sun, (_TOWARDS_SUN @ seen.normal).clip(0), 0)
    return (direct + _AMBIENT) * (1 - 0.85 * under_table[:, None]) + sun[:, None] * _SUNLIGHT


def _irradiance(seen: _Seen, source: Array) -> Array:
    """From a point of unit intensity, with soft shadows from the toys and the table."""
    towards = source[:, None] - seen.point
    distance = np.linalg.norm(towards, axis=0)
    towards /= distance
    light = (seen.normal * towards).sum(0).clip(0) / (distance**2 + 0.05)
    for toy in _TOYS:
        light *= _past_ball(toy, seen.point, towards, distance)
    return light * _past_table(seen.point, towards)


def _past_ball(ball: _Ball, point: Array, towards: Array, distance: Array) -> Array:
    """The share of the light that gets by. A shadow is softer the further it falls."""
    offset = ball.centre[:, None] - point
    along = (offset * towards).sum(0)
    miss = np.sqrt(((offset**2).sum(0) - along**2).clip(0))
    share = ((miss - ball.radius) / (0.1 * along.clip(0.01)) + 0.5).clip(0, 1)
    return np.where((along > 0) & (along < distance), share, 1)


def _past_table(point: Array, towards: Array) -> Array:
    (left, _, near), (right, height, back) = _TABLE_TOP
    along = (height - point[1]) / np.maximum(towards[1], 1e-3)  # up to the table's height
    x = point[0] + along * towards[0]
    z = point[2] + along * towards[2]
    miss = np.maximum(np.maximum(left - x, x - right), np.maximum(near - z, z - back))
    share = (miss / (0.15 * along.clip(0.01)) + 0.5).clip(0, 1)
    return np.where(along > 0.01, share, 1)


def _outside(rays: Array) -> Array:
    """Sky, clouds and hills, so far off that only a ray's direction matters."""
    across = rays[0] / rays[2]
    up = rays[1] / rays[2]
    billows = texture(25 * across, 70 * up, seed=3)
    wisps = texture(90 * across, 200 * up, seed=4)
    cloud = (billows + 0.4 * wisps - 0.4).clip(0, 2)
    view = _SKY * (1.3 - 2 * up[:, None]) + _CLOUD * cloud[:, None]
    for height, colour, seed in _HILLS:
        hill = up < height + 0.018 * texture(22 * across, np.zeros_like(up), seed)
        foliage = 1 + 0.14 * texture(260 * across, 420 * up, seed)
        view[hill] = colour * foliage[hill, None]
    return view
