"""A camera's response: from the values in a frame back to the light that made them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.bracket import Bracket, Shared
from ..core.colour import LUMINANCE, srgb_decode
from ..core.errors import HdrError
from ..core.figure import Figure
from ..core.notes import Note
from ..core.record import Record
from ..core.types import Array, PathLike
from .errors import FrameErrors

LEVELS = np.linspace(0, 1, 256)


@dataclass(frozen=True, eq=False)
class Samples:
    """Square patches of the scene, from which a curve is fitted."""

    positions: Array  # (patch, 2): row and column of each centre, in the plane that shows most
    levels: Array  # (exposure, patch, channel), 0 at black and 1 at white
    times: Array
    size: int


@dataclass(frozen=True, eq=False)
class Levels:
    """A linear sensor's black and white for each channel and colour."""

    black: Figure
    white: Figure

    def yielding_to(self, black: float, white: float | None) -> "Levels":
        """Where someone has changed a response's plain black or white, that wins."""
        levels, shape = self, self.black.value.shape
        if not np.isclose(black, self.black.typical):
            levels = replace(levels, black=Figure.exact(black, "given", shape))
        if white is not None and not np.isclose(white, self.white.value.min()):
            levels = replace(levels, white=Figure.exact(white, "given", shape))
        return levels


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
        if not np.isfinite(self.black) or not (
            self.white is None or self.black < self.white < 1e38
        ):
            raise HdrError(f"White ({self.white}) must be a number above black ({self.black}).")
        if self.levels is not None:
            levels = self.levels.yielding_to(self.black, self.white)
            if levels is not self.levels:
                object.__setattr__(self, "levels", levels)
                object.__setattr__(self, "record", Record())
        if self.curve is not None:
            curve = np.array(self.curve, np.float64)
            curve = curve[:, None] if curve.ndim == 1 else curve
            if curve.ndim != 2 or len(curve) < 2 or curve.shape[1] not in (1, 3):
                raise HdrError(f"A curve needs the shape (steps, 1 or 3), not {curve.shape}.")
            rises = np.isfinite(curve).all() and (np.diff(curve, axis=0) >= 0).all()
            if not (rises and (curve[-1] > np.maximum(curve[0], 0)).all()):
                raise HdrError("A response curve must be finite, and rise from black to white.")
            object.__setattr__(self, "curve", curve)

    def __repr__(self) -> str:
        white = "from the bracket" if self.white is None else f"{self.white:g}"
        return f"<Response {self.method}, black {self.black:.5g}, white {white}>"

    @classmethod
    def linear(cls, *, black: float = 0.0, white: float | None = None) -> "Response":
        """A sensor whose values above `black` are proportional to light."""
        settings = {"method": "linear", "black": float(black), "white": white and float(white)}
        return cls(None, black, white, "linear", record=Record({"response": settings}))

    @classmethod
    def srgb(cls) -> "Response":
        """The sRGB curve (IEC 61966-2-1)."""
        record = Record({"response": {"method": "srgb"}})
        return cls(srgb_decode(np.linspace(0, 1, 1021)), method="srgb", record=record)

    @classmethod
    def load(cls, path: PathLike) -> "Response":
        """From our own file, a Radiance ``.rsp`` or a pfstools ``.m``."""
        from .storage import load_response

        record = Record({"response": {"file": str(Path(path).resolve())}})
        return replace(load_response(path), record=record)

    def save(self, path: PathLike) -> None:
        """As our own text file, or as Radiance's if the suffix is ``.rsp``."""
        from .storage import save_response

        save_response(self, path)


def suited(response: Response, bracket: Bracket) -> Response:
    """With its white level known, and one curve for each of the bracket's channels."""
    if not isinstance(response, Response):
        raise HdrError(f"Expected a Response, not {response!r}. See recover_response.")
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
    reach = np.nanpercentile(bracket.glance.scattered[:, ::7], 99)  # hot pixels aside
    if not reach / 3 < white <= np.iinfo(dtype).max:
        raise HdrError(
            f"The response clips at {white:g}, but these {dtype} frames reach {reach:g}. "
            "Use a response from the same camera and bit depth."
        )


def basis_of(bracket: Bracket) -> int:
    return hash((bracket.survey.checksum, *bracket.times.tolist()))


def full_scale(bracket: Bracket) -> float:
    """The top of the bits in use, to which a curve that names no white refers."""
    return 1.0 if bracket.white <= 1 else float(2 ** np.ceil(np.log2(bracket.white + 1)) - 1)


def span(response: Response) -> float:
    assert response.white is not None
    return response.white - response.black


def levels_of(response: Response, values: Any) -> Array:
    """Frame values as a share of the way from black to white."""
    return (np.asarray(values, np.float32) - np.float32(response.black)) / np.float32(
        span(response)
    )


def exposure_at(response: Response, levels: Array) -> Array:
    """Relative exposure for levels whose last axis is the channel."""
    return levels if response.curve is None else _look_up(response.curve, levels)


def slope_at(response: Response, levels: Array) -> Array:
    """Exposure for each unit of level. In the toe, where a curve is least sure, it is held."""
    if response.curve is None:
        return np.ones_like(levels)
    slopes = np.gradient(response.curve, axis=0) * (len(response.curve) - 1)
    toe = len(slopes) // 10
    slopes[:toe] = np.maximum(slopes[:toe], slopes[toe])
    return _look_up(np.maximum(slopes, 0.1 * response.curve), levels)


def _look_up(table: Array, levels: Array) -> Array:
    steps = np.linspace(0, 1, len(table))
    columns = np.broadcast_to(table, (len(table), levels.shape[-1])).T
    found = [np.interp(levels[..., c], steps, column) for c, column in enumerate(columns)]
    return np.stack(found, -1, dtype=np.float32)
