"""Reading users' text files, and writing any file so that nothing is lost."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import limits
from .errors import HdrError, reading
from .types import PathLike

SOFTWARE = "napari-hdr"  # written into our outputs, so that loading can pass over them
LONGEST_NAME = 250  # asking whether a longer one exists is an error on most file systems
_PARTIAL = re.compile(r"\.[0-9a-f]{12}\.partial(\.\w+)?")
_END_MARKS = "\x1a\0"  # DOS ends a file with Ctrl-Z, and some programs pad it with zeros
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    encoding = _wide_or_marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    return text.rstrip(_END_MARKS)


def _wide_or_marked_encoding(data: bytes) -> str | None:
    """By a byte-order mark. Without one, UTF-16 shows in the zero that each Latin letter has."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data.count(0) <= len(data) // 4:
        return None
    zero_comes_second = data[1::2].count(0) > data[::2].count(0)
    return "utf-16-le" if zero_comes_second else "utf-16-be"


def read_text(path: Path) -> str:
    with reading(path):
        if path.stat().st_size > limits.TEXT:
            raise HdrError(
                f"{path.name} is over the limit of {limits.TEXT // 2**20} MiB for a text file. "
                "Check that it is the right file."
            )
        return decode_text(path.read_bytes())


def refuse_inputs(path: Path, inputs: Iterable[PathLike]) -> None:
    """Raise if writing to `path` would change one of the `inputs`."""
    target = path.resolve()
    for source in map(Path, inputs):
        same = path.exists() and source.exists() and path.samefile(source)
        inside_it = source.resolve() in target.parents  # a Zarr store is a folder
        around_it = target in source.resolve().parents
        if same or inside_it or around_it:
            raise HdrError(f"{path} would overwrite the input {source.name}. Choose another name.")


def refuse_repeats(outputs: Iterable[Path]) -> None:
    seen: set[Path] = set()
    for path in outputs:
        if path.resolve() in seen:
            raise HdrError(f"{path} is named for two outputs. Give each a name of its own.")
        seen.add(path.resolve())


def check_folder(path: Path) -> None:
    if not path.parent.is_dir():
        raise HdrError(f"Cannot write {path}: its folder does not exist. Create it first.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden name beside `path`, which takes its place only once it is written whole."""
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        check_folder(path)
        yield partial
        if partial.is_dir():
            _swap_folder(partial, path)
        else:
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(path)
    except OSError as error:
        cause = error.strerror or _why_unwritten(partial) or error
        raise HdrError(f"Cannot write {path}: {cause}. Any older file is untouched.") from error
    finally:
        if partial.exists():
            _remove(partial)


def _why_unwritten(partial: Path) -> str | None:
    """NumPy and OpenEXR lose the system's reason, such as a full disk. So ask for it again."""
    try:
        with (partial / "probe" if partial.is_dir() else partial).open("ab") as file:
            file.write(bytes(2**20))
    except OSError as error:
        return error.strerror
    return None


def clear_leftovers(folder: Path) -> None:
    """Remove what `replacing` left under a folder when its program was killed."""
    for parent, folders, files in os.walk(folder):
        for name in filter(_PARTIAL.fullmatch, folders + files):
            _remove(Path(parent, name))


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _swap_folder(new: Path, path: Path) -> None:
    """A folder cannot be renamed over another, so the old one steps aside first."""
    old = new.with_suffix(".old")
    if path.exists():
        path.rename(old)
    try:
        new.rename(path)
    except BaseException:
        if old.exists():
            old.rename(path)
        raise
    shutil.rmtree(old, ignore_errors=True)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with replacing(Path(path)) as partial:
        partial.write_text(text, encoding=encoding, errors="backslashreplace", newline="")


def stamps(paths: Iterable[Path]) -> list[list[str | int]]:
    """Each file's name, size and time of change. A folder stands for all that is in it."""
    files = [
        file
        for path in paths
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file()
    ]
    return [[file.name, file.stat().st_size, file.stat().st_mtime_ns] for file in files]
