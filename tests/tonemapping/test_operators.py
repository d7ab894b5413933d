"""What holds of every operator: on hard input, at full size, in a stack and by tiles."""

from itertools import combinations

import dask.array as da
import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode, srgb_encode
from napari_hdr.core.filters import shrink
from napari_hdr.tonemapping.scene import Scene
from napari_hdr.tonemapping.table import OPERATORS
from napari_hdr.tonemapping.tonemap import gallery, preview

LIGHT = scene()
GREY = LIGHT @ LUMA
SMALL = scene(48, 64)
BY_GRID = ["auto", "durand", "pava", "hybrid", "icam06"]
BY_SURROUND = ["reinhard-local", "ashikhmin", "retinex", "meylan"]
BY_GRADIENTS = ["fattal", "mantiuk06"]
LOCAL = BY_GRID + BY_SURROUND + BY_GRADIENTS


@pytest.fixture
def small_is_huge(monkeypatch):
    monkeypatch.setattr("napari_hdr.core.planes.HUGE", 1000)
    monkeypatch.setattr("napari_hdr.core.tiles.TILE", 400)


@pytest.fixture(scope="module")
def large():
    """Twice the working size."""
    return ndimage.zoom(LIGHT[:30], (8, 8, 1), order=1)


def test_no_two_operators_give_the_same_picture():
    images = [hdr.tonemap(SMALL, name).image for name in OPERATORS]
    assert min(np.abs(a - b).mean() for a, b in combinations(images, 2)) > 0.005


@pytest.mark.parametrize("operator", OPERATORS)
def test_every_operator_is_sound_on_hard_input(operator):
    holed = SMALL.copy()
    holed[1, 1], holed[2, 2], holed[3, 3], holed[4:9, 4:9] = np.nan, np.inf, -1, 0
    grey = SMALL[..., 1]
    for image in holed, grey, np.zeros((5, 5, 3)), np.ones((1, 1)), grey[:1], np.uint16(SMALL):
        result = hdr.tonemap(image, operator).image
        assert result.shape == image.shape and ((result >= 0) & (result <= 1)).all()


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_radiances_unit_makes_no_difference(operator):
    scaled, plain = (hdr.tonemap(SMALL * unit, operator).image for unit in (1e6, 1))
    np.testing.assert_allclose(scaled, plain, atol=0.02)


@pytest.mark.parametrize("operator", ["linear", "auto", "durand", "icam06"])
def test_no_number_and_no_light_are_black(operator):
    holed = SMALL.copy()
    holed[1, 1], holed[3, 3], holed[5, 5] = np.nan, -1, 0
    assert hdr.tonemap(holed, operator).image[[1, 3, 5], [1, 3, 5]].max() < 0.5 / 255


def test_no_light_is_black_even_where_icam06_would_give_it_a_colour():
    light = np.ones((20, 20, 1)) * [0, 0, 1]
    light[5, 5] = 0
    assert hdr.tonemap(light, "icam06", adaptation=1e4).image[5, 5].max() < 0.5 / 255


@pytest.mark.parametrize("operator", OPERATORS)
def test_infinity_is_white(operator):
    burnt = SMALL.copy()
    burnt[5, 5] = np.inf
    assert hdr.tonemap(burnt, operator).image[5, 5].min() > 0.99


@pytest.mark.parametrize("operator", ["durand", "auto", "icam06", "pava"])
def test_a_black_hole_changes_no_other_pixel(operator):
    holed = LIGHT.copy()
    holed[20:30, 20:30] = 0
    change = hdr.tonemap(holed, operator).image - hdr.tonemap(LIGHT, operator).image
    assert np.abs(change[60:]).mean() < 0.003


@pytest.mark.parametrize("operator", [each for each in LOCAL if each != "icam06"])
def test_a_colour_out_of_gamut_does_not_glow(operator):
    """Its negative green cancels its luminance, though what is shown of it is a dim red."""
    light = np.geomspace(1, 1000, 96, dtype=np.float32)[:, None, None] * np.ones((96, 96, 3), "f4")
    in_gamut = light.copy()
    in_gamut[8:24, 30:60] = 1, 0, 0
    light[8:24, 30:60] = 1, -0.4, 0
    shown, wanted = (hdr.tonemap(image, operator).image[16, 45] for image in (light, in_gamut))
    np.testing.assert_allclose(shown, wanted, atol=0.08)


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_full_size_looks_like_its_preview(large, operator):
    small = preview(Scene.sampled(large), operator)
    miss = np.abs(shrink(hdr.tonemap(large, operator).image, small.step) - small.image).mean()
    assert miss < (0.012 if operator == "mantiuk06" else 0.004)


