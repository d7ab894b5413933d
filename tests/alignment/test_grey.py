import numpy as np
import pytest

from napari_hdr.alignment.grey import common_scale, first_level_within, grey_range, to_grey

DARK = np.uint8(np.linspace(0, 100, 10_000, endpoint=False)).reshape(100, 100)


def test_deep_frames_pass_through_a_square_root_between_black_and_white():
    frame = np.float32([[50, 100, 140, 460, 1100, 2000, np.nan]])[..., None]
    assert to_grey(frame, 100, 1100).tolist() == [[0, 0, 51, 153, 255, 255, 0]]


def test_deep_colours_have_wards_weights():
    primaries = 1000 * np.eye(3, dtype=np.uint16)[None]
    expected = 255 * np.sqrt(np.array([[54, 183, 19]]) / 256)
    np.testing.assert_allclose(to_grey(primaries, 0, 1000), expected, atol=0.5)


@pytest.mark.parametrize(("level", "black"), [(200, 200), (3000, 1000)])
def test_black_is_the_darkest_frames_floor_but_no_more_than_a_quarter_of_white(level, black):
    frames = np.full((2, 20, 20, 1), level) + np.array([500, 0])[:, None, None, None]
    frames[1, 0, 0] = 0  # a dead pixel
    assert grey_range(frames, 4000) == (black, 4000)


def test_the_first_level_that_is_small_enough_or_else_the_last():
    levels = [np.empty((side // 2, side)) for side in (400, 200, 100)]
    assert [first_level_within(levels, side) for side in (400, 399, 50)] == [0, 1, 2]


def test_matching_histograms_undoes_an_exposure_and_its_curve():
    light = np.uint8(np.rint(240 * np.sqrt(np.linspace(0, 1, 10_000)))).reshape(100, 100)
    levels = np.arange(20, 220)
    tables = common_scale(DARK, light)
    np.testing.assert_allclose(tables.light[levels], 100 * (levels / 240) ** 2 - 0.5, atol=0.05)
    assert tables.dark[:90].tolist() == list(range(90))


def test_levels_that_are_not_in_use_leave_no_stairs_in_the_table():
    table = common_scale(DARK // 8 * 8, DARK).light
    assert np.diff(table[10:80]).max() < 1.5


@pytest.mark.parametrize("clip", [255, 200])
def test_what_the_lighter_frame_clips_is_clipped_in_the_darker_too(clip):
    light = np.uint8(np.minimum(np.linspace(0, 400, 10_000), clip)).reshape(100, 100)
    light[0, 0] = 0
    tables = common_scale(DARK, light)
    assert tables.dark.max() == tables.light.max() == pytest.approx((clip - 8) / 4, abs=0.6)


def test_a_dim_frames_plain_background_is_not_taken_for_a_clip():
    light = np.minimum(DARK, 60)
    assert common_scale(DARK, light).dark.max() > 90
