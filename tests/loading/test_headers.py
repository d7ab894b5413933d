"""One frame's tags, colour profile and container, and frames that disagree on them."""

import io
import struct
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, PngImagePlugin

from napari_hdr import HdrError
from napari_hdr.core import jpeg
from napari_hdr.core.sensor import Sensor
from napari_hdr.loading import profiles
from napari_hdr.loading.agreeing import check_alike, disagreements, turned_alike
from napari_hdr.loading.frames import read_header, read_image, read_pixels
from napari_hdr.loading.header import Header, exif_tags, shot_from_exif
from napari_hdr.loading.values import number

PICTURE = np.random.default_rng(0).integers(0, 256, (16, 24, 3), np.uint8)
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
D65 = (0.3127, 0.329)
# How much of sRGB's red each space's own red is, from their published matrices.
REDNESS = {"sRGB": 1, "P3": 1.2249, "Adobe": 1.3984, "2020": 1.6605}


def space_of(sensor):
    red = 1 if sensor.matrix is None else sensor.matrix[0, 0]
    return next(name for name, own in REDNESS.items() if abs(red - own) < 0.002)


def profile(gamma):
    primaries = np.c_[np.reshape(P3, (3, 2)), np.ones(3)].ravel().tolist()
    return imagecodecs.cms_profile("rgb", whitepoint=(*D65, 1), primaries=primaries, gamma=gamma)


def test_a_number_is_read_in_any_form_but_never_infinite():
    stated = ["0.5", (1, 4), [3], (1, 0), "inf", "fast", None, ()]
    assert [number(value) for value in stated] == [0.5, 0.25, 3, None, None, None, None, None]


@pytest.mark.parametrize(
    ("tags", "field", "value"),
    [
        ({"ExposureTime": 1 / 60, "ShutterSpeedValue": 6}, "time", 1 / 64),
        ({"ExposureTime": 1 / 50, "ShutterSpeedValue": 6}, "time", 1 / 50),
        ({"ShutterSpeedValue": 0}, "time", None),
        ({"ShutterSpeedValue": -(2**31)}, "time", None),
        ({"FNumber": 11, "ApertureValue": 7}, "f_number", 128**0.5),
        ({"FNumber": 0}, "f_number", None),
        ({"ISOSpeedRatings": (400, 200)}, "iso", 400),
        ({"ISOSpeedRatings": 400, "ISOSpeed": 800}, "iso", 400),
        ({"ISOSpeedRatings": 65535, "ISOSpeed": 102400}, "iso", 102400),
        ({"ISOSpeedRatings": 65535}, "iso", 65535),
        ({"ISOSpeedRatings": (), "ExposureIndex": 200}, "iso", 200),
        ({"ExposureBiasValue": (-2, 3)}, "bias", -2 / 3),
        (
            {"DateTimeOriginal": "1970:01:01 00:01:02\0", "SubsecTimeOriginal": "05\0"},
            "taken",
            62.05,
        ),
        ({"DateTimeOriginal": "0000:00", "DateTimeDigitized": "1970:01:01 00:00:07"}, "taken", 7),
        ({"WhiteBalance": 1, "LightSource": 9}, "balance", (1, 9)),
    ],
)
def test_exifs_tags_give_the_cameras_settings(tags, field, value):
    assert getattr(shot_from_exif(tags), field) == pytest.approx(value)


def test_damaged_exif_gives_no_tags():
    assert exif_tags(b"Exif\0\0nonsense") == {}


def saved(path, picture=PICTURE, **options):
    Image.fromarray(picture).save(path, **options)
    return path


def test_a_camera_marks_adobe_rgb_in_its_exif(tmp_path):
    tags = Image.Exif()
    tags[0x8769] = {0xA005: {1: "R03"}}
    assert space_of(read_header(saved(tmp_path / "a.jpg", exif=tags)).sensor) == "Adobe"


CHROMATICITIES = b"cHRM", struct.pack(">8I", *(round(1e5 * value) for value in (*D65, *P3)))


@pytest.mark.parametrize(
    ("chunks", "icc", "space", "linear"),
    [
        ([CHROMATICITIES], None, "P3", False),
        ([CHROMATICITIES, (b"sRGB", b"\0")], None, "sRGB", False),
        ([(b"cHRM", bytes(32))], None, "sRGB", False),
        ([], profile(gamma=1.0), "P3", True),
        ([(b"cICP", bytes([9, 8, 0, 1]))], profile(gamma=2.2), "2020", True),
        ([(b"cICP", bytes([12, 13, 0, 1]))], None, "P3", False),
    ],
    ids=["cHRM", "sRGB over cHRM", "empty cHRM", "profile", "cICP over a profile", "cICP"],
)
def test_a_pngs_colour_chunks_have_an_order_of_precedence(tmp_path, chunks, icc, space, linear):
    info = PngImagePlugin.PngInfo()
    for chunk in chunks:
        info.add(*chunk)
    sensor = read_header(saved(tmp_path / "a.png", pnginfo=info, icc_profile=icc)).sensor
    assert (space_of(sensor), sensor.tagged_linear) == (space, linear)


