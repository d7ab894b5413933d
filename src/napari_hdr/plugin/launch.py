"""Opening napari with the Pipeline docked."""

from pathlib import Path

import napari

from ..core.bracket import Bracket
from ..pipeline.recipe import Recipe
from .files import open_specs
from .layers import publish
from .place import Place
from .results import frames_spec


def launch(source: Bracket | Path, recipe: Recipe | None, start: bool) -> None:
    """With no recipe, the window suggests a preset."""
    if isinstance(source, Path):
        specs = open_specs([source])[0]
    else:
        name = source.paths[0].resolve().parent.name if source.paths else "sample"
        name = source.paths[0].stem if len(source.paths) == 1 else name
        specs = [frames_spec(source, Place.of(name, len(source.further) + 2, source.space))]
    viewer = napari.Viewer(title="napari-hdr")
    left, top, width, height = viewer.window.geometry()
    viewer.window.set_geometry(left, top, max(width, 1280), max(height, 700))  # room for the dock
    list(publish(viewer, specs))
    widget = viewer.window.add_plugin_dock_widget(
        "napari-hdr", "Tone map" if isinstance(source, Path) else "Pipeline"
    )[1]
    if recipe is not None:
        widget.job.recipe = recipe
    if start:
        widget.run()
    napari.run()
