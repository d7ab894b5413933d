"""A small ray-traced room, with a bright window, a patch of sun and a lamp. In cd/m²."""

import numpy as np
from scipy import ndimage

from ..core.types import Array, floats

# x to the right, y up, z away from the camera, in metres.
_EYE = floats([0, 1.25, 0])
_WALLS = floats([[-2.3, 0, -1], [2.3, 2.7, 4.6]])
_WINDOW = (-1.75, -0.05, 0.85, 2.3)  # left, right, bottom, top, in the far wall
_SUN = floats([-0.22, 0.62, 0.753])
_LAMP = floats([1.45, 1.28, 3.5])
_BALLS = [  # centre, radius, colour
    (floats([0.85, 0.89, 3.25]), 0.14, (0.7, 0.09, 0.06)),
    (floats([1.17, 0.84, 3.08]), 0.09, (0.8, 0.55, 0.06)),
    (floats([-1.35, 0.3, 3.7]), 0.3, (0.1, 0.3, 0.6)),
    (_LAMP, 0.11, (1, 1, 1)),
]
_BOXES = [  # the table's top and legs, then the lamp's stem
    floats([[0.55, 0.7, 2.9], [1.95, 0.75, 3.9]]),
    *(floats([[x, 0, z], [x + 0.06, 0.7, z + 0.06]]) for x in (0.6, 1.84) for z in (2.95, 3.8)),
    floats([[1.435, 0.75, 3.485], [1.465, 1.2, 3.515]]),
]


def grain(shape: tuple[int, int], sigma: float, seed: int) -> Array:
    """Smooth noise with a standard deviation of 1."""
    noise = np.random.default_rng(seed).standard_normal(shape, np.float32)
    smooth = ndimage.gaussian_filter(noise, sigma, mode="wrap")
    return smooth / smooth.std()


def _texture(u: Array, v: Array, seed: int) -> Array:
    return ndimage.map_coordinates(grain((64, 64), 1, seed), [u, v], order=1, mode="grid-wrap")


def _box(origin: Array, rays: Array, box: Array) -> tuple[Array, Array]:
    """The distances at which rays, as (3, count), enter and leave a box."""
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = ((corner[:, None] - origin) / rays for corner in box)
    return np.minimum(a, b), np.maximum(a, b)


def _trace(rays: Array) -> tuple[Array, Array, Array]:
    """The points that the camera sees, their normals, and which thing each lies on."""
    eye, axes = _EYE[:, None], np.arange(3)[:, None]
    leave = _box(eye, rays, _WALLS)[1]
    distance, normal = leave.min(0), -np.sign(rays) * (axes == leave.argmin(0))
    thing = np.full(distance.shape, -1)
    for number, box in enumerate(_BOXES, len(_BALLS)):
        enter, leave = _box(eye, rays, box)
        hit = np.flatnonzero(enter.max(0) < np.minimum(leave.min(0), distance))
        distance[hit], thing[hit] = enter[:, hit].max(0), number
        normal[:, hit] = -np.sign(rays[:, hit]) * (axes == enter[:, hit].argmax(0))
    for number, (centre, radius, _) in enumerate(_BALLS):
        along = (centre - _EYE) @ rays
        inside = along**2 - np.sum((centre - _EYE) ** 2) + radius**2
        hit = np.flatnonzero((inside > 0) & (along < distance))
        distance[hit], thing[hit] = along[hit] - np.sqrt(inside[hit]), number
        normal[:, hit] = (eye + distance[hit] * rays[:, hit] - centre[:, None]) / radius
    return eye + distance * rays, normal, thing


def _pane(x: Array, y: Array) -> Array:
    left, right, bottom, top = _WINDOW
    bars = (np.abs(x - (left + right) / 2) < 0.025) | (np.abs(y - 1.8) < 0.02)
    return (x > left) & (x < right) & (y > bottom) & (y < top) & ~bars