def test_an_unsharp_mask_looks_like_its_preview(large):
    small = preview(Scene.sampled(large), "pava", unsharp=2).image
    assert np.abs(shrink(hdr.tonemap(large, "pava", unsharp=2).image, 2) - small).mean() < 0.002


def test_a_surround_that_is_a_share_of_the_side_is_so_at_any_size():
    whole = Scene.of([SMALL])
    reduced = whole.showing(SMALL, reduced=2)
    pictures = [preview(each, "retinex", surround=0.1).image for each in (whole, reduced)]
    np.testing.assert_allclose(*pictures, atol=1e-4)


def tones_and_spark(operator, **settings):
    """For an even scene, and a pixel with 64 times the light of any at the working size."""
    reduced = Scene.of([np.ones((8, 8))]).showing(np.ones((8, 8)), reduced=16)
    return OPERATORS[operator](reduced, **settings), reduced.view(np.float32([[64]]))


def test_a_spark_that_the_working_size_hides_is_its_own_base():
    tones, spark = tones_and_spark("durand")
    assert tones.local(spark) == pytest.approx(6, abs=0.01)
    tones, spark = tones_and_spark("hybrid", detail=0, brightness=1)
    assert 2 ** tones.local(spark) == pytest.approx(1 / (1 + 1 / (0.18 * 64)), 0.01)
    tones, spark = tones_and_spark("pava", imitate="durand")
    assert tones.local(spark) == pytest.approx(tones.fitted.curve.shown[-1], abs=0.3)


def test_such_a_spark_is_compressed_as_lighting_is():
    tones, spark = tones_and_spark("auto", compression=0, night=1)
    assert tones.local(spark) > 2  # of 6 stops, from an even scene's −4
    tones, spark = tones_and_spark("icam06")
    assert tones.colours(spark).max() < 20


def test_a_preview_heeds_each_setting_though_its_scene_is_kept():
    kept = Scene.sampled(SMALL)
    preview(kept, "auto")
    settings = {"saturation": 0.6, "colour": "ratio", "tint": 0.3, "grey": "9 9", "night": 1}
    expected = hdr.tonemap(SMALL, temperature=5000, **settings).image
    np.testing.assert_allclose(preview(kept, temperature=5000, **settings).image, expected, 1e-5)


def test_the_gallery_has_each_operators_preview_at_a_small_size(monkeypatch):
    pictures = gallery(Scene.sampled(SMALL), side=32)
    assert list(pictures) == list(OPERATORS)
    monkeypatch.setattr("napari_hdr.tonemapping.scene.WORKING_SIDE", 32)
    for operator in "drago", "reinhard-local":
        expected = preview(Scene.sampled(SMALL), operator).image
        np.testing.assert_allclose(pictures[operator], expected, atol=1e-4)


