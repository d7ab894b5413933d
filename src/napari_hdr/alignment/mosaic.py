"""Telling a raw colour mosaic from a grey picture, and treating its colours apart."""

import numpy as np

from ..core.bracket import Bracket
from ..core.patches import SIDE
from ..core.types import Array
from .motions import on_grid, translation

# A Hann window keeps a slope or an edge from leaking into the alternation of neighbours.
_WINDOW = np.hanning(SIDE + 2)[1:-1]
_ALTERNATING = _WINDOW * (-1.0) ** np.arange(SIDE)
_LEAKED = 0.05  # of a patch's range; an even slope still leaks a fifth as much
_SIGMAS = 6  # chosen by trial


def is_mosaic(bracket: Bracket) -> bool:
    """A Bayer pattern makes neighbours alternate both down and across, as no optics can."""
    if bracket.rgb or min(bracket.size) < 2 * SIDE:
        return False
    patches = np.concatenate([each.values[..., 0] for each in bracket.survey.patches])
    patches = patches.reshape(-1, SIDE, SIDE).astype(float)
    patches = patches[np.isfinite(patches).all((1, 2))]
    patches -= patches.mean((1, 2), keepdims=True)
    leaked = _LEAKED * np.ptp(patches, axis=(1, 2))

    def strength(down: Array, across: Array) -> float:
        """A pattern keeps its sign from patch to patch, which noise and texture do not."""
        amplitudes = np.einsum("nij,i,j->n", patches, down, across)
        amplitudes[np.abs(amplitudes) <= leaked] = 0
        amplitudes = np.sign(amplitudes) * np.sqrt(np.abs(amplitudes))  # so that no few decide
        return float(abs(amplitudes.sum()) / (np.linalg.norm(amplitudes) + 1e-30))

    chequered = strength(_ALTERNATING, _ALTERNATING)
    striped = min(strength(_ALTERNATING, _WINDOW), strength(_WINDOW, _ALTERNATING))
    return max(chequered, striped) > _SIGMAS


def evened(frame: Array) -> Array:
    """Each pixel as a mean of all the mosaic's colours around it."""
    padded = np.pad(frame.astype(np.float32), ((1, 1), (1, 1), (0, 0)), "reflect")
    rows = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 4


def motion_of_phase(matrix: Array, phase: tuple[int, ...]) -> Array:
    """The same motion on the grid of one of a mosaic's four places."""
    return on_grid(matrix, translation(np.array(phase)) @ np.diag([2.0, 2.0, 1.0]))
