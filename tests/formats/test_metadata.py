"""Steps, units and names survive, and what we write passes the formats' own schemas."""

from dataclasses import replace

import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from astropy import units, wcs
from astropy.io import fits
from astropy.nddata import CCDData
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import SECONDS, Lab
from ome_zarr_models.v05.image import Image as ZarrImage
from PIL import Image

import napari_hdr as hdr
from napari_hdr.core.space import Space
from napari_hdr.formats import zarr_store
from napari_hdr.formats.axes import as_it_was_written, lettered, pixels_per_metre
from napari_hdr.formats.registry import format_for, read_stored, write_stored
from napari_hdr.formats.stored import Stored

NAMES = ("DAPI", 'a <b> &amp; "窓"')
SPACE = Space("RTCYX", (1, 250, 1, 0.5, 0.25), ("", "ms", "", "µm", "µm"), NAMES, (0, 0, 0, 3, 4))
STACK = np.random.default_rng(0).random((2, 3, 2, 16, 24), np.float32)
STORED = Stored(STACK, "counts/s", SPACE, extras={"uncertainty": STACK / 8})
PLANE = Stored(STACK[0, 0, 0] + 1, space=Space("YX", (0.5, 0.25), ("µm", "µm")))


def saved(path, stored, format=None):
    write_stored(path, stored, format or format_for(path))
    return path


@pytest.mark.parametrize("name", ["a.ome.tif", "a.zarr", "a.fits"])
@pytest.mark.parametrize("rgb", [False, True])
def test_a_stack_of_positions_comes_back_whole(tmp_path, name, rgb):
    stored = STORED
    if rgb:
        colour = np.moveaxis(STACK, 1, -1)
        space = replace(SPACE.without(2), axes="RZYX", units=("", "nm", "µm", "µm"))
        stored = Stored(colour, "cd/m²", space, extras={"uncertainty": colour / 8})
    found = read_stored(saved(tmp_path / name, stored))
    assert (found.space, found.unit) == (stored.space, stored.unit)
    np.testing.assert_array_equal(found.data, stored.data)
    np.testing.assert_array_equal(found.extras["uncertainty"], stored.data / 8)


@pytest.mark.parametrize("format", ["ome-tiff", "picture"])
def test_ome_tiff_passes_its_schema(tmp_path, format):
    stored = STORED if format == "ome-tiff" else replace(STORED, extras={})
    text = tifffile.tiffcomment(saved(tmp_path / "a.tif", stored, format))
    ome_types.validate_xml(text)
    images = ome_types.from_xml(text).images
    pixels = images[1].pixels
    assert len(images) == 2 * (1 + len(stored.extras))
    assert tuple(channel.name for channel in pixels.channels) == NAMES
    assert (pixels.physical_size_x, pixels.physical_size_x_unit.value) == (0.25, "µm")
    assert (pixels.time_increment, pixels.time_increment_unit.value) == (250, "ms")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.text(min_size=1, max_size=8), st.sampled_from(["µm", "inch", "s", "pixel", "", "Å"]))
def test_no_name_or_unit_spoils_the_xml(tmp_path_factory, name, unit):
    stored = replace(PLANE, space=Space("YX", (2, 2), (unit, unit), (name,)))
    path = saved(tmp_path_factory.mktemp("xml") / "a.ome.tif", stored)
    ome_types.validate_xml(tifffile.tiffcomment(path))
    assert read_stored(path).space == stored.space


def test_ome_zarr_passes_its_schema(tmp_path):
    root = zarr.open_group(saved(tmp_path / "a.zarr", STORED), mode="r")
    assert root.attrs["ome"]["bioformats2raw.layout"] == 3
    scales = ZarrImage.from_zarr(root["1"]).ome_attributes.multiscales[0]
    assert [axis.unit for axis in scales.axes] == ["millisecond", None, "micrometer", "micrometer"]
    scale, translation = scales.datasets[0].coordinateTransformations
    assert (scale.scale, translation.translation) == ([250, 1, 0.5, 0.25], [0, 0, 3, 4])
    assert tuple(c["label"] for c in root["1"].attrs["ome"]["omero"]["channels"]) == NAMES


def test_astropy_reads_our_fits_as_data_with_a_unit_and_an_uncertainty(tmp_path):
    path = saved(tmp_path / "a.fits", STORED)
    with fits.open(path) as file:
        file.verify("exception")
        about = file["UNCERT"].header
        assert (about["UTYPE"], about["BUNIT"]) == ("StdDevUncertainty", "adu s-1")
        world = wcs.WCS(file[0].header).sub(2)
    np.testing.assert_allclose(world.wcs_pix2world([[2, 2]], 0), [[4.5, 4]])
    data = CCDData.read(path)
    assert (data.unit, data.header["EXPTIME"]) == (units.adu / units.s, 1)
    np.testing.assert_array_equal(data.uncertainty.array, STACK / 8)
    data.write(tmp_path / "theirs.fits")
    theirs = read_stored(tmp_path / "theirs.fits")
    assert (theirs.unit, set(theirs.extras)) == ("counts/s", {"uncertainty"})


@pytest.mark.parametrize("format", ["tiff", "logluv", "gamma-tiff", "scrgb", "picture"])
def test_every_tiff_has_the_pixel_size_in_its_tags(tmp_path, format):
    with tifffile.TiffFile(saved(tmp_path / "a.tif", PLANE, format)) as file:
        assert file.pages.first.get_resolution("micrometer") == pytest.approx((4, 2))


