"""Loading a bracket: reading it, finding any absent times, and checking it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from ..core.bracket import Bracket, changed
from ..core.progress import report
from ..core.record import Record
from ..core.settings import About
from ..core.types import PathLike
from ..loading.grouping import Pick
from ..loading.load import read_bracket
from ..loading.stacks import Axis
from ..loading.timing import GivenTimes, times_text
from ..loading.unchecked import Layout
from .assemble import assemble


def load_bracket(
    source: PathLike | Iterable[PathLike],
    *,
    times: Annotated[
        str | None,
        About(
            "Times in the files' order ('1/250 4ms 0.5'), a step ('2 stops'), or a list's name. "
            "Part each channel's or position's own with '|'."
        ),
    ] = None,
    pick: Annotated[
        str | None, About("Which of a folder's brackets, counting from 1, or 'all' as one.")
    ] = None,
    axis: Annotated[
        str | None, About("A stack's exposure axis: a letter such as T, Z or C, or a number.")
    ] = None,
    interleaved: Annotated[
        int | None, About("How many exposures repeat along that axis.", 2, 1000, typical=3)
    ] = None,
    colour: Annotated[
        bool, About("Take three or four planes as colour. Switch it off if they are channels.")
    ] = True,
) -> Bracket:
    """Load a folder, several files, or one stack, darkest frame first.

    `times` may also be seconds, as `Bracket` takes them. Without it they come from a list beside
    the images, their metadata, their names, or at last their pixels; `times_source` says which.
    """
    report("Loading")
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
    bracket = assemble(read_bracket(paths, times, pick, Layout(axis, interleaved, colour)))
    return loaded_with(bracket, times, pick, axis, interleaved, colour)


def loaded_with(
    bracket: Bracket,
    times: GivenTimes | None = None,
    pick: Pick = None,
    axis: Axis = None,
    interleaved: int | None = None,
    colour: bool = True,
) -> Bracket:
    """With the settings on its record. Python takes numbers where a recipe has text."""
    settings = {
        "times": times_text(times, bracket.further),
        "pick": None if pick is None else str(pick),
        "axis": None if axis is None else str(axis),
        "interleaved": None if interleaved is None else int(interleaved),
        "colour": bool(colour),
    }
    return changed(bracket, record=Record().then("load", settings))
