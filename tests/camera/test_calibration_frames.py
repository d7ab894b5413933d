"""What darks, flats, masks, hot pixels and a measured camera do, on frames of a few pixels."""

from dataclasses import replace

import numpy as np
import pytest
from lab import doubts

import napari_hdr as hdr
from napari_hdr.camera.flats import settled_flat
from napari_hdr.camera.measured import UNITS, Estimate, Evidence, Maps, MeasuredCamera, rows_of
from napari_hdr.camera.scatter import scatter_of
from napari_hdr.core.exposures import Exposures
from napari_hdr.core.figure import Figure
from napari_hdr.core.sensor import Sensor
from napari_hdr.response.levels import Levels

SIZE = 8, 10
ONES = np.ones(SIZE, np.float32)
SLOPE = np.float32(np.indices(SIZE)[1])


def bracket_of(light=1000 + 10 * SLOPE, times=(1, 4), **known):
    frames = np.uint16([np.minimum(100 + light * time, 65535) for time in times])
    return hdr.Bracket(frames, times, **known)


def spot(height):
    image = np.zeros(SIZE, np.float32)
    image[3, 4] = height
    return image


def test_the_scatter_is_a_pixels_noise_whatever_the_mosaic_and_the_hot_pixels():
    frame = np.random.default_rng(0).normal(0, 3, (90, 100)) + 500 * (np.arange(100) % 2)
    frame[::9, ::25] = 9000
    frame[0, 1] = np.nan
    assert scatter_of(frame) == pytest.approx(3, rel=0.05)


def test_a_dark_comes_off_down_to_its_median_but_not_off_what_clipped():
    bracket = bracket_of(100 * SLOPE + spot(20_600))
    corrected = hdr.correct(bracket, dark=100 + spot(50))
    assert corrected.frames[:, 3, 4].tolist() == [100 + 21_000 - 50, 65535]
    assert corrected.sensor.black == 100 and corrected.sensor.linear and corrected.sensor.counted


def test_a_dark_does_not_come_off_what_is_at_a_stated_white():
    bracket = bracket_of(1000 + spot(1000), sensor=Sensor(white=8100))
    assert hdr.correct(bracket, dark=100 + spot(50)).frames[:, 3, 4].tolist() == [2050, 8100]


