"""The layouts and metadata of Zarr, FITS and what bioio reads."""

import os
import sys
from datetime import timedelta
from types import SimpleNamespace
from xml.etree.ElementTree import fromstring

import dask.array as da
import numpy as np
import pytest
import zarr
from astropy.io.fits import BinTableHDU, HDUList, Header, ImageHDU, PrimaryHDU

from napari_hdr import HdrError
from napari_hdr.loading import fits, microscopes
from napari_hdr.loading.zarr_images import RGB_COLOURS, open_bracket, open_image

COUNTS = np.arange(1, 2 * 3 * 4 * 5 + 1, dtype=np.uint8).reshape(2, 3, 4, 5)


def add_image(group, data, axes=None, channels=(), **options):
    """With the metadata where the group's version of Zarr has it."""
    group.create_array("0", data=data, **options)
    pyramid = {"datasets": [{"path": "0"}]} | ({"axes": list(axes)} if axes else {})
    about = {"multiscales": [pyramid], "omero": {"channels": list(channels)}}
    group.attrs.update(about if group.metadata.zarr_format == 2 else {"ome": about})


@pytest.mark.parametrize(("axes", "letters"), [(None, "CZYX"), ("tzyx", "TZYX")])
def test_early_ome_zarr_has_only_names_for_its_axes_or_none(tmp_path, axes, letters):
    add_image(zarr.open_group(tmp_path, mode="w", zarr_format=2), COUNTS, axes)
    assert open_bracket(tmp_path, None, None).axes == letters


def test_a_zarr_whose_last_axes_are_no_plane_is_refused(tmp_path):
    add_image(zarr.open_group(tmp_path, mode="w"), COUNTS, "tyxc")
    with pytest.raises(HdrError, match="not those of space"):
        open_bracket(tmp_path, None, None)


@pytest.mark.parametrize(
    ("labels", "axis", "letters", "codes"),
    [
        (["", "", ""], None, "TSYX", ["colour"]),
        (["R", "G", "Blue"], "T", "TSYX", ["colour"]),
        (["", "", ""], "c", "TCYX", []),
        (["", "", ""], 1, "TCYX", []),
        (["RFP", "GFP", "DAPI"], None, "TCYX", []),
    ],
)
def test_red_green_and_blue_are_colour_unless_dyes_or_exposures(
    tmp_path, labels, axis, letters, codes
):
    channels = [{"color": c.lower(), "label": label} for c, label in zip(RGB_COLOURS, labels)]
    add_image(zarr.open_group(tmp_path, mode="w"), COUNTS, "tcyx", channels)
    source = open_bracket(tmp_path, axis, None)
    assert (source.axes, [note.code for note in source.notes]) == (letters, codes)
    assert source.channels == (tuple(labels) if all(labels) else ())


@pytest.mark.parametrize(
    ("layout", "paths"),
    [
        ({"bioformats2raw.layout": 3}, ["2", "10"]),
        ({"plate": {"wells": [{"path": "B"}]}}, ["B/1", "B/0"]),
    ],
)
def test_the_images_of_a_series_or_a_plate_are_positions(tmp_path, layout, paths):
    root = zarr.open_group(tmp_path, mode="w", zarr_format=2, attributes=layout)
    root.create_group("B", attributes={"well": {"images": [{"path": "1"}, {"path": "0"}]}})
    for path, data in zip(paths, COUNTS):
        add_image(root.create_group(path), data, "tyx")
    source = open_bracket(tmp_path, None, None)
    assert source.axes == "TRYX"
    np.testing.assert_array_equal(source.data, COUNTS.swapaxes(0, 1))


def test_every_chunk_of_an_absent_shard_is_missing(tmp_path):
    group = zarr.open_group(tmp_path, mode="w")
    add_image(group, COUNTS[0, :2], "tyx", chunks=(1, 2, 2), shards=(1, 4, 4))
    (tmp_path / "0/c/1/0/0").unlink()
    expected = np.float32(COUNTS[0, :2])
    expected[1, :, :4] = np.nan
    source = open_bracket(tmp_path, None, None)
    np.testing.assert_array_equal(source.data, expected)
    assert "1 of its 4 chunks (c/1/0/0)" in source.notes[0]
    assert source.sensor.eight_bit


def test_a_zarr_image_loses_its_axes_of_one_entry_only_if_asked(tmp_path):
    add_image(zarr.open_group(tmp_path, mode="w"), COUNTS[:1], "tzyx", [{"color": "FFFFFF"}])
    assert open_image(tmp_path, squeeze=False).axes == "TZYX"
    squeezed = open_image(tmp_path, squeeze=True)
    assert (squeezed.axes, squeezed.channels) == ("ZYX", ())


def test_a_plain_zarr_array_is_in_colour_by_its_shape(tmp_path):
    zarr.create_array(tmp_path, data=np.moveaxis(COUNTS, 1, -1))
    source = open_bracket(tmp_path, None, None)
    assert (source.axes, source.notes) == ("QYXS", ())


def open_fits(folder, *units):
    HDUList(list(units)).writeto(folder / "a.fits")
    return fits.open_stack(folder / "a.fits")


