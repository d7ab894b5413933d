"""A linear sensor's black and white: the one place where they are decided.

What the user gives beats what the files state, which beats an estimate. Where the pixels
contradict the files, they win. Where they contradict the user, there is a doubt.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.clipping import top_of_bits
from ..core.errors import HdrError
from ..core.figure import Figure, Source
from ..core.notes import Note, doubt, fact
from ..core.sensor import Sensor
from ..core.survey import Survey
from ..core.types import Array
from ..response.levels import Levels
from .examine import Findings, examine_linear
from .finding import Finding
from .groups import CUT_OFF

# Chosen by trial.
_SAME_WHITE = 0.99  # a white that is found this near a stated one confirms it
_MATTERS = 0.1  # of the noise in the dark; a smaller error of black is not worth a note
_UNDITHERED = 0.5  # counts; with less noise than this, rounding does not average away


class _Level(NamedTuple):
    """Black or white, of one channel and colour."""

    value: float
    error: float
    source: Source


@dataclass(frozen=True, eq=False)
class Decided:
    """The levels, the evidence that they rest on, and what is to be said of them."""

    levels: Levels
    findings: Findings
    notes: tuple[Note, ...]


def decide_levels(
    bracket: Bracket, survey: Survey, black: Figure | None = None, white: Figure | None = None
) -> Decided:
    """`black` and `white` are what was given, or found on another bracket."""
    shape = survey.highest.shape
    black = _stated_black(bracket.sensor, black, shape)
    white = _stated_white(bracket.sensor, white, shape)
    findings = examine_linear(bracket, survey, _values(black), _values(white))

    notes: list[Note] = []
    blacks = []
    whites = []
    for channel, colours in enumerate(findings):
        of_black = zip(colours, _cells(black[channel]))
        blacks.append([_black(finding, stated, notes) for finding, stated in of_black])
        of_white = zip(colours, survey.clips[channel], _cells(white[channel]))
        whites.append([_white(finding, clip, stated, notes) for finding, clip, stated in of_white])
    levels = Levels(_as_figure(blacks), _completed(_as_figure(whites), survey, notes))
    first_of_each = {note.code: note for note in reversed(notes)}
    return Decided(levels, findings, tuple(first_of_each.values()))


def check_rising(black: Array | float, white: Array | float) -> None:
    if not np.all(white > black):
        raise HdrError("The frames do not rise above their black level. Check black and white.")


def _stated_black(sensor: Sensor, given: Figure | None, shape: tuple[int, ...]) -> Figure:
    """Dark frames come first, since they have set the frames' level."""
    if sensor.dark is not None:
        return Figure.exact(sensor.dark.pedestal, "dark frames", shape)
    if given is not None:
        return given
    if sensor.black is not None:
        return Figure.exact(sensor.black, "the files", shape)
    return Figure.exact(np.nan, "assumed", shape)


def _stated_white(sensor: Sensor, given: Figure | None, shape: tuple[int, ...]) -> Figure:
    if given is not None:
        return given
    if sensor.white is not None:
        return Figure.exact(sensor.white, "the files", shape)
    if sensor.dark is not None:  # as it was found before the dark came off
        sources = np.where(np.isfinite(sensor.dark.white), "the pixels", "assumed")
        return Figure(sensor.dark.white, np.zeros(shape), sources)
    return Figure.exact(np.nan, "assumed", shape)


def _values(stated: Figure) -> Array:
    """NaN for a level that was only assumed, which states nothing."""
    return np.where(stated.source == "assumed", np.nan, stated.value)


def _cells(stated: Figure) -> list[_Level | None]:
    """For each of a channel's colours. None for a level that was only assumed."""
    levels = map(_Level, stated.value, stated.error, stated.source)
    return [None if level.source == "assumed" else level for level in levels]


def _as_figure(levels: list[list[_Level]]) -> Figure:
    return Figure.table([list(row) for row in levels])


