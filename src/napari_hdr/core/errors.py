"""The errors and warnings that users see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class HdrError(ValueError):
    """Bad input. The message says which file, what is wrong and what to do."""


class HdrWarning(UserWarning):
    """A file was read or written, but not quite as it stood."""


class Cancelled(BaseException):
    """The user stopped the work. Like an interrupt, it passes ``except Exception``."""


def unknown(what: str, name: object, known: Iterable[object]) -> HdrError:
    """The error for a misspelt name, with the nearest right one."""
    names = [str(each) for each in known]
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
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
    except (PermissionError, IsADirectoryError) as error:
        raise HdrError(f"{path} cannot be opened: {error.strerror}.") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise HdrError(
            f"{path.name} is damaged, cut off or not what its name says ({cause}). "
            "Copy it again from its source, or leave it out."
        ) from error