def test_darks_are_matched_by_the_time_without_filters_and_averaged():
    bracket = bracket_of(times=(4, 1), exposures=Exposures(light=np.array([1, 0.5])))
    darks = hdr.Bracket([100 * ONES, 104 * ONES, *3 * [130 * ONES]], [2, 2.02, 4, 4, 4])
    dark = hdr.correct(bracket, dark=darks).sensor.dark
    assert (dark.pedestal, dark.count, dark.excess[:, 0, 0, 0].tolist()) == (102, 2, [28, 0])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"dark": hdr.Bracket([ONES, ONES], [1, 3])}, "No dark frame has the time of frame 1"),
        ({"dark": np.ones((3, *SIZE))}, "dark frames have the shape"),
        ({"flat": np.ones((3, 3))}, "flat field has the shape"),
        ({"flat": -ONES}, "no brighter than black"),
        ({"mask": np.ones((3, 3))}, "mask has the shape"),
        ({"mask": ONES}, "every pixel"),
    ],
)
def test_calibration_frames_that_cannot_serve_are_refused(given, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct(bracket_of(), **given)


def test_a_mask_in_any_colour_leaves_a_grey_pixel_out():
    frames = hdr.correct(bracket_of(), mask=np.stack([0 * ONES, spot(1), 0 * ONES], -1)).frames
    np.testing.assert_array_equal(np.isnan(frames), 2 * [spot(1)])


def test_a_hot_pixel_gets_its_neighbours_median_and_a_small_star_is_kept():
    light = 1000 + 10 * SLOPE + spot(3000)
    light[4:7, 6:9] += 2000 * np.outer([0.4, 1, 0.4], [0.4, 1, 0.4])
    mended = hdr.correct(bracket_of(light), hot_pixels=True)
    np.testing.assert_array_equal(mended.frames, bracket_of(light - spot(3000)).frames)
    assert mended.frames.dtype == np.uint16 and "1 hot" in mended.notes[0]


def test_with_darks_hot_pixels_are_those_far_above_the_longest_ones_noise():
    darks = 100 + np.random.default_rng(0).normal(0, 3, (2, *SIZE))
    darks[1] += 40 * (SLOPE > 6) + spot(60)
    assert "Replaced 1 hot" in hdr.correct(bracket_of(), dark=darks, hot_pixels=True).notes[0]


def settled(flat, source="the pixels"):
    """The flat's sensitivity and notes, once black is known to be 100."""
    levels = Levels(*(Figure.exact(value, source, (1, 1)) for value in (100, 65535)))
    sensor = hdr.correct(bracket_of(sensor=Sensor(black=100)), flat=flat).sensor
    found = settled_flat(sensor, hdr.Response(None, 100, 65535, levels=levels), levels)
    return found.flat.sensitivity(100)[3, 4, 0], [note.level for note in found.notes]


@pytest.mark.parametrize(
    ("flat", "black_is", "sensitivity", "notes"),
    [
        (1100 - spot(500), "the pixels", 0.5, ["fact"]),
        (1100.5 - spot(500.25), "given", 0.5, ["fact"]),
        (1100.5 - spot(550.25), "the pixels", 0.5, ["doubt"]),
        (200_100.5 - spot(100_000.25), "the pixels", 0.5, ["fact"]),
        (50.5 - spot(25.25), "given", 0.5, []),
        (2 - spot(1), "given", 0.5, []),
    ],
)
def test_black_comes_off_a_flat_that_is_known_to_have_it(flat, black_is, sensitivity, notes):
    assert settled(flat, black_is) == (sensitivity, notes)


def test_a_stored_flat_that_is_darker_than_black_is_refused():
    with pytest.raises(hdr.HdrError, match="divide it by its median"):
        settled(50 * ONES)


VALUES = {"gain": 0.5, "read_noise": 2, "black": 100, "white": 60_000, "dark_current": 8}
CAMERA = MeasuredCamera(
    {name: Estimate(VALUES.get(name, 1), 0.03) for name in UNITS},
    Maps(offset=SLOPE, dark_current=8 * ONES, sensitivity=1 - SLOPE / 50, bad=ONES < 0),
    Evidence(dark_times=(1, 1, 3, 3), flat_frames=4, flat_signal=2e4, dtype="uint16", clip=62_000),
)


def test_a_measured_camera_takes_off_its_offset_and_each_planes_dark_current():
    times = np.array([[1, 2], [4, 8]])
    frames = np.uint16(1000 + SLOPE + 8 * times[..., None, None])
    assert (hdr.correct(hdr.Bracket(frames, times), camera=CAMERA).frames == 1000).all()


def test_a_measured_camera_brings_its_figures_its_flat_and_the_worth_of_its_darks():
    sensor = hdr.correct(bracket_of(), camera=CAMERA).sensor
    assert (sensor.gain, sensor.read_noise, sensor.white) == (0.5, 2, 60_000)
    np.testing.assert_allclose(sensor.flat.sensitivity(0)[..., 0], 1 - SLOPE / 50, 1e-6)
    np.testing.assert_allclose(sensor.dark.count.ravel(), [2, 0.8])
    assert sensor.dark.longer.ravel().tolist() == [1, 2] and sensor.flat.count == 4


def test_a_lower_stated_white_stays_and_one_that_was_never_reached_is_not_used():
    assert hdr.correct(bracket_of(sensor=Sensor(white=9000)), camera=CAMERA).sensor.white == 9000
    unreached = replace(CAMERA, estimates=CAMERA.estimates | {"white": Estimate(6e4, np.inf)})
    assert hdr.correct(bracket_of(), camera=unreached).sensor.white is None


def test_a_measured_cameras_bad_pixels_are_mended_in_the_frames_and_the_flat():
    camera = replace(CAMERA, maps=CAMERA.maps._replace(sensitivity=1 - spot(1), bad=spot(1) > 0))
    corrected = hdr.correct(bracket_of(1000 + SLOPE + spot(5000)), camera=camera)
    assert corrected.frames[0, 3, 4] == corrected.frames[0, 0, 4] and "1 bad" in corrected.notes[0]
    assert (corrected.sensor.flat.sensitivity(0) == 1).all()


def test_dark_current_far_beyond_the_measured_times_is_doubted():
    near, far = (hdr.correct(bracket_of(times=(1, t)), camera=CAMERA) for t in (5, 20))
    assert not doubts(near) and "longer darks" in doubts(far)["dark-current"]


@pytest.mark.parametrize(
    ("bracket", "words"),
    [
        (bracket_of(ONES[:4]), "size 10 × 4"),
        (hdr.Bracket([ONES, ONES], [1, 4]), "depth float32"),
        (bracket_of(16_000 * ONES), "another bit depth"),
        (hdr.Bracket(np.minimum(bracket_of().frames, 4095), [1, 4]), "another bit depth"),
        (bracket_of(exposures=Exposures(gains=np.array([1, 4]))), "differ in gain"),
        (bracket_of(times_source="estimated"), "in seconds"),
    ],
)
def test_frames_that_the_measured_camera_cannot_have_taken_are_refused(bracket, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct(bracket, camera=CAMERA)


def test_the_maps_errors_are_those_of_a_line_through_two_means():
    at_1, at_3 = (4 + 0.5 * 8 * np.array([1, 3])) / 2
    expected = {
        "offset": np.sqrt(1.5**2 * at_1 + 0.5**2 * at_3),
        "dark_current": np.sqrt(at_1 + at_3) / 2,
        "sensitivity": np.sqrt((4 + 0.5 * 2e4) / 4) / 2e4,
    }
    assert CAMERA.map_errors == pytest.approx(expected)


def test_darks_of_one_time_cannot_show_the_current():
    errors = replace(CAMERA, evidence=CAMERA.evidence._replace(dark_times=(1, 1))).map_errors
    assert (errors["offset"], errors["dark_current"]) == (2, np.inf)


def test_a_figure_is_shown_to_its_errors_first_digit_or_as_a_bound():
    unknown = {"white": Estimate(6e4, np.inf), "dark_current": Estimate(0, np.inf)}
    rows = rows_of(replace(CAMERA, estimates=CAMERA.estimates | unknown))
    shown = {row["figure"]: row["value"] for row in rows}
    assert shown["gain"] == "0.50 ± 0.03"
    assert (shown["white"], shown["dark current"]) == ("over 60000", "unknown")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("value = 0.5", "value = -0.5", "gain must be above zero"),
        ("value = 60000", "value = 50", "white must be above black"),
        ("error = 0.03", "error = -1", "with a value and an error"),
        ("flat_frames = 4", "flat_frames = 0", "lost part"),
        ("maps_checksum = ", "maps_checksum = 1", "does not hold the maps"),
    ],
)
def test_a_cameras_file_that_was_spoilt_is_refused(old, new, words, tmp_path):
    path = tmp_path / "camera.toml"
    CAMERA.save(path)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(hdr.HdrError, match=words):
        MeasuredCamera.load(path)