def _black(finding: Finding, stated: _Level | None, notes: list[Note]) -> _Level:
    """Adds to the `notes`."""
    noise = finding.noise
    found = _black_shown(finding)
    reaches_zero = noise.dark_noise > max(2 * noise.rounding, found.value / 2)
    if finding.cut_off > CUT_OFF and reaches_zero:
        notes.append(doubt("cut-off", (
            "The camera cuts its noise off at zero, so the faintest pixels read too bright. "
            "Raise its offset (black level) and shoot again."
        )))  # fmt: skip
    if finding.offset > noise.dark_noise / 2:
        notes.append(doubt("black", (
            "The black level seems to change with the gain. The uncertainty is widened to match. "
            "Give a dark frame for each frame."
        )))  # fmt: skip
        return (stated or found)._replace(error=float(np.hypot(found.error, finding.offset)))
    if stated is None:
        if finding.black_is_seen:
            return found
        notes.append(doubt("black", (
            "These frames cannot show the black level, so it is taken as 0. "
            "Give black, or a dark frame."
        )))  # fmt: skip
        return _Level(0.0, found.error, "assumed")

    off = abs(found.value - stated.value)
    if finding.line.black_holds or off < max(_MATTERS * noise.dark_noise, 2 * noise.rounding):
        return stated
    if stated.source in ("the files", "the pixels"):
        notes.append(fact("black", (
            f"The black level is stated as {stated.value:.5g}, but the pixels show "
            f"{found.value:.5g}, which is used."
        )))  # fmt: skip
        return found
    from_darks = stated.source == "dark frames"
    cure = "Take new dark frames" if from_darks else "Leave black out to use that"
    notes.append(doubt("black", (
        f"The black level is given as {stated.value:.5g}, but the pixels show {found.value:.5g}. "
        f"The uncertainty is widened to match. {cure}."
    )))  # fmt: skip
    return stated._replace(error=off)


def _black_shown(finding: Finding) -> _Level:
    line, noise = finding.line, finding.noise
    error = line.black_error
    if noise.measured and noise.dark_noise < _UNDITHERED and not line.black_holds:
        error = float(np.hypot(error, noise.rounding))
    return _Level(line.black, error, "the pixels")


def _white(finding: Finding, clip: float, stated: _Level | None, notes: list[Note]) -> _Level:
    """Infinity if nothing shows or states one. Adds to the `notes`."""
    found = float(np.fmin(finding.limit, clip))
    if stated is not None and stated.value * _SAME_WHITE <= found:
        return stated
    if stated is not None and stated.source == "given":
        notes.append(doubt("white", (
            f"White is given as {stated.value:.6g}, but the sensor stops being linear at "
            f"{found:.6g}, so bright pixels may read too low. Leave white out to use that."
        )))  # fmt: skip
        return stated
    plain_clip = found == clip and stated is None  # as everyone expects
    if found < np.inf and not plain_clip:
        text = f"The sensor is linear up to {found:.0f}. Higher values are left out."
        notes.append(fact("white", text))
    return _Level(found, 0.0, "the pixels")


def _completed(white: Figure, survey: Survey, notes: list[Note]) -> Figure:
    """A channel that never clips has the white of those that do, if it stays below that."""
    unseen = np.isinf(white.value)
    shared = white.value.min()
    borrows = unseen & (survey.highest <= shared) & np.isfinite(shared)
    assumed = top_of_bits(float(survey.highest.max()), survey.dtype.kind == "f")
    value = np.select([borrows, unseen], [shared, assumed], white.value)
    source = np.where(unseen & ~borrows, "assumed", white.source)
    if unseen.all() and not survey.complete:
        notes.append(fact("white", (
            f"Nothing clips in the {survey.planes_read} planes that were examined. Elsewhere only "
            "a value at the top of its bits is taken as clipped, unless you give white."
        )))  # fmt: skip
    return Figure(value, white.error, source)
