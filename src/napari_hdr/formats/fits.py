"""Radiance as FITS, in the layout of astropy's CCDData. Rows keep their order."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..core.files import SOFTWARE
from ..core.progress import report
from ..core.space import POSITION
from ..core.types import Stack
from ..core.units import CANDELAS, Unit, unit_of
from ..loading import fits
from ..loading.lazy import in_memory_if_small
from ..loading.source import Source
from .axes import space_of
from .stored import SHARED, UNCERTAINTY, Stored, from_record, parse_record, record

if TYPE_CHECKING:
    from astropy.io.fits import Header

Cards: TypeAlias = dict[str, str | float]  # of a header, by keyword

_RECORD = "NAPARI-HDR"  # an extension of bytes, since a header's values are short
_EXTENSIONS = {UNCERTAINTY: "UNCERT", SHARED: "SHARED_UNCERT"}
_UNITS = {CANDELAS: "cd m-2", "counts/s": "adu s-1"}
_AXES = {"T": "TIME", "C": "CHANNEL", POSITION: "POSITION", "X": "X", "Y": "Y", "Z": "Z"}
# Units that keep their size, by FITS's spelling. Any other is turned into metres or seconds.
_STEP_UNITS = {"µm": "um", "nm": "nm", "mm": "mm", "ms": "ms", "min": "min", "h": "h"}
_BASE_UNITS = {"length": "m", "time": "s"}
_DEVIATION = "StdDevUncertainty"  # CCDData's word for a standard deviation
_FLOAT32 = -32  # as BITPIX gives it
_CHANNELS_NAMED = 9999  # a keyword has eight letters
_BAND = 2048  # rows


def write(path: Path, stored: Stored) -> None:
    library = fits.library("The output")
    _append(path, stored.data, stored.rgb, _about(stored))
    for name, image in stored.extras.items():
        cards: Cards = {"EXTNAME": _EXTENSIONS.get(name, _ascii(name))}
        if name in _EXTENSIONS:
            cards |= {"UTYPE": _DEVIATION} | _unit_card(stored)
        _append(path, image, stored.rgb, cards)
    text = record(stored, "fits", grey=not stored.rgb, extras=list(stored.extras))
    content = np.frombuffer(text.encode(), np.uint8)
    library.append(path, content, library.Header({"EXTNAME": _RECORD}), verify=False)


def _unit_card(stored: Stored) -> Cards:
    return {"BUNIT": _UNITS[stored.unit]} if stored.unit in _UNITS else {}


def _about(stored: Stored) -> Cards:
    """The primary header."""
    space = space_of(stored)
    cards: Cards = {"EXTEND": True, "CREATOR": SOFTWARE, "ROWORDER": "TOP-DOWN"}
    cards |= _unit_card(stored)
    if stored.unit == "counts/s":  # so that a program that divides by it changes nothing
        cards["EXPTIME"] = 1.0
    origins = space.origin or (0.0,) * len(space.axes)
    for back in range(1, len(space.axes) + 1):  # FITS counts from the fastest axis, from 1
        number = back + 1 if stored.rgb and back > 2 else back  # colour is the third
        if unit := unit_of(space.units[-back]):
            name = _AXES.get(space.axes[-back], "")
            cards |= _axis_cards(number, name, unit, space.scale[-back], origins[-back])
    for number, name in enumerate(space.channels[:_CHANNELS_NAMED], 1):
        cards[f"CHAN{number}"] = _ascii(name)
    return cards


def _axis_cards(number: int, name: str, unit: Unit, step: float, origin: float) -> Cards:
    """World coordinates that start from `origin` at the first pixel."""
    factor = 1.0 if unit.symbol in _STEP_UNITS else unit.size
    return {
        f"CTYPE{number}": name,
        f"CUNIT{number}": _STEP_UNITS.get(unit.symbol, _BASE_UNITS[unit.kind]),
        f"CDELT{number}": step * factor,
        f"CRPIX{number}": 1.0,
        f"CRVAL{number}": origin * factor,
    }


def _ascii(text: str) -> str:
    return text.encode("unicode_escape").decode()


def _append(path: Path, image: Stack, rgb: bool, cards: Cards) -> None:
    """One header and its data, band by band. Colour is three planes."""
    library = fits.library(path.name)
    if rgb:
        image = np.moveaxis(image, -1, -3)
    layout: Cards = {"SIMPLE": True, "BITPIX": _FLOAT32, "NAXIS": image.ndim}
    layout |= {f"NAXIS{number}": size for number, size in enumerate(image.shape[::-1], 1)}
    header = library.Header(layout | cards)
    planes = list(np.ndindex(image.shape[:-2]))
    with library.StreamingHDU(str(path), header) as unit:
        for done, index in enumerate(planes):
            report(done=done / len(planes))
            for top in range(0, image.shape[-2], _BAND):
                unit.write(np.ascontiguousarray(image[(*index, slice(top, top + _BAND))], ">f4"))


def read(path: Path) -> Stored:
    with fits.opened(path) as units:
        text = units[_RECORD].data.tobytes().decode() if _RECORD in units else ""
    own = parse_record(text, path)
    (header, first), *others = fits.open_images(path)

    def pixels(image: Source) -> Stack:
        """Three planes are taken for colour, unless our record says that they are grey."""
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


def _unit_in(header: "Header") -> str:
    """Ours, if it is the same however it is spelt."""
    from astropy import units

    stated = units.Unit(str(header.get("BUNIT", "")).lower(), parse_strict="silent")
    return next((ours for ours in _UNITS if stated == units.Unit(_UNITS[ours])), "relative")


def _name_of(header: "Header", number: int) -> str:
    """Of another program's extension. CCDData's uncertainty may also be a variance."""
    name = str(header.get("EXTNAME", f"extension {number}"))
    is_deviation = name in ("ERR", "UNCERT") and header.get("UTYPE", _DEVIATION) == _DEVIATION
    return UNCERTAINTY if is_deviation else name
