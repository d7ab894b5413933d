"""Ultra HDR, against its own library and its specification."""

import io
import struct
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
from cameras import exif, scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.core import jpeg
from napari_hdr.formats.gain_map import _parameters_as_xmp, split
from napari_hdr.formats.trial import try_format

CODEC = imagecodecs.ULTRAHDR
GAIN_MAP = "{http://ns.adobe.com/hdr-gain-map/1.0/}"
# From linear sRGB, by ITU-R BT.2087 and SMPTE EG 432-1.
GAMUTS = {
    CODEC.CG.BT_709: np.eye(3),
    CODEC.CG.DISPLAY_P3: [[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]],
    CODEC.CG.BT_2100: [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]],
}
IMAGE = np.ones((32, 64, 3), np.float32)
IMAGE[:, :32] = 0.3, 3, 0.6


def encoded(gamut):
    rgba = np.float16(np.dstack([IMAGE @ np.transpose(GAMUTS[gamut]), np.ones((32, 64))]))
    return imagecodecs.ultrahdr_encode(rgba, 98, scale=1, gamut=gamut, transfer=CODEC.CT.LINEAR)


@pytest.mark.parametrize("gamut", GAMUTS)
def test_other_gamuts_and_an_orientation(tmp_path, gamut):
    file, tags = encoded(gamut), exif(0.01, orientation=6).tobytes()
    (tmp_path / "a.jpg").write_bytes(
        file[:2] + b"\xff\xe1" + (len(tags) + 2).to_bytes(2) + tags + file[2:]
    )
    found = hdr.read(tmp_path / "a.jpg")
    assert found.shape == (64, 32, 3)
    np.testing.assert_allclose(found[8, 16], IMAGE[0, 0], 0.08)


def test_a_reader_that_knows_only_xmp_finds_the_same_light(tmp_path):
    """By Ultra HDR 1.0: the directory gives the gain map's length, and its XMP the formula."""
    hdr.write(tmp_path / "a.jpg", IMAGE * 0.5, "ultrahdr")
    file = (tmp_path / "a.jpg").read_bytes()
    picture = Image.open(io.BytesIO(file))
    items = ElementTree.fromstring(picture.info["xmp"]).findall(".//{*}Item")
    length = int(items[1].get("{http://ns.google.com/photos/1.0/container/item/}Length"))
    sizes = [entry["Size"] for entry in picture._getmp()[0xB002]]
    assert sizes == [len(file) - length, length]

    gain_map = Image.open(io.BytesIO(file[-length:]))
    about = ElementTree.fromstring(gain_map.info["xmp"]).find(".//{*}Description")
    names = "GainMapMin", "GainMapMax", "Gamma", "OffsetSDR", "OffsetHDR"
    low, high, gamma, before, after = (float(about.get(GAIN_MAP + name)) for name in names)
    base = ((np.asarray(picture) / 255 + 0.055) / 1.055) ** 2.4
    stops = low + (high - low) * (np.asarray(gain_map) / 255) ** (1 / gamma)
    light = (base + before) * 2**stops - after
    expected = IMAGE[0, 0] @ np.transpose(GAMUTS[CODEC.CG.DISPLAY_P3])
    np.testing.assert_allclose(light[16, 8] / light[16, 56], expected, 0.06)


def test_the_index_leads_to_the_gain_map_though_another_jpeg_follows(tmp_path):
    hdr.write(tmp_path / "a.jpg", IMAGE, "ultrahdr")
    file = (tmp_path / "a.jpg").read_bytes()
    picture, _ = split(file + b"\xff\xd8\xff\xd9")
    assert len(picture) == Image.open(io.BytesIO(file))._getmp()[0xB002][0]["Size"]


@pytest.mark.parametrize(("highlight", "shown"), [(2, 0.5), (500, 10_000 / 203 / 500)])
def test_the_median_is_half_of_white_unless_the_highlights_need_room(tmp_path, highlight, shown):
    image = np.ones((32, 64), np.float32)
    image[:, 48:] = highlight
    hdr.write(tmp_path / "a.jpg", 1000 * image, "ultrahdr")
    on_a_display = imagecodecs.ultrahdr_decode((tmp_path / "a.jpg").read_bytes())
    assert float(on_a_display[16, 8, 1]) == pytest.approx(shown, 0.05)


def test_values_beyond_either_end_of_the_range_get_a_warning():
    image = np.ones((32, 64), np.float32)
    image[0, 0] = 1000
    image[16:20] = 0.001
    too_bright, too_dark = try_format(image, "ultrahdr").notes
    assert too_bright.startswith("1 values are above")
    assert too_dark.startswith("12% of the values are too dark")


def test_a_higher_quality_is_larger_and_closer():
    low, high = (try_format(scene(32, 48), "ultrahdr", quality=quality) for quality in (20, 95))
    assert low.size < high.size
    assert high.error.mean() < 0.5 * low.error.mean()


@pytest.mark.filterwarnings("error::RuntimeWarning")  # as when a half float overflows
def test_the_scenes_own_unit_comes_back_though_a_lamp_is_far_beyond_the_range():
    image = np.full((32, 64), 1000, np.float32)
    image[0, 0] = 1e12
    decoded = try_format(image, "ultrahdr").decoded
    assert decoded[16, 32] == pytest.approx(1000, 0.05)
    assert decoded[0, 0] > 20_000


def test_a_parameter_that_differs_between_channels_is_a_list_in_the_xmp():
    numbers = [0, 6, *[-1, 4, 1, 0, 0], *[-1, 5, 1, 0, 0], *[-1, 6, 1, 0, 0]]
    block = bytes([0, 0, 0, 0, 0x80]) + b"".join(struct.pack(">iI", n, 2) for n in numbers)
    gain_map = b"\xff\xd8" + jpeg.segment(0xE2, b"urn:iso:std:iso:ts:21496:-1\0" + block)
    xmp = _parameters_as_xmp(gain_map)
    about = ElementTree.fromstring(xmp[xmp.index(b"<x:") :]).find(".//{*}Description")
    assert float(about.get(GAIN_MAP + "GainMapMin")) == -0.5
    assert float(about.get(GAIN_MAP + "HDRCapacityMax")) == 3
    assert [float(item.text) for item in about.findall("{*}GainMapMax//{*}li")] == [2, 2.5, 3]


def test_the_multi_picture_index_leads_another_reader_to_the_gain_map(tmp_path):
    hdr.write(tmp_path / "a.jpg", IMAGE, format="ultrahdr")
    file = (tmp_path / "a.jpg").read_bytes()
    with Image.open(tmp_path / "a.jpg") as image:
        picture, gain_map = image._getmp()[0xB002]
    start = file.index(b"MPF\0") + 4 + gain_map["DataOffset"]  # by CIPA DC-007
    assert (start, start + gain_map["Size"]) == (picture["Size"], len(file))
    assert b'hdrgm:BaseRenditionIsHDR="False"' in file[start:]
