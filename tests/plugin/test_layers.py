"""Putting layers in a viewer and reading them back, in napari's model of one, with no window."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from cameras import TIMES, gamma_frames, jpeg_folder, linear_frames, scene

import napari_hdr as hdr
from napari_hdr.formats.stored import UNCERTAINTY, Stored
from napari_hdr.plugin.brackets import bracket_source, is_stack, loose_frames
from napari_hdr.plugin.deferred import Deferred
from napari_hdr.plugin.hover import Hover
from napari_hdr.plugin.job import bracket_job, job_of
from napari_hdr.plugin.layers import discard, publish, put, watch
from napari_hdr.plugin.opening import open_paths
from napari_hdr.plugin.ownership import family_of
from napari_hdr.plugin.parts.dialogs import file_name
from napari_hdr.plugin.place import Place
from napari_hdr.plugin.results.frames import frames_spec
from napari_hdr.plugin.results.pictures import picture_spec
from napari_hdr.plugin.results.radiance import radiance_spec
from napari_hdr.plugin.results.stored import stored_specs
from napari_hdr.plugin.sources import data_of, input_files, is_picture, result_of, stored_of
from napari_hdr.plugin.specs import Spec
from napari_hdr.plugin.subject import Subject
from napari_hdr.tonemapping.tonemap import Picture

PLACE = Place.of("room", 2)
GREY = np.ones((6, 8), np.float32)
FRAMES = gamma_frames(scene(48, 64))


def grey(kind, level=1, **options):
    return Spec(kind, level * GREY, PLACE, **options)


# Adding, updating and removing


def test_a_layer_is_updated_in_place_and_an_outdated_one_goes(model):
    publish(model.viewer, [grey("snr"), grey("radiance", shown=True)])
    radiance = model["radiance"]
    publish(model.viewer, [grey("radiance", 5, facts={"unit": "cd/m²"})], ["snr", "radiance"])
    assert list(model.viewer.layers) == [radiance] and radiance.visible
    assert (radiance.data[0, 0], radiance.contrast_limits[1]) == (5, 5)
    assert radiance.metadata["hdr"]["unit"] == "cd/m²"


def test_a_layer_that_cannot_take_the_new_data_is_replaced(model):
    watch(model.viewer)
    before = put(model.viewer, grey("radiance"))
    after = put(model.viewer, Spec("radiance", np.ones((6, 8, 3)), PLACE, rgb=True))
    assert list(model.viewer.layers) == [after] and after is not before and after.rgb


def test_a_diagnostic_goes_under_the_picture_and_both_under_annotations(model):
    model.viewer.add_points([[1, 1]])
    publish(model.viewer, [grey("tonemapped", shown=True), grey("snr")])
    assert model.kinds == ["snr", "tonemapped", None]
    assert model.viewer.layers.selection.active is model["tonemapped"]


def test_renamed_frames_stay_ours_but_are_never_removed_or_swapped(model):
    publish(model.viewer, [frames_spec(hdr.Bracket(FRAMES, TIMES), PLACE)])
    renamed = model["exposures"]
    renamed.name = "mine"
    assert family_of(renamed) == PLACE.family
    publish(model.viewer, [frames_spec(hdr.Bracket(FRAMES // 2, TIMES), PLACE)])
    discard(model.viewer, PLACE.family)
    assert list(model.viewer.layers) == [renamed] and renamed.data is FRAMES


def test_a_layer_that_was_renewed_still_brings_back_what_it_replaced(model):
    publish(model.viewer, [grey("radiance", shown=True), grey("snr", shown=True)])
    publish(model.viewer, [grey("snr", 2)])
    model["snr"].visible = False
    assert model.in_view == ["radiance"]


def test_a_deferred_layer_with_no_sketch_gets_its_limits_once_it_is_computed(model):
    publish(model.viewer, [Spec("flare", Deferred(lambda: 50 * GREY, GREY.shape), PLACE)])
    model["flare"].visible = True
    assert model["flare"].contrast_limits == [0, 50]


def test_in_a_grid_no_layer_hides_another(model):
    model.viewer.canvas.grid.enabled = True
    publish(model.viewer, [grey("snr", shown=True), grey("radiance", shown=True)])
    assert model.in_view == ["snr", "radiance"]


def test_a_colour_bar_shows_only_with_its_layer(model):
    publish(model.viewer, [grey("snr", shown=True)])
    assert model["snr"].colorbar.visible
    publish(model.viewer, [grey("radiance", shown=True)])
    assert not model["snr"].colorbar.visible


def test_a_job_ends_with_its_last_layer(model):
    publish(model.viewer, [grey("snr"), grey("radiance")])
    job = job_of(model.viewer, PLACE.family)
    model.viewer.layers.pop()
    assert job_of(model.viewer, PLACE.family) is job
    model.viewer.layers.pop()
    assert job_of(model.viewer, PLACE.family) is not job


def test_the_caption_says_that_times_are_estimated_and_leaves_anothers_text_alone(model):
    model.run([model.viewer.add_image(FRAMES)], "load", shown=["exposures"])
    assert model.caption.endswith("(estimated)")
    model.viewer.canvas.overlays.text.text = "Figure 1"
    model.viewer.dims.set_current_step(0, 3)
    assert model.caption == "Figure 1"


# Reading them


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (np.ones((6, 8), np.uint8), True),
        (np.ones((6, 8, 3), np.uint16), True),
        (np.ones((6, 8), np.uint16), False),
        (np.ones((6, 8, 3), np.float32), False),
    ],
)
def test_whole_numbers_are_a_picture_if_in_colour_or_of_eight_bits(model, data, expected):
    assert is_picture(model.viewer.add_image(data, rgb=data.ndim == 3)) == expected


def test_a_layer_is_read_at_its_finest_and_without_alpha(model):
    levels = [np.ones((8, 8, 4), np.float32), np.ones((4, 4, 4), np.float32)]
    assert data_of(model.viewer.add_image(levels, multiscale=True, rgb=True))().shape == (8, 8, 3)


def test_our_picture_is_read_unrounded_and_stands_for_its_source_until_it_is_edited(model):
    picture, source = Picture(GREY / 3), Stored(GREY)
    publish(model.viewer, [picture_spec(picture, PLACE, facts={"source": source})])
    layer = model["tonemapped"]
    assert data_of(layer)() is picture.image and Subject.of(layer).get() is source
    layer.data = layer.data // 2
    assert result_of(layer) is None and data_of(layer)().dtype == np.uint8
    assert Subject.of(layer).kind == "finished"


def test_a_files_uncertainty_is_saved_again_only_with_the_data_that_it_came_with(model):
    publish(model.viewer, stored_specs(Stored(GREY, "cd/m²", extras={UNCERTAINTY: GREY / 2}), "a"))
    layer = model["radiance"]
    assert stored_of(layer, uncertainty=True)().uncertainty[0, 0] == 0.5
    assert (stored_of(layer)().extras, stored_of(layer)().unit) == ({}, "cd/m²")
    layer.data = 2 * GREY
    assert stored_of(layer, uncertainty=True)().extras == {}


def hovered(qt, layer, position):
    hover = Hover(lambda: None)
    qt.waitUntil(lambda: "…" not in hover.text(layer, position))
    return hover.text(layer, position)


def test_the_pointer_reads_the_right_pixel_of_the_right_tile(model, qt):
    light = np.tile(np.arange(600, dtype=np.float32), (2, 1))
    light[1, 0] = np.nan
    stored = Stored(light, "cd/m²", extras={UNCERTAINTY: light / 4.1})
    publish(model.viewer, stored_specs(stored, "a"))
    assert hovered(qt, model["radiance"], (0, 520)) == "520 ± 130 cd/m²"
    assert hovered(qt, model["radiance"], (1, 0)) == "No frame has this pixel."


def test_the_pointer_says_when_a_pixel_clips_in_every_frame(model, qt):
    frames = FRAMES.copy()
    frames[:, :8, :8] = 255
    merged = hdr.merge(hdr.Bracket(frames, TIMES), hdr.Response.srgb())
    publish(model.viewer, [radiance_spec(merged, PLACE)])
    assert hovered(qt, model["radiance"], (3, 3)).endswith("relative: clipped in every frame")


# Brackets


def test_frames_that_are_each_a_layer_are_taken_in_the_order_of_their_numbers(model):
    names = "f8", "f9", "f10", "f11"
    layers = [model.viewer.add_image(frame, name=name) for name, frame in zip(names, FRAMES)]
    source = bracket_source(model.viewer, layers[::-1])
    job = bracket_job(model.viewer, source)
    np.testing.assert_array_equal(job.bracket(source, job.settings("load")).frames, FRAMES)
    assert job.suggested == "photograph"


def test_files_dropped_at_once_are_a_bracket_only_with_those_of_their_folder(model, tmp_path):
    ours = sorted(jpeg_folder(tmp_path / "a").iterdir())
    stray = next(jpeg_folder(tmp_path / "b").iterdir())
    _, *layers = model.viewer.open([stray, *ours], plugin="napari")
    assert loose_frames(model.viewer) == layers


def test_times_that_are_taken_back_come_from_the_files_again(model, tmp_path):
    publish(model.viewer, open_paths([jpeg_folder(tmp_path)], {"times": "1 2 4 8"}).specs)
    source = bracket_source(model.viewer, [model["exposures"]])
    job = bracket_job(model.viewer, source)
    assert source.read(job.settings("load")).times.tolist() == [1, 2, 4, 8]
    np.testing.assert_allclose(source.read(job.settings("load") | {"times": None}).times, TIMES)


def test_another_axis_of_exposures_is_read_from_the_file_again(model, tmp_path):
    stack = np.stack([linear_frames(scene(48, 64, seed, rgb=False)) for seed in range(4)])
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="minisblack")
    settings = hdr.Recipe(load={"axis": "0", "times": "1 4 16 64"})["load"]
    publish(model.viewer, open_paths([tmp_path / "a.tif"], settings).specs)
    bracket = bracket_source(model.viewer, [model["exposures"]]).read(settings | {"axis": "1"})
    np.testing.assert_array_equal(bracket.frames, stack.swapaxes(0, 1))


def test_frames_that_the_user_replaced_are_the_ones_that_are_read(model):
    publish(model.viewer, [frames_spec(hdr.Bracket(FRAMES, TIMES), PLACE)])
    model["exposures"].data = FRAMES[:, ::-1]
    bracket = bracket_source(model.viewer, [model["exposures"]]).read(hdr.Recipe()["load"])
    np.testing.assert_array_equal(bracket.frames, FRAMES[:, ::-1])


def test_a_run_of_an_early_stage_renews_the_later_layers_that_are_there(model):
    publish(model.viewer, [frames_spec(hdr.Bracket(FRAMES, TIMES), PLACE)])
    frames = [model["exposures"]]
    model.run(frames, "merge", wanted=["aligned"], shown=["radiance"])
    assert model.kinds == ["exposures", "aligned", "radiance"] and not is_stack(model["aligned"])
    before = np.median(model["radiance"].data)
    job_of(model.viewer, PLACE.family).calibrate(10.0)
    model.run(frames, "load")
    assert np.median(model["radiance"].data) == pytest.approx(10 * before, rel=1e-4)


# Files


def test_a_dialog_starts_with_a_safe_name_beside_the_bracket(model, tmp_path):
    assert file_name(model.viewer, Place.of('a/b: "c".', 2), ".exr") == "a_b_ _c_.exr"
    assert file_name(model.viewer, Place.of("..", 2), ".exr") == "scene.exr"
    stack = replace(hdr.Bracket(FRAMES, TIMES), paths=(tmp_path / "cells.ome.tif",))
    place = Place.of("cells.ome", 2)
    publish(model.viewer, [frames_spec(stack, place)])
    assert file_name(model.viewer, place, ".exr") == str(tmp_path / "cells-hdr.exr")


def test_a_file_that_a_result_was_made_with_is_an_input(model, tmp_path):
    hdr.Response.srgb().save(tmp_path / "curve.toml")
    recipe = hdr.Recipe(response={"file": str(tmp_path / "curve.toml")})
    merged = hdr.run(hdr.Bracket(FRAMES, TIMES), recipe).merged
    publish(model.viewer, [radiance_spec(merged, PLACE)])
    assert input_files(model.viewer) == [(tmp_path / "curve.toml").resolve()]


def test_a_brackets_frames_are_inputs_but_their_folder_is_not(model, tmp_path):
    model.viewer.open(jpeg_folder(tmp_path), plugin="napari-hdr")
    assert sorted(input_files(model.viewer)) == sorted(tmp_path.iterdir())
