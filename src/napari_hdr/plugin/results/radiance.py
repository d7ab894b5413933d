"""A layer of radiance, and the layers of the stages that correct it: flare and lens."""

import numpy as np

from ...core.colour import is_rgb, luminance
from ...core.fisheye import view_of
from ...core.types import Stack
from ...flare.remove import Deflared
from ...lens.correction import LensCorrected
from ...merging.result import Merged
from ..deferred import Deferred
from ..looks import marked_in
from ..place import Place
from ..specs import Facts, Spec
from ..types import Options, RadianceResult

FLARE_KINDS = "deflared", "flare", "hot-pixels"
LENS_KINDS = "vignetting", "circle", "lens"
_DOTS_IN_A_RADIUS = 100  # sets the size of the dots on a fisheye's rim; chosen by eye


def radiance_spec(
    result: RadianceResult, place: Place, kind: str = "radiance", *, shown: bool = True
) -> Spec:
    rgb = result.bracket.rgb if isinstance(result, Merged) else is_rgb(result.radiance)
    facts = Facts(result=result, unit=result.unit, view=view_of(result))
    return Spec(kind, result.radiance, place, rgb, shown=shown, facts=facts)


def missing_spec(radiance: Stack, rgb: bool, place: Place) -> Spec:
    """Over the pixels that no frame has, which would otherwise look black."""
    missing = np.isnan(luminance(radiance, rgb)).astype(np.uint8)
    return Spec("missing", missing, place, shown=True, type="labels", look=marked_in("magenta"))


def flare_specs(result: Deflared, place: Place, *, shown: bool = True) -> list[Spec]:
    shape = result.radiance.shape
    rgb = is_rgb(result.radiance)
    grey_shape = shape[:-1] if rgb else shape
    return [
        Spec("hot-pixels", Deferred(lambda: result.hot, grey_shape, bool), place),
        Spec("flare", Deferred(lambda: result.flare, shape), place, rgb),
        radiance_spec(result, place, "deflared", shown=shown),
    ]


def lens_specs(result: LensCorrected, place: Place, *, shown: bool = False) -> list[Spec]:
    """The last is the corrected radiance, whose place later stages take."""
    specs = []
    if (passed := result.vignetting) is not None:
        specs.append(Spec("vignetting", luminance(passed, passed.ndim == 3), place))
    if (projection := result.projection) is not None:
        circle = projection.circle
        dot = circle.radius / _DOTS_IN_A_RADIUS
        look: Options = {"face_color": "yellow", "border_width": 0, "size": dot}
        rim = circle.points(np.array([circle.radius]))[..., 0].T
        specs.append(Spec("circle", rim, place, type="points", look=look))
        place = place.moved(*projection.corner)
    return [*specs, radiance_spec(result, place, "lens", shown=shown)]
