"""Running a recipe on every bracket under a folder."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import HdrError
from ..core.files import SOFTWARE, clear_leftovers, stamps, write_text
from ..core.notes import is_warning
from ..core.progress import Watcher, current_watcher, report, watched
from ..core.tables import write_table
from ..formats.registry import FORMATS
from ..loading import frames, lists
from ..loading.folder import files_in
from ..loading.load import brackets_in
from ..loading.zarr_images import is_zarr
from .recipe import Recipe
from .run import check_holds_uncertainty, output_format, run, write_all

REPORT = "report.csv"
_NOT_IMAGES = {".txt", ".md", ".csv", ".toml", ".json"}


@dataclass(frozen=True)
class Job:
    source: Path
    name: Path  # of its outputs, within the output folder and without a suffix
    pick: str | None = None


def find_jobs(root: Path, out: Path) -> list[Job]:
    """One for each folder of frames, each bracket of a folder that has several, and each stack."""
    jobs = []
    for folder in _folders(root, out):
        name = folder.relative_to(root) if folder != root else Path(root.name)
        if is_zarr(folder):
            jobs.append(Job(folder, name))
            continue
        try:
            found = brackets_in(folder)
        except HdrError:  # its job will fail with the same message, and be reported
            found = [[]]
        if all(len(paths) == 1 for paths in found):
            jobs += [Job(paths[0], folder.relative_to(root) / _stem(paths[0])) for paths in found]
        elif len(found) == 1:
            jobs.append(Job(folder, name))
        else:
            jobs += [Job(folder, name / f"bracket-{n}", str(n)) for n in range(1, len(found) + 1)]
    taken: set[Path] = set()
    for n, job in enumerate(jobs):
        while jobs[n].name in taken:
            jobs[n] = Job(job.source, Path(f"{jobs[n].name}_"), job.pick)
        taken.add(jobs[n].name)
    return jobs


def skipped_folders(root: Path, out: Path) -> list[str]:
    """Those that hold files and no frame that we can read, each with its files' suffixes."""
    root, out = root.resolve(), out.resolve()
    skipped = []
    for folder in _folders(root, out):
        files = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".")]
        suffixes = {path.suffix.lower() or path.name for path in files}
        if is_zarr(folder) or suffixes & frames.SUFFIXES or not suffixes - _NOT_IMAGES:
            continue
        name = folder.relative_to(root.parent).as_posix()
        skipped.append(f"{name} ({', '.join(sorted(suffixes))})")
    return skipped


def left_out(rows: Sequence[dict[str, Any]], root: Path, out: Path) -> list[str]:
    """Sentences that name what a batch did not run."""
    reasons = {
        "Skipped, as they were done before": [
            row["bracket"] for row in rows if row["status"] == "done before"
        ],
        "Skipped, as they hold no frames that can be read": skipped_folders(root, out),
    }
    return [f"{reason}: {', '.join(names)}." for reason, names in reasons.items() if names]


def _stem(path: Path) -> str:
    return path.stem.removesuffix(".ome")


def _folders(root: Path, out: Path) -> Iterator[Path]:
    for parent, inner, _ in os.walk(root):
        keep = (
            []
            if is_zarr(Path(parent))
            else sorted(name for name in inner if not name.startswith("."))
        )
        inner[:] = [name for name in keep if Path(parent, name) != out]
        yield Path(parent)


def do_job(
    job: Job, recipe: Recipe, out: Path, suffixes: Sequence[str], uncertainty: bool = False
) -> dict[str, Any]:
    """A row of the report. A hidden receipt, written last, says what the outputs were made from."""
    base, start = out / job.name, time.perf_counter()
    receipt = _receipt(base)
    row: dict[str, Any] = {
        "bracket": job.name.as_posix(),
        "status": "failed",
        "outputs": "",
        "seconds": 0,
        "message": "",
        "doubts": "",
    }
    try:
        whole = job.source.is_file() or is_zarr(job.source)
        inputs = [job.source] if whole else files_in(job.source, frames.SUFFIXES)
        inputs += (
            files_in(job.source.parent if whole else job.source, lists.SUFFIXES) + recipe._files()
        )
        key = hashlib.sha256(
            json.dumps([str(recipe), job.pick, suffixes, uncertainty, stamps(inputs)]).encode()
        ).hexdigest()
        if earlier := _finished(receipt, key):
            return earlier | {"status": "done before"}
        result = run(job.source, recipe.updated(load={"pick": job.pick}) if job.pick else recipe)
        base.parent.mkdir(parents=True, exist_ok=True)
        outputs, writers = [], []
        for suffix in suffixes:
            format = output_format(Path(f"a{suffix}"), None, recipe)
            if result.bracket.further and not FORMATS[format].stacks:  # a stack needs a TIFF
                suffix, format = (
                    (".picture.tif", format) if format == "picture" else (".ome.tif", "ome-tiff")
                )
            outputs.append(Path(f"{base}{suffix}"))
            with_errors = uncertainty and FORMATS[format].extras
            writers.append(partial(result.write, outputs[-1], format, uncertainty=with_errors))
        write_all(result, writers)
        names = [path.name for path in outputs]
        row |= {"status": "done", "outputs": " ".join(names), "message": " ".join(result.notes)}
        row["doubts"] = " ".join(dict.fromkeys(n.code for n in result.notes if is_warning(n)))
        row["seconds"] = round(time.perf_counter() - start, 2)
        write_text(
            receipt,
            json.dumps({"key": key, "names": names, "stamps": stamps(outputs), "row": row}),
        )
    except Exception as error:  # one bad bracket must not end the batch
        row |= {
            "status": "failed",
            "message": str(error) if isinstance(error, HdrError) else repr(error),
        }
    return row


