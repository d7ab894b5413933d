"""A camera's response: from the values in a frame back to the light that made them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.bracket import Bracket, Shared
from ..core.colour import LUMINANCE, srgb_decode
from ..core.errors import HdrError
from ..core.notes import Note
from ..core.record import Record
from ..core.types import Array, PathLike
from . import storage
from .errors import FrameErrors
from .levels import Levels
from .sampling import Samples
from .tables import look_up

LEVELS = np.linspace(0, 1, 256)  # at which a fitted curve is tabulated
_SRGB_STEPS = 4 * 255 + 1  # every 8-bit level, and three between
_HIGHEST_WHITE = 1e38  # float32 holds little more
# Chosen by trial.
_REACH_PERCENTILE = 99  # of the frames' values, which leaves hot pixels aside
_REACH_STRIDE = 7  # pixels
_MOST_ABOVE_WHITE = 3  # frames that reach this many times a response's white have more bits
_TOE = 0.1  # of a curve's steps
_LEAST_SLOPE = 0.1  # of the exposure; no level is taken to be surer than that makes it


@dataclass(frozen=True, eq=False, repr=False)
class Response(Shared):
    """How a frame's values relate to exposure (radiance × time).

    Attributes
    ----------
    curve
        (step, channel): the exposure at even steps from black to white, about 1 at white.
        None for a linear sensor.
    black, white
        The values for no light and for clipping. A white of None is found from the bracket.
        Where channels have levels of their own, these are a typical black and the lowest white.
    method
        Where it came from.
    residual
        The typical disagreement between the frames that it was fitted to, in stops.
    notes
        What was assumed, and what looks wrong.

    Examples
    --------
    >>> hdr.Response.linear(black=100, white=4095)
    <Response linear, black 100, white 4095>
    """

    curve: Array | None = None
    black: float = 0.0
    white: float | None = None
    method: str = "given"
    residual: float | None = field(default=None, kw_only=True)
    notes: tuple[Note, ...] = field(default=(), kw_only=True)
    samples: Samples | None = field(default=None, kw_only=True)
    levels: Levels | None = field(default=None, kw_only=True)
    errors: FrameErrors | None = field(default=None, kw_only=True)
    time_factors: Array | None = field(default=None, kw_only=True)  # refined, for its bracket
    basis: int | None = field(default=None, kw_only=True)  # marks the bracket that it was fitted to
    record: Record = field(default_factory=Record, kw_only=True)

    def __post_init__(self) -> None:
        white_is_above = self.white is None or self.black < self.white < _HIGHEST_WHITE
        if not (np.isfinite(self.black) and white_is_above):
            raise HdrError(f"White ({self.white}) must be a number above black ({self.black}).")
        if self.levels is not None:
            levels = self.levels.yielding_to(self.black, self.white)
            if levels is not self.levels:
                object.__setattr__(self, "levels", levels)
                object.__setattr__(self, "record", Record())  # its settings no longer made it
        if self.curve is not None:
            object.__setattr__(self, "curve", _checked_curve(self.curve))

    def __repr__(self) -> str:
        white = "from the bracket" if self.white is None else f"{self.white:g}"
        return f"<Response {self.method}, black {self.black:.5g}, white {white}>"

    @classmethod
    def linear(cls, *, black: float = 0.0, white: float | None = None) -> "Response":
        """A sensor whose values above `black` are proportional to light."""
        plain_white = None if white is None else float(white)
        settings = {"method": "linear", "black": float(black), "white": plain_white}
        return cls(None, black, white, "linear", record=Record({"response": settings}))

    @classmethod
    def srgb(cls) -> "Response":
        """The sRGB curve (IEC 61966-2-1)."""
        record = Record({"response": {"method": "srgb"}})
        return cls(srgb_decode(np.linspace(0, 1, _SRGB_STEPS)), method="srgb", record=record)

    @classmethod
    def load(cls, path: PathLike) -> "Response":
        """From our own file, a Radiance ``.rsp`` or a pfstools ``.m``."""
        path = Path(path)
        stored = storage.read(path)
        with storage.blamed_on(path):
            response = Response(**stored._asdict())
        return replace(response, record=Record({"response": {"file": str(path.resolve())}}))

    def save(self, path: PathLike) -> None:
        """As our own text file, or as Radiance's if the suffix is ``.rsp``."""
        stored = storage.Stored(*(getattr(self, name) for name in storage.Stored._fields))
        storage.write(stored, path)


