"""The small values that travel with a bracket or a result, each worked by hand."""

import numpy as np
import pytest
from cameras import BAYER

import napari_hdr as hdr
from napari_hdr.core import display
from napari_hdr.core.bracket import changed, format_time, origin_of
from napari_hdr.core.exposures import Exposures
from napari_hdr.core.figure import Figure
from napari_hdr.core.fisheye import Fisheye
from napari_hdr.core.sensor import Dark, Flat, Sensor
from napari_hdr.core.space import Space


def test_times_are_written_as_photographers_write_them():
    assert [format_time(t) for t in (0.004, 0.15, 0.5)] == ["1/250 s", "0.15 s", "0.5 s"]


def test_a_set_of_times_for_each_channel_goes_along_the_channel_axis():
    frames = np.zeros((2, 2, 2, 5, 5), np.uint16)
    bracket = hdr.Bracket(frames, [[1, 10], [2, 40]], space=Space("TCYX"))
    assert bracket.times.tolist() == [1, 2]
    assert bracket.plane_times[1].tolist() == [[2, 40], [2, 40]]
    assert origin_of(bracket)["times"] == [[[1, 10]], [[2, 40]]]
    with pytest.raises(hdr.HdrError, match="2 sets of exposure times"):
        hdr.Bracket(frames, [[1, 10], [2, 40]])


@pytest.mark.parametrize(
    ("further", "axes", "axis"), [((2, 9), "ZC", 1), ((9, 2), "", 1), ((2,), "T", None)]
)
def test_channels_are_the_axis_of_that_name_or_a_short_one_with_none(further, axes, axis):
    bracket = hdr.Bracket(np.zeros((2, *further, 5, 5)), [1, 2], space=Space(axes))
    assert bracket.channel_axis == axis


def test_counts_in_the_other_byte_order_stay_counts():
    assert hdr.Bracket(np.ones((2, 5, 5), ">u2"), [1, 2]).frames.dtype == np.uint16


def test_only_the_same_frames_keep_their_survey():
    bracket = hdr.Bracket(np.ones((2, 8, 8), np.uint16), [1, 2])
    survey = bracket.survey
    assert changed(bracket, times=[1, 3]).survey is survey
    assert changed(bracket, times=[3, 1]).survey is not survey
    assert changed(bracket, frames=bracket.frames * 5).survey.highest == 5


def test_gain_and_electron_multiplying_add_to_the_shot_noise_of_their_own_frames():
    exposures = Exposures(gains=np.array([1, 4, 16]), excess_noise=2)
    assert exposures.part([2, 0]).shot_noise(2).tolist() == [32, 2]


def test_a_figure_shows_its_error_or_its_range_and_the_surest_channel_counts_most():
    assert str(Figure.table([[(100.25, 0.031, "the pixels")]])) == "100.25 ± 0.03 (the pixels)"
    two = Figure.table([[(10, 1, "given")], [(20, 2, "assumed")]])
    assert (str(two), two.typical) == ("10 to 20 (assumed or given)", 12)


@pytest.mark.parametrize(("field", "lux"), [(180, np.pi), (60, np.pi / 4), (240, np.pi)])
def test_an_even_sky_lights_a_fisheye_by_pi_sine_squared(field, lux):
    assert np.nansum(Fisheye(field).lux_per_candela((200, 200))) == pytest.approx(lux, rel=3e-3)


def test_the_last_view_option_of_each_kind_counts():
    assert Fisheye.of_view("-vtv -vh 40 -vv 40 -vta -vh 186.5 -vv 186.5") == Fisheye(186.5)
    assert Fisheye.of_view("-vta -vth -vh 180 -vv 180") is None
    assert Fisheye.of_view("-vta -vh 180 -vv 120") is None


def test_a_crop_moves_the_origin_and_a_dropped_channel_axis_takes_its_names():
    space = Space("CYX", (1, 2, 3), ("", "µm", "mm"), ("a", "b"), (0, 10, 20))
    assert space.cropped(5, 7).origin == (0, 20, 41)
    assert space.without(0) == Space("YX", (2, 3), ("µm", "mm"), (), (10, 20))
    assert space.pixel_in_metres == pytest.approx((2e-6, 3e-3))


def test_a_flat_loses_its_black_and_a_dead_pixel_has_no_sensitivity():
    flat = Flat(np.array([[[1100], [600], [110]]]), np.array([1100]), None, 0, 1, True, np.zeros(1))
    np.testing.assert_array_equal(flat.sensitivity(100).ravel(), [1, 0.5, np.nan])


def test_a_darks_noise_is_bounded_by_its_count_and_by_its_own_scatter():
    dark = Dark(np.zeros((1, 2, 2, 1)), np.zeros(1), scatter=1, count=4, white=np.ones((1, 1)))
    assert (dark.noise_share(1.0), dark.noise_share(10.0)) == (0.25, 0.01)
    assert dark.signal(np.array([1, 12])).tolist() == [0, 10]


def test_a_crop_takes_the_dark_the_flat_and_the_mosaic_along():
    values = np.arange(6.0).reshape(2, 3, 1)
    dark = Dark(values[None], np.zeros(1), 1, 1, np.ones((1, 1)), current=values)
    flat = Flat(values, np.ones(1), None, 0, 1, True, np.zeros(1))
    sensor = Sensor(pattern=BAYER, dark=dark, flat=flat).cropped(np.s_[0:1, 1:3])
    for part in sensor.dark.excess, sensor.dark.current, sensor.flat.values:
        assert part.ravel().tolist() == [1, 2]
    assert sensor.pattern.tolist() == [[1, 0], [2, 1]]


def test_contrast_limits_suit_their_style():
    lamp = np.float32([[0] * 12 + [2] * 6 + [1e6] * 2])
    assert display.limits(lamp, False, "light") == (0, 20)
    assert display.limits(np.float32([[-3, -3, 1, np.nan]]), False, "signed") == (-3, 3)
    assert display.limits(np.float32([[5, 5]]), False, "range") == (5, 10)


def test_an_arrow_starts_at_the_middle_of_its_block():
    flow = np.zeros((2, 1, 2, 2))
    flow[1, 0, 1] = 3, -4
    assert display.arrows(flow, 10)[-1].tolist() == [[1, 5, 15], [0, 3, -4]]


def test_a_contact_sheet_fills_its_last_row_with_black():
    sheet = display.contact_sheet([np.full((1, 1), n) for n in (1, 2, 3)], 2)
    assert sheet[2::5, 2::5].tolist() == [[1, 2], [3, 0]]
