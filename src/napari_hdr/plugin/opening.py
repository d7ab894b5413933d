"""From paths to the descriptions of their layers: radiance if they hold that, or a bracket."""

from pathlib import Path

from ..checks.load import load_bracket
from ..core.bracket import Bracket
from ..core.files import SOFTWARE
from ..formats.registry import read_stored
from ..loading import fits, frames, raw
from ..loading.grouping import SeveralBrackets
from .outcome import Outcome
from .place import Place
from .results.frames import frames_spec
from .results.stored import stored_specs
from .suffixes import RADIANCE_SUFFIXES
from .types import Settings


def open_paths(paths: list[Path], settings: Settings | None = None) -> Outcome:
    """`settings` are those of the stage "load"."""
    if _holds_radiance(paths):
        return _open_radiance(paths)
    bracket, notes = _load_one_bracket(paths, settings or {})
    place = Place.of_bracket(_name_for(paths), bracket)
    return Outcome([frames_spec(bracket, place, facts={"opened": paths})], [*notes, *bracket.notes])


def _holds_radiance(paths: list[Path]) -> bool:
    """One RAW or FITS frame is linear too, and is shown as radiance."""
    first = paths[0]
    suffix = first.suffix.lower()
    alone = len(paths) == 1
    if first.is_dir():
        about = first / "zarr.json"
        return about.is_file() and f"{SOFTWARE} ome-zarr" in about.read_text("utf-8")
    if suffix in fits.SUFFIXES:
        header = frames.read_header(first)
        return header.software == SOFTWARE or (alone and header.pages == 1)
    return suffix in RADIANCE_SUFFIXES or (alone and suffix in raw.SUFFIXES)


def _open_radiance(paths: list[Path]) -> Outcome:
    outcome = Outcome()
    for path in paths:
        stored = read_stored(path)
        outcome.specs += stored_specs(stored, path.stem)
        outcome.notes += stored.notes
    return outcome


def _load_one_bracket(paths: list[Path], settings: Settings) -> tuple[Bracket, list[str]]:
    """Of several, and with no pick, the first. A note then says so."""
    try:
        return load_bracket(paths, **settings), []
    except SeveralBrackets as several:
        if settings.get("pick"):
            raise
        count = len(several.found)
    note = f"This is the first of {count} brackets. The Pipeline can pick another."
    the_first: Settings = settings | {"pick": "1"}
    return load_bracket(paths, **the_first), [note]


def _name_for(paths: list[Path]) -> str:
    first = paths[0]
    if len(paths) > 1:
        return first.resolve().parent.name
    return first.resolve().name if first.is_dir() else first.stem
