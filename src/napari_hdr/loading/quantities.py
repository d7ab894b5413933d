"""Exposure times as people write them: 0.004, 1/250, 4 ms, 2 stops."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Real

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array

UNITS = {
    **dict.fromkeys(["ns"], 1e-9),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "msecs", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "sek", "second", "seconds", "sekunden", '"', "′′"], 1.0),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
}
NUMBER = r"(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:e[-+]?\d{1,3})?"
_TIME = re.compile(rf"([-+]?{NUMBER})(?: ?/ ?({NUMBER})(?:th)?)? ?([^\d\s.,]*)\.?")
_STEP = re.compile(rf"([-+]?{NUMBER}(?:/{NUMBER})?) ?(?:stops?|ev)")
_IN_NAME = re.compile(
    r"(?<![\d.,])(?:(?<![a-z\d])1[-_](?=\d+s(?:ec)?(?![a-z]))(?!0))?"
    r"(\d+(?:[.,p]\d+)?) ?(ns|us|μs|msec|ms|sec|s)(?![a-z\d])"
)


def plain(text: str) -> str:
    """One spelling for text that looks the same: case, spaces, the two signs for micro."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("⁄", "/").replace("−", "-")
    return " ".join(text.split())


def parse_number(text: str) -> tuple[float, float | None] | None:
    """The number in a cell, and the seconds in its unit if it names one."""
    match = _TIME.fullmatch(plain(text))
    if not match or (match[3] and match[3] not in UNITS):
        return None
    above, below = (float(part.replace(",", ".")) for part in (match[1], match[2] or "1"))
    return (above / below if below else np.inf), UNITS.get(match[3])


def parse_time(text: str) -> float:
    """Seconds.

    Examples
    --------
    >>> parse_time("1/250"), parse_time("4 ms")
    (0.004, 0.004)
    """
    found = parse_number(text)
    if found is None or re.match(r"\s*[1-9]\d{0,2},000", text):
        raise HdrError(f"{text[:40]!r} is not an exposure time. Write 0.004, 1/250 or 4 ms.")
    seconds = found[0] * (found[1] or 1)
    if not 1e-12 <= seconds <= 1e12:
        raise HdrError(f"An exposure time of {text[:40]!r} is not possible. It must be above zero.")
    return seconds


def stops_in(times: object) -> float | None:
    """The step, if `times` is written like "2 stops" or "-1 EV"."""
    match = _STEP.fullmatch(plain(times)) if isinstance(times, str) else None
    found = parse_number(match[1]) if match else None
    if found and not 0 < abs(found[0]) <= 20:
        raise HdrError(f"A step of {times!r} is not possible. Give up to 20 stops, and not 0.")
    return found[0] if found else None


def parse_times(times: str | Sequence[str | float] | Array) -> Array:
    """Several times, in one string or a sequence. A unit on the last alone holds for all."""
    if isinstance(times, str):
        text = plain(times).strip("[]() ,;")
        text = re.sub(r" ?/ ?", "/", re.sub(r" (?=[^\d\s.,;+-])", "", text))
        # Commas part the times, unless something else already does.
        parted = ";" in text or re.search(r"[^,] [^,]", text)
        words = re.split(r",? ?; ?|,? " if parted else r" ?, ?", text)
        found = [parse_number(word) for word in words]
        if found[-1] and found[-1][1] and all(f and not f[1] for f in found[:-1]):
            return np.array(
                [parse_time(w) * found[-1][1] for w in words[:-1]] + [parse_time(words[-1])]
            )
        return np.array([parse_time(word) for word in words])
    if not isinstance(times, Sequence | np.ndarray):
        raise HdrError(f"Give one exposure time for each frame, not {times!r}.")
    return np.array([parse_time(repr(float(t)) if isinstance(t, Real) else str(t)) for t in times])


def parse_sets(times: str | Sequence | Array) -> Array:
    """(exposure, ...), where channels or positions have their own: "1 4 ms | 10 40 ms"."""
    if isinstance(times, str):
        sets = [parse_times(part) for part in times.split("|")]
        if len({len(own) for own in sets}) > 1:
            raise HdrError("Each set of times, between '|', needs one time for each frame.")
        return np.stack(sets, 1) if len(sets) > 1 else sets[0]
    nested = np.array(times, object) if isinstance(times, Sequence | np.ndarray) else np.zeros(1)
    if nested.ndim < 2:
        return parse_times(times)
    return parse_times(nested.ravel()).reshape(nested.shape)


def time_in_name(name: str) -> float | None:
    """As in well_10ms.tif, 0p5s.png or 1_250s.jpg. A name with two times gives none."""
    found = {
        (1 / v if match[0].startswith(("1_", "1-")) else v) * UNITS[match[2]]
        for match in _IN_NAME.finditer(plain(name))
        if (v := float(re.sub("[,p]", ".", match[1]))) > 0
    }
    return found.pop() if len(found) == 1 else None
