"""What is read from one RAW file, before any merge."""

import struct
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from cameras import BAYER, save_dng
from PIL import Image, ImageOps

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.loading import dng, raw
from napari_hdr.loading.frames import read_header, read_pixels
from napari_hdr.loading.header import Shot

GREY = np.full((24, 32, 3), 0.5)
SIZE = (4, 6)
MOSAIC = np.tile(BAYER, (2, 3))
BEFORE_DEMOSAICING = 51009
AFTER_DEMOSAICING = 51022


def dng_with(path, changes=None, light=GREY, **settings):
    """`changes` are new values for tags that the file has."""
    save_dng(path, light, 1 / 50, **settings)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag, value in (changes or {}).items():
            file.pages.first.tags[tag].overwrite(value)
    return read_header(path)


def test_a_dng_states_its_levels_and_balance(tmp_path):
    sensor = dng_with(tmp_path / "a.dng").sensor
    assert (sensor.black, sensor.white) == (512, 16383)
    np.testing.assert_allclose(sensor.balance, [2, 1, 1 / 0.7], 1e-3)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_orientation_of_pixels_and_mosaic_is_undone_as_pillow_does(tmp_path, orientation):
    def turned(plane):
        image = Image.fromarray(plane)
        image.getexif()[0x0112] = orientation
        return np.asarray(ImageOps.exif_transpose(image))

    light = np.random.default_rng(0).uniform(1, 30, GREY.shape)
    plain = read_pixels(dng_with(tmp_path / "a.dng", light=light))
    header = dng_with(tmp_path / "b.dng", light=light, tags=[(274, "H", 1, orientation)])
    np.testing.assert_array_equal(read_pixels(header)[..., 0], turned(plain[..., 0].copy()))
    np.testing.assert_array_equal(header.sensor.pattern, turned(np.uint8(BAYER)))


def test_colours_with_their_own_black_levels_are_brought_to_one(tmp_path):
    blacks = (500, 512, 530)
    header = dng_with(tmp_path / "a.dng", {50714: blacks}, 0 * GREY, pattern=None, black=blacks)
    assert header.sensor.black == 514
    np.testing.assert_array_equal(read_pixels(header), 514)


def test_each_place_in_a_mosaic_may_have_its_own_black_level(tmp_path):
    tags = [(50713, "H", 2, (2, 2))]
    levels = {50714: (500, 512, 512, 532)}
    header = dng_with(tmp_path / "a.dng", levels, 0 * GREY, tags=tags, black=(500, 512, 532))
    np.testing.assert_array_equal(read_pixels(header), 514)


def test_frames_with_other_black_levels_are_brought_to_the_middle_ones(tmp_path):
    blacks = 500, 512, 530
    headers = [dng_with(tmp_path / f"{black}.dng", {50714: black}) for black in blacks]
    frames = np.uint16([[black, black + 100] for black in blacks])
    sensor = raw.shared_sensor(frames, headers)
    assert (sensor.black, frames.tolist()) == (512, [[512, 612]] * 3)
    assert sensor.pattern.tolist() == BAYER.tolist()


def test_frames_with_different_mosaics_have_no_common_one(tmp_path):
    headers = [dng_with(tmp_path / "a.dng"), dng_with(tmp_path / "b.dng", pattern=BAYER[::-1])]
    assert raw.shared_sensor(np.zeros((2, 1), np.uint16), headers).pattern is None


@pytest.mark.parametrize(
    ("scale", "shape"), [((2, 1, 1, 1), (24, 64, 3)), ((1, 1, 2, 1), (48, 32, 3))]
)
def test_oblong_pixels_are_divided_and_then_are_no_mosaic(tmp_path, scale, shape):
    header = dng_with(tmp_path / "a.dng", tags=[(50718, "2I", 2, scale)])
    assert (header.shape, read_pixels(header).shape, header.sensor.pattern) == (shape, shape, None)


def test_interpolated_counts_are_rounded_and_not_cut_off(tmp_path):
    counts = np.where(np.arange(32) < 16, 1000, 1001)[:, None] * np.ones_like(GREY)
    oblong = [(50718, "2I", 2, (2, 1, 1, 1))]
    header = dng_with(tmp_path / "a.dng", light=0 * GREY, black=counts, pattern=None, tags=oblong)
    assert read_pixels(header)[0, 30:34, 0].tolist() == [1000, 1000, 1001, 1001]


def test_stretching_interpolates_but_spreads_a_clipped_value():
    row = np.float32([0, 40, 100]).reshape(1, 3, 1)
    assert raw._stretched(row, (1, 6), ceilings=100).ravel().tolist() == [0, 10, 30, 100, 100, 100]


@pytest.mark.parametrize(("exact", "time"), [(1 / 64, 1 / 64), (1 / 100, 1 / 60), (None, 1 / 60)])
def test_exifs_exact_time_replaces_libraws_nominal_one_if_they_agree(exact, time):
    stated = SimpleNamespace(shutter_speed=1 / 60, aperture=8, iso_speed=200, timestamp=None)
    shot = raw._shot(SimpleNamespace(other=stated), Shot(exact, bias=-1, taken=5.5))
    assert shot == Shot(time, f_number=8, iso=200, bias=-1, taken=5.5)


