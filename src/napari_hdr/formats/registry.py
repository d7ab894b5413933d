"""Choosing a format, and reading or writing with it."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import limits
from ..core.bracket import Bracket
from ..core.errors import HdrError, NotRadiance, reading, unknown
from ..core.files import refuse_inputs, replacing
from ..core.fisheye import view_of
from ..core.notes import fact
from ..core.planes import as_image, is_lazy
from ..core.progress import report
from ..core.record import record_of
from ..core.settings import Setting, check_settings, settings_of
from ..core.space import Space
from ..core.types import Array, PathLike, Stack
from ..loading import raw
from ..loading.zarr_images import is_zarr
from .losses import warn
from .stored import BYTES_PER_PIXEL, UNCERTAINTY, Stored, uncertainty_of


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    writer: str  # module and function, which load on first use
    stacks: bool = False  # whether it holds more than one plane
    extras: bool = False  # whether it holds further channels, such as an uncertainty


_TIFF = (".tif", ".tiff")
_JPEG = (".jpg", ".jpeg")
# Of those that share a suffix, the first is the default.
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
# By the first two bytes of a file.
_READERS = {
    b"v/": "exr.read",
    b"PF": "pfm.read",
    b"Pf": "pfm.read",
    b"II": "tiff.read",
    b"MM": "tiff.read",
    b"#?": "rgbe.read",
    b"SI": "fits.read",
    b"\xff\xd8": "jpeg_radiance.read",
}


def _loaded(name: str) -> Callable[..., Any]:
    """A reader or a writer. Its library is slow to import, so that waits until it is needed."""
    module, function = name.split(".")
    return getattr(import_module(f".{module}", __package__), function)


def format_settings(format: str) -> dict[str, Setting]:
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    return settings_of(_loaded(FORMATS[format].writer))


def format_for(path: Path, format: str | None = None, *, picture: bool = False) -> str:
    """The format that a name asks for, checked before any work is done."""
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    fitting = _formats_ending_like(path)
    if format is None and picture:
        if "picture" not in fitting:
            raise HdrError(
                f"{path.name} is for radiance, and this is a picture. Use .jpg, .png or .tif."
            )
        return "picture"
    if format is None:
        if path.suffix.lower() in (*_JPEG, ".png"):
            choices = ", ".join(map(repr, fitting))
            raise HdrError(
                f"Tone map the radiance to write {path.name}, or name a format: {choices}."
            )
        format = fitting[0]
    if format not in fitting:
        raise HdrError(
            f"A {format} file ends in {FORMATS[format].suffixes[0]}, unlike {path.name}."
        )
    if format == "tiff" and not picture and path.stem.lower().endswith(".ome"):
        return "ome-tiff"
    return format


def _formats_ending_like(path: Path) -> list[str]:
    fitting = [name for name, each in FORMATS.items() if path.suffix.lower() in each.suffixes]
    if not fitting:
        suffixes = dict.fromkeys(each.suffixes[0] for each in FORMATS.values())
        raise HdrError(f"Cannot tell a format from {path.name}. End it in {', '.join(suffixes)}.")
    return fitting


def write(
    path: PathLike,
    data: object,
    format: str | None = None,
    *,
    uncertainty: bool | Stack = False,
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
    path = Path(path)
    bracket = _bracket_of(data)
    frames = bracket.inputs if bracket else ()
    refuse_inputs(path, [*frames, *record_of(data).files])

    is_tone_mapped = hasattr(data, "image") and not hasattr(data, "radiance")
    image = as_image(data, "image" if is_tone_mapped else "radiance")
    stored = Stored(
        image,
        unit=getattr(data, "unit", "relative"),
        space=bracket.space if bracket else Space(),
        recipe=record_of(data).recipe,
        extras=_extras(data, uncertainty),
        view=view_of(data),
    )
    format = format_for(path, format, picture=is_tone_mapped or image.dtype == np.uint8)
    write_stored(path, stored, format, **settings)


def _bracket_of(result: object) -> Bracket | None:
    """The one that a stage's result was made from, through any stages in between."""
    if result is None or isinstance(result, Bracket):
        return result
    for name in ("bracket", "source"):
        if hasattr(result, name):
            return _bracket_of(getattr(result, name))
    return None


