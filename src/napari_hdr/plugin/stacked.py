"""The files behind a stack that napari's own reader made. The layer keeps only the first path."""

from collections.abc import Iterator
from pathlib import Path

from dask.optimization import cull

from ..core.planes import is_lazy
from ..core.types import Stack
from ..loading import frames


def files_behind(stack: Stack) -> list[Path]:
    """Each frame's dask task names its own file. Unless every frame has just one, it gives none."""
    if not is_lazy(stack) or not _has_a_block_for_each_frame(stack):
        return []
    files = []
    graph = dict(stack.dask)
    for block in stack.to_delayed(optimize_graph=False).ravel():
        tasks, _ = cull(graph, [block.key])
        named = {Path(text) for task in tasks.values() for text in _texts_in(task)}
        images = [path for path in named if path.suffix.lower() in frames.SUFFIXES]
        if len(images) != 1:
            return []
        files.append(images[0])
    return files


def _has_a_block_for_each_frame(stack: Stack) -> bool:
    along_frames, *within_a_frame = stack.numblocks
    return along_frames == len(stack) and all(count == 1 for count in within_a_frame)


def _texts_in(task: object) -> Iterator[str]:
    """dask holds a task as a tuple, or as an object with `args`, or with a `value`."""
    if isinstance(task, str):
        yield task
    elif hasattr(task, "value"):
        yield from _texts_in(task.value)
    else:
        parts = task if isinstance(task, tuple | list) else getattr(task, "args", ())
        for part in parts:
            yield from _texts_in(part)