def _checked_curve(given: ArrayLike) -> Array:
    """A copy, with the axes (step, channel)."""
    curve = np.array(given, np.float64)
    if curve.ndim == 1:
        curve = curve[:, None]
    if curve.ndim != 2 or len(curve) < 2 or curve.shape[1] not in (1, 3):
        raise HdrError(f"A curve needs the shape (steps, 1 or 3), not {curve.shape}.")
    never_falls = np.isfinite(curve).all() and (np.diff(curve, axis=0) >= 0).all()
    if not (never_falls and (curve[-1] > np.maximum(curve[0], 0)).all()):
        raise HdrError("A response curve must be finite, and rise from black to white.")
    return curve


def check_is_response(response: object) -> None:
    if not isinstance(response, Response):
        raise HdrError(f"Expected a Response, not {response!r}. See recover_response.")


def suited(response: Response, bracket: Bracket) -> Response:
    """With its white level known, and one curve for each of the bracket's channels."""
    check_is_response(response)
    curve, white = response.curve, response.white
    if white is None:
        white = bracket.white if curve is None else full_scale(bracket)
    elif response.levels is None:
        check_depth(white, bracket)
    if curve is not None:
        if not bracket.rgb and curve.shape[1] == 3:
            curve = curve @ LUMINANCE[:, None]
        curve = np.broadcast_to(curve, (len(curve), 3 if bracket.rgb else 1))
    return replace(response, curve=curve, white=float(white))


def check_depth(white: float, bracket: Bracket) -> None:
    """Refuse a response whose white cannot be that of these frames."""
    dtype = bracket.frames.dtype
    if dtype.kind != "u":
        return
    reach = np.nanpercentile(bracket.glance.scattered[:, ::_REACH_STRIDE], _REACH_PERCENTILE)
    if not reach / _MOST_ABOVE_WHITE < white <= np.iinfo(dtype).max:
        raise HdrError(
            f"The response clips at {white:g}, but these {dtype} frames reach {reach:g}. "
            "Use a response from the same camera and bit depth."
        )


def basis_of(bracket: Bracket) -> int:
    """Tells these frames with these times from any others."""
    return hash((bracket.survey.checksum, *bracket.times.tolist()))


def full_scale(bracket: Bracket) -> float:
    """The top of the bits in use, to which a curve that names no white refers."""
    if bracket.white <= 1:
        return 1.0
    bits = np.ceil(np.log2(bracket.white + 1))
    return float(2**bits - 1)


def span(response: Response) -> float:
    """Counts from black to white, for a `suited` response."""
    assert response.white is not None
    return response.white - response.black


def levels_of(response: Response, values: ArrayLike) -> Array:
    """Frame values as a share of the way from black to white."""
    black = np.float32(response.black)
    return (np.asarray(values, np.float32) - black) / np.float32(span(response))


def exposure_at(response: Response, levels: Array) -> Array:
    """Relative exposure for levels whose last axis is the channel."""
    return levels if response.curve is None else _look_up(response.curve, levels)


def slope_at(response: Response, levels: Array) -> Array:
    """Exposure for each unit of level. In the toe, where a curve is least sure, it is held."""
    if response.curve is None:
        return np.ones_like(levels)
    slopes = np.gradient(response.curve, axis=0) * (len(response.curve) - 1)
    toe = int(_TOE * len(slopes))
    slopes[:toe] = np.maximum(slopes[:toe], slopes[toe])
    return _look_up(np.maximum(slopes, _LEAST_SLOPE * response.curve), levels)


def _look_up(table: Array, levels: Array) -> Array:
    """In a table at even steps from black to white."""
    return look_up(np.linspace(0, 1, len(table)), table, levels)
