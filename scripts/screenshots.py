"""Make the pictures in docs/images, from our own simulated scenes. It needs a display."""

import time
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


def sheet(name, pictures, columns):
    cells = []
    for title, picture in pictures.items():
        cell = Image.fromarray(np.pad(quantised(picture), ((22, 0), (0, 0), (0, 0))))
        ImageDraw.Draw(cell).text((4, 2), title, font_size=15)
        cells.append(np.asarray(cell))
    Image.fromarray(contact_sheet(cells, columns)).save(IMAGES / f"{name}.jpg", quality=85)


def settle(widget):
    quiet = time.monotonic()
    while time.monotonic() - quiet < 1:
        QApplication.processEvents()
        quiet = time.monotonic() if widget.busy else quiet
        time.sleep(0.01)


def window(viewer, name, title, prepare=None):
    dock, widget = viewer.window.add_plugin_dock_widget("napari-hdr", title)
    if prepare:
        prepare(widget)
    if title != "Probe":
        widget.run()
    settle(widget)
    shot = Image.fromarray(viewer.window.screenshot(flash=False)).convert("RGB")
    shot.save(IMAGES / f"{name}.jpg", quality=85)
    viewer.window.remove_dock_widget(dock)


def main():
    sheet("gallery", gallery(Scene.sampled(sample("room").truth), 360), 7)
    for stage, name in ("ghosts", "hand-held"), ("flare", "night"):
        recipes = {"kept": hdr.Recipe(), "removed": hdr.Recipe(**{stage: {"enabled": True}})}
        sheet(
            stage,
            {k: hdr.run(sample(name).bracket, r).picture.image for k, r in recipes.items()},
            2,
        )

    viewer = napari.Viewer()
    viewer.window.set_geometry(0, 0, 1366, 768)
    viewer.open_sample("napari-hdr", "room")
    window(viewer, "bracket", "Bracket")
    window(viewer, "response", "Response", lambda w: w.settings.set("sampling", "chapter"))
    viewer.layers.clear()
    viewer.open_sample("napari-hdr", "room")
    window(viewer, "pipeline", "Pipeline")
    window(viewer, "probe", "Probe", lambda w: w.point_at((3, 260, 560)))
    window(viewer, "tonemap", "Tone map")

    def regions(widget):
        boxes = [[[120, 200], [160, 250]], [[400, 250], [440, 330]], [[60, 400], [90, 440]]]
        widget.regions.layer = viewer.add_shapes(
            boxes, face_color="transparent", edge_color="white", edge_width=3
        )

    window(viewer, "measure", "Measure", regions)
    viewer.close()


if __name__ == "__main__":
    main()
