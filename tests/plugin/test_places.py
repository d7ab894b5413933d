"""Numbers are right wherever the layers lie, and however the files were opened."""

import numpy as np
import pytest
from cameras import TIMES, gamma_frames, jpeg_folder, save_dng, scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.plugin.brackets import bracket_source
from napari_hdr.plugin.regions import regions_on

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
def test_labels_are_measured_where_they_are_seen(model, transform, mean):
    image = model.viewer.add_image(COLUMNS)
    labels = np.zeros(COLUMNS.shape, np.uint8)
    labels[5:8, 10:15] = 1
    regions = regions_on(image, model.viewer.add_labels(labels, **transform))()
    assert COLUMNS[regions == 1].mean() == mean


def test_shapes_are_measured_where_they_are_seen(model):
    image = model.viewer.add_image(COLUMNS, translate=(0, 10))
    shapes = model.viewer.add_shapes([[[2, 10], [6, 15]]], scale=(2, 2))
    assert COLUMNS[regions_on(image, shapes)()["shape 1"]].mean() == pytest.approx(15, abs=0.5)


def test_labels_painted_at_one_exposure_count(window):
    window.viewer.add_image(COLUMNS)
    labels = np.zeros((4, *COLUMNS.shape), np.uint8)
    labels[2, 10:20, 10:20] = 1
    window.viewer.add_labels(labels, translate=(0, 0, 20))
    (row,) = window.run("Measure").measured
    assert (row["pixels"], row["mean"]) == (100, 34.5)


def test_an_srgb_picture_is_not_taken_for_radiance(window):
    window.viewer.add_image(gamma_frames(scene())[1])
    for widget in "Measure", "Tone map", "Flare":
        assert "ordinary picture" in window.run(widget).status.text(), widget
    assert window.kinds == [None]


def test_results_lie_exactly_over_a_transformed_stack(model):
    frames = gamma_frames(scene())
    frames[1] = np.roll(frames[1], -6, 1)
    own = model.viewer.add_image(
        frames,
        scale=(5, 2, 3),
        translate=(100, 7, 9),
        rotate=30,
        shear=(0, 0, 0.2),
        affine=[[1, 0, 0, 4], [0, 1, 0.1, 5], [0, 0, 2, 6], [0, 0, 0, 1]],
    )
    model.run([own], "tonemap", wanted=["mtb", "weights", "radiance"], shown=["tonemapped"])
    cropped = own.data.shape[2] - model["radiance"].data.shape[1]
    assert cropped >= 6
    there = own.data_to_world((2, 30, 40))
    np.testing.assert_allclose(model["mtb"].world_to_data(there), (2, 30, 40), atol=1e-6)
    np.testing.assert_allclose(model["weights"].world_to_data(there), (2, 30, 40 - cropped))
    np.testing.assert_allclose(model["tonemapped"].world_to_data(there), (30, 40 - cropped))
    assert model.viewer.dims.nsteps[0] == 4
    model["weights"].visible = True
    model.viewer.dims.set_point(0, there[0])
    assert model.caption.startswith("exposure 2")


def times_of_the_stack(viewer, files):
    layers = viewer.open(files, stack=True, plugin="napari")
    return bracket_source(viewer, layers).read(hdr.Recipe()["load"]).times


def test_files_that_napari_stacked_keep_their_exif_times(model, tmp_path):
    files = sorted(jpeg_folder(tmp_path).iterdir())
    times = times_of_the_stack(model.viewer, [files[3], files[0], files[2]])
    np.testing.assert_allclose(times, np.array(TIMES)[[3, 0, 2]])


def test_files_that_napari_stacked_keep_their_list(model, tmp_path):
    for n, frame in enumerate(gamma_frames(scene())):
        Image.fromarray(frame).save(tmp_path / f"{n}.png")
    (tmp_path / "times.csv").write_text("file,time (ms)\n0.png,2\n1.png,8\n2.png,32\n3.png,128")
    times = times_of_the_stack(model.viewer, sorted(tmp_path.glob("*.png")))
    np.testing.assert_allclose(times, [0.002, 0.008, 0.032, 0.128])


def test_raw_files_dropped_at_once_are_a_bracket(window, tmp_path):
    light = np.geomspace(2, 150, 96)[None, :, None] * np.ones((64, 1, 3))
    for n, time in enumerate([0.004, 0.016, 0.064]):
        save_dng(tmp_path / f"{n}.dng", light, time)
    window.viewer.open(sorted(tmp_path.iterdir()), plugin="napari-hdr")
    window.run("Pipeline")
    merged = window.viewer.layers[f"radiance · {tmp_path.name}"].data
    assert np.median(merged / light) == pytest.approx(15871, rel=0.01)
