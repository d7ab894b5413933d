"""What the header of a Radiance picture says about its values.

Radiance's tools add their own lines to it. Those that combine pictures indent the lines of their
inputs, which then no longer apply, except that the unit and the primaries stay what they were.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.colour import CIE_XYZ, REC709
from ..core.types import Array
from ..core.units import CANDELAS
from .stored import OwnRecord, parse_record

EFFICACY = 179.0  # lumens for each watt, by which Radiance turns RGB values into cd/m²
_LINE = 100  # characters; Radiance's tools read lines of limited length
# Our record is a comment, which runs on over further comments with the same indent.
_RECORD = re.compile(r'^(?P<indent>\t*)# (?P<text>\{"format.*(?:\n(?P=indent)# .*)*)', re.M)
_PROGRAM = r"^\t*(?:[^\s#]*/)?"  # the start of a line that names one, with any folder
# Those that are known to write W/(sr·m²). `rpict -i` gives irradiance.
_IN_WATTS = re.compile(_PROGRAM + r"(?:hdrgen|Photosphere|rpi(?:ct|ece)(?!.* -i\+?( |$)))\b", re.M)
_FOR_DISPLAY = re.compile(_PROGRAM + r"(?:pcond|falsecolor)\b", re.M)
_UNPRINTABLE = re.compile(r"[^ -~]")


@dataclass(frozen=True, eq=False)
class Meaning:
    own: OwnRecord
    factor: Array  # for each channel, from the stored values to the unit
    unit: str
    primaries: tuple[float, ...]
    view: str


def header_lines(record: str, view: str) -> list[str]:
    lines = ["#?RADIANCE"]
    lines += [f"# {record[start : start + _LINE]}" for start in range(0, len(record), _LINE)]
    if view:
        lines += [f"VIEW= {_UNPRINTABLE.sub(' ', view)}", "EXPOSURE=1"]  # evalglare asks for both
    primaries = " ".join(f"{value:.4f}" for value in REC709)
    return [*lines, f"PRIMARIES= {primaries}", "FORMAT=32-bit_rle_rgbe"]


def meaning_of(header: str, path: Path) -> Meaning:
    records = [_record(match, path) for match in _RECORD.finditer(header)]
    is_xyz = bool(re.search(r"^FORMAT=32-bit_rle_xyze", header, re.M))
    unit = _unit(header, records, is_xyz)
    # XYZE holds lumens, and RGBE watts. Our values in any other unit are stored as if watts.
    to_watts = 1 / EFFICACY if is_xyz else 1.0
    from_watts = EFFICACY if unit == CANDELAS else 1.0
    factor = to_watts * from_watts / _exposure(header)
    primaries = _primaries(header)
    return Meaning(
        own=records[0] if len(records) == 1 else {},  # several describe a combination's inputs
        factor=factor,
        unit=unit,
        primaries=CIE_XYZ if is_xyz else primaries,
        view=" ".join(line.strip() for line in re.findall(r"^VIEW=(.*)", header, re.M)),
    )


def _record(match: re.Match[str], path: Path) -> OwnRecord:
    """Another program's comment may follow it."""
    text = match["text"].replace(f"\n{match['indent']}# ", "")
    _, end = json.JSONDecoder().raw_decode(text)
    return parse_record(text[:end], path)


def _primaries(header: str) -> tuple[float, ...]:
    named = re.findall(r"^\t*PRIMARIES=(.*)", header, re.M)
    return tuple(map(float, named[-1].split())) if named else REC709


def _unit(header: str, records: list[OwnRecord], is_xyz: bool) -> str:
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
