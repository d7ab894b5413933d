"""One camera: all that turns a stored value into light and its variance."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.clipping import fills_its_bits
from ..core.figure import Figure, Source
from ..core.gaps import Gaps
from ..core.notes import Note
from ..core.sensor import Sensor
from ..core.types import Array
from ..response.model import Response, exposure_at, slope_at
from .noise import Noise

Plain = float | str | list  # as TOML and JSON can hold
# Chosen by trial.
_NO_READING = 8  # standard deviations below black; a zero down there is a dead pixel or padding
_BLACK_SIGMAS = 3  # by which black itself may be lower
_HEADROOM = 1.05  # keeps a value that did not clip clear of the fade below white


@dataclass(frozen=True, eq=False)
class Camera:
    """Figures have the axes (channel, colour). ``camera[channel]`` has those of one channel."""

    response: Response  # for its curve; a linear sensor's levels are those below
    black: Figure
    white: Figure
    noise: Noise
    noise_sources: tuple[Source, Source]  # of the gain and the read noise
    time_error: Array  # (channel,): one standard deviation, as a share of the radiance
    frame_errors: Array  # (channel, exposure): the same for single frames, under a curve
    sensor: Sensor  # dark, flat and colour
    gaps: Gaps
    thorough: bool  # estimated from the bracket's survey, and not from a glance
    notes: tuple[Note, ...] = ()

    def __getitem__(self, channel: int) -> "Camera":
        return replace(
            self,
            black=self.black[channel],
            white=self.white[channel],
            noise=self.noise[channel],
            time_error=self.time_error[channel],
            frame_errors=self.frame_errors[channel],
        )

    @property
    def linear(self) -> bool:
        return self.response.curve is None

    @property
    def span(self) -> Array:
        """Counts from black to white."""
        return (self.white.value - self.black.value).astype(np.float32)

    @property
    def gain(self) -> Figure:
        source, _ = self.noise_sources
        sources = np.full(self.black.value.shape, source)
        return Figure(self.noise.gain, self.noise.gain_error, sources)

    @property
    def read_noise(self) -> Figure:
        _, source = self.noise_sources
        sources = np.full(self.black.value.shape, source)
        return Figure(self.noise.dark_noise, self.noise.read_error, sources)

    @property
    def figures(self) -> dict[str, dict[str, Plain]]:
        """As plain values: one number where there is one channel, and else nested lists."""
        errors = np.broadcast_to(self.time_error[:, None], self.black.value.shape)
        times = Figure(errors, np.zeros(errors.shape), np.full(errors.shape, "the pixels"))
        named = {
            "black": self.black,
            "white": self.white,
            "gain": self.gain,
            "read_noise": self.read_noise,
            "time_error": times,
        }
        return {
            name: {part: _plain(getattr(figure, part)) for part in ("value", "error", "source")}
            for name, figure in named.items()
        }

    @property
    def summary(self) -> str:
        """The figures in a line, for people."""
        noise = f"{self.gain}, read noise {self.read_noise}, in counts."
        if self.linear:
            return f"Black {self.black}, white {self.white}, gain {noise}"
        return f"Gain {noise}"

    # The rest is for one channel.

    def levels(self, values: Array) -> Array:
        """Stored values as a share of the way from black to white."""
        return (np.asarray(values, np.float32) - self.black.value.astype(np.float32)) / self.span

    def signal(self, levels: Array) -> Array:
        """In counts that are proportional to light."""
        exposure = exposure_at(self.response, levels)
        if self.response.curve is not None:  # clipped in every colour must come out neutral
            exposure = np.where(levels >= 1, np.float32(self.response.curve[-1].max()), exposure)
        return exposure * self.span

    def slope(self, levels: Array) -> Array:
        """Counts of signal for each stored step."""
        return slope_at(self.response, levels)

    def without_dead_pixels(self, frames: Array) -> Array:
        """With NaN for zeros that lie far below black."""
        noise_reaches = self.black.value - _NO_READING * np.sqrt(self.noise.floor())
        floor = noise_reaches - _BLACK_SIGMAS * self.black.error
        if self.linear and (floor > 0).all() and np.fmin.reduce(frames, axis=None) <= 0:
            return np.where(frames <= 0, np.float32(np.nan), frames)
        return frames

    def meeting(self, frames: Array) -> "Camera":
        """A white that was only assumed gives way to frames that come near it, or pass it."""
        assumed = self.white.source == "assumed"
        if not assumed.any():
            return self
        highest = float(np.max(frames, where=np.isfinite(frames), initial=0))
        if highest * _HEADROOM <= self.white.value[assumed].min():
            return self
        white = highest if fills_its_bits(highest) else highest * _HEADROOM
        value = np.where(assumed, white, self.white.value)
        return replace(self, white=replace(self.white, value=value))


def _plain(cells: Array) -> Plain:
    """One value, if all are the same."""
    first = cells.flat[0]
    return first.item() if (cells == first).all() else cells.squeeze().tolist()