def _extras(result: object, uncertainty: bool | Stack) -> dict[str, Stack]:
    """The further channels that `write` was asked for."""
    if uncertainty is None or uncertainty is False:
        return {}
    if uncertainty is not True:
        return {UNCERTAINTY: as_image(uncertainty)}
    if getattr(result, "uncertainty", None) is None:
        raise HdrError(
            "Only a merge has an uncertainty. Pass the merge, or the uncertainty itself."
        )
    return uncertainty_of(result)


def write_stored(path: Path, stored: Stored, format: str, **settings: Any) -> None:
    """Check that the format can hold it, and then write it atomically."""
    report(f"Writing {path.name}")
    settings = _checked(settings, format)
    entry = FORMATS[format]
    if format != "picture":
        stored = replace(stored, data=stored.data.astype(np.float32, copy=False))
    if stored.extras and not entry.extras:
        raise HdrError(f"{path.name} cannot hold an uncertainty. Use EXR, TIFF, FITS or OME-Zarr.")
    if any(extra.shape != stored.data.shape for extra in stored.extras.values()):
        raise HdrError(f"The uncertainty must have the radiance's shape, {stored.data.shape}.")
    is_tiff_picture = format == "picture" and path.suffix.lower() in _TIFF
    if not (entry.stacks or is_tiff_picture):
        stored = _one_plane_in_memory(stored, path)
    if path.is_dir() and not (format == "ome-zarr" and is_zarr(path)):
        raise HdrError(f"{path} is a folder with other things in it. Choose another name.")
    with replacing(path) as partial:
        _loaded(entry.writer)(partial, stored, **settings)


def _checked(settings: dict[str, Any], format: str) -> dict[str, Any]:
    """A setting that names a file may be an array instead, so the writer judges it."""
    known = format_settings(format)
    files = {name for name, setting in known.items() if setting.kind is Path}
    plain = {name: value for name, value in settings.items() if name not in files}
    return settings | check_settings(plain, known, f"{format} setting")


def _one_plane_in_memory(stored: Stored, path: Path) -> Stored:
    shape = stored.data.shape
    if stored.is_stack:
        raise HdrError(f"{path.name} holds one plane, not {shape}. Use .tif or .zarr.")
    limits.check_size(path.name, shape[0], shape[1], BYTES_PER_PIXEL)
    extras = {name: np.asarray(extra) for name, extra in stored.extras.items()}
    return replace(stored, data=np.asarray(stored.data), extras=extras)


def read_stored(path: Path) -> Stored:
    """By the file's content. A large or many-planed file comes as dask."""
    with reading(path), np.errstate(all="ignore"):
        if is_zarr(path):
            return _loaded("zarr_store.read")(path)
        if path.suffix.lower() in raw.SUFFIXES:
            return _loaded("raw.read")(path)
        stored = _loaded(_reader_of(path))(path)
        return _with_odd_values_noted(stored, path)


def _reader_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(2)
    if start in _READERS:
        return _READERS[start]
    if not start:
        raise HdrError(f"{path.name} is empty. Check the name.")
    if path.suffix.lower() in FORMATS["rgbe"].suffixes:  # whose "#?" may be missing
        return "rgbe.read"
    raise NotRadiance(f"{path.name} is not an HDR image. Check the name.")


def _with_odd_values_noted(stored: Stored, path: Path) -> Stored:
    """A lazy stack is not read through to look for them."""
    odd = 0 if is_lazy(stored.data) else np.count_nonzero(~np.isfinite(stored.data))
    if not odd:
        return stored
    note = fact(
        "missing", f"{path.name} has {odd:,} values that are NaN or infinite. They are kept."
    )
    return replace(stored, notes=(*stored.notes, note))


def read(path: PathLike) -> Array:
    """Radiance as float32, from any format that `write` has, or from one camera RAW file.

    NaN and infinity get a warning.

    An OME-Zarr, or a TIFF stack that is large or has several axes, opens lazily as dask.
    """
    stored = read_stored(Path(path))
    for note in stored.notes:
        warn(note)
    return stored.data
