"""Tone mapping radiance to a picture."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from ..core.bracket import Shared
from ..core.colour import LUMA_SPACES, is_rgb, srgb_decode
from ..core.errors import unknown
from ..core.filters import factor_for, shrink
from ..core.notes import Note, fact
from ..core.planes import Origin, as_image, is_huge, is_lazy, over_planes, sample_planes
from ..core.progress import report
from ..core.ramp import Ramp
from ..core.settings import About, Setting, check_settings, only, settings_of, stage
from ..core.types import Array, Stack
from .balance import NEUTRAL, WhiteBalance
from .curves import FittedCurve, Toning
from .render import Look, render_working, with_chrominance
from .scene import Scene, Tones
from .stacks import Fit, reduced_copy, render_stack
from .table import OPERATORS

_KEEP_HUE = "auto", "anchoring"  # the operators whose colour is by chrominance, unless it is set

if TYPE_CHECKING:
    from ..merging.luma_chroma import LumaChroma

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
    _toning: Toning | None = None
    source: object = None  # what it shows, whose pixel size goes into its file

    @property
    def has_curve(self) -> bool:
        """Whether a tone mapper made it. A fused picture has no curve."""
        return self._toning is not None

    def curve(self) -> tuple[Array, Array]:
        """Luminances, and the display level that each gets: for a local operator, the median."""
        assert self._toning is not None
        return self._toning.curve()

    def luminance_histogram(self) -> tuple[Array, Array]:
        """Edges in luminance, and counts over the greatest."""
        assert self._toning is not None
        return self._toning.histogram()

    def fitted_curve(self) -> FittedCurve | None:
        """For an operator that fits a curve: its scatter and that curve, as `curve` gives them."""
        assert self._toning is not None
        return self._toning.fitted_curve()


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
    **settings: object,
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
    balance = WhiteBalance(temperature, tint, grey)
    # A luminance-chrominance merge keeps its own colours, so only its luminance is mapped.
    own_colours = colour != "ratio" and balance.is_neutral and hasattr(radiance, "chrominance")
    source = as_image(radiance.luminance if own_colours else radiance)
    rgb = not own_colours and is_rgb(source)
    huge = is_huge(source, rgb)

    fit = partial(_fit, operator=operator, settings=settings)
    scene = Scene.of(sample_planes(source, rgb=rgb), radiance)
    if huge and (grey or fit(scene.afresh()).is_local):
        # A few windows will do for statistics, but not for what depends on a place.
        scene = scene.showing(*reduced_copy(source, rgb))
    tones = fit(scene)
    look = Look(saturation, _in_gamut(operator, colour), balance.matrix(scene))

    # A local operator takes its statistics from the working size, so that comes first.
    small = render_working(scene, tones, look) if tones.is_local else None
    toning = Toning(scene, tones, small)
    layers = tones.layers()

    notes: tuple[Note, ...] = ()
    if small is not None and small.shape == source.shape and not is_lazy(source):
        image = small
        image[source == np.inf] = 1  # the working size counts it as no light
    elif huge and tones.reach is None:
        image = _by_its_curve(source, rgb, toning, fit, look)
        text = f"The image is too large for {operator!r} to work locally, so its curve is used."
        notes = (fact("too-large", text),)
    else:
        image = render_stack(source, rgb, scene, tones, fit, look)
    if own_colours:
        image = _recoloured(image, radiance, saturation)
    return Picture(
        image, operator, layers, scene.step, notes=notes, _toning=toning, source=radiance
    )


def preview(
    scene: Scene,
    operator: str = "auto",
    saturation: float = 1.0,
    colour: str = "auto",
    temperature: float = NEUTRAL,
    tint: float = 0.0,
    grey: str | None = None,
    **settings: object,
) -> Picture:
    """What `tonemap` gives, at the working size. Keep the scene, and each call is quick."""
    scene = scene.afresh()
    tones = _fit(scene, operator, settings)
    balance = WhiteBalance(temperature, tint, grey)
    look = Look(saturation, _in_gamut(operator, colour), balance.matrix(scene))
    image = render_working(scene, tones, look)
    return Picture(image, operator, step=scene.step, _toning=Toning(scene, tones, image))


def gallery(scene: Scene, side: int) -> dict[str, Array]:
    """Each operator's picture, at most `side` pixels long."""
    factor = factor_for(scene.small.shape, side)
    small = scene.showing(shrink(scene.small, factor), scene.step * factor)
    return {name: preview(small, name).image for name in OPERATORS}


def _in_gamut(operator: str, colour: str) -> bool:
    if colour == "auto":
        return operator in _KEEP_HUE
    return colour == "chrominance"


def _fit(scene: Scene, operator: str, settings: Mapping[str, object]) -> Tones:
    """Run an operator, with its settings checked. One that names a file may be an array instead."""
    known = operator_settings(operator)
    file_settings = [name for name, setting in known.items() if setting.kind is Path]
    files = only(settings, file_settings)
    rest = {name: value for name, value in settings.items() if name not in files}
    checked = check_settings(rest, known, f"{operator} setting")
    return OPERATORS[operator](scene, **checked, **files)


def _by_its_curve(source: Stack, rgb: bool, toning: Toning, fit: Fit, look: Look) -> Stack:
    """For an operator that must see a plane whole, and cannot: what it does to a typical pixel."""
    luminances, levels = toning.curve()
    curve = Ramp(dict(zip(luminances / toning.scene.unit, srgb_decode(levels))))
    return render_stack(source, rgb, toning.scene, Tones(curve), fit, look)


def _recoloured(grey: Stack, merged: "LumaChroma", saturation: float) -> Stack:
    """The end of the luminance-chrominance path: the merged chrominances, under the new grey."""
    to_rgb = np.linalg.inv(LUMA_SPACES[merged.space])
    chrominance_to_rgb = saturation * to_rgb[:, 1:].T

    def joined(part: Array, _: Origin) -> Array:
        return with_chrominance(part[..., 0], part[..., 1:] @ chrominance_to_rgb)

    parts = np.concatenate([grey[..., None], merged.chrominance], axis=-1)
    return over_planes(joined, parts, rgb=True, back=(3,), tiled=True)
