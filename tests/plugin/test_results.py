"""From results to descriptions of layers, which needs no viewer."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from cameras import GAMMA, LUMA, TIMES, gamma_frames, linear_frames, scene

import napari_hdr as hdr
from napari_hdr.core.notes import doubt
from napari_hdr.core.space import Space
from napari_hdr.formats.stored import SHARED, UNCERTAINTY, Stored
from napari_hdr.plugin.deferred import Coarse, Deferred
from napari_hdr.plugin.outcome import Outcome, judged
from napari_hdr.plugin.place import Place
from napari_hdr.plugin.results.frames import bitmap_specs, coverage_spec, frames_spec, response_spec
from napari_hdr.plugin.results.merged import MERGE_KINDS, merge_specs
from napari_hdr.plugin.results.pictures import TONE_KINDS, operator_specs, picture_spec
from napari_hdr.plugin.results.radiance import flare_specs, lens_specs
from napari_hdr.plugin.results.stored import deferred_errors, stored_specs
from napari_hdr.plugin.specs import Spec
from napari_hdr.response.model import Samples
from napari_hdr.simulation.camera import simulate
from napari_hdr.tonemapping.tonemap import Picture

PLACE = Place.of("room", 2)
LIGHT = scene(48, 64)
BRACKET = hdr.Bracket(gamma_frames(LIGHT), TIMES)


def by_kind(specs):
    return {spec.kind: spec for spec in specs}


@pytest.fixture(scope="module")
def merged():
    return hdr.merge(BRACKET, GAMMA)


# Places


def test_a_reduced_layers_pixel_lies_in_the_middle_of_those_it_stands_for():
    place = replace(PLACE, scale=(2, 3), translate=(10, 20))
    geometry = place.geometry(2, step=4)
    assert geometry["scale"] == (8, 12)
    assert geometry["translate"] == (10 + 1.5 * 2, 20 + 1.5 * 3)


def test_a_crop_moves_a_place_along_its_own_turned_and_sheared_axes():
    quarter_turn = np.array([[0, -1], [1, 0]])
    place = replace(PLACE, scale=(2, 3), rotate=quarter_turn, shear=np.array([[1, 0.5], [0, 1]]))
    # (5, 4) is scaled to (10, 12), sheared to (16, 12), and then turned.
    assert place.moved(5, 4).translate == (-12, 16)


def test_the_slider_keeps_its_positions_when_the_exposure_axis_is_dropped():
    affine = np.diag([2.0, 1, 1, 1])
    affine[0, -1] = 7
    stack = replace(Place.of("stack", 3), scale=(5, 1, 1), translate=(100, 0, 0), affine=affine)
    geometry = stack.without(0).geometry(3, each=True)
    assert (geometry["scale"][0], geometry["translate"][0]) == (10, 207)
    assert geometry["axis_labels"] == ("exposure", "y", "x")


def test_channel_names_go_with_their_axis_and_a_space_comes_back_whole():
    space = Space("ZCYX", (2, 1, 0.5, 0.5), ("µm", "", "µm", "µm"), ("DAPI", "GFP"), (0, 0, 3, 4))
    place = Place.of("cells", 4, space)
    assert place.space == space
    assert place.without(0).channels == ("DAPI", "GFP") and place.without(1).channels == ()


# Descriptions


def test_contrast_limits_follow_the_rule_of_each_kind():
    ramp = np.linspace(-1, 3, 10_000, dtype=np.float32).reshape(100, 100)

    def limits(kind):
        return Spec(kind, ramp, PLACE).layer_data()[1]["contrast_limits"]

    assert limits("radiance") == pytest.approx((0, 2.97), abs=0.01)
    assert limits("error") == pytest.approx((-2.96, 2.96), abs=0.01)
    assert limits("snr") == pytest.approx((-1, 3), abs=0.01)
    assert limits("weights") == (0, 1)


def test_only_a_grey_layer_has_a_colour_map_and_a_bar():
    _, grey, _ = Spec("error", LIGHT[..., 0], PLACE).layer_data()
    _, colour, _ = Spec("error", LIGHT, PLACE, rgb=True).layer_data()
    assert grey["colormap"] == "PiYG" and grey["metadata"]["hdr"]["colorbar"]
    assert "colormap" not in colour and not colour["metadata"]["hdr"]["colorbar"]


def test_describing_a_deferred_or_lazy_layer_computes_nothing():
    def refuse(*_):
        raise AssertionError

    sketch = np.arange(3.0)[:, None, None] * np.ones((3, 2, 2))
    deferred = Deferred(refuse, (3, 8, 8), coarse=Coarse(lambda _: sketch, 0))
    assert (Spec("weights", deferred, PLACE, each=True).sample == 1).all()  # the middle frame's
    lazy = da.zeros((3, 8, 8)).map_blocks(refuse, meta=np.zeros((0, 0, 0)))
    assert Spec("snr", lazy, PLACE, each=True).layer_data()[1]["contrast_limits"] == (0, 1)


def test_a_coarse_plane_is_enlarged_for_any_slice():
    def plane(index):
        return 100 * index[0] + np.arange(12).reshape(2, 2, 3)

    data = Deferred(None, (2, 5, 4, 6), cost=10**9, coarse=Coarse(plane, 1))
    data.in_background = lambda: True
    assert data[1, 3, 2].tolist() == [309, 309, 310, 310, 311, 311]
    assert data[0:1, 4:5, :, 5].tolist() == [[[402, 402, 405, 405]]]
    assert not data[0, :2].any()  # several planes at once have no stand-in


def test_a_small_deferred_array_is_computed_at_once_and_only_once():
    calls = []
    data = Deferred(lambda: calls.append(1) or np.ones((2, 2)), (2, 2))
    data.in_background = lambda: True
    assert (data[0].tolist(), data[1, 1], calls) == ([1, 1], 1, [1])


# Before the merge


def test_linear_frames_are_shown_from_black_and_through_a_gamma():
    counts = hdr.Bracket(linear_frames(LIGHT[..., 0]), TIMES)
    counts = replace(counts, sensor=replace(counts.sensor, black=100, white=4095))
    assert frames_spec(counts, PLACE).look == {"contrast_limits": (100, 4095), "gamma": 0.45}
    assert frames_spec(BRACKET, PLACE).look == {"contrast_limits": (0, 255), "gamma": 1}


def test_coverage_is_blue_where_too_dark_and_red_where_clipped():
    frames = BRACKET.frames.copy()
    frames[:, :8] = 0
    frames[:, -8:] = 255
    spec = coverage_spec(hdr.Bracket(frames, TIMES), PLACE)
    colours = [spec.look["colormap"][int(label)] for label in spec.data[[2, -2], 30]]
    assert colours == ["blue", "red"]


def test_bitmaps_and_their_sketches_are_not_taken_for_one_another():
    alignment = hdr.align(BRACKET)
    specs = by_kind(bitmap_specs(alignment, BRACKET, PLACE))
    halved = alignment.bitmaps(1)
    np.testing.assert_array_equal(specs["mtb"].data, alignment.mtb)
    np.testing.assert_array_equal(specs["mtb"].data.sketch(), halved.above)
    np.testing.assert_array_equal(specs["exclusion"].data, alignment.exclusion)
    np.testing.assert_array_equal(specs["exclusion"].data.sketch(), halved.trusted)


def test_many_samples_of_a_response_are_thinned():
    samples = Samples(np.zeros((4000, 2)), np.zeros((4, 4000, 3)), TIMES, size=9)
    spec = response_spec(replace(GAMMA, samples=samples), PLACE)
    assert 1000 < len(spec.data) <= 1500 and spec.look["size"] == 9
    assert response_spec(GAMMA, PLACE).data.shape == (0, 2)


# The merge, and after it


def test_each_diagnostic_holds_what_its_name_says(merged):
    specs = by_kind(merge_specs(merged, PLACE))
    sigma = np.linalg.norm(merged.uncertainty * LUMA, axis=-1)
    expected = {
        "weights": merged.weights.mean(-1),
        "ghost-variance": merged.ghost_variance,
        "uncertainty": sigma,
        "relative-uncertainty": 100 * sigma / (merged.radiance @ LUMA),
        "snr": merged.snr,
        "contribution": merged.contribution,
        "lower-bound": merged.lower_bound,
        "radiance": merged.radiance,
    }
    assert list(specs) == list(expected)
    for kind, image in expected.items():
        data = specs[kind].data
        assert (data.shape, data.dtype) == (image.shape, image.dtype), kind
        np.testing.assert_allclose(np.asarray(data), image, rtol=1e-3, err_msg=kind)
    assert [kind for kind, spec in specs.items() if spec.shown] == ["radiance"]


@pytest.mark.parametrize("kind", ["weights", "uncertainty", "relative-uncertainty", "snr"])
def test_a_sketch_is_on_the_scale_of_its_layer(merged, kind):
    data = by_kind(merge_specs(merged, PLACE))[kind].data
    assert data.sketch().mean() == pytest.approx(data.get().mean(), rel=0.3)


def test_every_method_of_merging_has_layers_that_a_later_run_clears_away():
    fused = by_kind(merge_specs(hdr.fuse(BRACKET), PLACE))
    assert list(fused) == ["contrast", "saturation", "exposedness", "weights"]
    np.testing.assert_allclose(fused["weights"].data.get().sum(0), 1, rtol=1e-4)
    paired = hdr.merge_luma_chroma(BRACKET, GAMMA)
    u, v, *others = merge_specs(paired, PLACE)
    assert (u.title, v.title) == ("chrominance U · room", "chrominance V · room")
    np.testing.assert_array_equal(np.stack([u.data, v.data], -1), paired.chrominance)
    deghosted = by_kind(merge_specs(hdr.deghost(BRACKET, GAMMA), PLACE))
    assert deghosted["segments"].type == "labels"
    assert {*fused, u.kind, *by_kind(others), *deghosted} <= set(MERGE_KINDS)


def test_the_layers_of_flare_add_up_to_the_light_that_came_in():
    light = LIGHT + 100
    light[20:23, 20:23] = 1e6
    hot, flare, deflared = flare_specs(hdr.remove_flare(light), PLACE)
    assert hot.data.shape == (48, 64) and hot.data[21, 21] and not hot.data[40, 50]
    assert flare.data[40, 50].min() > 0
    np.testing.assert_allclose(flare.data[40, 50] + deflared.data[40, 50], light[40, 50], 1e-4)


def test_a_fisheye_is_outlined_and_its_square_lies_over_its_circle():
    sky = np.ones((60, 100), np.float32)
    result = hdr.correct_lens(sky, projection="equidistant", circle="30 55 20", vignetting=sky)
    specs = by_kind(lens_specs(result, PLACE))
    assert list(specs) == ["vignetting", "circle", "lens"]
    np.testing.assert_allclose(np.hypot(*(specs["circle"].data - [30, 55]).T), 20)
    assert specs["lens"].place.translate == pytest.approx((10, 35), abs=1)
    assert specs["lens"].facts["view"].startswith("-vta")


def test_a_picture_is_in_bytes_and_its_parts_keep_their_reduction():
    parts = {"base": np.ones((2, 2)), "frameworks": np.ones((2, 2), int)}
    picture = Picture(np.full((8, 8), 0.25, np.float32), intermediates=parts, step=4)
    assert (picture_spec(picture, PLACE).data == 64).all()
    found = [(spec.kind, spec.type, spec.step) for spec in operator_specs(picture, PLACE)]
    assert found == [("base", "image", 4), ("frameworks", "labels", 4)]
    assert set(parts) <= set(TONE_KINDS)


def test_each_channel_of_a_file_is_a_layer_at_its_own_origin():
    sigma = np.ones_like(LIGHT)
    light = LIGHT.copy()
    light[0, 0] = np.nan
    stored = Stored(
        light,
        "cd/m²",
        extras={UNCERTAINTY: sigma, SHARED: sigma / 2, "depth": LIGHT[:9, :9, 0]},
        origins={"": (1, 2), "depth": (5, 6)},
        notes=(doubt("missing", "One pixel is missing."),),
    )
    specs = by_kind(stored_specs(stored, "a"))
    assert list(specs) == ["uncertainty", "channel", "radiance", "missing"]
    assert [spec.place.translate for spec in specs.values()] == [(0, 0), (5, 6), (1, 2), (1, 2)]
    np.testing.assert_allclose(specs["uncertainty"].data, np.linalg.norm(LUMA), 1e-4)
    assert specs["missing"].data.sum() == specs["missing"].data[0, 0] == 1
    assert specs["radiance"].facts["unit"] == "cd/m²"
    scaled = {name: image[0, 0, 0] for name, image in deferred_errors(stored, 6).items()}
    assert scaled == {UNCERTAINTY: 6, SHARED: 3}


def test_the_last_radiance_is_judged_against_the_simulators_truth():
    shot = simulate(LIGHT)
    one_stop_off = shot.truth.copy()
    one_stop_off[:12] *= 2  # a quarter of the pixels
    specs = [Spec("radiance", shot.truth, PLACE), Spec("deflared", one_stop_off, PLACE)]
    outcome = judged(Outcome(specs), shot)
    assert outcome.notes == ["Against the truth, the radiance is off by 0.500 stops RMS."]
    assert [spec.kind for spec in outcome.specs] == ["radiance", "error", "deflared"]