def test_darks_of_one_time_and_several_flats_are_averaged_and_counted():
    darks = hdr.Bracket([100 * ONES, 104 * ONES], [9, 9])
    sensor = hdr.correct(bracket_of(), dark=darks, flat=[900 * ONES, 1100 * ONES]).sensor
    assert (sensor.dark.pedestal, sensor.dark.count) == (102, 2)
    assert (sensor.flat.median, sensor.flat.count, sensor.flat.rough_black) == (1000, 2, 102)


def test_a_given_black_comes_off_the_flat_though_a_dark_set_the_frames_own():
    sensor = hdr.correct(bracket_of(), dark=130 * ONES, flat=1100 - spot(500)).sensor
    levels = Levels(*(Figure.exact(value, "dark frames", (1, 1)) for value in (130, 65535)))
    flat = settled_flat(sensor, hdr.Response.linear(black=100), levels).flat
    assert flat.sensitivity(130)[3, 4] == 0.5


def count_hot(bracket):
    return int(hdr.correct(bracket, hot_pixels=True).notes[0].split()[1])


def test_a_spot_in_one_plane_only_or_within_the_frames_grain_is_not_hot():
    planes = np.stack([bracket_of(1000 + SLOPE + spot(height)).frames for height in (3000, 0)], 1)
    assert count_hot(hdr.Bracket(planes, [1, 4])) == 0
    assert count_hot(bracket_of(1000 + spot(1))) == 0


def test_a_hot_pixel_beside_another_is_not_mended_with_it():
    dark = 100 + spot(500) + np.roll(spot(500), 1)
    frames = hdr.correct(
        bracket_of(100 * SLOPE + 10 * (dark - 100)), dark=dark, hot_pixels=True
    ).frames
    assert frames[0, 3, 4] == 500


def test_a_given_dark_replaces_a_measured_cameras_and_its_hot_pixels_join_the_bad_ones():
    camera = replace(CAMERA, maps=CAMERA.maps._replace(bad=np.roll(spot(1), 3, 0) > 0))
    light = 1000 + SLOPE + spot(3000) + np.roll(spot(3000), 3, 0)
    corrected = hdr.correct(bracket_of(light), camera=camera, dark=90 + spot(500), hot_pixels=True)
    np.testing.assert_array_equal(corrected.frames[0], 1100 + SLOPE)


def test_a_dark_current_that_is_well_known_draws_no_doubt_at_long_times():
    camera = replace(CAMERA, evidence=CAMERA.evidence._replace(dark_times=(1, 3) * 5000))
    assert not doubts(hdr.correct(bracket_of(times=(1, 20)), camera=camera))


def test_corrected_frames_keep_their_gaps_and_remember_their_eight_bits():
    marked = np.where(SLOPE == 4, -1, bracket_of().frames.astype(np.int32))
    assert np.isnan(
        hdr.correct(hdr.Bracket(marked, [1, 4]), dark=100 + spot(9)).frames[..., 4]
    ).all()
    shallow = hdr.Bracket(np.uint8([SLOPE, 4 * SLOPE]), [1, 4])
    assert hdr.correct(shallow, mask=spot(1)).sensor.eight_bit
