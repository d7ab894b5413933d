"""Tone mapping radiance to a picture."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from ..core.bracket import Shared
from ..core.colour import LUMA_SPACES, is_rgb, luminance, srgb_decode
from ..core.errors import unknown
from ..core.filters import factor_for, shrink
from ..core.notes import Note, fact
from ..core.planes import as_image, is_huge, is_lazy, over_planes, sample_planes
from ..core.progress import report
from ..core.ramp import Ramp
from ..core.settings import About, Setting, check_settings, settings_of, stage
from ..core.types import Array, Stack
from .balance import NEUTRAL, balance_matrix
from .render import Look, encoded, render_working, with_chrominance
from .scene import Scene, Tones
from .stacks import reduced_copy, render_stack
from .table import OPERATORS

_CURVE_POINTS = 48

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
    _small: Array | None = None  # the picture at the working size
    _merged: object = None  # what it shows, whose pixel size goes into its file

    @property
    def has_curve(self) -> bool:
        """Whether a tone mapper made it. A fused picture has no curve."""
        return self._scene is not None

    def curve(self) -> tuple[Array, Array]:
        """Luminances, and the display level that each gets: for a local operator, the median."""
        assert self._scene is not None and self._tones is not None
        scene = self._scene
        if self._tones.is_local and self._small is not None:
            world, shown = _typical_curve(scene, self._small)
        else:
            world = np.geomspace(scene.percentile(0.02), scene.percentile(100) * 1.001, 128)
            shown = self._tones.curve(world)
        return world * scene.unit, encoded(shown)

    def luminance_histogram(self) -> tuple[Array, Array]:
        """Edges in luminance, and counts over the greatest."""
        assert self._scene is not None
        counts, edges = np.histogram(np.log2(self._scene.values), 64)
        return 2.0**edges * self._scene.unit, counts / counts.max()

    def fitted_curve(self) -> list[Array]:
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
    temperature: Annotated[
        float, About("The light's colour in kelvin, made white. Higher warms.", 2000, 15000)
    ] = NEUTRAL,
    tint: Annotated[float, About("Higher takes out green, and lower magenta.", -1, 1)] = 0.0,
    grey: Annotated[
        str | None, About("The row and column of something grey, such as '120 340'.")
    ] = None,
    **settings: Any,
) -> Picture:
    """Fit radiance into a display's range. `settings` are the operator's own.

    Give a merge and not its bare radiance, and its noise and absolute luminance are heeded. A
    stack is mapped with one set of statistics, so that a time-lapse doesn't flicker.

    Examples
    --------
    >>> hdr.tonemap(np.float32([[1, 18, 100]]), "linear", white=100).image.round(2)
    array([[0.1 , 0.46, 1.  ]], dtype=float32)
    """
    report("Tone mapping")
    unbalanced = temperature == NEUTRAL and not tint and not grey
    paired = colour != "ratio" and unbalanced and hasattr(radiance, "chrominance")
    source = as_image(radiance.luminance if paired else radiance)
    rgb = not paired and is_rgb(source)
    scene = Scene.of(sample_planes(source, rgb=rgb), radiance)
    fit = partial(_fit, operator=operator, settings=settings)
    if is_huge(source, rgb) and (grey or fit(scene.afresh()).is_local):
        scene = scene.showing(*reduced_copy(source, rgb))
    tones = fit(scene)
    balance = balance_matrix(scene, temperature, tint, grey)
    look = Look(saturation, _in_gamut(operator, colour), balance)
    # A local operator takes its statistics from the working size, so that comes first.
    small = render_working(scene, tones, look) if tones.is_local else None
    picture = Picture(source, operator, tones.layers(), scene.step, 1.0, (), scene, tones, small)

    if small is not None and small.shape == source.shape and not is_lazy(source):
        image = small
    elif tones.reach is None and is_huge(source, rgb):
        luminances, levels = picture.curve()
        curve = Ramp(dict(zip(luminances / scene.unit, srgb_decode(levels))))
        image = render_stack(source, rgb, scene, Tones(curve), fit, look)
        text = f"The image is too large for {operator!r} to work locally, so its curve is used."
        picture = replace(picture, notes=(fact("too-large", text),))
    else:
        image = render_stack(source, rgb, scene, tones, fit, look)
    if paired:
        image = _recoloured(image, radiance, saturation)
    return replace(picture, image=image, _merged=radiance)


def preview(
    scene: Scene,
    operator: str = "auto",
    saturation: float = 1.0,
    colour: str = "auto",
    temperature: float = NEUTRAL,
    tint: float = 0.0,
    grey: str | None = None,
    **settings: Any,
) -> Picture:
    """What `tonemap` gives, at the working size. Keep the scene, and each call is quick."""
    scene = scene.afresh()
    tones = _fit(scene, operator, settings)
    balance = balance_matrix(scene, temperature, tint, grey)
    image = render_working(scene, tones, Look(saturation, _in_gamut(operator, colour), balance))
    return Picture(image, operator, step=scene.step, _scene=scene, _tones=tones, _small=image)


def gallery(scene: Scene, side: int) -> dict[str, Array]:
    """Each operator's picture, at most `side` pixels long."""
    factor = factor_for(scene.small.shape, side)
    small = scene.showing(shrink(scene.small, factor), scene.step * factor)
    return {name: preview(small, name).image for name in OPERATORS}


def _in_gamut(operator: str, colour: str) -> bool:
    return colour == "chrominance" or (colour == "auto" and operator in ("auto", "anchoring"))


def _fit(scene: Scene, operator: str, settings: dict[str, Any]) -> Tones:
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


def _typical_curve(scene: Scene, small: Array) -> tuple[Array, Array]:
    """The median display luminance of the pixels at each of some luminances."""
    stops = scene.sample(scene.stops)
    shown = luminance(srgb_decode(scene.sample(small)), small.ndim == 3)
    bins = np.digitize(stops, np.linspace(stops.min(), stops.max(), _CURVE_POINTS))
    points = [(stops[bins == n].mean(), np.median(shown[bins == n])) for n in np.unique(bins)]
    stops, shown = np.transpose(points)
    return 2.0**stops, np.maximum.accumulate(shown)