def grey_profile(*points, kind=b"curv"):
    curve = kind + struct.pack(f">2I{len(points)}H", 0, len(points), *points)
    table = struct.pack(">I4sII", 1, b"kTRC", 144, len(curve))
    return bytes(16) + b"GRAY" + bytes(108) + table + curve


@pytest.mark.parametrize(
    ("points", "linear"),
    [
        ((), True),
        ((256,), True),
        ((563,), False),
        ((0, 32768, 65535), True),
        ((0, 9, 65535), False),
    ],
)
def test_a_profiles_curve_is_linear_as_an_exponent_or_as_a_table(points, linear):
    assert profiles.from_icc(grey_profile(*points)).tagged_linear == linear


def test_a_curve_of_an_unknown_kind_is_not_taken_for_linear():
    assert not profiles.from_icc(grey_profile(kind=b"none")).tagged_linear


def test_srgb_needs_no_matrix():
    sensor = profiles.from_icc(imagecodecs.cms_profile("srgb"))
    assert (sensor.matrix, sensor.tagged_linear) == (None, False)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".avif"])
def test_a_profile_without_primaries_draws_a_doubt(tmp_path, suffix):
    damaged = profile(2.2).replace(b"rXYZ", b"none")
    (note,) = disagreements([read_header(saved(tmp_path / f"a{suffix}", icc_profile=damaged))])
    assert (note.level, "gives no primaries" in note) == ("doubt", True)


def test_the_content_decides_the_format_and_not_the_name(tmp_path):
    np.testing.assert_array_equal(read_image(saved(tmp_path / "a.jpg", format="PNG")), PICTURE)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp"])
def test_a_grey_picture_stays_grey(tmp_path, suffix):
    grey = np.full((8, 8), 77, np.uint8)
    np.testing.assert_array_equal(
        read_image(saved(tmp_path / f"a{suffix}", grey)), grey, strict=True
    )


def test_the_program_is_named_in_exif_in_a_pngs_text_or_in_a_jpegs_comment(tmp_path):
    tags = Image.Exif()
    tags[0x0131] = "one"
    text = PngImagePlugin.PngInfo()
    text.add_text("Software", "two")
    files = (
        saved(tmp_path / "a.jpg", exif=tags, comment="other"),
        saved(tmp_path / "b.png", pnginfo=text),
        saved(tmp_path / "c.jpg", comment="three"),
    )
    assert [read_header(file).software for file in files] == ["one", "two", "three"]


def test_a_jpeg_that_is_cut_off_is_refused_and_not_filled_with_grey(tmp_path):
    path = saved(tmp_path / "a.jpg")
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(HdrError, match="ends early"):
        read_image(path)


def test_a_cmyk_jpeg_comes_as_rgb(tmp_path):
    Image.new("CMYK", (8, 8), (0, 128, 191, 55)).save(tmp_path / "a.jpg")
    np.testing.assert_allclose(read_image(tmp_path / "a.jpg")[0, 0], [200, 100, 50], atol=2)


def test_grey_fills_all_three_channels_of_a_colour_bracket(tmp_path):
    header = read_header(saved(tmp_path / "a.png", PICTURE[..., 0]))
    np.testing.assert_array_equal(
        read_pixels(header, np.zeros_like(PICTURE)), PICTURE[..., [0] * 3]
    )


def test_a_pgm_as_text_keeps_its_values_and_states_its_white(tmp_path):
    (tmp_path / "a.pgm").write_text("P2 # a remark\n3 1\n15\n0 # another\n7 15\n")
    header = read_header(tmp_path / "a.pgm")
    assert (read_pixels(header).tolist(), header.sensor.white) == ([[0, 7, 15]], 15)


def test_a_jpegs_segments_are_those_that_pillow_finds():
    file = saved(io.BytesIO(), format="JPEG", comment="a remark", icc_profile=profile(2.2))
    data = file.getvalue()
    found = list(jpeg.segments_of(data))
    theirs = [content for _, content in Image.open(file).applist]
    assert [each.content for each in found if each.marker >= 0xE0] == theirs
    assert all(data.startswith(each.content, each.start) for each in found)
    assert data.startswith(b"\xff\xda", found[-1].start + len(found[-1].content))


@pytest.mark.parametrize("rest", [b"", b"\xff", b"stray bytes"])
def test_the_segments_end_with_the_file_or_at_what_is_no_marker(rest):
    assert list(jpeg.segments_of(b"\xff\xd8\xff\xfe\0\3a" + rest)) == [(0xFE, 6, b"a")]


@pytest.mark.parametrize("filling", [b"", b"\xff\xff"])
def test_a_thumbnails_end_does_not_hide_that_a_jpeg_is_cut_off(filling):
    plain = saved(io.BytesIO(), format="JPEG").getvalue()
    thumbnail = b"\xff\xe1" + struct.pack(">H", 2 + len(plain)) + plain
    whole = plain[:2] + filling + thumbnail + plain[2:]
    jpeg.check_is_whole(whole + b"a trailer")
    with pytest.raises(EOFError):
        jpeg.check_is_whole(whole[:-20])


