import warnings
from contextlib import suppress

import dask.array as da
import numpy as np
import pytest
import tifffile
from cameras import LINEAR, LUMA, TIMES, linear_frames, scene
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

import napari_hdr as hdr
from napari_hdr.core.bracket import Space
from napari_hdr.formats import prediction
from napari_hdr.formats.registry import FORMATS, read_stored
from napari_hdr.formats.trial import try_format

pytestmark = pytest.mark.filterwarnings("ignore::napari_hdr.HdrWarning")
LIGHT = scene()
ERRORS = {
    "exr": 5e-4,
    "rgbe": 0.004,
    "pfm": 0,
    "tiff": 0,
    "ome-tiff": 0,
    "ome-zarr": 0,
    "logluv": 0.002,
    "scrgb": 0.002,
    "gamma-tiff": 2e-4,
    "two-layer-jpeg": 0.02,
    "ultrahdr": 0.03,
}


def written(folder, format, image, **settings):
    path = folder / f"a{FORMATS[format].suffixes[0]}"
    hdr.write(path, image, format, **settings)
    return path


@pytest.mark.parametrize("image", [LIGHT, LIGHT[..., 0]], ids=["rgb", "grey"])
@pytest.mark.parametrize("format", ERRORS)
def test_each_format_comes_back(tmp_path, format, image):
    back = np.asarray(hdr.read(written(tmp_path, format, image)))
    assert (back.shape, back.dtype) == (image.shape, np.float32)
    ratio = back @ LUMA / (image @ LUMA) if image.ndim == 3 else back / image
    assert np.median(np.abs(ratio - 1)) <= ERRORS[format]
    assert np.median(np.abs(back / image - 1)) <= 6 * ERRORS[format]


@settings(max_examples=25)
@given(
    st.data(),
    st.sampled_from([f for f in ERRORS if f not in ("two-layer-jpeg", "ultrahdr", "ome-zarr")]),
)
def test_any_image_comes_back_within_a_step(tmp_path_factory, data, format):
    shape = data.draw(st.tuples(st.integers(1, 9), st.integers(1, 140))) + data.draw(
        st.sampled_from([(), (3,)])
    )
    image = data.draw(
        arrays(np.float32, shape, elements=st.just(0) | st.floats(2**-30, 2**30, width=32))
    )
    back = hdr.read(written(tmp_path_factory.getbasetemp(), format, image))
    assert np.abs(back - image).max() <= 0.03 * image.max()


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    return {
        f: written(tmp_path_factory.mktemp(f), f, LIGHT[:16, :24])
        for f in ERRORS
        if f != "ome-zarr"
    }


@settings(max_examples=300)
@given(
    st.sampled_from([f for f in ERRORS if f != "ome-zarr"]),
    st.floats(0, 1),
    st.binary(max_size=4),
    st.booleans(),
)
def test_a_spoilt_file_gives_an_image_or_an_error_of_ours(small_files, format, where, change, cut):
    data = small_files[format].read_bytes()
    at, path = int(where**3 * len(data)), small_files[format].with_stem("spoilt")
    path.write_bytes(data[:at] + (b"" if cut else change + data[at + len(change) :]))
    with suppress(hdr.HdrError):
        assert hdr.read(path).dtype == np.float32


