"""Finding the brackets under a folder, and naming each one's outputs."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import HdrError
from ..loading import frames, lists
from ..loading.folder import files_in
from ..loading.load import brackets_in
from ..loading.zarr_images import is_zarr

_NOT_IMAGES = {".txt", ".md", ".csv", ".toml", ".json"}


@dataclass(frozen=True)
class Job:
    """One bracket of a batch."""

    source: Path  # a folder of frames, or one stack
    name: Path  # of its outputs, within the output folder and without a suffix
    pick: str | None = None  # which bracket, if the folder has several

    @property
    def inputs(self) -> list[Path]:
        """Its frames, and any lists of times beside them."""
        if self.source.is_file() or is_zarr(self.source):
            return [self.source, *files_in(self.source.parent, lists.SUFFIXES)]
        return files_in(self.source, frames.SUFFIXES) + files_in(self.source, lists.SUFFIXES)


def find_jobs(root: Path, out: Path) -> list[Job]:
    """One for each folder of frames, each bracket of a folder that has several, and each stack."""
    jobs = [job for folder in _folders(root, out) for job in _jobs_in(folder, root)]
    return list(_named_apart(jobs))


def skipped_folders(root: Path, out: Path) -> list[str]:
    """Those that hold files and no frame that we can read, each with its files' suffixes."""
    root = root.resolve()
    skipped = []
    for folder in _folders(root, out.resolve()):
        files = [path for path in folder.iterdir() if path.is_file() and not _is_hidden(path.name)]
        suffixes = {path.suffix.lower() or path.name for path in files}
        readable = is_zarr(folder) or suffixes & frames.SUFFIXES
        may_be_images = suffixes - _NOT_IMAGES
        if may_be_images and not readable:
            name = folder.relative_to(root.parent).as_posix()
            skipped.append(f"{name} ({', '.join(sorted(suffixes))})")
    return skipped


def _jobs_in(folder: Path, root: Path) -> list[Job]:
    within = folder.relative_to(root)
    name = Path(root.name) if folder == root else within
    if is_zarr(folder):
        return [Job(folder, name)]
    try:
        brackets = brackets_in(folder)
    except HdrError:
        return [Job(folder, name)]  # which will fail with the same message, and be reported
    if all(len(paths) == 1 for paths in brackets):
        return [Job(stack, within / stack.stem.removesuffix(".ome")) for (stack,) in brackets]
    if len(brackets) == 1:
        return [Job(folder, name)]
    return [Job(folder, name / f"bracket-{n}", str(n)) for n in range(1, len(brackets) + 1)]


def _named_apart(jobs: list[Job]) -> Iterator[Job]:
    """A stack a.tif and a folder a would write the same files. The later one gets a_."""
    taken: set[Path] = set()
    for job in jobs:
        while job.name in taken:
            job = replace(job, name=Path(f"{job.name}_"))
        taken.add(job.name)
        yield job


def _folders(root: Path, out: Path) -> Iterator[Path]:
    """All under `root` but the hidden ones, the output folder and the insides of a Zarr store."""
    for parent, inner, _ in os.walk(root):
        folder = Path(parent)
        if is_zarr(folder):
            inner.clear()
        inner[:] = sorted(name for name in inner if not _is_hidden(name) and folder / name != out)
        yield folder


def _is_hidden(name: str) -> bool:
    return name.startswith(".")