def test_libraws_clock_serves_where_exif_gives_none():
    moment = datetime.fromtimestamp(1e9)
    stated = SimpleNamespace(shutter_speed=1, aperture=0, iso_speed=0, timestamp=moment)
    assert raw._shot(SimpleNamespace(other=stated), Shot()) == Shot(1, taken=1e9)


def test_a_files_own_matrix_comes_first_and_keeps_white():
    own = SimpleNamespace(color_matrix=[[3, -1, 0, 0], [0, 1, 0, 0], [0, -1, 5, 0]])
    assert raw._matrix(own).tolist() == [[1.5, -0.5, 0], [0, 1, 0], [0, -0.25, 1.25]]


def test_a_grey_sensors_frame_is_its_counts(tmp_path):
    counts = np.random.default_rng(0).integers(400, 4000, (24, 32), np.uint16)
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50714, "H", 1, 512), (271, "s", 0, "Test")]
    tifffile.imwrite(tmp_path / "a.dng", counts, extratags=tags, subfiletype=0)
    with tifffile.TiffFile(tmp_path / "a.dng", mode="r+") as file:
        file.pages.first.tags[262].overwrite(tifffile.PHOTOMETRIC.LINEAR_RAW)
    header = read_header(tmp_path / "a.dng")
    np.testing.assert_array_equal(read_pixels(header), counts)
    assert header.sensor.black == 512


def test_a_sensor_with_four_colours_or_too_many_pixels_is_refused(tmp_path, monkeypatch):
    with pytest.raises(HdrError, match="four colours"):
        dng_with(
            tmp_path / "a.dng", {33422: bytes([3, 4, 5, 1])}, tags=[(50710, "B", 4, (1, 3, 4, 5))]
        )
    save_dng(tmp_path / "b.dng", GREY, 1)
    monkeypatch.setattr(limits, "PIXELS", 100)
    with pytest.raises(HdrError, match="over the limit"):
        raw.read_header(tmp_path / "b.dng")


def test_a_value_at_the_stated_white_is_not_averaged_away(tmp_path):
    light = np.full_like(GREY, 5.0)
    light[10, 10] = 1000
    oblong = [(50718, "2I", 2, (2, 1, 1, 1))]
    header = dng_with(tmp_path / "a.dng", light=light, pattern=None, tags=oblong)
    assert read_pixels(header)[10, 19:23, 1].tolist() == [16383] * 4


def test_a_dngs_apex_time_is_read_from_its_tags(tmp_path):
    header = dng_with(tmp_path / "a.dng", tags=[(37377, "2i", 1, (17, 3))])
    assert header.shot.time == pytest.approx(2 ** (-17 / 3))


def test_without_the_files_own_matrix_and_balance_libraws_serve():
    # A camera with Adobe RGB's primaries, by that space's published matrix from XYZ.
    from_xyz = [[2.0416, -0.565, -0.3447], [-0.9692, 1.876, 0.0416], [0.0134, -0.1184, 1.0152]]
    camera = SimpleNamespace(
        color_matrix=np.zeros((3, 4)),
        rgb_xyz_matrix=np.array([*from_xyz, [0, 0, 0]]) * [[0.5], [1], [0.7], [1]],
        camera_whitebalance=[0, 0, 0, 0],
        daylight_whitebalance=[4, 2, 3, 0],
    )
    to_srgb = [[1.3984, -0.3984, 0], [0, 1, 0], [0, -0.0429, 1.0429]]
    np.testing.assert_allclose(raw._matrix(camera), to_srgb, atol=0.002)
    assert raw._balance(camera).tolist() == [2, 1, 1.5]


RAMP = np.linspace(0, 800, 400)


@pytest.mark.parametrize(
    ("values", "level"),
    [
        (RAMP, 1000),
        (RAMP.clip(0, 700), 700),
        (np.r_[RAMP.clip(0, 700), [990] * 5], 700),
        (RAMP.clip(0, 400), 1000),
    ],
    ids=["no pile", "a pile", "and hot pixels", "an even dim patch"],
)
def test_a_colour_clips_where_its_bright_values_pile_up(values, level):
    assert raw.ceilings_of([values], span=1000) == pytest.approx([0.97 * level])


def gains_of(path, tag, *opcodes, colours=MOSAIC):
    """From a DNG whose first image is a preview."""
    data = struct.pack(">I", len(opcodes))
    for kind, body in opcodes:
        data += struct.pack(">4I", kind, 0x01030000, 0, len(body)) + body
    with tifffile.TiffWriter(path / "a.dng") as file:
        file.write(np.zeros((2, 2), np.uint8), subfiletype=1, subifds=1)
        file.write(np.zeros(SIZE, np.uint16), extratags=[(tag, 7, len(data), data)])
    return dng.shading_gains(path / "a.dng", SIZE, colours)


