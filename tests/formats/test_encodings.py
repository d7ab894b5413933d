"""Each encoding's stored numbers, against its definition."""

import warnings

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats import logluv
from napari_hdr.formats.losses import fitted
from napari_hdr.formats.registry import read_stored, write_stored
from napari_hdr.formats.stored import Stored
from napari_hdr.formats.trial import try_format

LIGHT = scene(40, 48)


def tiff(folder, format, image, **settings):
    hdr.write(folder / "a.tif", np.float32(image), format, **settings)
    return folder / "a.tif"


def first_strip(path):
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        return path.read_bytes()[page.dataoffsets[0] :][: page.databytecounts[0]]


def test_rgbe_is_read_at_the_middle_of_each_step_and_black_stays_black(tmp_path):
    pixels = bytes([200, 100, 0, 136, 0, 0, 0, 0])  # a mantissa's step is 2^(136 − 128) / 256
    (tmp_path / "a.hdr").write_bytes(b"#?RADIANCE\n\n-Y 1 +X 2\n" + pixels)
    assert hdr.read(tmp_path / "a.hdr").tolist() == [[[200.5, 100.5, 0.5], [0, 0, 0]]]


def test_pfm_is_written_from_the_bottom_up(tmp_path):
    hdr.write(tmp_path / "a.pfm", np.float32([[1], [2]]))
    rows = np.array([2, 1], "<f4").tobytes()
    assert (tmp_path / "a.pfm").read_bytes() == b"Pf\n1 2\n-1.0\n" + rows


def test_a_pfms_scale_is_noted_and_not_applied(tmp_path):
    (tmp_path / "a.pfm").write_bytes(b"Pf\n# a comment\n1 1\n4\n" + np.array(3, ">f4").tobytes())
    with pytest.warns(hdr.HdrWarning, match="scale of 4"):
        assert hdr.read(tmp_path / "a.pfm").tolist() == [[3]]


def test_a_logluv_pixel_is_log_luminance_and_then_u_and_v(tmp_path):
    """Pure red has Y = 0.2126, u′ = 0.4507 and v′ = 0.5229."""
    level = int(256 * (np.log2(0.2126) + 64))
    each_byte = [*divmod(level, 256), int(410 * 0.4507), int(410 * 0.5229)]
    strip = first_strip(tiff(tmp_path, "logluv", [[[1, 0, 0]]]))
    assert list(strip[1::2]) == each_byte  # each follows a count of 1


def test_grey_logluv_is_read_at_the_middle_of_each_step_with_its_sign(tmp_path):
    assert hdr.read(tiff(tmp_path, "logluv", [[0, 4]]))[0].tolist() == [
        0,
        pytest.approx(4 * 2 ** (0.5 / 256)),
    ]
    negative = np.uint16([0x8000 + 256 * 66])
    assert logluv._luminance_of(negative) == pytest.approx(-4 * 2 ** (0.5 / 256))


def test_libtiff_reads_logluvs_long_runs_and_long_stretches_without_any(tmp_path):
    row = np.concatenate([np.full(300, 7), np.geomspace(1, 1000, 300), np.full(3, 2)])
    path = tiff(tmp_path, "logluv", row[None, :, None].repeat(3, 2))
    np.testing.assert_allclose(imagecodecs.tiff_decode(path.read_bytes())[0, :, 1], row, 0.002)
    assert len(first_strip(tiff(tmp_path, "logluv", np.ones((1, 258))))) == 8


def test_logluv_marks_candelas_and_heeds_another_programs_factor(tmp_path):
    path = tmp_path / "a.tif"
    write_stored(path, Stored(np.full((2, 2), 4, np.float32), "cd/m²"), "logluv")
    with tifffile.TiffFile(path, mode="r+") as file:
        tags = file.pages.first.tags
        assert tags["StoNits"].value == 1
        tags["StoNits"].overwrite(50.0)
        tags["ImageDescription"].overwrite("theirs")
    stored = read_stored(path)
    assert (stored.unit, stored.data[0, 0]) == ("cd/m²", pytest.approx(200, 0.002))


