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
from .operators.icam06 import icam06
from .operators.mantiuk06 import mantiuk06
from .operators.mantiuk08 import mantiuk08
from .operators.meylan import meylan
from .operators.pattanaik import pattanaik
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
    "icam06": icam06,
    "pattanaik": pattanaik,
    "meylan": meylan,
    "mantiuk06": mantiuk06,
    "mantiuk08": mantiuk08,
}
