"""A linear sensor's black and white: the one place where they are decided.

What the user gives beats what the files state, which beats an estimate. Where the pixels
contradict the files, they win. Where they contradict the user, there is a doubt.
"""

from dataclasses import dataclass

import numpy as np

from ..core.bracket import Bracket
from ..core.clipping import top_of_bits
from ..core.figure import Figure, Source
from ..core.notes import Note, doubt, fact
from ..core.survey import Survey
from ..response.levels import Levels
from .examine import Finding, examine_linear

Cell = tuple[float, float, Source]
_SAME_WHITE = 0.99  # a white that is found this near a stated one confirms it
_MATTERS = 0.1  # of the noise in the dark; a smaller error of black is not worth a note
_UNDITHERED = 0.5  # counts; with less noise than this, rounding does not average away


@dataclass(frozen=True, eq=False)
class Decided:
    levels: Levels
    findings: list[list[Finding]]
    notes: tuple[Note, ...]


def decide_levels(
    bracket: Bracket, survey: Survey, black: Figure | None, white: Figure | None
) -> Decided:
    """`black` and `white` are what was given, or found on another bracket."""
    shape, sensor = survey.highest.shape, bracket.sensor
    if sensor.dark is not None:
        black = Figure.exact(sensor.dark.pedestal, "dark frames", shape)
    elif black is None and sensor.black is not None:
        black = Figure.exact(sensor.black, "the files", shape)
    if white is None and sensor.white is not None:
        white = Figure.exact(sensor.white, "the files", shape)
    if sensor.dark is not None and white is None:
        sources = np.where(np.isfinite(sensor.dark.white), "the pixels", "assumed")
        white = Figure(sensor.dark.white, np.zeros(shape), sources)
    findings = examine_linear(bracket, survey, _values(black, shape), _values(white, shape))

    notes: list[Note] = []
    blacks, whites = [], []
    for channel, row in enumerate(findings):
        cells = [(finding, (channel, colour)) for colour, finding in enumerate(row)]
        blacks.append([_black(found, _cell(black, at), notes) for found, at in cells])
        whites.append(
            [_white(found, survey.clips[at], _cell(white, at), notes) for found, at in cells]
        )
    levels = Levels(Figure.table(blacks), _completed(Figure.table(whites), survey, notes))
    first_of_each = {note.code: note for note in reversed(notes)}
    return Decided(levels, findings, tuple(first_of_each.values()))


def _values(figure: Figure | None, shape: tuple[int, ...]) -> np.ndarray:
    if figure is None:
        return np.full(shape, np.nan)
    return np.where(figure.source == "assumed", np.nan, figure.value)


def _cell(figure: Figure | None, at: tuple[int, int]) -> Cell | None:
    if figure is None or figure.source[at] == "assumed":
        return None
    return figure.value[at], figure.error[at], figure.source[at]


def _black(finding: Finding, stated: Cell | None, notes: list[Note]) -> Cell:
    line, noise = finding.line, finding.noise
    found, error = line.black, line.black_error
    if noise.measured and noise.dark_noise < _UNDITHERED and not line.black_holds:
        error = float(np.hypot(error, noise.rounding))
    if finding.cut_off > 0.02 and noise.dark_noise > max(2 * noise.rounding, found / 2):
        notes.append(doubt("cut-off", (
            "The camera cuts its noise off at zero, so the faintest pixels read too bright. "
            "Raise its offset (black level) and shoot again."
        )))  # fmt: skip
    if finding.offset > noise.dark_noise / 2:
        notes.append(doubt("black", (
            "The black level seems to change with the gain. The uncertainty is widened to match. "
            "Give a dark frame for each frame."
        )))  # fmt: skip
        value, _, source = stated or (found, 0.0, "the pixels")
        return value, float(np.hypot(error, finding.offset)), source
    if stated is None and not finding.black_is_seen:
        notes.append(doubt("black", (
            "These frames cannot show the black level, so it is taken as 0. "
            "Give black, or a dark frame."
        )))  # fmt: skip
        return 0.0, error, "assumed"
    if stated is None:
        return found, error, "the pixels"
    value, _, source = stated
    off = abs(found - value)
    if line.black_holds or off < max(_MATTERS * noise.dark_noise, 2 * noise.rounding):
        return stated
    if source in ("the files", "the pixels"):
        notes.append(fact("black", (
            f"The black level is stated as {value:.5g}, but the pixels show {found:.5g}, "
            "which is used."
        )))  # fmt: skip
        return found, error, "the pixels"
    cure = "Take new dark frames" if source == "dark frames" else "Leave black out to use that"
    notes.append(doubt("black", (
        f"The black level is given as {value:.5g}, but the pixels show {found:.5g}. The "
        f"uncertainty is widened to match. {cure}."
    )))  # fmt: skip
    return value, off, source


def _white(finding: Finding, clip: float, stated: Cell | None, notes: list[Note]) -> Cell:
    """Infinity if nothing shows or states one."""
    found = float(np.fmin(finding.limit, clip))
    if stated is not None and (stated[0] * _SAME_WHITE <= found):
        return stated
    if stated is not None and stated[2] == "given":
        notes.append(doubt("white", (
            f"White is given as {stated[0]:.6g}, but the sensor stops being linear at {found:.6g}, "
            "so bright pixels may read too low. Leave white out to use that."
        )))  # fmt: skip
        return stated
    if found < np.inf and (found != clip or stated is not None):
        notes.append(
            fact("white", f"The sensor is linear up to {found:.0f}. Higher values are left out.")
        )
    return found, 0.0, "the pixels"


def _completed(white: Figure, survey: Survey, notes: list[Note]) -> Figure:
    """A channel that never clips has the white of those that do, if it stays below that."""
    unseen = np.isinf(white.value)
    shared = white.value.min()
    borrows = unseen & (survey.highest <= shared) & np.isfinite(shared)
    assumed = top_of_bits(float(survey.highest.max()), survey.dtype.kind == "f")
    value = np.where(borrows, shared, np.where(unseen, assumed, white.value))
    source = np.where(unseen & ~borrows, "assumed", white.source)
    if unseen.all() and not survey.complete:
        notes.append(fact("white", (
            f"Nothing clips in the {survey.planes_read} planes that were examined. Elsewhere only "
            "a value at the top of its bits is taken as clipped, unless you give white."
        )))  # fmt: skip
    return Figure(value, white.error, source)
