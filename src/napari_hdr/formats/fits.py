"""Radiance as FITS, in the layout of astropy's CCDData. Rows keep their order."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.files import SOFTWARE
from ..core.progress import report
from ..core.space import POSITION
from ..core.types import Stack
from ..core.units import CANDELAS, unit_of
from ..loading import fits
from ..loading.lazy import in_memory_if_small
from ..loading.source import Source
from .axes import space_of
from .stored import SHARED, UNCERTAINTY, Stored, from_record, parse_record, record

_RECORD = "NAPARI-HDR"  # an extension of bytes, since a header's values are short
_EXTENSIONS = {UNCERTAINTY: "UNCERT", SHARED: "SHARED_UNCERT"}
_UNITS = {CANDELAS: "cd m-2", "counts/s": "adu s-1"}
_AXES = {"T": "TIME", "C": "CHANNEL", POSITION: "POSITION", "X": "X", "Y": "Y", "Z": "Z"}
_STEP_UNITS = {"µm": "um", "nm": "nm", "mm": "mm", "ms": "ms", "min": "min", "h": "h"}
_DEVIATION = "StdDevUncertainty"
_CHANNELS_NAMED = 9999  # a keyword has eight letters
_BAND = 2048  # rows


def write(path: Path, stored: Stored) -> None:
    library = fits.library("The output")
    _append(path, stored.data, stored.rgb, _about(stored))
    for name, image in stored.extras.items():
        cards = {"EXTNAME": _EXTENSIONS.get(name, _ascii(name))}
        if name in _EXTENSIONS:
            cards |= {"UTYPE": _DEVIATION} | _unit_card(stored)
        _append(path, image, stored.rgb, cards)
    text = record(stored, "fits", grey=not stored.rgb, extras=list(stored.extras))
    content = np.frombuffer(text.encode(), np.uint8)
    library.append(path, content, library.Header({"EXTNAME": _RECORD}), verify=False)


def _unit_card(stored: Stored) -> dict[str, Any]:
    return {"BUNIT": _UNITS[stored.unit]} if stored.unit in _UNITS else {}


def _about(stored: Stored) -> dict[str, Any]:
    space = space_of(stored)
    cards = {"EXTEND": True, "CREATOR": SOFTWARE, "ROWORDER": "TOP-DOWN", **_unit_card(stored)}
    if stored.unit == "counts/s":  # so that a program that divides by it changes nothing
        cards["EXPTIME"] = 1.0
    for n, axis in enumerate(reversed(space.axes)):  # FITS counts from the fastest axis, from 1
        number = n + 1 + (stored.rgb and n >= 2)
        if unit := unit_of(space.units[-1 - n]):
            step, origin = space.scale[-1 - n], space.origin[-1 - n] if space.origin else 0.0
            factor = 1.0 if unit.symbol in _STEP_UNITS else unit.size
            plain = "m" if unit.kind == "length" else "s"
            cards |= {
                f"CTYPE{number}": _AXES.get(axis, ""),
                f"CUNIT{number}": _STEP_UNITS.get(unit.symbol, plain),
                f"CDELT{number}": step * factor,
                f"CRPIX{number}": 1.0,
                f"CRVAL{number}": origin * factor,
            }
    names = enumerate(space.channels[:_CHANNELS_NAMED], 1)
    return cards | {f"CHAN{n}": _ascii(name) for n, name in names}


def _ascii(text: str) -> str:
    return text.encode("unicode_escape").decode()


def _append(path: Path, image: Stack, rgb: bool, cards: dict[str, Any]) -> None:
    """One unit, band by band. Colour is three planes."""
    library = fits.library(path.name)
    image = np.moveaxis(image, -1, -3) if rgb else image
    sizes = {f"NAXIS{n}": size for n, size in enumerate(image.shape[::-1], 1)}
    header = library.Header({"SIMPLE": True, "BITPIX": -32, "NAXIS": image.ndim} | sizes | cards)
    planes = list(np.ndindex(image.shape[:-2]))
    with library.StreamingHDU(str(path), header) as unit:
        for done, index in enumerate(planes):
            report(done=done / len(planes))
            for top in range(0, image.shape[-2], _BAND):
                unit.write(np.ascontiguousarray(image[(*index, slice(top, top + _BAND))], ">f4"))


def read(path: Path) -> Stored:
    with fits.opened(path) as units:
        text = units[_RECORD].data.tobytes().decode() if _RECORD in units else ""
    own, ((header, first), *others) = parse_record(text, path), fits.open_images(path)

    def pixels(image: Source) -> Stack:
        plain = image.data if own.get("grey") else image.planes_last().data
        return in_memory_if_small(Source(plain.astype(np.float32), image.axes)).data

    if own:
        extras = {name: pixels(image) for name, (_, image) in zip(own["extras"], others)}
        return from_record(pixels(first), own, extras=extras)
    extras = {
        _name_of(about, number): pixels(image)
        for number, (about, image) in enumerate(others, 1)
        if image.data.shape == first.data.shape
    }
    return Stored(pixels(first), _unit_in(header), first.planes_last().space(), extras=extras)


def _unit_in(header: Any) -> str:
    from astropy.units import Unit

    stated = Unit(str(header.get("BUNIT", "")).lower(), parse_strict="silent")
    return next((ours for ours in _UNITS if stated == Unit(_UNITS[ours])), "relative")


def _name_of(header: Any, number: int) -> str:
    name = str(header.get("EXTNAME", f"extension {number}"))
    is_deviation = name in ("ERR", "UNCERT") and header.get("UTYPE", _DEVIATION) == _DEVIATION
    return UNCERTAINTY if is_deviation else name
