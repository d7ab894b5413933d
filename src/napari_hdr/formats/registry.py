"""Choosing a format, and reading or writing with it."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import limits
from ..core.bracket import Bracket
from ..core.errors import HdrError, reading, unknown
from ..core.files import refuse_inputs, replacing
from ..core.fisheye import view_of
from ..core.notes import fact
from ..core.planes import as_image, is_lazy
from ..core.progress import report
from ..core.record import record_of
from ..core.settings import Setting, check_settings, settings_of
from ..core.space import Space
from ..core.types import Array, PathLike
from ..loading import raw
from ..loading.zarr_images import is_zarr
from .stored import Stored, uncertainty_of, warn


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    writer: str  # module and function, which load on first use
    stacks: bool = False
    extras: bool = False


_TIFF, _JPEG = (".tif", ".tiff"), (".jpg", ".jpeg")
FORMATS = {
    "exr": Format((".exr",), "exr.write", extras=True),
    "rgbe": Format((".hdr", ".pic", ".rgbe"), "rgbe.write"),
    "pfm": Format((".pfm",), "pfm.write"),
    "tiff": Format(_TIFF, "tiff.write", stacks=True, extras=True),
    "ome-tiff": Format(_TIFF, "ome_tiff.write", stacks=True, extras=True),
    "ome-zarr": Format((".zarr",), "zarr_store.write", stacks=True, extras=True),
    "fits": Format((".fits", ".fit", ".fts"), "fits.write", stacks=True, extras=True),
    "logluv": Format(_TIFF, "logluv.write"),
    "scrgb": Format(_TIFF, "integer_tiff.write_scrgb"),
    "gamma-tiff": Format(_TIFF, "integer_tiff.write_gamma"),
    "two-layer-jpeg": Format(_JPEG, "two_layer.write"),
    "ultrahdr": Format(_JPEG, "ultrahdr.write"),
    "picture": Format((".png", *_JPEG, *_TIFF), "pictures.write"),
}


def _loaded(name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    return getattr(import_module(f".{module}", __package__), function)


def format_settings(format: str) -> dict[str, Setting]:
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    return settings_of(_loaded(FORMATS[format].writer))


def format_for(path: Path, format: str | None = None, *, picture: bool = False) -> str:
    """The format that a name asks for, checked before any work is done."""
    suffix = path.suffix.lower()
    fitting = [name for name, each in FORMATS.items() if suffix in each.suffixes]
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if not fitting:
        suffixes = dict.fromkeys(each.suffixes[0] for each in FORMATS.values())
        raise HdrError(f"Cannot tell a format from {path.name}. End it in {', '.join(suffixes)}.")
    if format is None and picture and "picture" not in fitting:
        raise HdrError(
            f"{path.name} is for radiance, and this is a picture. Use .jpg, .png or .tif."
        )
    if format is None and not picture and suffix in (*_JPEG, ".png"):
        choices = ", ".join(map(repr, fitting))
        raise HdrError(f"Tone map the radiance to write {path.name}, or name a format: {choices}.")
    if format is not None and format not in fitting:
        raise HdrError(
            f"A {format} file ends in {FORMATS[format].suffixes[0]}, unlike {path.name}."
        )
    if format in (None, "tiff") and not picture and path.stem.lower().endswith(".ome"):
        return "ome-tiff" if suffix in _TIFF else fitting[0]
    return format or ("picture" if picture else fitting[0])


def write(
    path: PathLike,
    data: Any,
    format: str | None = None,
    *,
    uncertainty: Any = False,
    **settings: Any,
) -> None:
    """Write radiance, or a tone-mapped result as an ordinary picture. The write is atomic.

    Parameters
    ----------
    data
        An array, or a stage's result, whose unit and pixel size are then kept.
    format
        Needed where the suffix leaves a choice. `settings` are the format's own.
    uncertainty
        True to store a merge's uncertainty beside it, or an array of it.

    Examples
    --------
    >>> hdr.write(folder / "scene.exr", np.float32([[0.5, 2000]]))
    >>> hdr.read(folder / "scene.exr").tolist()
    [[0.5, 2000.0]]
    """
    path, picture = Path(path), hasattr(data, "image") and not hasattr(data, "radiance")
    bracket = bracket_of(data)
    refuse_inputs(path, [*(bracket.inputs if bracket else ()), *record_of(data).files])
    image = as_image(data, "image" if picture else "radiance")
    if uncertainty is True and getattr(data, "uncertainty", None) is None:
        raise HdrError(
            "Only a merge has an uncertainty. Pass the merge, or the uncertainty itself."
        )
    if isinstance(uncertainty, bool) or uncertainty is None:
        extras = uncertainty_of(data) if uncertainty else {}
    else:
        extras = {"uncertainty": as_image(uncertainty)}
    space = bracket.space if bracket else Space()
    stored = Stored(image, getattr(data, "unit", "relative"), space, record_of(data).recipe, extras)
    stored = replace(stored, view=view_of(data))
    write_stored(
        path,
        stored,
        format_for(path, format, picture=picture or image.dtype == np.uint8),
        **settings,
    )


def bracket_of(result: Any) -> Bracket | None:
    """The one that a stage's result was made from, through any stages in between."""
    while result is not None and not isinstance(result, Bracket):
        names = (name for name in ("bracket", "source", "_merged") if hasattr(result, name))
        result = getattr(result, next(names, ""), None)
    return result


