"""Debevec and Malik (1997), and Pirinen's (2007) use of it for luminance alone."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..core.types import Array
from .model import LEVELS, Samples
from .sampling import evenly_bright

_PATCHES = 1000


def _solve(levels: Array, times: Array, weight: Callable[[Array], Array], smooth: float) -> Array:
    """Minimise Σ [w(z) (g(z) − ln E − ln t)]² + λ Σ [w(z) g″(z)]², with g(½) = 0."""
    count, patches = levels.shape
    z, steps = levels.ravel().clip(0, 1), len(LEVELS)
    w, rows = weight(z), np.arange(z.size)
    below = np.minimum((z * (steps - 1)).astype(int), steps - 2)
    share = z * (steps - 1) - below  # a patch's mean falls between two levels
    columns = np.concatenate([below, below + 1, steps + rows % patches])
    entries = np.concatenate([w * (1 - share), w * share, -w])
    data = sparse.csr_array((entries, (np.tile(rows, 3), columns)), (z.size, steps + patches))
    second = np.diff(np.eye(steps), 2, axis=0) * weight(LEVELS[1:-1])[:, None]
    prior = smooth**2 * patches * count / 250 * second.T @ second
    prior[steps // 2, steps // 2] += 1
    normal = data.T @ data + sparse.block_diag([prior, 1e-9 * sparse.eye_array(patches)])
    target = w * np.repeat(np.log(times / times.mean()), patches)
    return np.exp(spsolve(sparse.csc_array(normal), data.T @ target)[:steps].clip(-40, 40))


def debevec(samples: Samples, smoothness: float) -> Array:
    """λ is `smoothness` squared for 250 values, and grows with their number."""

    def triangle(z: Array) -> Array:
        return 2 * np.minimum(z, 1 - z)

    channels = np.moveaxis(evenly_bright(samples, _PATCHES).levels, 2, 0)
    return np.stack([_solve(c, samples.times, triangle, smoothness) for c in channels], 1)


def pirinen(samples: Samples, smoothness: float) -> Array:
    """One curve, from the patches whose luminance rises strictly with exposure (Eq. 4.2)."""

    def asymmetric(z: Array) -> Array:
        return np.sqrt(z * (1 - z) ** 2 * 27 / 4)  # the root, since Eq. 4.2 does not square w

    order = np.argsort(samples.times)
    luma = evenly_bright(samples, _PATCHES).levels.mean(2)[order]
    exempt = (luma[1:] < 0.1) | (luma[:-1] > 0.95) | (np.diff(samples.times[order]) == 0)[:, None]
    rising = ((np.diff(luma, axis=0) > 0) | exempt).all(0)
    luma = luma[:, rising] if rising.sum() >= 3 else luma
    return _solve(luma, samples.times[order], asymmetric, smoothness)[:, None]
