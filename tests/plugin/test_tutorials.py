"""Each tutorial's steps, by the buttons that it names. The Tour's are in test_widgets."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from cameras import jpeg_folder
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats.pictures import quantised

ROOT = Path(__file__).parents[2]


@pytest.fixture
def follow(window):
    """Press a button, which each of the pages must name."""

    def press(pages, widget, text, answer=""):
        for page in pages:
            words = " ".join((ROOT / page).read_text("utf-8").split())
            assert text.rstrip("…") in re.findall(r"\*\*(.+?)\*\*", words), page
        return window.press(widget, text, answer)

    return press


def tool(window, pipeline, name):
    submenus = [action.menu() for action in pipeline.tools.menu().actions()]
    next(a for menu in submenus for a in menu.actions() if a.text() == name).trigger()
    return window.dock(name)


def test_a_folder_leads_to_a_saved_picture(window, follow, tmp_path):
    pages = "README.md", "docs/tutorials/picture.md"
    pipeline = window.dock("Pipeline")
    follow(pages, pipeline, "Open folder…", jpeg_folder(tmp_path / "my room"))
    assert pipeline.frames.table.texts("time")[:2] == ["1/1000 s", "1/250 s"]
    assert follow(pages, pipeline, "Run").status.text().startswith("4 frames")
    pipeline.forms["tonemap"].controls["brightness"].value = 0.4
    follow(pages, pipeline, "Save picture…", tmp_path / "a.png")
    assert window.offered == str(tmp_path / "my room.jpg")
    follow(pages, pipeline, "Save radiance…", tmp_path / "b")
    recipe = hdr.Recipe.preset("photograph").updated(tonemap={"brightness": 0.4})
    expected = hdr.run(tmp_path / "my room", recipe)
    np.testing.assert_array_equal(Image.open(tmp_path / "a.png"), quantised(expected.picture.image))
    np.testing.assert_allclose(hdr.read(tmp_path / "b.exr"), expected.radiance, 1e-3)
    assert "b.exr exists" in window.press(pipeline, "Save radiance…", tmp_path / "b").status.text()
    frame = next((tmp_path / "my room").iterdir())
    assert "input" in window.press(pipeline, "Save picture…", frame).status.text()


def test_a_region_is_drawn_calibrated_and_exported(window, follow, tmp_path):
    pages = ["docs/tutorials/lab.md"]
    window.viewer.open_sample("napari-hdr", "room")
    pipeline = window.dock("Pipeline")
    window.choose(pipeline.preset, "measurement")
    assert "uncertain by" in follow(pages, pipeline, "Run").status.text()
    measure = follow(pages, tool(window, pipeline, "Measure"), "Draw a region")
    regions = window.viewer.layers.selection.active
    assert regions.mode == "add_rectangle"
    regions.add_rectangles([[[60, 400], [80, 420]]])
    assert window.wait(measure).measured[0]["unit"] == "relative"
    measure.known.value = 4.2
    follow(pages, measure, "Calibrate on regions")
    follow(pages, measure, "Export CSV…", tmp_path / "a.csv")
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["mean"]), row["unit"]) == (pytest.approx(4.2), "cd/m²")
    follow(pages, pipeline, "Save radiance…", tmp_path / "a.exr")
    window.viewer.layers.clear()
    window.viewer.open(tmp_path / "a.exr", plugin="napari-hdr")
    assert window.kinds == ["uncertainty", "radiance"]