def write_stored(path: Path, stored: Stored, format: str, **settings: Any) -> None:
    report(f"Writing {path.name}")
    known, entry = format_settings(format), FORMATS[format]
    objects = {k: v for k, v in settings.items() if k in known and known[k].kind is Path}
    settings = check_settings(
        {k: v for k, v in settings.items() if k not in objects}, known, f"{format} setting"
    )
    data = stored.data
    stored = replace(
        stored, data=data if format == "picture" else data.astype(np.float32, copy=False)
    )
    if stored.extras and not entry.extras:
        raise HdrError(f"{path.name} cannot hold an uncertainty. Use EXR, TIFF, FITS or OME-Zarr.")
    if any(extra.shape != data.shape for extra in stored.extras.values()):
        raise HdrError(f"The uncertainty must have the radiance's shape, {data.shape}.")
    if not (entry.stacks or (format == "picture" and path.suffix.lower() in _TIFF)):
        if data.ndim > 2 + stored.rgb:
            raise HdrError(f"{path.name} holds one plane, not {data.shape}. Use .tif or .zarr.")
        limits.check_size(path.name, data.shape[0], data.shape[1], 12)
        extras = {name: np.asarray(extra) for name, extra in stored.extras.items()}
        stored = replace(stored, data=np.asarray(stored.data), extras=extras)
    if path.is_dir() and not (format == "ome-zarr" and is_zarr(path)):
        raise HdrError(f"{path} is a folder with other things in it. Choose another name.")
    with replacing(path) as partial:
        _loaded(entry.writer)(partial, stored, **settings, **objects)


def read_stored(path: Path) -> Stored:
    """By the file's content. A large or many-planed file comes as dask."""
    with reading(path), np.errstate(all="ignore"):
        if is_zarr(path):
            return _loaded("zarr_store.read")(path)
        if path.suffix.lower() in raw.SUFFIXES:
            return _loaded("raw.read")(path)
        with path.open("rb") as file:
            start = file.read(4)
        readers = {
            b"v/": "exr",
            b"PF": "pfm",
            b"Pf": "pfm",
            b"II": "tiff",
            b"MM": "tiff",
            b"#?": "rgbe",
            b"SI": "fits",
        }
        if start[:2] == b"\xff\xd8":
            stored = _read_jpeg(path)
        elif start[:2] in readers or (start and path.suffix.lower() in FORMATS["rgbe"].suffixes):
            stored = _loaded(f"{readers.get(start[:2], 'rgbe')}.read")(path)
        else:
            raise HdrError(
                f"{path.name} is {'not an HDR image' if start else 'empty'}. Check the name."
            )
        if not is_lazy(stored.data) and (odd := np.count_nonzero(~np.isfinite(stored.data))):
            note = fact(
                "missing",
                f"{path.name} has {odd:,} values that are NaN or infinite. They are kept.",
            )
            return replace(stored, notes=(*stored.notes, note))
        return stored


def _read_jpeg(path: Path) -> Stored:
    from ..loading.frames import read_header
    from . import two_layer, ultrahdr

    read_header(path)  # for its limits
    data = path.read_bytes()
    return (
        ultrahdr.read(path, data)
        if ultrahdr.has_gain_map(data)
        else two_layer.decode(path, data)[0]
    )


def read(path: PathLike) -> Array:
    """Radiance as float32, from any format that `write` has, or from one camera RAW file.

    NaN and infinity get a warning.

    An OME-Zarr, or a TIFF stack that is large or has several axes, opens lazily as dask.
    """
    stored = read_stored(Path(path))
    for note in stored.notes:
        warn(note)
    return stored.data
