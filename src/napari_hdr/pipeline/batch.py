"""Running a recipe on every bracket under a folder."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..core.errors import HdrError
from ..core.files import SOFTWARE, clear_leftovers, write_text
from ..core.notes import is_warning
from ..core.progress import report
from ..core.tables import write_table
from ..formats.registry import FORMATS
from ..loading import frames
from .jobs import Job, find_jobs, skipped_folders
from .outputs import check_holds_uncertainty, output_format
from .receipts import Receipt, Row, key_of
from .recipe import Recipe
from .run import Run, run, write_all
from .workers import here, on_cluster

REPORT = "report.csv"
DEFAULT_SUFFIXES = (".exr", ".jpg")
_MARK = f".{SOFTWARE}-batch"  # an empty file, by which an earlier batch's folder is known


def run_batch(
    root: Path,
    out: Path,
    recipe: Recipe,
    suffixes: Sequence[str] = DEFAULT_SUFFIXES,
    scheduler: str | None = None,
    uncertainty: bool = False,
) -> list[Row]:
    """The rows of the report, which is rewritten in `out` after each bracket."""
    root = root.resolve()
    out = out.resolve()
    order = Order(recipe, out, ["." + suffix.lstrip(".") for suffix in suffixes], uncertainty)
    order.check()
    _check_folders(root, out)

    report("Finding brackets")
    jobs = find_jobs(root, out)
    if not jobs:
        raise HdrError(f"There are no brackets under {root}.")
    _prepare(out)

    rows: list[Row] = []
    report(f"0 of {len(jobs)} brackets")
    done = here(order.do, jobs) if scheduler is None else on_cluster(order.do, jobs, scheduler)
    for row in done:
        rows = sorted([*rows, row], key=lambda row: row["bracket"])
        write_table(out / REPORT, rows)
        report(f"{len(rows)} of {len(jobs)} brackets", len(rows) / len(jobs))
    return rows


@dataclass(frozen=True)
class Order:
    """What is to be made of every bracket."""

    recipe: Recipe
    out: Path
    suffixes: list[str]
    uncertainty: bool

    def check(self) -> None:
        formats = [self._format(suffix) for suffix in self.suffixes]
        if self.uncertainty:
            check_holds_uncertainty(formats)

    def do(self, job: Job) -> Row:
        """One bad bracket must not end the batch, so any error becomes its row."""
        try:
            return self._do(job)
        except Exception as error:
            message = str(error) if isinstance(error, HdrError) else repr(error)
            name = job.name.as_posix()
            return Row(
                bracket=name, status="failed", outputs="", seconds=0, message=message, doubts=""
            )

    def _do(self, job: Job) -> Row:
        start = time.perf_counter()
        base = self.out / job.name
        receipt = Receipt(base)
        settings: list[object] = [str(self.recipe), job.pick, self.suffixes, self.uncertainty]
        key = key_of(settings, job.inputs + self.recipe.files)
        if earlier := receipt.finished(key):
            earlier["status"] = "done before"
            return earlier

        recipe = self.recipe.updated(load={"pick": job.pick}) if job.pick else self.recipe
        result = run(job.source, recipe)
        outputs = self._write(result, base)
        notes = result.notes
        row = Row(
            bracket=job.name.as_posix(),
            status="done",
            outputs=" ".join(path.name for path in outputs),
            seconds=round(time.perf_counter() - start, 2),
            message=" ".join(notes),
            doubts=" ".join(dict.fromkeys(note.code for note in notes if is_warning(note))),
        )
        receipt.write(key, outputs, row)
        return row

    def _write(self, result: Run, base: Path) -> list[Path]:
        base.parent.mkdir(parents=True, exist_ok=True)
        outputs = []
        writers = []
        for suffix in self.suffixes:
            format = self._format(suffix)
            if result.bracket.further and not FORMATS[format].stacks:
                suffix, format = _tiff_in_place_of(format)
            path = Path(f"{base}{suffix}")
            uncertainty = self.uncertainty and FORMATS[format].extras
            outputs.append(path)
            writers.append(partial(result.write, path, format, uncertainty=uncertainty))
        write_all(result, writers)
        return outputs

    def _format(self, suffix: str) -> str:
        return output_format(Path(f"a{suffix}"), None, self.recipe)


def _tiff_in_place_of(format: str) -> tuple[str, str]:
    """The suffix and format for a stack, where `format` holds one plane."""
    return (".picture.tif", "picture") if format == "picture" else (".ome.tif", "ome-tiff")


def _check_folders(root: Path, out: Path) -> None:
    if not root.is_dir():
        raise HdrError(f"{root} is not a folder. Name the folder that holds the brackets.")
    if out == root or _holds_others_images(out):
        raise HdrError(f"{out} holds other images. Choose an empty folder, or an earlier batch's.")


def _holds_others_images(out: Path) -> bool:
    if not out.is_dir() or (out / _MARK).exists():
        return False
    images = frames.SUFFIXES | {suffix for each in FORMATS.values() for suffix in each.suffixes}
    return any(path.suffix.lower() in images or path.name == REPORT for path in out.rglob("*"))


def _prepare(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HdrError(f"Cannot make the folder {out}: {error.strerror}.") from None
    write_text(out / _MARK, "")
    clear_leftovers(out)


def summary(rows: Sequence[Row]) -> str:
    failed = sum(row["status"] == "failed" for row in rows)
    doubted = sum(bool(row.get("doubts")) for row in rows)
    doubts = f" There are doubts about {doubted}." if doubted else ""
    return f"{len(rows) - failed} done, {failed} failed.{doubts}"


def left_out(rows: Sequence[Row], root: Path, out: Path) -> list[str]:
    """Sentences that name what a batch did not run."""
    done_before = [row["bracket"] for row in rows if row["status"] == "done before"]
    reasons = {
        "Skipped, as they were done before": done_before,
        "Skipped, as they hold no frames that can be read": skipped_folders(root, out),
    }
    return [f"{reason}: {', '.join(names)}." for reason, names in reasons.items() if names]


def outputs_of(row: Mapping[str, object], out: Path) -> list[Path]:
    """The files that a row of the report stands for."""
    return Receipt(out / str(row["bracket"])).outputs()
