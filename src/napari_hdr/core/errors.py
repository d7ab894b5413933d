"""The errors and warnings that users see."""

import difflib
import errno
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LONGEST_CAUSE = 120  # characters of a decoder's own message
_ALIKE = 0.5  # difflib's ratio, from which a name may be a misspelling
_SLIPS = (AttributeError, TypeError, NameError, AssertionError, LookupError)  # of our own code
_OF_THE_SYSTEM = {errno.EACCES, errno.EPERM, errno.EISDIR, errno.EIO, errno.EMFILE, errno.ESTALE}


class HdrError(ValueError):
    """Bad input. The message says which file, what is wrong and what to do."""


class NotRadiance(HdrError):
    """The file may be sound, but it is no HDR image. It may be an ordinary picture."""


class HdrWarning(UserWarning):
    """A file was read or written, but not quite as it stood."""


class Cancelled(BaseException):
    """The user stopped the work. Like an interrupt, it passes ``except Exception``."""


def unknown(what: str, name: object, known: Iterable[object]) -> HdrError:
    """The error for a misspelt name, with the nearest right one."""
    names = [str(each) for each in known]
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=_ALIKE)
    if nearest:
        return HdrError(f"Unknown {what} {name!r}. Did you mean {nearest[0]!r}?")
    return HdrError(f"Unknown {what} {name!r}. Choose from: {', '.join(names) or 'none'}.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the file."""
    try:
        yield
    except HdrError:
        raise
    except FileNotFoundError:
        raise HdrError(f"{path} does not exist. Check the name.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise HdrError(_why_unread(path, error)) from error


def _why_unread(path: Path, error: Exception) -> str:
    cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
    if isinstance(error, OSError) and error.errno in _OF_THE_SYSTEM:
        return f"{path} cannot be opened: {error.strerror}."
    if isinstance(error, NotImplementedError):
        return f"{path.name} uses a feature that is not read ({cause}). Save it in another way."
    if isinstance(error, ImportError):
        return f"{path.name} needs a library that does not load ({cause}). Install it again."
    origin = traceback.extract_tb(error.__traceback__)[-1]
    if isinstance(error, _SLIPS) and _PACKAGE in Path(origin.filename).parents:
        return (
            f"napari-hdr did not expect what it found in {path.name} ({type(error).__name__}: "
            f"{cause}, in {origin.name}). If other programs open it, please report this."
        )
    return (
        f"{path.name} is damaged, cut off or not what its name says ({cause}). "
        "Copy it again from its source, or leave it out."
    )