def _albedo(point: Array, normal: Array, thing: Array) -> Array:
    x, y, z = point
    albedo = floats([0.66, 0.62, 0.54]) * (1 + 0.025 * _texture(30 * (x + z), 30 * y, 1))[:, None]

    def paint(where: Array, colour: tuple[float, ...], shade: Array | None = None) -> None:
        albedo[where] = floats(colour) * (1 if shade is None else shade[where, None])

    wood = 1 + 0.13 * _texture(45 * x, 4 * z + 9 * np.floor(x / 0.2), 2)
    floor, far = (thing < 0) & (normal[1] > 0.5), (thing < 0) & (normal[2] < -0.5)
    paint(
        floor,
        (0.36, 0.21, 0.11),
        wood * (1 + 0.15 * np.sin(7 * np.floor(x / 0.2))) * (x / 0.2 % 1 > 0.05),
    )
    paint((thing < 0) & ~floor & (y < 0.12), (0.75, 0.75, 0.72))
    left, right, bottom, top = _WINDOW
    paint(
        far & (x > left - 0.08) & (x < right + 0.08) & (y > bottom - 0.08) & (y < top + 0.08),
        (0.8,) * 3,
    )
    paint(far & (np.abs(x - 1.05) < 0.5) & (np.abs(y - 1.9) < 0.35), (0.04, 0.03, 0.02))
    column, row = np.floor((x - 0.61) / 0.147), np.floor((y - 1.61) / 0.145)
    chart = far & (column >= 0) & (column < 6) & (row >= 0) & (row < 4)
    hue = (column + 6 * row)[chart, None] * 2.4 + floats([0, 2.1, 4.2])
    albedo[chart] = 0.04 + 0.6 * (0.5 + 0.5 * np.sin(hue)) ** 2
    shelf = (thing < 0) & (normal[0] > 0.5) & (z > 3.1) & (z < 4.4) & (y < 2.1)
    book = (np.floor(z / 0.07) + 31 * np.floor(y / 0.35))[shelf, None]
    upright = (y[shelf, None] / 0.35 % 1) < 0.72 + 0.15 * np.sin(5 * book)
    albedo[shelf] = np.where(upright, 0.22 + 0.18 * np.sin(book * floats([1.3, 2.9, 4.3])), 0.012)
    paint(thing >= len(_BALLS), (0.25, 0.12, 0.06), wood)
    for number, (_, _, colour) in enumerate(_BALLS):
        paint(thing == number, colour)
    return np.maximum(albedo, 0.008)


def _light(point: Array, normal: Array, source: Array) -> Array:
    """Irradiance from a point of unit intensity, with soft shadows from the balls and the table."""
    towards = source[:, None] - point
    distance = np.linalg.norm(towards, axis=0)
    towards /= distance
    light = (normal * towards).sum(0).clip(0) / (distance**2 + 0.05)
    for centre, radius, _ in _BALLS[:-1]:
        offset = centre[:, None] - point
        along = (offset * towards).sum(0)
        miss = np.sqrt(((offset**2).sum(0) - along**2).clip(0))
        shade = ((miss - radius) / (0.1 * along.clip(0.01)) + 0.5).clip(0, 1)
        light *= np.where((along > 0) & (along < distance), shade, 1)
    (left, _, near), (right, height, back) = _BOXES[0]
    reach = (height - point[1]) / np.maximum(towards[1], 1e-3)
    x, z = point[0] + reach * towards[0], point[2] + reach * towards[2]
    outside = np.maximum(np.maximum(left - x, x - right), np.maximum(near - z, z - back))
    return light * np.where(reach > 0.01, (outside / (0.15 * reach.clip(0.01)) + 0.5).clip(0, 1), 1)


def _outside(rays: Array) -> Array:
    across, up = rays[0] / rays[2], rays[1] / rays[2]
    cloud = (
        _texture(25 * across, 70 * up, 3) + 0.4 * _texture(90 * across, 200 * up, 4) - 0.4
    ).clip(0, 2)
    view = floats([2200, 3900, 7500]) * (1.3 - 2 * up[:, None]) + 2600 * cloud[:, None]
    for height, colour, seed in (0.035, (1300, 1900, 2300), 5), (-0.015, (700, 1250, 380), 6):
        hill = up < height + 0.018 * _texture(22 * across, 0 * up, seed)
        view[hill] = (
            floats(colour) * (1 + 0.14 * _texture(260 * across, 420 * up, seed))[hill, None]
        )
    return view


def room(height: int = 480, width: int = 720) -> Array:
    rows, columns = np.mgrid[:height, :width].reshape(2, -1).astype(np.float32) + 0.5
    rays = np.stack([columns / width - 0.5, (0.42 * height - rows) / width, 0 * rows + 0.68])
    rays /= np.linalg.norm(rays, axis=0)
    point, normal, thing = _trace(rays)
    lit = sum(
        _light(point, normal, floats(place))[:, None] * floats(colour)
        for place, colour in [
            (tuple(_LAMP), (34, 23, 11)),
            ((-0.9, 1.6, 4.55), (42, 50, 62)),  # the sky
            ((-0.5, 0.25, 2.6), (16, 12, 8)),  # the patch of sun
        ]
    )
    reach = (_WALLS[1, 2] - point[2]) / _SUN[2]
    sunny = _pane(point[0] + reach * _SUN[0], point[1] + reach * _SUN[1]) * (_SUN @ normal).clip(0)
    hidden = np.exp(-(((point[0] - 1.3) / 0.8) ** 4 + ((point[2] - 3.7) / 1.1) ** 4)) * (
        point[1] < 0.69
    )
    lit = (lit + 1.5) * (1 - 0.85 * hidden[:, None]) + sunny[:, None] * floats([2600, 2400, 2000])
    image = _albedo(point, normal, thing) * lit
    window = (thing < 0) & (normal[2] < -0.5) & _pane(point[0], point[1])
    image[window] = _outside(rays[:, window])
    bulb = thing == len(_BALLS) - 1
    facing = (rays[:, bulb] * normal[:, bulb]).sum(0)[:, None] ** 2
    image[bulb] = floats([1, 0.75, 0.42]) * (1500 + 30_000 * facing**6)
    return ndimage.gaussian_filter(
        image.reshape(height, width, 3).astype(np.float32), (0.55, 0.55, 0)
    )
