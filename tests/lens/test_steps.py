"""The steps of correcting a lens, on pictures small enough to work out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.lens import circle as finding
from napari_hdr.lens import vignetting
from napari_hdr.lens.circle import Circle, find_circle
from napari_hdr.lens.parsing import numbers_in, two_columns
from napari_hdr.lens.projection import Projection

ROWS, COLUMNS = np.indices((80, 100), dtype=np.float32)
RIM = Circle(38.3, 52.6, 30.2)
DISTANCE = np.hypot(ROWS - RIM.row, COLUMNS - RIM.column)
DISC = np.clip(RIM.radius + 0.5 - DISTANCE, 0, 1)
FISHEYE = {"projection": "equisolid", "circle": RIM}


@pytest.fixture
def table(tmp_path):
    def saved(text):
        (tmp_path / "v.TXT").write_text(text, encoding="utf-8")
        return tmp_path / "v.TXT"

    return saved


@pytest.mark.parametrize("text", ["1 0 -0.3", "1,0,-0.3", "1 0 -0,3", "1; 0; −0,3", "[1, 0, -0.3]"])
def test_numbers_are_read_however_they_are_typed(text):
    assert numbers_in(text, "polynomial") == [1, 0, -0.3]


def test_commas_between_whole_numbers_part_them():
    assert numbers_in("40,50,30", "circle") == numbers_in("40, 50, 30", "circle") == [40, 50, 30]


def test_a_table_may_have_units_and_comments(table):
    path = table("sep=;\nangle;passed\n0°;100%\n# the rim\n90°;60 %;\n")
    assert two_columns(path).tolist() == [[0, 90], [1, 0.6]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 x\n0.5 1\n1 0.6", "line 1"),
        ("0 1\n1 0.6\nend", "line 3"),
        ("0 1\n1 0.6 7", "line 2"),
        ("0 1\n1ms 0.6", "line 2"),
        ("-1 0.6\n0 1\n1 0.6", "from 0 on"),
        ("0 1", "two columns"),
        ("0.2 1\n1 0.6", "from the centre to the edge"),
        ("0 1\n400 0.6", "runs to 400"),
    ],
)
def test_a_table_that_is_refused_even_for_a_fisheye(table, text, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct_lens(DISC, vignetting=table(text), **FISHEYE)


def test_a_table_is_relative_to_its_centre_and_its_last_slope_goes_on(table):
    falloff = vignetting.from_table(table("0 200\n0.5 180\n0.9 140"), None)
    np.testing.assert_allclose(falloff.at([0, 0.25, 0.9, 1]), [1, 0.95, 0.7, 0.65], rtol=1e-6)


def test_a_tables_degrees_lie_where_the_lens_draws_them(table):
    angles = Projection(RIM, "orthographic", 180).angles
    falloff = vignetting.from_table(table("0 1\n90 0.4"), angles)
    assert falloff.at(0.5) == pytest.approx(0.8, abs=1e-4)  # at 30°


def test_a_flat_is_relative_to_each_colours_centre_and_a_dead_pixel_is_missing():
    flat = np.ones((80, 100, 3), np.float32) * [2, 4, 8]
    flat[:20] /= 2
    flat[0, 0] /= 100
    flat[40, 50] *= 9  # a hot pixel at the centre
    found = hdr.correct_lens(np.ones_like(flat), vignetting=flat).radiance
    np.testing.assert_array_equal(found[[0, 1, 70], 0], [[np.nan] * 3, [2] * 3, [1] * 3])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"polynomial": "1 0 x"}, "must be numbers"),
        ({"polynomial": "1 0 inf"}, "must be numbers"),
        ({"polynomial": "-0.3 0 1"}, "constant first"),
        ({"polynomial": "2 0 -1"}, "constant first"),
        ({"polynomial": "1 0 -0.99"}, "gets no light"),
        ({"polynomial": "1", "vignetting": DISC}, "given twice"),
        ({"vignetting": DISC[1:]}, "flat has the shape"),
        ({"vignetting": 1 - DISC}, "black at its centre"),
        ({"circle": RIM}, "needs the fisheye's projection"),
        (FISHEYE | {"circle": "40 50"}, "three numbers"),
        (FISHEYE | {"circle": "90 50 30"}, "does not fit"),
        (FISHEYE | {"circle": "40 50 2"}, "does not fit"),
        (FISHEYE | {"circle": "40 50 200"}, "does not fit"),
        ({"projection": "orthographic", "field_of_view": 190}, "180° at most"),
    ],
)
def test_settings_that_are_refused(settings, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct_lens(DISC, **settings)


def test_a_fisheye_is_not_corrected_twice_but_keeps_its_view_when_its_vignetting_is():
    once = hdr.correct_lens(DISC, **FISHEYE)
    with pytest.raises(hdr.HdrError, match="already"):
        hdr.correct_lens(once, **FISHEYE)
    assert hdr.correct_lens(once, polynomial="1 0 -0.1").view == once.view != ""


def test_errors_are_divided_with_the_radiance_and_what_touches_a_clip_is_a_lower_bound():
    merged = SimpleNamespace(
        radiance=DISC,
        uncertainty=DISC / 10,
        shared_uncertainty=DISC / 50,
        lower_bound=DISTANCE < 0.6,
        unit="cd/m²",
    )
    seen = hdr.correct_lens(merged, polynomial="1 0 -0.5", **FISHEYE)
    np.testing.assert_allclose(10 * seen.uncertainty, seen.radiance, rtol=1e-5)
    np.testing.assert_allclose(50 * seen.shared_uncertainty, seen.radiance, rtol=1e-5)
    assert seen.lower_bound[29:31, 29:31].sum() == seen.lower_bound.sum() == 4
    assert seen.unit == "cd/m²"


def test_notes_name_a_circle_that_was_found_and_a_narrow_field():
    found = hdr.correct_lens(DISC, projection="equisolid", field_of_view=150)
    assert [note.code for note in found.notes] == ["circle", "field"]
    assert "-vh 150" in found.view
    assert hdr.correct_lens(DISC, **FISHEYE).notes == ()


def test_an_equidistant_fisheye_is_only_cropped_and_what_the_frame_lacks_is_missing():
    image = 100 * ROWS + COLUMNS
    seen = hdr.correct_lens(image, projection="equidistant", circle="10.3 20.7 20")
    assert seen.radiance.shape == (40, 40)
    np.testing.assert_array_equal(seen.radiance[9:, 20], image[:31, 21])
    assert np.isnan(seen.radiance[:9, 20]).all()


def test_each_pixel_comes_from_where_the_lens_drew_its_angle():
    lens = Projection(RIM, "stereographic", 220)
    picture = lens.apply(np.stack([ROWS, COLUMNS], -1))
    assert len(picture) == round(2 * RIM.radius * np.tan(np.pi / 4) / np.tan(np.radians(55)))
    offsets = np.moveaxis(np.indices((42, 42)) - 20.5, 0, -1)[lens.inside]
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    drawn_at = RIM.radius * np.tan(np.radians(90 * lengths / 21) / 2) / np.tan(np.radians(55))
    expected = RIM[:2] + drawn_at * offsets / lengths
    np.testing.assert_allclose(picture[lens.inside], expected, atol=1e-3)


def test_the_dark_surround_does_not_bleed_into_the_rim():
    lens = Projection(RIM, "orthographic", 180)
    assert lens.apply(np.float32(RIM.radius >= DISTANCE)[..., None])[lens.inside].min() > 0.999


@pytest.mark.parametrize("blur", [0, 1])
def test_the_rim_is_where_the_light_has_fallen_by_half(blur):
    np.testing.assert_allclose(find_circle(ndimage.gaussian_filter(DISC, blur)), RIM, atol=0.15)


def test_a_large_frames_circle_is_found_in_a_small_copy_and_refined_in_the_frame(monkeypatch):
    monkeypatch.setattr(finding, "_SIDE", 50)
    np.testing.assert_allclose(find_circle(DISC), RIM, atol=0.25)


def test_a_dark_thing_at_the_rim_does_not_pull_the_circle():
    notched = np.where((DISTANCE > 27.5) & (COLUMNS > 72) & (abs(ROWS - 38) < 12), 0, DISC)
    np.testing.assert_allclose(find_circle(notched), RIM, atol=0.2)


def test_a_ray_ends_at_its_last_bright_point():
    ringed = np.where(abs(DISTANCE - 28.7) < 0.6, 0, DISC)
    points = finding._rim_near(ringed, RIM, reach=6, floor=1e-3)
    np.testing.assert_allclose(finding._fitted(points, RIM), RIM, atol=0.3)


def test_a_ragged_rim_is_no_circle():
    points = RIM.points(np.random.default_rng(0).uniform(20, 40, (360, 1)))[..., 0]
    with pytest.raises(hdr.HdrError, match="Draw it"):
        finding._fitted(finding._Rim(*points, short_by=0, rays=360), RIM)


def test_a_lamp_with_a_steeper_edge_does_not_outvote_the_rim():
    lamp = np.hypot(ROWS - 30, COLUMNS - 44) < 17
    stops = 3 * DISC + 12 * lamp
    assert finding._centre_by_vote(stops, np.arange(16, 60)) == pytest.approx(RIM[:2], abs=1)


def test_a_wide_glow_does_not_outvote_a_faint_but_sharp_rim():
    y, x = np.indices((150, 200))
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 0.28, y.shape), 2)
    glow = -0.04 * np.hypot((y - 75) / 1.5, x - 150).clip(0, 50)
    stops = 0.3 * (np.hypot(y - 70, x - 60) < 32) + glow + grain
    assert finding._centre_by_vote(stops, np.arange(30, 120)) == pytest.approx((70, 60), abs=2)


def test_noise_in_a_black_surround_and_missing_pixels_do_not_hide_the_circle():
    image = DISC + 1e-6 * np.random.default_rng(0).lognormal(0, 2, DISC.shape)
    image[30, 50:53] = np.nan, np.inf, -np.inf
    seen = hdr.correct_lens(image, projection="equisolid")
    np.testing.assert_allclose(seen.circle, RIM, atol=0.15)


@pytest.mark.parametrize(
    "image",
    [
        pytest.param(1 + 0.7 * DISC, id="less than a stop brighter"),
        pytest.param(1 - 0.99 * DISC, id="darker within"),
    ],
)
def test_what_is_no_fisheyes_circle(image):
    with pytest.raises(hdr.HdrError, match="Draw it"):
        find_circle(np.float32(image))