@pytest.mark.parametrize("operator", LOCAL)
def test_an_edge_is_no_more_ragged_than_in_an_image_that_is_not_reduced(operator):
    def ripple(width):
        y, x = np.mgrid[:100, :width]
        edge = (y - (10 + (x - 300) / 7).clip(10, 90) + 0.5).clip(0, 1)
        light = np.float32(1 + 300 * ndimage.gaussian_filter(edge, 0.8))
        image = hdr.tonemap(light, operator).image
        along = np.arange(490, 630, 7)  # places that lie alike on the edge
        return max(np.ptp(image[10 + (along - 300) // 7 + k, along]) for k in range(-6, 7))

    assert ripple(5000) < max(1.5 * ripple(1000), 0.035)


@pytest.mark.parametrize("operator", LOCAL)
def test_detail_that_is_finer_than_the_working_size_is_kept(operator):
    """It is as strong as in the same scene at half the size, which is not reduced."""

    def texture(width):
        fine = 1 + 0.1 * (-1) ** np.indices((width // 64, width)).sum(0)
        image = hdr.tonemap(np.float32(np.geomspace(1, 1e4, width) * fine), operator).image
        return np.log(srgb_decode(image[8, width // 2]) / srgb_decode(image[9, width // 2]))

    assert texture(2048) == pytest.approx(texture(1024), 0.15)


@pytest.mark.parametrize(
    ("operator", "settings"),
    [(each, {}) for each in LOCAL] + [("pava", {"unsharp": 1}), ("retinex", {"surround": 0.05})],
)
def test_bands_leave_no_seams(monkeypatch, operator, settings):
    monkeypatch.setattr("napari_hdr.tonemapping.scene.WORKING_SIDE", 200)
    tall = np.tile(GREY[:, :24], (3, 1))
    whole = hdr.tonemap(tall, operator, **settings).image
    monkeypatch.setattr("napari_hdr.tonemapping.render._BAND", 24 * 50)
    np.testing.assert_allclose(hdr.tonemap(tall, operator, **settings).image, whole, atol=1e-3)


@pytest.mark.parametrize("operator", [each for each in OPERATORS if each not in BY_GRADIENTS])
def test_a_time_lapse_does_not_flicker(operator):
    """A lamp comes on in a corner of one frame, and far from it nothing changes."""
    movie = np.stack([GREY[:32]] * 4)
    movie[1, :16, :20] *= 50
    image = hdr.tonemap(movie, operator, **{"retinex": {"surround": 0.1}}.get(operator, {})).image
    assert np.abs(image[1, :, 130:] - image[2, :, 130:]).max() < 0.03


@pytest.mark.parametrize("operator", [each for each in OPERATORS if each not in LOCAL] + ["pava"])
def test_a_stack_has_one_global_curve_however_a_plane_differs(operator):
    settings = {"recover_detail": False} if operator == "pava" else {}
    first = Scene.of([SMALL])
    curves = [
        OPERATORS[operator](each, **settings).curve(np.geomspace(0.1, 10, 9))
        for each in (first, first.showing(SMALL**2 / 1000))
    ]
    np.testing.assert_array_equal(*curves)


def test_fattal_judges_every_planes_gradients_by_one_mean():
    first = Scene.of([GREY])
    rougher = first.showing(np.where(np.arange(160) < 30, GREY**3, GREY))
    factors = [OPERATORS["fattal"](each).layers()["attenuation"] for each in (first, rougher)]
    np.testing.assert_allclose(factors[0][:, 140:], factors[1][:, 140:], 0.005)


@pytest.mark.parametrize("operator", ["drago", "durand"])
def test_each_plane_of_a_lazy_stack_is_mapped_by_its_own_pixels(operator):
    movie = np.stack([SMALL, SMALL[::-1, ::-1]])
    image = hdr.tonemap(da.from_array(movie), operator).image
    assert isinstance(image, da.Array)
    first, second = image.compute()
    assert np.abs(first - second[::-1, ::-1]).mean() < 0.005


@pytest.mark.parametrize("operator", ["auto", "durand", "reinhard-local", "retinex"])
def test_a_huge_lazy_plane_is_mapped_by_tiles_as_it_would_be_whole(request, operator):
    plane = ndimage.zoom(GREY[:40], (2, 8), order=1)
    movie = np.stack([plane[::-1], plane])
    whole = hdr.tonemap(movie, operator).image
    request.getfixturevalue("small_is_huge")
    tiled = hdr.tonemap(da.from_array(movie, (1, 100, 500)), operator)
    assert tiled.image.numblocks[-1] > 2 and not tiled.notes
    assert np.abs(np.asarray(tiled.image) - whole).max() < 0.02


def test_a_huge_plane_gets_only_the_curve_of_an_operator_that_needs_it_whole(small_is_huge):
    picture = hdr.tonemap(da.from_array(1000 * GREY), "fattal")
    assert [note.code for note in picture.notes] == ["too-large"]
    assert np.abs(picture.image.compute() - np.interp(1000 * GREY, *picture.curve())).max() < 0.02


def test_a_grey_is_picked_at_its_own_place_in_a_huge_plane(small_is_huge):
    light = np.ones((8, 4000, 3), np.float32)
    light[:, :100] = 0.2, 0.1, 0.3
    colour = hdr.tonemap(da.from_array(light), "linear", grey="4 25").image[4, 25].compute()
    np.testing.assert_allclose(colour, colour.mean(), 1e-3)


def test_a_global_operators_curve_is_in_the_radiances_unit():
    luminances, levels = hdr.tonemap(GREY, "linear", white=100).curve()
    assert luminances[[0, -1]] == pytest.approx([GREY.min(), GREY.max()], 0.1)
    np.testing.assert_allclose(levels, srgb_encode(luminances / GREY.max()).clip(0, 1), 1e-4)


def test_a_local_operators_curve_is_the_median_at_each_luminance_and_never_falls():
    light = np.float32([1, 30, 1, 900, 30]).repeat([60, 4, 4, 60, 8]) * np.ones((8, 1), "f4")
    picture = hdr.tonemap(light, "retinex", surround=0.03)
    medians = [np.median(picture.image[light == each]) for each in (1, 30, 900)]
    assert medians[1] < medians[0]  # most of the middle light lies in the bright one's halo
    np.testing.assert_allclose(
        picture.curve(), [[1, 30, 900], np.maximum.accumulate(medians)], 1e-3
    )


def test_the_histogram_is_of_log_luminance_with_a_peak_of_1():
    edges, shares = hdr.tonemap([[2, 2, 2, 2, 8, 8, 32]], "log").luminance_histogram()
    np.testing.assert_allclose(edges, np.geomspace(2, 32, 65), 1e-5)
    assert shares[shares > 0].tolist() == [1, 0.5, 0.25]
