"""Libraries that only some users install."""

from importlib import import_module
from types import ModuleType

from .errors import HdrError


def from_extra(module: str, extra: str, subject: str) -> ModuleType:
    """`subject` is what needs it, such as "a.fits is a FITS file"."""
    try:
        return import_module(module)
    except ImportError:
        raise HdrError(
            f"{subject}, which needs the extra '{extra}'. "
            f'Install it: pip install ".[{extra}]" in the napari-hdr folder.'
        ) from None