def test_an_avif_of_ten_bits_is_stretched_to_sixteen_and_has_its_code_points(tmp_path):
    counts = np.full((16, 16, 3), (0, 512, 1023), np.uint16)
    data = imagecodecs.avif_encode(counts, level=100, bitspersample=10, speed=10)
    codes_at = data.index(b"colrnclx") + 8
    (tmp_path / "a.avif").write_bytes(data[:codes_at] + b"\0\x09\0\x08" + data[codes_at + 4 :])
    header = read_header(tmp_path / "a.avif")
    np.testing.assert_allclose(read_pixels(header)[0, 0], [0, 32800, 65535], atol=20)
    assert (space_of(header.sensor), header.sensor.tagged_linear) == ("2020", True)


def test_a_grey_avif_has_the_shape_that_its_header_promises(tmp_path):
    grey = np.full((16, 16), 77, np.uint8)
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(grey, level=100, speed=10))
    header = read_header(tmp_path / "a.avif")
    np.testing.assert_array_equal(
        read_pixels(header), np.full(header.shape, 77, np.uint8), strict=True
    )


def test_a_heic_of_ten_bits_keeps_its_depth_and_has_its_code_points(tmp_path):
    counts = np.full((16, 16, 3), 40_000, np.uint16)
    image = pillow_heif.from_bytes("RGB;16", (16, 16), counts.tobytes())
    image.save(tmp_path / "a.heic", quality=100, color_primaries=12, transfer_characteristics=13)
    header = read_header(tmp_path / "a.heic")
    np.testing.assert_allclose(read_pixels(header), counts, atol=200)
    assert space_of(header.sensor) == "P3"


def frame(name, pixels=PICTURE, **fields):
    return Header(Path(name), pixels.shape, pixels.dtype, lambda _: pixels, **fields)


def test_the_frame_that_differs_from_most_is_the_one_named():
    usual = [frame("b"), frame("c")]
    with pytest.raises(HdrError, match=r"^a is 24 × 8 pixels, but b is 24 × 16"):
        check_alike([frame("a", PICTURE[:8]), *usual])
    with pytest.raises(HdrError, match=r"^a is uint16, but b is uint8"):
        check_alike([frame("a", np.uint16(PICTURE)), *usual])
    with pytest.raises(HdrError, match=r"^a is RAW"):
        check_alike([frame("a", sensor=Sensor(linear=True)), *usual])


@pytest.mark.parametrize(
    ("pixels", "flag", "settled"),
    [(PICTURE, 3, 1), (PICTURE, 6, 1), (PICTURE[::-1, ::-1], 3, 3), (np.rot90(PICTURE), 6, 6)],
    ids=["flag alone", "quarter flag alone", "turned", "quarter turned"],
)
def test_a_flag_that_changes_is_overruled_unless_the_pixels_turned(pixels, flag, settled):
    headers, notes = turned_alike([frame("a", pixels // 2, orientation=flag), *map(frame, "bc")])
    assert [header.orientation for header in headers] == [settled, 1, 1]
    assert [note.code for note in notes] == ([] if settled == flag else ["orientation"])


def test_a_flag_is_judged_against_the_nearest_frame_that_has_the_usual_one():
    other_view = PICTURE[::-1, ::-1]
    frames = [frame("a", other_view), frame("b"), frame("c", orientation=3)]
    headers, (note,) = turned_alike(frames)
    assert headers[2].orientation == 1
    assert "changes in c." in note


def test_a_flag_that_would_change_a_frames_size_yields_whatever_the_pixels():
    square = PICTURE[:, :16].repeat(2, 1)
    turned = np.rot90(PICTURE[:, :16]).repeat(2, 1)
    headers, _ = turned_alike([frame("a", square), frame("b", turned, orientation=6)])
    assert headers[1].orientation == 1


def test_a_raw_files_flag_is_always_overruled_and_its_mosaic_with_it():
    usual = Sensor(linear=True, pattern=np.array([[0, 1], [1, 2]]))
    turned = replace(usual, pattern=usual.pattern[::-1, ::-1])
    odd = frame("a", PICTURE[::-1, ::-1], orientation=3, sensor=turned)
    (settled, *_), _ = turned_alike([odd, frame("b", sensor=usual), frame("c", sensor=usual)])
    assert (settled.orientation, settled.sensor.pattern.tolist()) == (1, [[0, 1], [1, 2]])


@pytest.mark.parametrize(
    ("fields", "codes"),
    [
        ({"sensor": Sensor(matrix=1.2 * np.eye(3))}, ["profile"]),
        ({"sensor": Sensor(matrix=1.005 * np.eye(3))}, []),
        ({"sensor": Sensor(matrix=1.2 * np.eye(3), linear=True)}, []),
        ({"steps": {"X": (2, "µm")}}, ["pixel-size"]),
    ],
)
def test_other_primaries_or_another_pixel_size_draw_a_doubt(fields, codes):
    assert [note.code for note in disagreements([frame("a"), frame("b", **fields)])] == codes
