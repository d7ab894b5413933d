"""A response's own arithmetic, its errors, and its files."""

from dataclasses import replace

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.core.figure import Figure
from napari_hdr.response.errors import KNOTS, FrameErrors, contrast_of
from napari_hdr.response.levels import Levels
from napari_hdr.response.model import basis_of, exposure_at, levels_of, slope_at, suited

Z = np.linspace(0, 1, 256)
POWERS = hdr.Response(Z[:, None] ** [1, 2, 3])


def grey_bracket(top, dtype=np.uint16, times=(1, 4)):
    """It clips at `top`."""
    light = np.linspace(0, top, 1024).reshape(32, 32)
    return hdr.Bracket(np.minimum([light / 2, 2 * light], top).astype(dtype), times)


def with_levels(white_is="the pixels"):
    black = Figure.table([[(100, 0.1, "the pixels")], [(110, 0.1, "the pixels")]])
    white = Figure.table([[(4000, 0, white_is)], [(4095, 0, white_is)]])
    return hdr.Response(None, 105, 4000, "linear", levels=Levels(black, white))


def saved_and_loaded(response, path):
    response.save(path)
    return hdr.Response.load(path)


def test_levels_run_from_black_to_white_and_each_colour_has_its_curve():
    levels = levels_of(replace(POWERS, black=100, white=1100), [600, 600, 300])
    np.testing.assert_allclose(exposure_at(POWERS, levels), [0.5, 0.25, 0.008], atol=1e-5)


def test_srgb_has_the_standards_values():
    found = exposure_at(hdr.Response.srgb(), np.array([[10], [128], [255]]) / 255)
    np.testing.assert_allclose(found.ravel(), [0.003035, 0.215861, 1], atol=1e-6)


def test_the_slope_is_the_curves_but_is_held_in_the_toe_and_where_the_curve_is_flat():
    square = hdr.Response(np.minimum(Z, 0.8) ** 2)
    found = slope_at(square, np.array([[0.5], [0.01], [0.9]])).ravel()
    np.testing.assert_allclose(found, [1, 2 * 25 / 255, 0.064], rtol=1e-4)


def test_grey_frames_get_the_luminance_of_three_curves():
    curve = suited(POWERS, grey_bracket(255, np.uint8)).curve
    np.testing.assert_allclose(curve[:, 0], 0.2126 * Z + 0.7152 * Z**2 + 0.0722 * Z**3, atol=1e-6)


def test_colour_frames_get_one_curve_thrice():
    colour = hdr.Bracket(np.zeros((2, 5, 5, 3), np.uint8), [1, 4])
    np.testing.assert_allclose(suited(hdr.Response(Z**2), colour).curve.T, [Z**2] * 3, atol=1e-6)


def test_a_curve_refers_to_the_top_of_the_bits_and_a_line_to_where_the_frames_clip():
    assert suited(POWERS, grey_bracket(3900)).white == 4095
    assert suited(POWERS, grey_bracket(0.9, np.float32)).white == 1
    assert suited(hdr.Response.linear(), grey_bracket(3900)).white == 3900


@pytest.mark.parametrize(("white", "top", "dtype"), [(255, 4095, np.uint16), (4095, 255, np.uint8)])
def test_a_white_from_more_or_fewer_bits_is_refused(white, top, dtype):
    with pytest.raises(hdr.HdrError, match="bit depth"):
        suited(hdr.Response.linear(white=white), grey_bracket(top, dtype))


