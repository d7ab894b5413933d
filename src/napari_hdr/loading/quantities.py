"""Exposure times as people write them: 0.004, 1/250, 4 ms, 2 stops."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from ..core.errors import HdrError
from ..core.exposures import LONGEST, SHORTEST
from ..core.types import Array

Times: TypeAlias = str | Sequence[str | float] | Array
TimeSets: TypeAlias = Times | Sequence[Sequence[str | float]]

UNITS = {
    **dict.fromkeys(["ns"], 1e-9),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "msecs", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "sek", "second", "seconds", "sekunden", '"', "′′"], 1.0),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
}
QUOTED = 40  # characters of what was typed, in a message
_WIDEST_STEP = 20  # stops

NUMBER = r"(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:e[-+]?\d{1,3})?"  # with point or comma
_TIME = re.compile(
    rf"(?P<numerator>[-+]?{NUMBER})"
    rf"(?: ?/ ?(?P<denominator>{NUMBER})(?:th)?)?"
    r" ?(?P<unit>[^\d\s.,]*)\.?"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"\s*[1-9]\d{0,2},000")
_STEP = re.compile(rf"(?P<stops>[-+]?{NUMBER}(?:/{NUMBER})?) ?(?:stops?|ev)")
_IN_NAME = re.compile(
    r"(?<![\d.,])"  # not within another number
    r"(?P<one_over>(?<![a-z\d])1[-_](?=\d+s(?:ec)?(?![a-z]))(?!0))?"  # a name cannot hold a slash
    r"(?P<number>\d+(?:[.,p]\d+)?)"
    r" ?(?P<unit>ns|us|μs|msec|ms|sec|s)(?![a-z\d])"
)


class Quantity(NamedTuple):
    value: float
    unit: float | None  # in seconds, if one was named


def plain(text: str) -> str:
    """One spelling for text that looks the same: case, spaces, the two signs for micro."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("⁄", "/").replace("−", "-")
    return " ".join(text.split())


def decimal(text: str) -> float:
    """Of a `NUMBER`."""
    return float(text.replace(",", "."))


def parse_number(text: str) -> Quantity | None:
    """The number or fraction in a cell. None if it holds anything else but a unit of time."""
    match = _TIME.fullmatch(plain(text))
    if not match or (match["unit"] and match["unit"] not in UNITS):
        return None
    numerator = decimal(match["numerator"])
    denominator = decimal(match["denominator"] or "1")
    value = numerator / denominator if denominator else np.inf
    return Quantity(value, UNITS.get(match["unit"]))


def parse_time(text: str) -> float:
    """Seconds.

    Examples
    --------
    >>> parse_time("1/250"), parse_time("4 ms")
    (0.004, 0.004)
    """
    found = parse_number(text)
    if found is None or _THOUSANDS_OR_DECIMALS.match(text):
        raise HdrError(f"{text[:QUOTED]!r} is not an exposure time. Write 0.004, 1/250 or 4 ms.")
    seconds = found.value * (found.unit or 1)
    if not SHORTEST <= seconds <= LONGEST:
        raise HdrError(
            f"An exposure time of {text[:QUOTED]!r} is not possible. It must be above zero."
        )
    return seconds


def stops_in(times: object) -> float | None:
    """The step, if `times` is written like "2 stops" or "-1 EV"."""
    if not isinstance(times, str):
        return None
    match = _STEP.fullmatch(plain(times))
    step = parse_number(match["stops"]) if match else None
    if step is None:
        return None
    if not 0 < abs(step.value) <= _WIDEST_STEP:
        raise HdrError(
            f"A step of {times!r} is not possible. Give up to {_WIDEST_STEP} stops, and not 0."
        )
    return step.value


def parse_times(times: Times) -> Array:
    """Several times, in one string or a sequence. A unit on the last alone holds for all."""
    if isinstance(times, str):
        return _times_in_words(_words(times))
    if not isinstance(times, Sequence | np.ndarray):
        raise HdrError(f"Give one exposure time for each frame, not {times!r}.")
    words = [repr(float(time)) if isinstance(time, Real) else str(time) for time in times]
    return np.array([parse_time(word) for word in words])


def _words(text: str) -> list[str]:
    """One for each time. Commas part the times, unless something else already does."""
    text = plain(text).strip("[]() ,;")
    text = re.sub(r" (?=[^\d\s.,;+-])", "", text)  # 4 ms becomes 4ms
    text = re.sub(r" ?/ ?", "/", text)
    parted_by_spaces = re.search(r"[^,] [^,]", text)
    if ";" in text or parted_by_spaces:
        return re.split(r",? ?; ?|,? ", text)
    return re.split(r" ?, ?", text)


def _times_in_words(words: list[str]) -> Array:
    seconds = np.array([parse_time(word) for word in words])
    *earlier_units, last_unit = (found.unit for word in words if (found := parse_number(word)))
    if last_unit and not any(earlier_units):
        seconds[:-1] *= last_unit
    return seconds


def parse_sets(times: TimeSets) -> Array:
    """(exposure, ...), where channels or positions have their own: "1 4 ms | 10 40 ms"."""
    if isinstance(times, str):
        sets = [parse_times(part) for part in times.split("|")]
        if len({len(own) for own in sets}) > 1:
            raise HdrError("Each set of times, between '|', needs one time for each frame.")
        return np.stack(sets, 1) if len(sets) > 1 else sets[0]
    if isinstance(times, Sequence | np.ndarray):
        nested = np.array(times, object)
        if nested.ndim > 1:
            return parse_times(nested.ravel()).reshape(nested.shape)
    return parse_times(cast(Times, times))


def time_in_name(name: str) -> float | None:
    """As in well_10ms.tif, 0p5s.png or 1_250s.jpg. A name with two times gives none."""
    found = set()
    for match in _IN_NAME.finditer(plain(name)):
        value = decimal(match["number"].replace("p", "."))
        if value > 0:
            found.add((1 / value if match["one_over"] else value) * UNITS[match["unit"]])
    return found.pop() if len(found) == 1 else None
