"""All that the pixels say of one channel and colour."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.types import Array
from .drift import Drift
from .fit import Fit
from .groups import Groups
from .line import Line
from .linearity import Verdict
from .noise import Noise
from .transfer import Known


@dataclass(frozen=True, eq=False)
class Finding:
    line: Line
    verdict: Verdict
    groups: Groups
    known: Known
    noise: Noise
    drift: Drift
    free_drift: Drift  # as the pixels alone have it, whether or not they contradict the times
    offset: float  # how far the frames' black levels seem to differ, where their gains do
    black_is_seen: bool = True  # not so where all frames have one exposure
    limit: float = np.inf  # the highest value that is surely linear; infinity if all below a clip
    cut_off: float = 0.0  # the share of the shortest frame's values that are zero

    @classmethod
    def of(cls, fit: Fit, order: Array, by_plane: Array, verdict: Verdict) -> "Finding":
        """What the line leaves over joins the misfit. Under a curve, the learnt errors hold it."""
        bend = 0 if fit.known.compressed else fit.left_over.bend
        return cls(
            line=fit.line,
            verdict=verdict,
            groups=fit.groups,
            known=fit.known,
            noise=replace(fit.noise, misfit=np.hypot(fit.noise.misfit, bend)),
            drift=Drift.of(order, fit.line, by_plane),
            free_drift=Drift.of(order, fit.free, by_plane),
            offset=fit.left_over.offset if fit.known.gains_differ else 0.0,
        )
