"""Every tone mapper, by name. Its keyword-only parameters are its settings."""

from collections.abc import Callable

from .operators.anchoring import anchoring
from .operators.ashikhmin import ashikhmin
from .operators.auto import auto
from .operators.devlin import reinhard_devlin
from .operators.drago import drago
from .operators.durand import durand
from .operators.fattal import fattal
from .operators.histogram import histogram
from .operators.hybrid import hybrid
from .operators.pava import pava
from .operators.reinhard import reinhard, reinhard_local
from .operators.retinex import retinex
from .operators.simple import linear, log
from .operators.tumblin import tumblin
from .scene import Tones

OPERATORS: dict[str, Callable[..., Tones]] = {
    "auto": auto,
    "linear": linear,
    "log": log,
    "reinhard": reinhard,
    "reinhard-local": reinhard_local,
    "reinhard-devlin": reinhard_devlin,
    "drago": drago,
    "tumblin": tumblin,
    "histogram": histogram,
    "durand": durand,
    "ashikhmin": ashikhmin,
    "retinex": retinex,
    "fattal": fattal,
    "anchoring": anchoring,
    "hybrid": hybrid,
    "pava": pava,
}
