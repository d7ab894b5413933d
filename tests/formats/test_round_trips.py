"""What is written comes back, and a spoilt file is refused."""

from contextlib import suppress

import dask.array as da
import numpy as np
import pytest
from cameras import LINEAR, LUMA, TIMES, linear_frames, scene
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import napari_hdr as hdr
from napari_hdr.core.space import Space
from napari_hdr.formats.registry import FORMATS, read_stored

pytestmark = pytest.mark.filterwarnings("ignore::napari_hdr.HdrWarning")
LIGHT = scene()
ERRORS = {
    "exr": 5e-4,
    "rgbe": 0.004,
    "pfm": 0,
    "tiff": 0,
    "ome-tiff": 0,
    "ome-zarr": 0,
    "fits": 0,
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


@pytest.mark.parametrize("format", ["rgbe", "logluv", "two-layer-jpeg", "ultrahdr"])
def test_values_that_a_format_cannot_hold_get_a_warning(tmp_path, format):
    with pytest.warns(hdr.HdrWarning, match="negative"):
        written(tmp_path, format, LIGHT - 5)


@pytest.fixture(scope="module")
def merged():
    space = Space("YX", (0.5, 0.5), ("µm", "µm"))
    bracket = hdr.Bracket(linear_frames(LIGHT), TIMES, space=space)
    return hdr.merge(bracket, LINEAR).calibrated(0.01)


@pytest.mark.parametrize("name", ["a.exr", "a.ome.tif", "a.zarr"])
def test_uncertainty_unit_and_pixel_size_are_kept(tmp_path, merged, name):
    hdr.write(tmp_path / name, merged, uncertainty=True)
    stored = read_stored(tmp_path / name)
    assert (stored.unit, stored.space.scale) == ("cd/m²", (0.5, 0.5))
    assert hdr.Recipe.load(tmp_path / name).origin["camera"]["gain"]["value"] == pytest.approx(
        [0.3995] * 3, rel=0.03
    )
    np.testing.assert_array_equal(stored.data, merged.radiance)
    np.testing.assert_array_equal(stored.extras["uncertainty"], merged.uncertainty)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
@pytest.mark.parametrize("shape", [(2, 3, 40, 50), (2, 40, 50, 3), (1, 1100, 520)])
def test_a_stack_streams_out_and_back(tmp_path, name, shape):
    stack = np.random.default_rng(0).random(shape, np.float32)
    hdr.write(tmp_path / name, da.from_array(stack, 300))
    np.testing.assert_array_equal(np.squeeze(hdr.read(tmp_path / name)), np.squeeze(stack))
