"""Tone mapping radiance to a picture."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from ..core.bracket import Shared
from ..core.colour import LUMA_SPACES, is_rgb
from ..core.errors import unknown
from ..core.filters import factor_for, shrink
from ..core.notes import Note, fact
from ..core.planes import as_image, is_huge, is_lazy, over_planes, sample_planes
from ..core.progress import report
from ..core.settings import About, Setting, check_settings, settings_of, stage
from ..core.types import Array, Stack
from .render import encoded, render, with_chrominance
from .scene import Scene, Tones
from .table import OPERATORS

if TYPE_CHECKING:
    Operator = str
else:
    Operator = Literal[tuple(OPERATORS)]


@dataclass(frozen=True, eq=False, repr=False)
class Picture(Shared):
    """A display image, and how it came about.

    Attributes
    ----------
    image
        sRGB-encoded float32 in [0, 1].
    intermediates
        The operator's own images by name, such as "base" and "detail", each `step` times smaller
        than the picture. For a stack they are those of its middle plane.
    gamma
        The exponent that `finish` applied.
    """

    image: Stack
    operator: str = ""
    intermediates: Mapping[str, Array] = field(default_factory=dict)
    step: int = 1
    gamma: float = 1.0
    notes: tuple[Note, ...] = ()
    _scene: Scene | None = None
    _tones: Tones | None = None
    _merged: object = None  # what it shows, whose pixel size goes into its file

    def curve(self) -> tuple[Array, Array]:
        """Luminances, and the display level that each gets: for a local operator, the median."""
        assert self._scene is not None and self._tones is not None
        return _typical_curve(self._scene, self._tones)

    def _histogram(self) -> tuple[Array, Array]:
        """Edges in luminance, and counts over the greatest."""
        assert self._scene is not None
        counts, edges = np.histogram(np.log2(self._scene.values), 64)
        return 2.0**edges * self._scene.unit, counts / counts.max()

    def _fitted(self) -> list[Array]:
        """For an operator that fits a curve: its scatter and that curve, as `curve` gives them."""
        assert self._scene is not None and self._tones is not None
        parts = [2.0**part for part in self._tones.fitted or ()]
        return [encoded(part) if n % 2 else part * self._scene.unit for n, part in enumerate(parts)]


def operator_settings(operator: str) -> dict[str, Setting]:
    if operator not in OPERATORS:
        raise unknown("operator", operator, OPERATORS)
    return settings_of(OPERATORS[operator])


@stage("tonemap")
def tonemap(
    radiance: Stack,
    operator: Annotated[Operator, About("The tone mapper.", common=True)] = "auto",
    *,
    saturation: Annotated[float, About("The exponent of the colour ratios.", 0, 2)] = 1.0,
    colour: Annotated[
        Literal["auto", "ratio", "chrominance"],
        About("Clip bright colours, or keep their hue by Pirinen's compression of chrominance."),
    ] = "auto",
    **settings: Any,
) -> Picture:
    """Fit radiance into a display's range. `settings` are the operator's own.

    A stack is mapped with one set of statistics, so that a time-lapse doesn't flicker.

    Examples
    --------
    >>> hdr.tonemap(np.float32([[1, 18, 100]]), "linear", white=100).image.round(2)
    array([[0.1 , 0.46, 1.  ]], dtype=float32)
    """
    report("Tone mapping")
    paired = colour != "ratio" and hasattr(radiance, "chrominance")
    source = as_image(radiance.luminance if paired else radiance)
    rgb = not paired and is_rgb(source)
    scene = Scene.of(sample_planes(source, rgb=rgb))
    tones = _run(scene, operator, settings)
    look = saturation, _in_gamut(operator, colour)
    notes: tuple[Note, ...] = ()
    if tones.local is not None and is_huge(source, rgb):
        luminances, levels = _typical_curve(scene, tones, linear=True)
        tones = Tones(lambda world: np.interp(world, luminances / scene.unit, levels))
        text = f"The image is too large for {operator!r} to work locally, so its curve is used."
        notes = (fact("too-large", text),)

    light, fixed = scene.showing(np.empty((0, 0))), replace(tones, layers={})
    if tones.local is None:
        image = over_planes(
            lambda part, _: render(part, light, fixed, *look),
            source,
            rgb=rgb,
            back=(3,) * rgb,
            tiled=True,
        )
    elif source.ndim == 2 + rgb and not is_lazy(source):
        image = render(source, scene, tones, *look)
    else:

        def work(plane: Array) -> Array:
            own = light.showing(plane)
            return render(plane, own, _run(own, operator, settings), *look)

        image = over_planes(work, source, rgb=rgb, back=(3,) * rgb)
    if paired:
        image = _recoloured(image, radiance, saturation)
    return Picture(image, operator, tones.layers, scene.step, 1.0, notes, scene, tones, radiance)


def preview(
    scene: Scene,
    operator: str = "auto",
    saturation: float = 1.0,
    colour: str = "auto",
    **settings: Any,
) -> Picture:
    """What `tonemap` gives, at the working size. Keep the scene, and each call is quick."""
    scene = scene.afresh()
    tones = _run(scene, operator, settings)
    image = render(scene.small, scene, tones, saturation, _in_gamut(operator, colour))
    return Picture(image, operator, tones.layers, scene.step, _scene=scene, _tones=tones)


def gallery(scene: Scene, side: int) -> dict[str, Array]:
    """Each operator's picture, at most `side` pixels long."""
    small = scene.showing(shrink(scene.small, factor_for(scene.small.shape, side)))
    return {name: preview(small, name).image for name in OPERATORS}


def _in_gamut(operator: str, colour: str) -> bool:
    return colour == "chrominance" or (colour == "auto" and operator in ("auto", "anchoring"))


def _run(scene: Scene, operator: str, settings: dict[str, Any]) -> Tones:
    known = operator_settings(operator)
    objects = {k: v for k, v in settings.items() if k in known and known[k].kind is Path}
    rest = {k: v for k, v in settings.items() if k not in objects}
    return OPERATORS[operator](
        scene, **check_settings(rest, known, f"{operator} setting"), **objects
    )


def _recoloured(grey: Stack, merged: Any, saturation: float) -> Stack:
    """The end of the luminance-chrominance path: the merged chrominances, under the new grey."""
    to_rgb = saturation * np.linalg.inv(LUMA_SPACES[merged.space])[:, 1:].T
    parts = np.concatenate([grey[..., None], merged.chrominance], -1)
    return over_planes(
        lambda part, _: with_chrominance(part[..., 0], part[..., 1:] @ to_rgb),
        parts, rgb=True, back=(3,), tiled=True,
    )  # fmt: skip


def _typical_curve(scene: Scene, tones: Tones, linear: bool = False) -> tuple[Array, Array]:
    if tones.local is None:
        world = np.geomspace(scene.percentile(0.02), scene.percentile(100) * 1.001, 128)
        shown = tones.curve(world)
    else:
        x, y = scene.stops[::4, ::4].ravel(), tones.curve(tones.local[::4, ::4]).ravel()
        bins = ((x - x.min()) / (np.ptp(x) or 1) * 47).astype(np.uint8)
        groups = np.split(np.argsort(bins, kind="stable"), np.cumsum(np.bincount(bins))[:-1])
        stops, shown = np.array([(x[g].mean(), np.median(y[g])) for g in groups if len(g)]).T
        world, shown = 2.0**stops, np.maximum.accumulate(shown)
    return world * scene.unit, shown if linear else encoded(shown)