@pytest.mark.parametrize("format", [f for f in ERRORS if f != "ome-zarr"])
def test_a_cut_off_file_is_refused_by_name(small_files, format):
    data, path = small_files[format].read_bytes(), small_files[format].with_stem("cut")
    path.write_bytes(data[: len(data) // 2])
    with pytest.raises(hdr.HdrError, match=r"cut\."):
        hdr.read(path)


@pytest.mark.parametrize("bits", [12, 16])
def test_gamma_tiff_is_a_plain_picture_and_loses_nothing_more(tmp_path, bits):
    path = written(tmp_path, "gamma-tiff", LIGHT, bits=bits)
    expected = ((LIGHT - LIGHT.min()) / np.ptp(LIGHT)) ** (1 / 3)
    np.testing.assert_allclose(np.array(Image.open(path)) / 255, expected, atol=0.005)
    once = hdr.read(path)
    np.testing.assert_array_equal(hdr.read(written(tmp_path, "gamma-tiff", once, bits=bits)), once)


def test_scrgb_has_the_standards_codes(tmp_path):
    image = np.float32([[-0.5, 0, 1, 7.499]])
    assert tifffile.imread(written(tmp_path, "scrgb", image))[0, :3].tolist() == [0, 4096, 12288]
    assert (tifffile.imread(written(tmp_path, "scrgb", image, bits=12))[0, 1:3] >> 4).tolist() == [
        1024,
        2304,
    ]


@pytest.mark.parametrize("format", ["rgbe", "logluv", "two-layer-jpeg", "ultrahdr"])
def test_values_that_a_format_cannot_hold_get_a_warning(tmp_path, format):
    with pytest.warns(hdr.HdrWarning, match="negative"):
        written(tmp_path, format, LIGHT - 5)


def test_half_floats_never_overflow(tmp_path):
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(hdr.read(written(tmp_path, "exr", LIGHT * 1e6)), LIGHT * 1e6)
    with pytest.warns(hdr.HdrWarning, match="divided by"):
        path = written(tmp_path, "exr", LIGHT * 1e6, precision="half")
    np.testing.assert_allclose(hdr.read(path), LIGHT * 1e6, 1e-3)


@pytest.mark.parametrize("name", ["a.exr", "a.ome.tif", "a.zarr"])
def test_uncertainty_unit_and_pixel_size_are_kept(tmp_path, name):
    space = Space("YX", (0.5, 0.5), ("µm", "µm"))
    merged = hdr.merge(hdr.Bracket(linear_frames(LIGHT), TIMES, space=space), LINEAR).calibrated(
        0.01
    )
    hdr.write(tmp_path / name, merged, uncertainty=True)
    stored = read_stored(tmp_path / name)
    assert (stored.unit, stored.space.scale) == ("cd/m²", (0.5, 0.5))
    assert hdr.Recipe.load(tmp_path / name).origin["camera"]["gain"]["value"] == pytest.approx(
        [0.3995] * 3, rel=0.03
    )
    np.testing.assert_array_equal(stored.data, merged.radiance)
    np.testing.assert_array_equal(stored.extras["uncertainty"], merged.uncertainty)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
@pytest.mark.parametrize("shape", [(2, 5, 40, 50), (5, 40, 50, 3), (1, 700, 600)])
def test_a_stack_streams_out_and_back(tmp_path, name, shape):
    stack = np.random.default_rng(0).random(shape, np.float32)
    hdr.write(tmp_path / name, da.from_array(stack, 300))
    np.testing.assert_array_equal(np.squeeze(hdr.read(tmp_path / name)), np.squeeze(stack))


def test_the_hill_function_is_fitted_exactly():
    light = np.geomspace(0.01, 20, 500)
    assert prediction.fit_hill(light**0.7 / (light**0.7 + 2**0.7), light)[:2] == pytest.approx(
        [2, 0.7]
    )


@pytest.mark.parametrize(
    "settings", [{}, {"colour": "ward"}, {"mode": "ratio"}, {"operator": "durand"}]
)
def test_the_second_layer_keeps_to_its_rate_and_improves_with_it(settings):
    low, high = (try_format(LIGHT, "two-layer-jpeg", rate=rate, **settings) for rate in (0.5, 2))
    assert 0.7 < high.bits - low.bits < 1.8
    assert high.error.mean() < 0.8 * low.error.mean()


def test_a_two_layer_jpeg_shows_the_users_picture_and_says_when_it_is_spoilt(tmp_path):
    picture = hdr.tonemap(LIGHT, "drago").image
    path = written(tmp_path, "two-layer-jpeg", LIGHT, base=picture)
    assert np.abs(np.array(Image.open(path)) / 255 - picture).mean() < 0.01
    Image.open(path).save(tmp_path / "stripped.jpg")
    with pytest.raises(hdr.HdrError, match="stripped the layer"):
        hdr.read(tmp_path / "stripped.jpg")
    data = bytearray(path.read_bytes())
    data[1500] ^= 1
    path.write_bytes(data)
    with pytest.raises(hdr.HdrError, match=r"second layer .* damaged"):
        hdr.read(path)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_pictures_are_tagged_as_srgb(tmp_path, name):
    picture = hdr.tonemap(LIGHT)
    hdr.write(tmp_path / name, picture)
    with Image.open(tmp_path / name) as image:
        assert {"srgb", "icc_profile"} & image.info.keys()
        assert np.abs(np.array(image) / 255 - picture.image).mean() < 0.01


def test_radiance_is_not_silently_written_as_a_picture(tmp_path):
    with pytest.raises(hdr.HdrError, match="Tone map"):
        hdr.write(tmp_path / "a.jpg", LIGHT)
