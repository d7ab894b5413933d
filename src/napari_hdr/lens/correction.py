"""The stage that takes a lens out of radiance."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.bracket import Shared
from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.fisheye import HEMISPHERE, Fisheye, view_of
from ..core.notes import Note, doubt, fact
from ..core.planes import as_image, is_huge, map_planes, plane_shape, sample_planes, with_channels
from ..core.progress import report
from ..core.record import Record
from ..core.settings import About, stage
from ..core.types import Array, PathLike, Stack
from ..formats.registry import read
from . import vignetting as falloff
from .circle import Circle, find_circle
from .parsing import TABLE_SUFFIXES, numbers_in
from .projection import Projection

Kind = Literal["none", "equidistant", "equisolid", "stereographic", "orthographic"]
# All were chosen by eye.
_SMALLEST_RADIUS = 4  # pixels
_CUT_OFF = 0.001  # of the circle's area
_BRIGHTER = 1.1  # than the centre, which no lens's edge is
_EDGE_PERCENTILE = 90  # of the light that is passed, so that a flat's noise does not count
_EVERY = 7  # rows and columns, that the percentile is taken from


@dataclass(frozen=True, eq=False, repr=False)
class LensCorrected(Shared):
    """Radiance without vignetting. A fisheye's is square and equidistant, and 0 outside its circle.

    Attributes
    ----------
    radiance, uncertainty, shared_uncertainty, lower_bound
        As a merge has them. The error of the vignetting itself is not known, and is left out.
    circle
        The fisheye's `row`, `column` and `radius` in the frame, or None.
    view
        The fisheye's, in Radiance's words. It goes into every file, and `measure` reads it.
    vignetting
        The share of the light that the lens passed, at each pixel of the frame, or None.
    notes
        What was assumed, and what looks wrong.
    """

    source: object
    vignetting: Array | None
    projection: Projection | None
    unit: str = "relative"
    notes: tuple[Note, ...] = ()
    record: Record = field(default_factory=Record, kw_only=True)

    @property
    def circle(self) -> Circle | None:
        return self.projection.circle if self.projection else None

    @property
    def view(self) -> str:
        return self.projection.fisheye.view if self.projection else view_of(self.source)

    @cached_property
    def radiance(self) -> Stack:
        return self._corrected(as_image(self.source))

    @cached_property
    def uncertainty(self) -> Stack | None:
        return self._corrected(getattr(self.source, "uncertainty", None))

    @cached_property
    def shared_uncertainty(self) -> Stack | None:
        return self._corrected(getattr(self.source, "shared_uncertainty", None))

    @cached_property
    def lower_bound(self) -> Stack | None:
        clipped = getattr(self.source, "lower_bound", None)
        if clipped is None or self.projection is None:
            return clipped
        return self._over_planes(self.projection.apply, clipped, rgb=False) > 0

    def _corrected(self, image: Stack | None) -> Stack | None:
        def work(plane: Array) -> Array:
            if self.vignetting is not None:
                plane = plane / np.atleast_3d(self.vignetting)
            return self.projection.apply(plane) if self.projection else plane

        return None if image is None else self._over_planes(work, image, is_rgb(image))

    def _over_planes(self, work: Callable[[Array], Array], image: Stack, rgb: bool) -> Stack:
        """`work` takes and gives planes of (row, column, colour)."""
        shape = plane_shape(image, rgb)
        if self.projection is not None:
            shape = (self.projection.side, self.projection.side, *shape[2:])
        return map_planes(lambda p: work(with_channels(p, rgb)).reshape(shape), image, rgb, shape)


@stage("lens")
def correct_lens(
    radiance: Stack,
    *,
    projection: Annotated[
        Kind, About("A fisheye's own. Its picture is cropped and made equidistant.", common=True)
    ] = "none",
    circle: Annotated[
        str | None,
        About("The fisheye's circle: its centre's row and column, and its radius.", common=True),
    ] = None,
    field_of_view: Annotated[
        float, About("The degrees across that circle.", 60, 280, True)
    ] = HEMISPHERE,
    polynomial: Annotated[
        str | None,
        About(
            "Vignetting, as the terms in 1, r, r² and so on: '1 0 -0.3'.", common=True, unset="none"
        ),
    ] = None,
    vignetting: Annotated[
        Path | Array | None,
        About("Vignetting, as a table or as the radiance of an even field.", common=True),
    ] = None,
) -> LensCorrected:
    """Divide by the vignetting. Crop to a fisheye's circle, and make it equidistant.

    Without `circle`, it is found. The radius r is 1 at its edge, or else at the frame's corners.

    Examples
    --------
    >>> sky = 1000.0 * (np.hypot(*np.ogrid[-100:100, -150:150]) < 80)
    >>> seen = hdr.correct_lens(sky, projection="equisolid")
    >>> seen.radiance.shape, round(hdr.illuminance(seen), -1)
    ((160, 160), 3140.0)
    """
    report("Correcting the lens")
    image = as_image(radiance)
    rgb = is_rgb(image)
    if is_huge(image, rgb):
        raise HdrError("The image is too large to correct for its lens. Reduce it first.")
    if polynomial is not None and vignetting is not None:
        raise HdrError("The vignetting is given twice. Leave out polynomial or vignetting.")
    if Fisheye.of_view(view_of(radiance)) and projection != "none":
        raise HdrError("This is a corrected fisheye already. Start from the merge's radiance.")
    geometry = _projection(image, projection, circle, field_of_view)
    shape = plane_shape(image, rgb)
    passed = _passed(shape, geometry, polynomial, vignetting)
    notes = _vignetting_notes(passed)
    if geometry is not None:
        notes += _fisheye_notes(geometry, shape, found=circle is None)
    unit = getattr(radiance, "unit", "relative")
    return LensCorrected(radiance, passed, geometry, unit, tuple(notes))


def parse_circle(given: str | ArrayLike) -> Circle:
    numbers = numbers_in(given, "circle")
    if len(numbers) != 3:
        raise HdrError("circle needs three numbers: the centre's row and column, and the radius.")
    return Circle(*numbers)


def _projection(image: Stack, kind: Kind, given: str | None, field: float) -> Projection | None:
    """None for a lens that is no fisheye. Its circle is found, unless it is `given`."""
    if kind == "none":
        if given is not None:
            raise HdrError("A circle needs the fisheye's projection, such as 'equisolid'.")
        return None
    if kind == "orthographic" and field > HEMISPHERE:
        raise HdrError(f"An orthographic fisheye sees 180° at most, and not {field:g}°.")
    rgb = is_rgb(image)
    if given is None:
        plane = luminance(sample_planes(image, rgb=rgb)[0], rgb).astype(np.float32)
        return Projection(find_circle(np.nan_to_num(plane, posinf=0, neginf=0)), kind, field)
    circle = parse_circle(given)
    height, width = plane_shape(image, rgb)[:2]
    on_the_image = 0 <= circle.row < height and 0 <= circle.column < width
    if not (on_the_image and _SMALLEST_RADIUS <= circle.radius <= max(height, width)):
        raise HdrError(
            f"The circle '{circle}' does not fit an image of {height} rows and {width} columns. "
            "Give its centre's row and column, and its radius."
        )
    return Projection(circle, kind, field)


def _passed(
    shape: tuple[int, ...],
    geometry: Projection | None,
    polynomial: str | None,
    vignetting: PathLike | Array | None,
) -> Array | None:
    """The share of the light at each pixel."""
    if polynomial is not None:
        return falloff.from_polynomial(polynomial).at(_radii(shape, geometry))
    if isinstance(vignetting, str | Path) and _is_a_table(vignetting):
        angles = geometry.angles if geometry else None
        return falloff.from_table(Path(vignetting), angles).at(_radii(shape, geometry))
    flat = read_flat(vignetting)
    if flat is None:
        return None
    if flat.shape != shape:
        raise HdrError(f"The flat has the shape {flat.shape}, but the radiance {shape}.")
    return falloff.from_flat(np.atleast_3d(flat), _radii(shape, geometry)).reshape(shape)


def _radii(shape: tuple[int, ...], geometry: Projection | None) -> Array:
    """Each pixel's r, which is 1 at a fisheye's rim, or else at the frame's corners."""
    height, width = shape[:2]
    around_the_frame = Circle((height - 1) / 2, (width - 1) / 2, float(np.hypot(height, width)) / 2)
    row, column, radius = geometry.circle if geometry else around_the_frame
    down, across = np.ogrid[:height, :width]
    return np.hypot(down - row, across - column, dtype=np.float32) / np.float32(radius)