def test_other_frames_or_other_times_are_another_basis():
    brackets = (
        grey_bracket(900),
        grey_bracket(900),
        grey_bracket(800),
        grey_bracket(900, times=(1, 3)),
    )
    first, same, *others = map(basis_of, brackets)
    assert first == same and first not in others


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"black": 5, "white": 5}, "above black"),
        ({"black": np.nan}, "above black"),
        ({"white": np.inf}, "above black"),
        ({"curve": np.ones((4, 2))}, "shape"),
        ({"curve": [0, 2, 1]}, "rise"),
        ({"curve": [1, 1]}, "rise"),
        ({"curve": [0, np.inf]}, "finite"),
    ],
)
def test_an_impossible_response_is_refused(fields, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.Response(**fields)


def test_a_changed_black_or_white_replaces_each_channels_own_and_the_record(tmp_path):
    response = saved_and_loaded(with_levels(), tmp_path / "a.toml")
    assert response.levels.black.value.tolist() == [[100], [110]] and response.record.steps
    darker, lower = replace(response, black=90), replace(response, white=3000)
    assert (darker.levels.black.value == 90).all() and (lower.levels.white.value == 3000).all()
    assert darker.levels.white is response.levels.white and not darker.record.steps


def test_a_white_that_was_only_assumed_is_not_saved(tmp_path):
    assert saved_and_loaded(with_levels("assumed"), tmp_path / "a.toml").white is None
    assert saved_and_loaded(with_levels(), tmp_path / "a.toml").white == 4000


def test_our_file_keeps_the_errors_and_the_residual(tmp_path):
    errors = FrameErrors(np.outer(1 + KNOTS, [0.01, 0.02, 0.03]), bend=2, edge=0.1)
    response = replace(POWERS, black=3, method="debevec", residual=0.05, errors=errors)
    loaded = saved_and_loaded(response, tmp_path / "a.toml")
    assert (loaded.black, loaded.method, loaded.residual) == (3, "debevec", 0.05)
    assert (loaded.errors.bend, loaded.errors.edge) == (2, 0.1)
    np.testing.assert_array_equal(loaded.errors.by_level, errors.by_level)


def test_radiances_file_is_close_in_stops_in_the_shadows_too(tmp_path):
    curve = (Z + 0.05) ** 2.2 * np.exp(Z**12)
    loaded = saved_and_loaded(hdr.Response(curve / curve[-1]), tmp_path / "a.rsp")
    assert np.ptp(np.log2(loaded.curve[20:, 0] / curve[20:])) < 0.25


def test_a_linear_sensor_is_a_line_in_radiances_file(tmp_path):
    hdr.Response.linear().save(tmp_path / "a.rsp")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.rsp"), 3 * [[1, 1, 0]], atol=1e-9)


@pytest.mark.parametrize(("name", "words"), [("a.rsp", "black level"), ("a.m", "only read")])
def test_a_format_that_cannot_hold_the_response_is_refused(name, words, tmp_path):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.Response.linear(black=100).save(tmp_path / name)


def test_another_programs_curve_is_made_positive_and_rising_and_1_at_white(tmp_path):
    (tmp_path / "a.m").write_text("# name: IY\n0 -1\n1 2\n2 1\n3 4\n")
    assert hdr.Response.load(tmp_path / "a.m").curve.ravel().tolist() == [0, 0.5, 0.5, 1]


def levels_text(black, white):
    table = "[levels.{}]\nvalue = {}\nerror = 0\nsource = 'given'\n"
    return "version = 2\nblack = 0\n" + table.format("black", black) + table.format("white", white)


BAD_FILES = {
    "no black": ("a.toml", "version = 2\nwhite = 9"),
    "blak": ("a.toml", "version = 2\nblack = 0\nblak = 1"),
    "curves are missing": ("a.toml", "version = 2\nblack = 0\nmethod = 'debevec'"),
    "a.toml .* must be finite, and rise": ("a.toml", "version = 2\nblack = 0\ncurves = [[1, 0]]"),
    "a white above it": ("a.toml", levels_text(5, 5)),
    "a value, an error": ("a.toml", levels_text([1, 2], 5)),
    "three lines": ("a.rsp", "2 1 0\n" * 3),
    "should have 3 rows": ("a.m", "# name: IY\n# rows: 3\n0 0\n1 1\n"),
    "no matrices": ("a.m", "# name: IR\n0 0\n1 1\n"),
}


@pytest.mark.parametrize("words", BAD_FILES)
def test_a_damaged_file_is_refused_with_its_fault(words, tmp_path):
    name, text = BAD_FILES[words]
    (tmp_path / name).write_text(text)
    with pytest.raises(hdr.HdrError, match=words):
        hdr.Response.load(tmp_path / name)


def test_errors_are_interpolated_in_logs_and_grey_takes_the_colours_geometric_mean():
    errors = FrameErrors(np.outer(np.exp(40 * KNOTS), [1, 2, 32]), bend=0, edge=0)
    np.testing.assert_allclose(errors.of_level(np.full(3, 0.45)) / np.exp(18), [1, 2, 32], 1e-5)
    np.testing.assert_allclose(errors.of_level(np.full(1, 0.45)) / np.exp(18), [4], 1e-5)


def test_bending_grows_with_the_square_of_the_nearness_to_clipping():
    errors = FrameErrors(np.ones((len(KNOTS), 1)), bend=8, edge=0)
    found = errors.bending(np.array([0.2, 0.7, (0.7 + 0.985) / 2, 0.985, 1]))
    np.testing.assert_allclose(found, [1, 1, 3, 9, 9], 1e-5)


@pytest.mark.parametrize(
    ("by_level", "bend", "edge"),
    [(np.ones((5, 1)), 0, 0), (KNOTS[:, None], 0, 0), (1 + KNOTS[:, None], -1, 0)],
)
def test_impossible_errors_are_refused(by_level, bend, edge):
    with pytest.raises(hdr.HdrError, match="errors need"):
        FrameErrors(by_level, bend, edge)


@pytest.mark.parametrize("spot", [-5, 5])
def test_contrast_is_the_range_of_a_pixel_and_its_four_neighbours_in_any_colour(spot):
    image = np.zeros((4, 5, 3))
    image[1, 2, 2] = spot
    image[3, 4, 0] = np.nan
    expected = np.zeros((4, 5))
    expected[1, 1:4] = expected[:3, 2] = 5
    np.testing.assert_array_equal(contrast_of(image)[..., 0], expected)
    np.testing.assert_array_equal(
        contrast_of(image, slice(2, 4), slice(1, 3))[..., 0], expected[2:, 1:3]
    )
