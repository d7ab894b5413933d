"""Micro-Manager's and Pycro-Manager's planes, each put where it says that it belongs."""

import json
import struct

import numpy as np
import pytest
import tifffile

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.loading import manager


def save(path, *planes, shape=(2, 3), **options):
    """Each plane is its metadata, and is filled with its exposure in milliseconds."""
    with tifffile.TiffWriter(path, **options) as file:
        for about in planes:
            pixels = np.full(shape, about.get("Exposure", 0), np.uint16)
            file.write(pixels, metadata=None, extratags=[(51123, "s", 0, json.dumps(about))])
    return path


def corners(source):
    return np.asarray(source.data)[..., 0, 0].tolist()


def summarised(monkeypatch, **summary):
    """As in the block that Micro-Manager puts after a TIFF's header."""
    monkeypatch.setattr(tifffile.TiffFile, "micromanager_metadata", {"Summary": summary})


@pytest.mark.parametrize("byteorder", "<>")
def test_planes_are_placed_by_their_indices_and_a_skipped_slice_is_missing(tmp_path, byteorder):
    planes = [
        {"Slice": z, "ChannelIndex": 3 * c, "Channel": "GR"[c], "Exposure": 10 * z + c + 1}
        for z in (2, 0)
        for c in (1, 0)
    ]
    source = manager.open_files([save(tmp_path / "a.tif", *planes, byteorder=byteorder)])
    assert (source.axes, source.channels) == ("ZCYX", ("G", "R"))
    assert corners(source) == [[1, 2], [0, 0], [21, 22]]
    assert source.missing.tolist() == [[False, False], [True, True], [False, False]]
    np.testing.assert_allclose(source.times[2], [0.021, 0.022])


def test_the_summary_gives_the_steps_and_every_length_but_that_of_time(tmp_path, monkeypatch):
    steps = {"Interval_ms": 50, "z-step_um": -2, "PixelSize_um": 0.3}
    summarised(monkeypatch, Frames=9, Channels=3, **steps)
    planes = [{"FrameIndex": t, "ChannelIndex": c} for t in (0, 1) for c in (0, 1)]
    source = manager.open_files([save(tmp_path / "a.tif", *planes)])
    assert source.missing.tolist() == [[False, False, True]] * 2
    assert source.steps == {"T": (50, "ms"), "Z": (2, "µm"), "Y": (0.3, "µm"), "X": (0.3, "µm")}


def test_a_last_plane_that_is_cut_short_is_missing(tmp_path):
    path = save(tmp_path / "a.tif", *({"Frame": t, "Slice": z} for t in (0, 1) for z in (0, 1)))
    path.write_bytes(path.read_bytes()[:-2])
    assert manager.open_files([path]).missing.tolist() == [[False, False], [False, True]]


def test_files_are_one_data_set_only_with_two_axes_and_no_place_twice(tmp_path):
    def opened(*places):
        files = [tmp_path / f"{n}.tif" for n in range(len(places))]
        for file, (t, z) in zip(files, places):
            save(file, {"Frame": t, "Slice": z})
        return manager.open_files(files)

    assert opened((0, 0), (0, 1), (1, 0), (1, 1)).axes == "TZYX"
    assert opened((0, 0), (1, 0), (2, 0)) is None
    assert opened((0, 0), (1, 1), (1, 1)) is None


def test_planes_of_two_sizes_or_an_absurd_number_are_refused(tmp_path, monkeypatch):
    first = save(tmp_path / "a.tif", {"Frame": 0}, {"Frame": 1})
    with pytest.raises(HdrError, match="differ in size"):
        manager.open_files([first, save(tmp_path / "b.tif", {"Frame": 2}, shape=(4, 4))])
    with pytest.raises(HdrError, match="claims 25,010,001 planes"):
        manager.open_files([first, save(tmp_path / "b.tif", {"Frame": 5000, "Slice": 5000})])