def test_the_pixel_size_follows_each_stage_into_a_png(tmp_path):
    lab = Lab(size=(64, 80))
    bracket = hdr.Bracket(lab.frames(lab.waves()), SECONDS, space=PLANE.space)
    deflared = hdr.remove_flare(hdr.merge(bracket))
    for result in hdr.finish(hdr.tonemap(deflared), gamma=0.9), hdr.finish(hdr.fuse(bracket)):
        hdr.write(tmp_path / "a.png", result)
        with Image.open(tmp_path / "a.png") as image:
            assert image.info["dpi"] == pytest.approx((25_400 * 4, 25_400 * 2))


def test_a_crop_moves_the_origin(tmp_path):
    lab = Lab()
    frames = lab.frames([lab.beads(shift=shift) for shift in [(-4, -8), (0, 0), (0, 0), (0, 0)]])
    bracket = hdr.Bracket(frames, SECONDS, space=PLANE.space)
    hdr.run(bracket, hdr.Recipe(align={"crop": True})).write(tmp_path / "a.zarr")
    origin = read_stored(tmp_path / "a.zarr").space.origin
    np.testing.assert_allclose(origin, (4 * 0.5, 8 * 0.25), atol=0.5)


@pytest.mark.parametrize(
    ("axes", "units", "letters", "kept"),
    [
        ("QQQYX", ("s", "s", "s", "s", "micron"), "TZCYX", ("s", "", "", "", "µm")),
        ("ZQZYX", ("nm", "", "", "", ""), "ZTCYX", ("nm", "", "", "", "")),
    ],
)
def test_axes_get_omes_letters_and_keep_only_the_units_that_suit_them(axes, units, letters, kept):
    space = lettered(Stored(STACK, space=Space(axes, (1,) * 5, units, ("a", "b", "c"))))
    assert (space.axes, space.units) == (letters, kept)
    assert space.channels == ()  # three names for two channels


def test_positions_go_back_to_the_place_that_they_were_written_from():
    assert as_it_was_written(STACK, {"axes": "TRCYX"}, rgb=False).shape == (3, 2, 2, 16, 24)


@pytest.mark.parametrize("unit", ["pm", "km", "s"])
def test_a_size_that_no_tag_holds_gives_no_density(unit):
    assert pixels_per_metre(Space("YX", (1, 1), (unit, unit))) is None


def test_a_large_zarr_gets_smaller_levels_that_lie_in_the_same_place(tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_store, "_COARSEST", 12)
    root = zarr.open_group(saved(tmp_path / "a.zarr", PLANE), mode="r")
    _, coarse = root.attrs["ome"]["multiscales"][0]["datasets"]
    assert coarse["coordinateTransformations"] == [{"type": "scale", "scale": [1, 0.5]}]
    np.testing.assert_array_equal(root["1"][:], PLANE.data[::2, ::2])


def test_a_zarr_tells_viewers_one_range_for_all_colours(tmp_path):
    image = np.ones((8, 8, 1), np.float32) * (1, 2, 3)
    image[0, 0] = np.nan
    root = zarr.open_group(saved(tmp_path / "a.zarr", Stored(image)), mode="r")
    assert [each["window"]["end"] for each in root.attrs["ome"]["omero"]["channels"]] == [2, 2, 2]


def test_fits_counts_colour_as_an_axis_and_turns_other_units_into_metres(tmp_path):
    space = Space("ZYX", (2, 1, 1), ("cm", "µm", "µm"), ("窓",), (5, 0, 0))
    header = fits.getheader(saved(tmp_path / "a.fits", Stored(np.ones((2, 4, 5, 3)), space=space)))
    assert (header["NAXIS3"], header["CTYPE4"], header["CUNIT4"]) == (3, "Z", "m")
    assert (header["CDELT4"], header["CRVAL4"]) == pytest.approx((0.02, 0.05))
    assert header["CHAN1"] == "\\u7a93"


def test_three_grey_planes_in_fits_are_not_taken_for_colour(tmp_path):
    assert hdr.read(saved(tmp_path / "a.fits", Stored(STACK[0, :, 0]))).shape == (3, 16, 24)


def test_a_variance_in_fits_is_not_taken_for_an_uncertainty(tmp_path):
    variance = fits.ImageHDU(PLANE.data, fits.Header({"UTYPE": "VarianceUncertainty"}), "UNCERT")
    preview = fits.ImageHDU(PLANE.data[::2], name="PREVIEW")
    fits.HDUList([fits.PrimaryHDU(PLANE.data), variance, preview]).writeto(tmp_path / "a.fits")
    assert set(read_stored(tmp_path / "a.fits").extras) == {"UNCERT"}


@pytest.mark.parametrize(
    ("format", "stored"),
    [
        ("tiff", Stored(PLANE.data, space=Space("YX", (1, 1), ("", ""), ("DAPI",)))),
        ("picture", Stored(STACK[0, 0], space=Space("TYX", (5, 1, 1), ("s", "", "")))),
    ],
)
def test_a_channels_name_or_a_stacks_steps_make_a_tiff_an_ome_tiff(tmp_path, format, stored):
    with tifffile.TiffFile(saved(tmp_path / "a.tif", stored, format)) as file:
        assert file.is_ome


def test_an_axis_that_runs_backwards_has_a_positive_size_in_ome_tiff(tmp_path):
    stored = replace(PLANE, space=Space("YX", (-2, 2), ("mm", "mm")))
    assert 'PhysicalSizeY="2"' in tifffile.tiffcomment(saved(tmp_path / "a.ome.tif", stored))
