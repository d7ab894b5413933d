"""Ordinary pictures, as Pillow and tifffile see them."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import scene
from PIL import Image, JpegImagePlugin

import napari_hdr as hdr
from napari_hdr.formats.pictures import quantised

LIGHT = scene(32, 48)
PICTURE = (LIGHT / LIGHT.max()) ** (1 / 2.2)


def written(path, picture=PICTURE, **settings):
    hdr.write(path, picture, "picture", **settings)
    return path


def test_levels_are_rounded_and_kept_in_range():
    levels = np.float32([[-1, np.nan, 0.4 / 255, 0.6 / 255, 1, 7]])
    assert quantised(levels).tolist() == [[0, 0, 0, 1, 255, 255]]
    assert quantised(np.uint16([[0, 257, 65535]])).tolist() == [[0, 1, 255]]
    assert quantised(np.uint8([[0, 1, 255]]), 16).tolist() == [[0, 257, 65535]]


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_pictures_are_tagged_as_srgb_and_hold_our_record(tmp_path, name):
    path = written(tmp_path / name)
    with Image.open(path) as image:
        assert {"srgb", "icc_profile"} & image.info.keys()
        assert np.abs(np.array(image) / 255 - PICTURE).mean() < 0.01
    assert b'{"format": "napari-hdr picture"' in path.read_bytes()


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_sixteen_bits_keep_finer_levels(tmp_path, name):
    levels = imagecodecs.imread(written(tmp_path / name, bits=16))
    np.testing.assert_allclose(levels / 65535, PICTURE, atol=1e-5)


def test_a_higher_quality_is_closer_and_keeps_the_chroma_whole(tmp_path):
    low, high = (Image.open(written(tmp_path / f"{q}.jpg", quality=q)) for q in (30, 90))
    with low, high:
        assert [JpegImagePlugin.get_sampling(image) for image in (low, high)] == [2, 0]
        errors = [np.abs(np.array(image) / 255 - PICTURE).mean() for image in (low, high)]
    assert errors[1] < 0.5 * errors[0]


def test_a_grey_jpeg_starts_with_jfif_and_has_no_colour_profile(tmp_path):
    with Image.open(written(tmp_path / "a.jpg", PICTURE[..., 0])) as image:
        assert [name for name, _ in image.applist] == ["APP0", "COM"]


def test_a_stack_of_pictures_is_one_tiff(tmp_path):
    stack = np.stack([PICTURE, PICTURE[::-1]])
    levels = tifffile.imread(written(tmp_path / "a.tif", stack))
    np.testing.assert_allclose(levels / 255, stack, atol=0.002)


@pytest.mark.parametrize(
    ("picture", "settings", "message"),
    [(PICTURE, {"bits": 16}, "has 8 bits"), (np.zeros((1, 65501)), {}, "at most 65,500")],
)
def test_what_a_jpeg_cannot_hold_is_refused(tmp_path, picture, settings, message):
    with pytest.raises(hdr.HdrError, match=message):
        written(tmp_path / "a.jpg", picture, **settings)