def outputs_of(row: dict[str, Any], out: Path) -> list[Path]:
    """The files that a row of the report stands for, by its receipt."""
    base = out / row["bracket"]
    try:
        names = json.loads(_receipt(base).read_text(encoding="utf-8"))["names"]
    except (OSError, ValueError, KeyError):
        return []
    return [path for path in map(base.with_name, names) if path.exists()]


def _receipt(base: Path) -> Path:
    return base.with_name(f".{base.name}.done")


def _finished(receipt: Path, key: str) -> dict[str, Any] | None:
    try:
        found = json.loads(receipt.read_text(encoding="utf-8"))
        intact = found["stamps"] == stamps([receipt.with_name(name) for name in found["names"]])
        return found["row"] if found["key"] == key and intact else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def run_batch(
    root: Path,
    out: Path,
    recipe: Recipe,
    suffixes: Sequence[str] = (".exr", ".jpg"),
    scheduler: str | None = None,
    uncertainty: bool = False,
) -> list[dict[str, Any]]:
    """The rows of the report, which is rewritten in `out` after each bracket."""
    root, out = root.resolve(), out.resolve()
    suffixes = ["." + suffix.lstrip(".") for suffix in suffixes]
    formats = [output_format(Path(f"a{suffix}"), None, recipe) for suffix in suffixes]
    if uncertainty:
        check_holds_uncertainty(formats)
    if not root.is_dir():
        raise HdrError(f"{root} is not a folder. Name the folder that holds the brackets.")
    if out == root or (out.is_dir() and not _only_ours(out)):
        raise HdrError(f"{out} holds other images. Choose an empty folder, or an earlier batch's.")
    report("Finding brackets")
    jobs = find_jobs(root, out)
    if not jobs:
        raise HdrError(f"There are no brackets under {root}.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HdrError(f"Cannot make the folder {out}: {error.strerror}.") from None
    write_text(out / f".{SOFTWARE}-batch", "")
    clear_leftovers(out)
    rows: list[dict[str, Any]] = []
    report(f"0 of {len(jobs)} brackets")
    for row in _results(jobs, (recipe, out, suffixes, uncertainty), scheduler):
        rows = sorted([*rows, row], key=lambda row: row["bracket"])
        write_table(out / REPORT, rows)
        report(f"{len(rows)} of {len(jobs)} brackets", len(rows) / len(jobs))
    return rows


def summary(rows: Sequence[dict[str, Any]]) -> str:
    failed = sum(row["status"] == "failed" for row in rows)
    doubted = sum(bool(row.get("doubts")) for row in rows)
    doubts = f" There are doubts about {doubted}." if doubted else ""
    return f"{len(rows) - failed} done, {failed} failed.{doubts}"


def _only_ours(out: Path) -> bool:
    suffixes = frames.SUFFIXES | {s for each in FORMATS.values() for s in each.suffixes}
    others = (
        path for path in out.rglob("*") if path.suffix.lower() in suffixes or path.name == REPORT
    )
    return (out / f".{SOFTWARE}-batch").exists() or next(others, None) is None


def _results(
    jobs: list[Job], shared: tuple[Any, ...], scheduler: str | None
) -> Iterator[dict[str, Any]]:
    if scheduler is None:
        outer = current_watcher()
        for job in jobs:
            with watched(outer and Watcher(lambda *_: None, outer.stop)):
                row = do_job(job, *shared)
            yield row
        return
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise HdrError(
            "A cluster needs the extra 'cluster'. Install it: pip install \".[cluster]\""
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HdrError(f"Cannot reach a scheduler at {scheduler}: {error}") from None
    with client:
        futures = {client.submit(_on_worker, job, *shared, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            lost = {
                "bracket": futures[future].name.as_posix(),
                "status": "failed",
                "message": "Its worker died.",
            }
            yield future.result() if future.status == "finished" else lost


def _on_worker(*arguments: Any) -> dict[str, Any]:
    """A worker computes its own stack: handing it back to a busy cluster could deadlock."""
    import dask

    dask.config.set(scheduler="threads")
    return do_job(*arguments)
