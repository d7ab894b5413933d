"""Darks and flats from the simulated camera, for measuring it."""

from typing import Annotated, NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.settings import About, checked
from ..core.types import Array
from . import faults
from .sensor import FULL_WELL, READ_NOISE, Converter, with_noise
from .specimens import SIDE

_BEYOND_WHITE = 1.15  # the longest flat's exposure, over that which just reaches white
_LONGEST = 1.0  # seconds
_SHAPE = (SIDE, SIDE, 1)  # that of the specimens, so that the fixed patterns are theirs too


class Series(NamedTuple):
    darks: Bracket
    flats: Bracket
    truth: dict[str, float]  # by the names of a measured camera's figures


@checked
def simulate_series(
    *,
    steps: Annotated[int, About("How many exposure times, each shot twice.", 2, 100, True)] = 16,
    bits: Annotated[int, About("The bit depth.", 8, 16, True)] = 12,
    noise: Annotated[
        float, About("1 is a good camera, with 12,000 electrons at white.", 0.5, 5, True)
    ] = 1.0,
    pattern: Annotated[float, About(faults.ABOUT_PATTERN, 0, 10, True)] = 1.0,
    knee: Annotated[
        float,
        About("The share of the range, below white, in which the sensor bends.", 0, 0.5, True),
    ] = 0.0,
    flicker: Annotated[float, About("How far the lamp swings between frames.", 0, 0.5, True)] = 0.0,
    seed: Annotated[int, About("Another seed gives other noise.", 0, 2**31 - 1)] = 0,
) -> Series:
    """`darks`, `flats` and the `truth`, of the linear camera that `simulate` has with them.

    Examples
    --------
    >>> hdr.simulate_series(steps=8).flats
    <Bracket of 16 frames, 256 × 256 grey uint16, 1/8 s to 1 s>
    """
    times = np.repeat(np.linspace(0, _LONGEST, steps + 1)[1:], 2)
    converter = Converter("linear", bits)
    fixed = faults.FixedPattern.of(_SHAPE, pattern)
    chance = np.random.default_rng(seed)
    lit_for = faults.true_exposures(
        times, bleaching=0, shutter_offset=0, flicker=flicker, chance=chance
    )

    def shoot(lights: Array) -> Bracket:
        """A frame for each time, evenly lit to that share of white."""
        frames = []
        for time, light in zip(times, lights):
            charge = fixed.charge(np.full(_SHAPE, light, np.float32), time)
            signal = faults.with_knee(with_noise(charge, noise, chance), knee) + fixed.offset
            frames.append(converter.values(signal[..., 0]))
        return Bracket(np.stack(frames), times, rgb=False, times_source="the simulator")

    darks = shoot(np.zeros_like(times))
    flats = shoot(_BEYOND_WHITE / _LONGEST * lit_for)
    span = converter.white - converter.black
    per_electron = span / FULL_WELL
    truth = {
        "gain": noise**2 * per_electron,
        "read_noise": noise**2 * READ_NOISE * per_electron,
        "black": float(converter.black),
        "white": converter.black + span * (1 - knee),
        "dark_current": span * float(np.mean(fixed.dark_current[~fixed.bad])),
    }
    return Series(darks, flats, truth)
