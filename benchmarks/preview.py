"""From a slider's move to the preview's layer, in a real viewer, on 20.7 megapixels."""

import time

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

from napari_hdr.simulation.scenes import scene
from napari_hdr.tonemapping.table import OPERATORS

from .common import table


def wait(until):
    while not until():
        QApplication.processEvents()
        time.sleep(0.001)


def delays(widget, operator):
    widget.settings.set("operator", operator)
    wait(lambda: not widget.look.tuner.previewing)
    for saturation in np.linspace(0.8, 1.2, 7):
        shown, start = widget.look.tuner.previews, time.perf_counter()
        widget.settings.set("saturation", saturation)
        wait(lambda shown=shown: widget.look.tuner.previews > shown)
        yield 1000 * (time.perf_counter() - start)


def run(scenes):
    viewer = napari.Viewer(show=False)  # drawing is the graphics card's time, and is left out
    viewer.add_image(scene("room").repeat(8, 0).repeat(8, 1)[:3600], rgb=True)
    widget = viewer.window.add_plugin_dock_widget("napari-hdr", "Tone map")[1]
    table(
        ["operator", "median delay, ms"],
        ([name, np.median(list(delays(widget, name)))] for name in OPERATORS),
    )
    wait(lambda: widget.settled)
    viewer.close()
