"""Make the pictures in docs/images, from our own simulated scenes. It needs a display."""

import time
from contextlib import contextmanager
from pathlib import Path

import napari
import numpy as np
from PIL import Image, ImageDraw
from qtpy.QtWidgets import QApplication

import napari_hdr as hdr
from napari_hdr.core.display import contact_sheet
from napari_hdr.formats.pictures import quantised
from napari_hdr.simulation.camera import sample
from napari_hdr.tonemapping.scene import Scene
from napari_hdr.tonemapping.tonemap import gallery

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SCREEN = 1366, 768  # a small laptop's
QUALITY = 85
TITLE_HEIGHT = 22  # px
STAGE_SIZE = 390, 260  # px
QUIET = 1  # seconds for which a widget must have been idle
# Places in the sample "room", by row and column.
PROBED = 3, 260, 560  # with the exposure first
REGIONS = [[[120, 200], [160, 250]], [[400, 250], [440, 330]], [[60, 400], [90, 440]]]


def save(name, image):
    image.save(IMAGES / f"{name}.jpg", quality=QUALITY)


def save_sheet(name, pictures, columns):
    """Pictures in a grid, each under its title."""
    cells = []
    for title, picture in pictures.items():
        cell = Image.fromarray(np.pad(quantised(picture), ((TITLE_HEIGHT, 0), (0, 0), (0, 0))))
        ImageDraw.Draw(cell).text((4, 2), title, font_size=15)
        cells.append(np.asarray(cell))
    save(name, Image.fromarray(contact_sheet(cells, columns)))


def save_with_and_without(stage, scene):
    bracket = sample(scene).bracket
    recipes = {"kept": hdr.Recipe(), "removed": hdr.Recipe(**{stage: {"enabled": True}})}
    pictures = {title: hdr.run(bracket, recipe).picture.image for title, recipe in recipes.items()}
    save_sheet(stage, pictures, columns=2)


def wait_until_idle(widget):
    last_busy = time.monotonic()
    while time.monotonic() - last_busy < QUIET:
        QApplication.processEvents()
        if widget.busy:
            last_busy = time.monotonic()
        time.sleep(0.01)


@contextmanager
def photographed(viewer, name, title):
    """Dock a widget. Once what is done with it has ended, save the window and undock it."""
    dock, widget = viewer.window.add_plugin_dock_widget("napari-hdr", title)
    yield widget
    wait_until_idle(widget)
    viewer.fit_to_view()
    save(name, Image.fromarray(viewer.window.screenshot(flash=False)).convert("RGB"))
    viewer.window.remove_dock_widget(dock)


def save_windows():
    viewer = napari.Viewer()
    viewer.window.set_geometry(0, 0, *SCREEN)
    viewer.open_sample("napari-hdr", "room")
    with photographed(viewer, "bracket", "Bracket") as widget:
        widget.run()
    with photographed(viewer, "response", "Response") as widget:
        widget.settings.set("sampling", "chapter")
        widget.run()

    viewer.layers.clear()
    viewer.open_sample("napari-hdr", "room")
    with photographed(viewer, "pipeline", "Pipeline") as widget:
        widget.run()
    with photographed(viewer, "probe", "Probe") as widget:
        widget.point_at(PROBED)
    with photographed(viewer, "tonemap", "Tone map") as widget:
        widget.run()
    with photographed(viewer, "measure", "Measure") as widget:
        widget.regions.layer = viewer.add_shapes(
            REGIONS, face_color="transparent", edge_color="white", edge_width=3
        )
        widget.run()
    viewer.close()


def save_stages():
    """The canvas, as each button of the Pipeline's Show strip leaves it."""
    viewer = napari.Viewer()
    viewer.window.set_geometry(0, 0, *SCREEN)
    viewer.open_sample("napari-hdr", "hand-held")
    _, pipeline = viewer.window.add_plugin_dock_widget("napari-hdr", "Pipeline")
    pipeline.run()
    wait_until_idle(pipeline)
    pictures = {}
    for view, button in pipeline.strip.buttons.items():
        button.click()
        wait_until_idle(pipeline)
        viewer.canvas.overlays.text.visible = False
        canvas = Image.fromarray(viewer.export_figure(flash=False)).convert("RGB")
        pictures[view.title] = np.asarray(canvas.resize(STAGE_SIZE, Image.LANCZOS)) / 255
    save_sheet("stages", pictures, columns=4)
    viewer.close()


def main():
    save_sheet("gallery", gallery(Scene.sampled(sample("room").truth), 360), columns=7)
    save_with_and_without("ghosts", "hand-held")
    save_with_and_without("flare", "night")
    save_windows()
    save_stages()


if __name__ == "__main__":
    main()
