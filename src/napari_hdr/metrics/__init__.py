"""Numbers that judge an image, or compare two."""

from .colour import delta_e, s_cielab, s_cielab_shares
from .errors import daly_error, stops_error
from .quality import tmqi
from .single import dynamic_range, entropy, nrstd

__all__ = [
    "daly_error", "delta_e", "dynamic_range", "entropy", "nrstd", "s_cielab", "s_cielab_shares",
    "stops_error", "tmqi",
]  # fmt: skip
