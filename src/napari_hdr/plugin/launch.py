"""Opening napari with the Pipeline docked."""

from pathlib import Path

import napari

from ..core.bracket import Bracket
from ..pipeline.recipe import Recipe
from .layers import publish
from .opening import open_paths
from .parts.docking import PLUGIN
from .place import Place
from .results.frames import frames_spec

_LEAST_WIDTH = 1280  # px, to leave room for the dock; chosen by eye
_LEAST_HEIGHT = 700


def launch(source: Bracket | Path, recipe: Recipe | None, start: bool) -> None:
    """A path is a radiance file, for Tone map. With no recipe, the window suggests a preset."""
    if isinstance(source, Path):
        specs = open_paths([source]).specs
        title = "Tone map"
    else:
        specs = [frames_spec(source, Place.of_bracket(_name_of(source), source))]
        title = "Pipeline"
    viewer = napari.Viewer(title=PLUGIN)
    left, top, width, height = viewer.window.geometry()
    viewer.window.set_geometry(left, top, max(width, _LEAST_WIDTH), max(height, _LEAST_HEIGHT))
    publish(viewer, specs)
    _, widget = viewer.window.add_plugin_dock_widget(PLUGIN, title)
    if recipe is not None:
        widget.job.recipe = recipe
    if start:
        widget.run()
    napari.run()


def _name_of(bracket: Bracket) -> str:
    """That of its one file, or of its frames' folder."""
    if not bracket.paths:
        return "sample"
    first = bracket.paths[0]
    return first.stem if len(bracket.paths) == 1 else first.resolve().parent.name
