"""How each kind of layer looks, and what it is called. The numbers were chosen by eye.

A look is arguments for napari's layer, and two of our own. "colorbar" shows one while the layer is
in view. "limits" is the rule of `core.display.limits` that finds the contrast limits from the data.
"""

from .types import Options

SCREEN_GAMMA = 0.45  # about 1/2.2, which makes linear light look natural

LIGHT: Options = {"gamma": SCREEN_GAMMA, "limits": "light"}
_MAP: Options = {"colormap": "viridis", "colorbar": True}
_SIGNED: Options = {"colormap": "PiYG", "colorbar": True, "limits": "signed"}
_UNIT: Options = {"contrast_limits": (0, 1)}
_BYTES: Options = {"contrast_limits": (0, 255)}
_ANY_OTHER = _MAP | {"limits": "range"}

_LOOKS: dict[str, Options] = {
    **dict.fromkeys(["radiance", "deflared", "lens", "truth", "flare"], LIGHT),
    **dict.fromkeys(["luminance", "prediction"], LIGHT),
    **dict.fromkeys(["tonemapped", "finished", "preview", "false-colour", "side-by-side"], _BYTES),
    **dict.fromkeys(["picture", "exposedness"], _UNIT),
    **dict.fromkeys(["mtb", "exclusion", "difference-before", "difference-after"], _UNIT),
    **dict.fromkeys(["detail", "error", "residual", "chrominance", "stops", "daly"], _SIGNED),
    "contrast-response": _SIGNED,
    "hot-pixels": _UNIT | {"colormap": "red", "blending": "additive"},
    "lower-bound": _UNIT | {"colormap": "red"},
    "weights": _MAP | _UNIT | {"gamma": 0.5},
    "ghost-variance": _MAP | {"colormap": "magma", "contrast_limits": (0, 0.36), "gamma": 0.5},
    "uncertainty": _MAP | LIGHT,
    "relative-uncertainty": _MAP | {"limits": "light"},
}
_TITLES = {
    "tonemapped": "picture",
    "lens": "lens corrected",
    "mtb": "threshold bitmaps",
    "exclusion": "exclusion bitmaps",
    "snr": "signal to noise",
    "probe": "probed pixel",
    "relative-uncertainty": "uncertainty in %",
    "lower-bound": "clipped in every frame",
}


def look_of(kind: str) -> Options:
    return _LOOKS.get(kind, _ANY_OTHER)


def title_of(kind: str) -> str:
    return _TITLES.get(kind, kind.replace("-", " "))


def marked_in(colour: str) -> Options:
    """For a Labels layer that is 1 on the pixels to mark."""
    return {"colormap": {None: "transparent", 1: colour}, "opacity": 1.0}