def gain_map(grid, corner=(0, 0), pitch=1, planes=(0, 1), origin=(0, 0), spacing=(1, 1)):
    grid = np.array(np.atleast_3d(grid), ">f4")
    where = *corner, *SIZE, *planes, pitch, pitch
    head = struct.pack(">10I4dI", *where, *grid.shape[:2], *spacing, *origin, grid.shape[2])
    return 9, head + grid.tobytes()


def test_green_has_the_geometric_mean_of_its_two_gain_maps(tmp_path):
    by_corner = {(0, 0): 3, (0, 1): 2, (1, 0): 8, (1, 1): 5}
    maps = [gain_map(gain, corner, pitch=2) for corner, gain in by_corner.items()]
    gains = gains_of(tmp_path, BEFORE_DEMOSAICING, *maps)
    np.testing.assert_allclose(gains, np.broadcast_to([3, 4, 5], gains.shape), 1e-6)


def test_a_gain_map_is_interpolated_at_the_pixels_centres_from_its_origin(tmp_path):
    # Its two rows lie at a quarter and three quarters of the height, and its ends hold beyond.
    opcode = gain_map([[1], [5]], origin=(0.25, 0), spacing=(0.5, 0))
    gains = gains_of(tmp_path, AFTER_DEMOSAICING, opcode)
    assert gains[:, 0].tolist() == [[1, 1, 1], [2, 1, 1], [4, 1, 1], [5, 1, 1]]


@pytest.mark.parametrize(
    ("planes", "expected"), [((0, 3), [2, 3, 3]), ((1, 2), [1, 2, 3]), ((1, 1), [1, 2, 1])]
)
def test_a_gain_map_acts_on_its_planes_and_within_its_area(tmp_path, planes, expected):
    opcode = gain_map([[[2, 3]]], corner=(1, 0), planes=planes)
    gains = gains_of(tmp_path, BEFORE_DEMOSAICING, opcode, colours=None)
    assert gains[:2, 0].tolist() == [[1, 1, 1], expected]


def test_radial_gain_is_a_polynomial_of_the_distance_to_the_furthest_corner(tmp_path):
    unknown = 1, bytes(12)
    from_the_top_right = 3, struct.pack(">7d", 1, 2, 3, 4, 5, 1, 0)
    gains = gains_of(tmp_path, AFTER_DEMOSAICING, unknown, from_the_top_right)[..., 1]
    squared = 3**2 / (3**2 + 5**2)
    below = 1 + sum(k * squared**k for k in range(1, 6))
    np.testing.assert_allclose([gains[0, 5], gains[3, 5], gains[3, 0]], [1, below, 16], 1e-5)


def test_radial_gain_is_least_at_its_centre(tmp_path):
    opcode = 3, struct.pack(">7d", 1, 0, 0, 0, 0, 0.2, 2 / 3)
    gains = gains_of(tmp_path, AFTER_DEMOSAICING, opcode)[..., 0]
    assert (gains[2, 1], gains[0, 5]) == pytest.approx((1, 2))


def test_a_row_beyond_the_maps_area_does_not_change_greens_share(tmp_path):
    one_green = gain_map(4, corner=(0, 1), pitch=2)
    gains = gains_of(tmp_path, BEFORE_DEMOSAICING, one_green, colours=np.tile(BAYER, (3, 3)))
    np.testing.assert_allclose(gains[0, 0], [1, 2, 1])


def test_only_a_dng_with_shading_opcodes_has_gains(tmp_path):
    assert gains_of(tmp_path, AFTER_DEMOSAICING, (1, bytes(12))) is None
    (tmp_path / "a.cr3").write_bytes(b"no TIFF")
    assert dng.shading_gains(tmp_path / "a.cr3", SIZE, MOSAIC) is None
    assert dng.shot_of(tmp_path / "a.cr3") == Shot()


def test_a_gain_of_zero_is_refused(tmp_path):
    with pytest.raises(ValueError, match="not positive"):
        gains_of(tmp_path, AFTER_DEMOSAICING, gain_map(0))


def test_shading_is_a_flat_field_that_is_turned_and_stretched_with_the_frame(tmp_path):
    from_the_top_left = struct.pack(">5I7d", 1, 3, 0x01030000, 0, 56, 1, 0, 0, 0, 0, 0, 0)
    tags = [
        (274, "H", 1, 3),
        (50718, "2I", 2, (2, 1, 1, 1)),
        (AFTER_DEMOSAICING, 7, len(from_the_top_left), from_the_top_left),
    ]
    flat = raw.with_shading(dng_with(tmp_path / "a.dng", tags=tags)).flat.sensitivity(black=512)
    assert flat.shape == (24, 64, 3)
    np.testing.assert_allclose([flat[0, 0, 0], flat[-1, -1, 0]], [0.5, 1], 1e-5)
