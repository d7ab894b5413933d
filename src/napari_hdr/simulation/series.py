"""Darks and flats from the simulated camera, for measuring it."""

from typing import Annotated, NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.settings import About, checked
from ..core.types import Array
from . import faults
from .camera import FULL_WELL, READ_NOISE, black_of, with_noise

_BEYOND_WHITE = 1.15  # the longest flat's exposure, over that which just reaches white
_LONGEST = 1.0  # seconds
_SIZE = 256, 256  # that of the scenes "cells", "beads" and "spot"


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
    black, white = black_of(bits), 2**bits - 1
    fixed = faults.FixedPattern.of((*_SIZE, 1), pattern)
    chance = np.random.default_rng(seed)

    def shoot(light: float, received: Array) -> Bracket:
        frames = []
        for time, lit_for in zip(times, received):
            charge = fixed.charge(np.full((*_SIZE, 1), light * lit_for, np.float32), time)
            signal = faults.with_knee(with_noise(charge, noise, chance), knee) + fixed.offset
            frames.append(np.rint(black + (white - black) * signal[..., 0]).clip(0, white))
        values = np.array(frames, np.uint8 if bits == 8 else np.uint16)
        return Bracket(values, times, rgb=False, times_source="the simulator")

    swinging = faults.true_exposures(times, 0, 0, flicker, chance)
    per_electron = (white - black) / FULL_WELL
    truth = {
        "gain": noise**2 * per_electron,
        "read_noise": noise**2 * READ_NOISE * per_electron,
        "black": float(black),
        "white": black + (white - black) * (1 - knee),
        "dark_current": (white - black) * float(np.mean(fixed.dark_current[~fixed.bad])),
    }
    return Series(shoot(0, times), shoot(_BEYOND_WHITE / _LONGEST, swinging), truth)
