"""Numbers are right wherever the layers lie, and however the files were opened."""

import numpy as np
import pytest
from cameras import TIMES, gamma_frames, jpeg_folder, save_dng, scene
from PIL import Image

COLUMNS = np.tile(np.arange(60, dtype=np.float32), (40, 1))  # each pixel holds its column


@pytest.mark.parametrize(
    ("transform", "mean"),
    [
        ({}, 12),
        ({"translate": (0, 20)}, 32),
        ({"scale": (3, 3)}, 36),
        ({"affine": [[0, 1, 0], [1, 0, 0], [0, 0, 1]]}, 6),
    ],
)
def test_labels_are_measured_where_they_are_seen(window, transform, mean):
    window.viewer.add_image(COLUMNS)
    labels = np.zeros(COLUMNS.shape, np.uint8)
    labels[5:8, 10:15] = 1
    window.viewer.add_labels(labels, **transform)
    assert window.run("Measure").measured[0]["mean"] == mean


def test_labels_painted_at_one_exposure_count(opened):
    opened.run("Pipeline")
    labels = np.zeros((4, 120, 160), np.uint8)
    labels[2, 10:20, 10:20] = 1
    opened.viewer.add_labels(labels)
    assert opened.run("Measure").measured[0]["pixels"] == 100


@pytest.mark.parametrize("widget", ["Measure", "Tone map", "Flare"])
def test_an_srgb_picture_is_not_taken_for_radiance(window, widget):
    window.viewer.add_image(gamma_frames(scene())[1])
    assert "ordinary picture" in window.run(widget).status.text()
    assert window.kinds == [None]


def test_results_lie_exactly_over_a_transformed_stack(window):
    frames = gamma_frames(scene())
    frames[1] = np.roll(frames[1], -6, 1)
    own = window.viewer.add_image(
        frames,
        scale=(5, 2, 3),
        translate=(100, 7, 9),
        rotate=30,
        shear=(0, 0, 0.2),
        affine=[[1, 0, 0, 4], [0, 1, 0.1, 5], [0, 0, 2, 6], [0, 0, 0, 1]],
    )
    window.run("Pipeline")
    cropped = own.data.shape[2] - window["radiance"].data.shape[1]
    assert cropped >= 6
    there = own.data_to_world((2, 30, 40))
    np.testing.assert_allclose(window["mtb"].world_to_data(there), (2, 30, 40), atol=1e-6)
    np.testing.assert_allclose(window["weights"].world_to_data(there), (2, 30, 40 - cropped))
    np.testing.assert_allclose(window["tonemapped"].world_to_data(there), (30, 40 - cropped))
    assert window.viewer.dims.nsteps[0] == 4
    window["weights"].visible = True
    window.viewer.dims.set_point(0, there[0])
    assert window.caption.startswith("exposure 2")


def test_files_that_napari_stacked_keep_their_exif_times(window, tmp_path):
    files = sorted(jpeg_folder(tmp_path).iterdir())
    window.viewer.open([files[3], files[0], files[2]], stack=True, plugin="napari")
    bracket = window.wait(window.dock("Pipeline")).frames.bracket
    np.testing.assert_allclose(bracket.times, np.array(TIMES)[[3, 0, 2]])


def test_files_that_napari_stacked_keep_their_list(window, tmp_path):
    for n, frame in enumerate(gamma_frames(scene())):
        Image.fromarray(frame).save(tmp_path / f"{n}.png")
    (tmp_path / "times.csv").write_text("file,time (ms)\n0.png,1\n1.png,4\n2.png,16\n3.png,64")
    window.viewer.open(sorted(tmp_path.glob("*.png")), stack=True, plugin="napari")
    bracket = window.wait(window.dock("Pipeline")).frames.bracket
    np.testing.assert_allclose(bracket.times, [0.001, 0.004, 0.016, 0.064])


def test_raw_files_dropped_at_once_are_a_bracket(window, tmp_path):
    light = np.geomspace(2, 150, 96)[None, :, None] * np.ones((64, 1, 3))
    for n, time in enumerate([0.004, 0.016, 0.064]):
        save_dng(tmp_path / f"{n}.dng", light, time)
    window.viewer.open(sorted(tmp_path.iterdir()), plugin="napari-hdr")
    window.run("Pipeline")
    merged = window.viewer.layers[f"radiance · {tmp_path.name}"].data
    assert np.median(merged / light) == pytest.approx(15871, rel=0.01)