def read_flat(vignetting: PathLike | Array | None) -> Array | None:
    """None if the setting is no flat."""
    if vignetting is None:
        return None
    if not isinstance(vignetting, str | Path):
        return np.asarray(as_image(vignetting), np.float32)
    return None if _is_a_table(vignetting) else np.asarray(read(vignetting))


def _is_a_table(path: PathLike) -> bool:
    return Path(path).suffix.lower() in TABLE_SUFFIXES


def _vignetting_notes(passed: Array | None) -> list[Note]:
    if passed is None:
        return []
    if np.nanpercentile(passed[::_EVERY, ::_EVERY], _EDGE_PERCENTILE) > _BRIGHTER:
        return [doubt("vignetting", (
            "By this vignetting the edge gets more light than the centre. Give the light that is "
            "passed, and not the factor that corrects it."
        ))]  # fmt: skip
    return []


def _fisheye_notes(geometry: Projection, shape: tuple[int, ...], found: bool) -> list[Note]:
    notes = []
    if found:
        notes.append(fact("circle", f"The circle's row, column and radius are {geometry.circle}."))
    in_frame = np.isfinite(geometry.apply(np.ones((*shape[:2], 1), np.float32))[geometry.inside])
    cut = 1 - in_frame.mean()
    if cut > _CUT_OFF:
        notes.append(doubt("circle-cut", (
            f"{cut:.1%} of the fisheye's circle lies outside the frame, so the illuminance reads "
            "too low. Use a sensor that holds the whole circle."
        )))  # fmt: skip
    if geometry.field < HEMISPHERE:
        text = f"The lens sees {geometry.field:g}°, so the illuminance lacks what lies beyond."
        notes.append(fact("field", text))
    return notes