def test_version_1_4_has_its_metadata_in_imagejs_info(tmp_path):
    info = {"Info": json.dumps({"Camera": "Zyla", "Zyla-Exposure": "20"})}
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((2, 3), np.uint8), imagej=True, metadata=info)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert manager.exposure_in(manager.about_page(file.pages.first)) == 0.02
    tifffile.imwrite(tmp_path / "b.tif", np.zeros((2, 5, 5), np.uint8), imagej=True, metadata=info)
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert manager.about_page(file.pages.first) == {}


def save_ndtiff(folder, places, pixel_type=0, shape=(2, 3)):
    """Each plane is filled with its number."""
    folder.mkdir(exist_ok=True)
    path = save(folder / "a_NDTiffStack.tif", {})
    index = b""
    with path.open("ab") as file:
        for n, place in enumerate(places):
            pixels_at = file.tell()
            metadata_at = pixels_at + file.write(np.full(shape, n, np.uint8).tobytes())
            size = file.write(b"{}")
            for text in json.dumps(place).encode(), path.name.encode():
                index += struct.pack("<I", len(text)) + text
            index += struct.pack("<8I", pixels_at, 3, 2, pixel_type, 0, metadata_at, size, 0)
    (folder / "NDTiff.index").write_bytes(index)
    return path


def test_ndtiffs_own_axes_come_first_and_names_keep_their_order(tmp_path):
    places = [{"channel": name, "gain": gain} for name in ("RFP", "GFP") for gain in (10, 1)]
    source = manager.open_ndtiff(manager.ndtiff_index(save_ndtiff(tmp_path, places)))
    assert (source.axes, source.channels) == ("QCYX", ("RFP", "GFP"))
    assert corners(source) == [[1, 3], [0, 2]]


def test_ndtiff_2_in_colour_with_its_last_plane_cut_short(tmp_path):
    places = [{"time": t} for t in range(3)]
    path = save_ndtiff(tmp_path / "Full resolution", places, pixel_type=2, shape=(2, 3, 3))
    path.write_bytes(path.read_bytes()[:-1])
    source = manager.open_ndtiff(manager.ndtiff_index(tmp_path))
    assert (source.axes, corners(source)) == ("TYXS", [[0, 0], [1, 1]])


def test_another_file_beside_an_ndtiff_index_is_not_of_its_data_set(tmp_path):
    save_ndtiff(tmp_path, [{"time": 0}])
    assert manager.ndtiff_index(save(tmp_path / "dark.tif", {})) is None


def test_a_lost_file_of_an_ndtiff_leaves_no_image(tmp_path):
    save_ndtiff(tmp_path, [{"time": 0}]).unlink()
    with pytest.raises(HdrError, match="names no image that is there"):
        manager.open_ndtiff(manager.ndtiff_index(tmp_path))


@pytest.mark.parametrize("key", ["PixelSizeUm", "PixelSize_um"])
def test_a_planes_own_pixel_size_comes_before_the_summarys(tmp_path, monkeypatch, key):
    summarised(monkeypatch, PixelSize_um=9)
    planes = [{"Frame": t, key: 0.2} for t in (0, 1)]
    source = manager.open_files([save(tmp_path / "a.tif", *planes)])
    assert (source.steps["X"], source.channels, source.times) == ((0.2, "µm"), (), None)


def test_pages_with_no_place_or_compressed_are_left_to_the_plain_reader(tmp_path):
    assert manager.open_files([save(tmp_path / "a.tif", {"Exposure": 1}, {"Frame": 1})]) is None
    with tifffile.TiffWriter(tmp_path / "b.tif") as file:
        for t in 0, 1:
            tag = 51123, "s", 0, json.dumps({"Frame": t})
            file.write(np.zeros((2, 3), np.uint8), compression="zlib", extratags=[tag])
    assert manager.open_files([tmp_path / "b.tif"]) is None


def test_planes_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PIXELS", 5)
    with pytest.raises(HdrError, match="over the limit"):
        manager.open_files([save(tmp_path / "a.tif", {"Frame": 0}, {"Frame": 1})])


def test_the_sidecars_summary_and_other_entries_are_passed_over():
    entries = {"Summary": {"Frames": 1}, "Version": 2, "0": {"FileName": "a.tif", "Exposure": 5}}
    assert manager.listed_times(json.dumps(entries)) == {"a.tif": 0.005}