@pytest.mark.parametrize(
    ("settings", "samples"),
    [
        ({}, [0, 16384, 41285, 65535]),  # ∛(1/64) and ∛(16/64)
        ({"gamma": 1}, [0, 1024, 16384, 65535]),
        ({"gamma": 1, "bits": 12}, [0, 64 << 4, 1024 << 4, 4095 << 4]),
    ],
)
@pytest.mark.filterwarnings("ignore::napari_hdr.HdrWarning")
def test_gamma_tiff_has_the_root_of_each_values_place_in_the_range(tmp_path, settings, samples):
    path = tiff(tmp_path, "gamma-tiff", [[-2, -1, 14, 62]], **settings)
    np.testing.assert_allclose(tifffile.imread(path)[0], samples, atol=1)
    np.testing.assert_allclose(hdr.read(path)[0], [-2, -1, 14, 62], atol=0.01)


@pytest.mark.parametrize("bits", [12, 16])
def test_gamma_tiff_is_a_plain_picture_and_loses_nothing_more(tmp_path, bits):
    path = tiff(tmp_path, "gamma-tiff", LIGHT, bits=bits)
    expected = ((LIGHT - LIGHT.min()) / np.ptp(LIGHT)) ** (1 / 3)
    with Image.open(path) as picture:
        np.testing.assert_allclose(np.array(picture) / 255, expected, atol=0.005)
    once = hdr.read(path)
    np.testing.assert_array_equal(hdr.read(tiff(tmp_path, "gamma-tiff", once, bits=bits)), once)


@pytest.mark.parametrize(
    ("bits", "codes"), [(16, [0, 4096, 8192, 12288]), (12, [83, 1024, 1965, 2304])]
)
@pytest.mark.parametrize("unit", [1, 1000])
def test_scrgb_has_the_standards_codes(tmp_path, bits, codes, unit):
    """The sRGB curve takes 0.5 to 0.7354."""
    values = unit * np.array([[-0.5, 0, 0.5, 1, 2]])
    path = tiff(tmp_path, "scrgb", values, bits=bits)
    assert (tifffile.imread(path)[0, :4] >> (16 - bits)).tolist() == codes
    np.testing.assert_allclose(hdr.read(path), values, 0.002)


@pytest.mark.parametrize(
    ("format", "settings", "held", "too_dark"),
    [
        ("scrgb", {}, 5e-4, 2e-4),
        ("scrgb", {"bits": 12}, 2e-4, 1e-4),
        ("gamma-tiff", {"bits": 12}, 1e-5, 1e-6),
    ],
)
def test_shadows_that_lose_over_5_percent_get_a_warning(format, settings, held, too_dark):
    def notes(shadow):
        return try_format(np.float32([[0, shadow, 1, 1]]), format, **settings).notes

    assert not notes(held)
    assert notes(too_dark)[0].startswith("25% of the values are too dark")


def test_what_a_format_cannot_hold_is_counted_and_clipped():
    image = np.float32([[np.nan, np.inf, -np.inf], [-1, 3, 5]])
    with pytest.warns(hdr.HdrWarning, match="3 values are NaN or infinite and 2 values are neg"):
        assert fitted(image, "it", high=4).tolist() == [[0, 4, 0], [0, 3, 4]]
    with warnings.catch_warnings(action="error"):
        assert fitted(image[1:], "it", low=-np.inf).tolist() == [[-1, 3, 5]]


def test_a_trial_gives_the_size_and_the_error_of_luminance():
    """RGBE keeps 8 bits, so 128.25 comes back as 128.5."""
    trial = try_format(np.float32([[128.25, 0]]), "rgbe")
    np.testing.assert_allclose(trial.error, [[0.25 / 128.25, 0]], 1e-4)
    exact = try_format(LIGHT, "pfm")
    assert exact.size == len(b"PF\n48 40\n-1.0\n") + 12 * 40 * 48
    assert exact.summary.startswith("23,054 bytes, 96.1 bits a pixel.")


@pytest.mark.parametrize("recipe", ["x", "xx"])
def test_logluvs_tags_lie_at_even_places(tmp_path, recipe):
    write_stored(tmp_path / "a.tif", Stored(LIGHT, recipe=recipe), "logluv")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        page = file.pages.first
        assert not any(tag.offset % 2 or tag.valueoffset % 2 for tag in page.tags)