@pytest.mark.parametrize(
    ("cards", "values"),
    [
        ({"BSCALE": 0.5, "BZERO": 10}, [10.5, 11, 11.5]),
        ({"BSCALE": 0.5}, [0.5, 1, 1.5]),
        ({"BLANK": 2}, [1, np.nan, 3]),
    ],
)
def test_fits_values_are_scaled_and_blanks_are_missing(tmp_path, cards, values):
    unit = PrimaryHDU(np.uint8([[1, 2, 3]]))
    unit.header.update(cards)
    np.testing.assert_array_equal(open_fits(tmp_path, unit).data, np.float32([values]), strict=True)


def test_errors_are_no_frames_and_an_extension_falls_back_on_the_primarys_time(tmp_path):
    plane = COUNTS[0, 0]
    source = open_fits(
        tmp_path,
        PrimaryHDU(header=Header({"EXPOSURE": 2})),
        ImageHDU(plane),
        ImageHDU(plane, name="err"),
        ImageHDU(plane, Header({"XPOSURE": 8})),
    )
    assert source.times.tolist() == [2, 8]


@pytest.mark.parametrize(("planes", "axes"), [(COUNTS[0], "SYX"), (COUNTS[:, 0], "QYX")])
def test_a_fits_cube_of_three_planes_is_colour(tmp_path, planes, axes):
    assert open_fits(tmp_path, PrimaryHDU(planes)).axes == axes


def test_a_table_is_no_image(tmp_path):
    with pytest.raises(HdrError, match="holds no image"):
        open_fits(tmp_path, PrimaryHDU(), BinTableHDU(np.zeros(2, [("flux", "f4")])))


def test_a_mask_that_is_the_only_image_opens(tmp_path):
    assert open_fits(tmp_path, PrimaryHDU(), ImageHDU(COUNTS[0, 0], name="MASK")).axes == "YX"


def test_a_fits_step_counts_only_as_a_length(tmp_path):
    steps = {"CDELT1": 5, "CUNIT1": "nm", "XPIXSZ": 9, "CDELT2": 1, "CUNIT2": "deg", "YPIXSZ": 4}
    source = open_fits(tmp_path, PrimaryHDU(COUNTS[0, 0], Header(steps)))
    assert source.steps == {"X": (5, "nm"), "Y": (4, "µm")}


def test_a_fits_file_that_ends_early_is_refused_before_it_is_read(tmp_path):
    PrimaryHDU(COUNTS).writeto(tmp_path / "a.fits")
    os.truncate(tmp_path / "a.fits", 2880 + 50)
    with pytest.raises(HdrError, match="ends early"):
        fits.open_stack(tmp_path / "a.fits")


def open_through_bioio(monkeypatch, path, **metadata):
    """No program here writes ND2, or exposure times in CZI. So this stands in for the reader."""
    image = SimpleNamespace(
        scenes=["only"],
        set_scene=lambda number: None,
        dask_data=da.from_array(COUNTS),
        dims=SimpleNamespace(order="CMYX", C=2),
        channel_names=["GFP", "RFP"],
        physical_pixel_sizes=(None, 0.5, 0.25),
        time_interval=timedelta(minutes=2),
        **metadata,
    )
    library = SimpleNamespace(BioImage=lambda *_, **__: image, Reader=None)
    for module in "bioio", "bioio_nd2", "bioio_czi":
        monkeypatch.setitem(sys.modules, module, library)
    path.touch()
    return microscopes.open_stack(path)


def test_bioios_planes_give_times_in_their_unit_and_its_sizes_the_steps(tmp_path, monkeypatch):
    ms = SimpleNamespace(value="ms")
    planes = [SimpleNamespace(the_c=c, exposure_time=10 + c, exposure_time_unit=ms) for c in (1, 0)]
    ome = SimpleNamespace(images=[SimpleNamespace(pixels=SimpleNamespace(planes=planes))])
    source = open_through_bioio(monkeypatch, tmp_path / "a.nd2", ome_metadata=ome)
    np.testing.assert_allclose(source.times, [[0.01] * 3, [0.011] * 3])
    assert source.steps == {"Y": (0.5, "µm"), "X": (0.25, "µm"), "T": (120, "s")}


def test_zeisss_times_are_nanoseconds_for_each_channel(tmp_path, monkeypatch):
    text = "".join(f"<Channel><ExposureTime>{ns}</ExposureTime></Channel>" for ns in (5e6, 2e7))
    for tag in "Channels", "Dimensions", "Image", "Information", "Metadata":
        text = f"<{tag}>{text}</{tag}>"
    source = open_through_bioio(monkeypatch, tmp_path / "a.czi", metadata=fromstring(text))
    np.testing.assert_allclose(source.times, [[0.005] * 3, [0.02] * 3])


def test_a_format_outside_the_extra_names_its_reader(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioio_dv", None)
    with pytest.raises(HdrError, match=r"DeltaVision.*pip install bioio bioio-dv"):
        microscopes.open_stack(tmp_path / "a.dv")
