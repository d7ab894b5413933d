"""What the header of a Radiance picture says about its values.

Radiance's tools add their own lines to it. Those that combine pictures indent the lines of their
inputs, which then no longer apply, except that the unit and the primaries stay what they were.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.colour import CIE_XYZ, REC709
from ..core.types import Array
from ..core.units import CANDELAS
from .stored import parse_record

EFFICACY = 179.0  # lumens for each watt, by which Radiance turns RGB values into cd/m²
_LINE = 100  # characters; Radiance's tools read lines of limited length
_RECORD = re.compile(r'^(\t*)# (\{"format.*(?:\n\1# .*)*)', re.M)
_PROGRAM = r"^\t*(?:[^\s#]*/)?"
# `rpict -i` gives irradiance.
_IN_WATTS = re.compile(_PROGRAM + r"(?:hdrgen|Photosphere|rpi(?:ct|ece)(?!.* -i\+?( |$)))\b", re.M)
_FOR_DISPLAY = re.compile(_PROGRAM + r"(?:pcond|falsecolor)\b", re.M)


@dataclass(frozen=True, eq=False)
class Meaning:
    own: dict[str, Any]  # our record, or nothing
    factor: Array  # for each channel, from the stored values to the unit
    unit: str
    primaries: tuple[float, ...]
    view: str


def header_lines(record: str, view: str) -> list[str]:
    view = re.sub(r"[^ -~]", " ", view)
    return [
        "#?RADIANCE",
        *(f"# {record[n : n + _LINE]}" for n in range(0, len(record), _LINE)),
        *([f"VIEW= {view}", "EXPOSURE=1"] if view else []),  # evalglare asks for both
        "PRIMARIES= " + " ".join(f"{value:.4f}" for value in REC709),
        "FORMAT=32-bit_rle_rgbe",
    ]


def meaning_of(header: str, path: Path) -> Meaning:
    records = [_record(match, path) for match in _RECORD.finditer(header)]
    is_xyz = bool(re.search(r"^FORMAT=32-bit_rle_xyze", header, re.M))
    unit = _unit(header, records, is_xyz)
    # XYZE holds lumens, and RGBE watts. Our values in any other unit are stored as if watts.
    to_watts = 1 / EFFICACY if is_xyz else 1.0
    factor = to_watts * (EFFICACY if unit == CANDELAS else 1) / _exposure(header)
    named = re.findall(r"^\t*PRIMARIES=(.*)", header, re.M)
    primaries = tuple(map(float, named[-1].split())) if named else REC709
    view = " ".join(line.strip() for line in re.findall(r"^VIEW=(.*)", header, re.M))
    own = records[0] if len(records) == 1 else {}
    return Meaning(own, factor, unit, CIE_XYZ if is_xyz else primaries, view)


def _record(match: re.Match[str], path: Path) -> dict[str, Any]:
    """Another program's comment may follow it."""
    text = match[2].replace(f"\n{match[1]}# ", "")
    return parse_record(text[: json.JSONDecoder().raw_decode(text)[1]], path)


def _unit(header: str, records: list[dict[str, Any]], is_xyz: bool) -> str:
    """Most programs write this format with no unit, so a header has to show that it has one."""
    if _FOR_DISPLAY.search(header):
        return "relative"
    if units := {str(record.get("unit", "relative")) for record in records}:
        return units.pop() if len(units) == 1 else "relative"
    return CANDELAS if is_xyz or _IN_WATTS.search(header) else "relative"


def _exposure(header: str) -> Array:
    """All that the values have been multiplied by."""
    gain = np.ones(3)
    for values in re.findall(r"^(?:EXPOSURE|COLORCORR)=(.*)", header, re.M):
        gain *= np.array(values.split(), float)
    if not (np.isfinite(gain) & (gain > 0)).all():
        raise ValueError("its exposure is not above zero")
    return gain
