"""Debevec and Malik (1997), and Pirinen's (2007) use of it for luminance alone.

Both find the log response g, and each patch's log radiance ln E, that minimise

    Σ [w(z) (g(z) − ln E − ln t)]² + λ Σ [w(z) g″(z)]²,  with g(½) = 0,

where z is a patch's level in the frame of time t (Reinhard et al. 2005, section 4.6.1).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..core.types import Array
from .model import LEVELS
from .sampling import Samples, evenly_bright
from .tidy import safe_exp

Weight = Callable[[Array], Array]
_STEPS = len(LEVELS)
_PATCHES = 1000  # as Pirinen suggests, after his Eq. 4.2
_NOMINAL_VALUES = 250  # with so many, as of 50 patches in 5 frames, λ is the smoothness squared
_RIDGE = 1e-9  # gives a radiance to a patch that has no weight in any frame
_TO_A_PEAK_OF_ONE = 27 / 4  # for z (1 − z)²
# Chosen by trial.
_UNDEREXPOSED = 0.1
_OVEREXPOSED = 0.95
_FEWEST_RISING = 3


def debevec(samples: Samples, smoothness: float) -> Array:
    """A curve for each channel. λ is `smoothness` squared for 250 values, and grows with them."""
    channels = np.moveaxis(evenly_bright(samples, _PATCHES).levels, 2, 0)
    return np.stack([_solve(levels, samples.times, _hat, smoothness) for levels in channels], 1)


def pirinen(samples: Samples, smoothness: float) -> Array:
    """One curve, from the patches whose luminance rises strictly with exposure (Eq. 4.2)."""
    order = np.argsort(samples.times)
    times = samples.times[order]
    luma = evenly_bright(samples, _PATCHES).levels.mean(2)[order]
    rising = _rises_strictly(luma, times)
    if rising.sum() >= _FEWEST_RISING:
        luma = luma[:, rising]
    return _solve(luma, times, _lopsided_hat, smoothness)[:, None]


def _hat(level: Array) -> Array:
    return 2 * np.minimum(level, 1 - level)


def _lopsided_hat(level: Array) -> Array:
    """The root of Pirinen's weight with α = 1 and β = 2, since his Eq. 4.2 does not square it."""
    return np.sqrt(level * (1 - level) ** 2 * _TO_A_PEAK_OF_ONE)


def _rises_strictly(luma: Array, times: Array) -> Array:
    """For each patch, wherever it is well exposed. The frames run from short to long."""
    rises = np.diff(luma, axis=0) > 0
    underexposed = luma[1:] < _UNDEREXPOSED
    overexposed = luma[:-1] > _OVEREXPOSED
    same_time = (np.diff(times) == 0)[:, None]
    return (rises | underexposed | overexposed | same_time).all(0)


def _solve(levels: Array, times: Array, weight: Weight, smoothness: float) -> Array:
    """exp(g), for (exposure, patch) levels. The unknowns are g's steps, and then each ln E."""
    frames, patches = levels.shape
    z = levels.ravel().clip(0, 1)
    w = weight(z)
    data = _data_term(z, w, patches)
    target = w * np.repeat(np.log(times / times.mean()), patches)

    bending = np.diff(np.eye(_STEPS), 2, axis=0) * weight(LEVELS[1:-1])[:, None]
    strength = smoothness**2 * patches * frames / _NOMINAL_VALUES  # λ
    prior = strength * bending.T @ bending
    prior[_STEPS // 2, _STEPS // 2] += 1  # g(½) = 0

    normal = data.T @ data + sparse.block_diag([prior, _RIDGE * sparse.eye_array(patches)])
    unknowns = spsolve(sparse.csc_array(normal), data.T @ target)
    return safe_exp(unknowns[:_STEPS])


def _data_term(z: Array, w: Array, patches: int) -> sparse.csr_array:
    """A row w (g(z) − ln E) for each value. A patch's mean falls between two of g's steps."""
    rows = np.arange(z.size)
    below = np.minimum((z * (_STEPS - 1)).astype(int), _STEPS - 2)
    share_above = z * (_STEPS - 1) - below
    own_radiance = _STEPS + rows % patches
    columns = np.concatenate([below, below + 1, own_radiance])
    entries = np.concatenate([w * (1 - share_above), w * share_above, -w])
    return sparse.csr_array((entries, (np.tile(rows, 3), columns)), (z.size, _STEPS + patches))
