"""Stacks as microscopes' programs write them."""

import json
import struct
import sys

import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from lab import SECONDS, Lab, doubts

import napari_hdr as hdr

LAB = Lab(size=(64, 80))
LIGHT = LAB.waves(1e6, 2)
FRAMES = LAB.frames(LIGHT)
TIMES = SECONDS.tolist()


def assert_radiance(found, light):
    np.testing.assert_allclose(np.median(np.asarray(found) / light, (-2, -1)), 1, 0.01)


def save_ome(path, images, axes, **metadata):
    with tifffile.TiffWriter(path, ome=True) as file:
        for image, planes in images:
            about = {"axes": axes, "Plane": planes, **metadata}
            file.write(image, photometric="minisblack", metadata=about)
    return path


def test_each_position_has_its_own_times_in_any_unit(tmp_path):
    units = {1: ("µs", 1e-6), 2: ("ns", 1e-9), 4: ("min", 60)}
    images = [
        (
            LAB.frames(LIGHT, SECONDS / k),
            {"ExposureTime": (SECONDS / k / size).tolist(), "ExposureTimeUnit": [unit] * 4},
        )
        for k, (unit, size) in units.items()
    ]
    done = hdr.run(save_ome(tmp_path / "a.ome.tif", images, "CYX"))
    np.testing.assert_allclose(done.bracket.plane_times, SECONDS[:, None] / [1, 2, 4])
    assert_radiance(done.radiance, LIGHT)


def test_an_image_for_each_exposure_with_slices(tmp_path):
    images = [(np.stack([f, f]), {"ExposureTime": [t, t]}) for f, t in zip(FRAMES, TIMES)]
    bracket = hdr.load_bracket(save_ome(tmp_path / "a.ome.tif", images, "ZYX"))
    assert (bracket.times.tolist(), bracket.space.axes) == (TIMES, "ZYX")
    np.testing.assert_array_equal(bracket.frames[:, 1], FRAMES)


def save_in_parts(folder, companion):
    parts = "".join(
        f'<TiffData FirstT="{n}" PlaneCount="1"><UUID FileName="{n}.ome.tif">urn:uuid:{n}</UUID>'
        f'</TiffData><Plane TheC="0" TheZ="0" TheT="{n}" ExposureTime="{time}"/>'
        for n, time in enumerate(TIMES)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="80" '
        'SizeY="64" SizeC="1" SizeZ="1" SizeT="4"><Channel ID="Channel:0" SamplesPerPixel="1"/>'
        f"{parts}</Pixels></Image>"
    )
    whole = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
        'UUID="urn:uuid:{}">{}</OME>'
    ).format
    if companion:
        (folder / "a.companion.ome").write_text(whole(9, image))
        image = '<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:9"/>'
    for n, frame in enumerate(FRAMES):
        tifffile.imwrite(folder / f"{n}.ome.tif", frame, metadata=None, description=whole(n, image))


@pytest.mark.parametrize("companion", [False, True])
def test_one_image_over_several_files(tmp_path, companion):
    save_in_parts(tmp_path, companion)
    done = hdr.run(tmp_path / "2.ome.tif")
    for bracket in done.bracket, hdr.load_bracket(tmp_path):
        np.testing.assert_array_equal(bracket.frames, FRAMES)
        assert bracket.times.tolist() == TIMES
        assert tmp_path / "3.ome.tif" in bracket.inputs
    with pytest.raises(hdr.HdrError, match="overwrite"):
        done.write(tmp_path / "3.ome.tif")


def test_a_lost_file_of_an_image_is_named(tmp_path):
    save_in_parts(tmp_path, False)
    (tmp_path / "1.ome.tif").unlink()
    done = hdr.run(tmp_path)
    assert "T 1" in doubts(done)["unwritten"]
    assert_radiance(done.radiance, LIGHT)


@pytest.mark.parametrize("written", [11, 9, 8])
def test_an_aborted_time_lapse_is_missing_and_not_zero(tmp_path, written):
    frames = np.stack([LAB.frames(LIGHT) for _ in range(3)])
    whole = save_ome(tmp_path / "whole.tif", [(frames, {"ExposureTime": TIMES * 3})], "TCYX")
    text = tifffile.tiffcomment(whole).replace('PlaneCount="12"', f'PlaneCount="{written}"')
    planes, path = frames.reshape(12, 64, 80)[:written], tmp_path / "a.ome.tif"
    tifffile.imwrite(path, planes, photometric="minisblack", description=text, metadata=None)
    done = hdr.run(path)
    assert f"missing {12 - written} of its 12" in doubts(done)["unwritten"]
    radiance = np.asarray(done.radiance)
    assert_radiance(radiance[: 2 + (written > 8)], LIGHT)
    assert np.isnan(radiance[2]).all() == (written == 8)
    done.write(tmp_path / "picture.tif", "picture")


def save_manager(path, planes, key):
    with tifffile.TiffWriter(path) as file:
        for frame, time, about in planes:
            text = json.dumps({key: time * 1000, "Core-Camera": "Prime", **about})
            file.write(frame, metadata=None, extratags=[(51123, "s", 0, text)])


def test_micro_managers_positions_in_a_file_each(tmp_path):
    for position, key in enumerate(["Exposure-ms", "Prime-Exposure"]):
        about = {"PositionIndex": position, "PixelSizeUm": 0.2}
        frames = LAB.frames(LIGHT / (1 + position))
        planes = [(frames[n], TIMES[n], about | {"ChannelIndex": n}) for n in range(4)]
        save_manager(tmp_path / f"a_MMStack_Pos{position}.ome.tif", planes, key)
    for source in tmp_path, tmp_path / "a_MMStack_Pos1.ome.tif":
        done = hdr.run(source)
        assert (done.bracket.space.axes, done.bracket.space.scale[1:]) == ("RYX", (0.2, 0.2))
        assert_radiance(done.radiance, np.stack([LIGHT, LIGHT / 2]))


def test_ndtiff_by_its_index_with_half_an_entry_at_the_end(tmp_path):
    name, index = b"a_NDTiffStack.tif", b""
    tifffile.imwrite(tmp_path / name.decode(), FRAMES[0])
    with (tmp_path / name.decode()).open("ab") as file:
        for n in 2, 0, 3, 1:
            place = json.dumps({"shutter": n}).encode()
            about = json.dumps({"Exposure": TIMES[n] * 1000}).encode()
            start = file.tell()
            file.write(FRAMES[n].tobytes() + about)
            index += b"".join(struct.pack("<I", len(text)) + text for text in (place, name))
            index += struct.pack("<8I", start, 80, 64, 1, 0, start + 2 * 80 * 64, len(about), 0)
    (tmp_path / "NDTiff.index").write_bytes(index + index[:10])
    bracket = hdr.load_bracket(tmp_path)
    np.testing.assert_array_equal(bracket.frames, FRAMES)
    assert bracket.times.tolist() == TIMES


@pytest.mark.parametrize("micron", ["micron", "um", "\\u00B5m", "Microns"])
def test_imagejs_axes_each_have_a_unit(tmp_path, micron):
    frames = np.broadcast_to(FRAMES, (2, 3, 4, 64, 80))
    about = {"unit": micron, "zunit": "nm", "spacing": 300, "finterval": 2, "tunit": "min"}
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, frames, imagej=True, resolution=(2, 4), metadata=about)
    space = hdr.load_bracket(path, axis="C", times=TIMES).space
    assert (space.scale, space.units) == ((2, 300, 0.25, 0.5), ("min", "nm", "µm", "µm"))


@pytest.mark.parametrize(("text", "expected"), [("ImageJ=1.54f\n", FRAMES), ("", ~FRAMES[::-1])])
def test_white_is_zero_only_outside_imagej(tmp_path, text, expected):
    for n, frame in enumerate(FRAMES):
        path = tmp_path / f"{n}.tif"
        tifffile.imwrite(path, frame, photometric="miniswhite", description=text, metadata=None)
    times = TIMES if text else TIMES[::-1]
    np.testing.assert_array_equal(hdr.load_bracket(tmp_path, times=times).frames, expected)


def save_ngff(path, frames, axes, own=(), whole=()):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    group.create_array("0", data=frames, chunks=(*(1,) * (frames.ndim - 2), 32, 80))
    axes = [*axes, *({"name": name, "type": "space", "unit": "nanometer"} for name in "vu")]
    level = {"path": "0", "coordinateTransformations": list(own)}
    scales = {"axes": axes, "datasets": [level], "coordinateTransformations": list(whole)}
    group.attrs["multiscales"] = [scales]
    return group


def test_ome_zarr_applies_the_levels_transformation_and_then_the_images(tmp_path):
    own = [{"scale": [1, 2, 2]}, {"translation": [0, 5, 7]}]
    whole = [{"scale": [1, 10, 100]}, {"translation": [0, 1, 1]}]
    group = save_ngff(
        tmp_path / "a.zarr", FRAMES[:3], [{"name": "x", "type": "channel"}], own, whole
    )
    group.attrs["omero"] = {"channels": [{"color": c} for c in ("FF0000", "00FF00", "0000FF")]}
    bracket = hdr.load_bracket(tmp_path / "a.zarr", times=TIMES[:3])
    assert (bracket.rgb, bracket.space.scale, bracket.space.origin) == (False, (20, 200), (51, 701))
    assert bracket.space.units == ("nm", "nm")


def test_a_zarr_chunk_that_is_absent_or_cut_is_named(tmp_path):
    path = tmp_path / "a.zarr"
    save_ngff(path, FRAMES, [{"name": "t", "type": "time"}])
    (path / "0" / "2.1.0").unlink()
    done = hdr.run(path, hdr.Recipe(load={"times": "5 20 80 320 ms"}))
    assert "2.1.0" in doubts(done)["unwritten"]
    assert_radiance(done.radiance[32:], LIGHT[32:])
    (path / "0" / "1.0.0").write_bytes((path / "0" / "1.0.0").read_bytes()[:50])
    with pytest.raises(hdr.HdrError, match=r"a\.zarr is damaged"):
        hdr.load_bracket(path, times=TIMES)


@pytest.mark.parametrize("kind", ["files", "extensions", "compressed"])
def test_fits_frames(tmp_path, kind):
    unit = fits.CompImageHDU if kind == "compressed" else fits.ImageHDU
    about = {"XPIXSZ": 3.76, "YPIXSZ": 3.76}
    units = [unit(f, fits.Header({"EXPTIME": t} | about)) for f, t in zip(FRAMES, TIMES)]
    for n, own in enumerate([units] if kind == "extensions" else zip(units)):
        fits.HDUList([fits.PrimaryHDU(), *own]).writeto(tmp_path / f"{n}.fits")
    done = hdr.run(tmp_path)
    np.testing.assert_array_equal(done.bracket.frames, FRAMES, strict=True)
    assert (done.bracket.times.tolist(), done.bracket.space.scale) == (TIMES, (3.76, 3.76))
    done.write(tmp_path / "merged.fits")
    assert len(hdr.load_bracket(tmp_path)) == 4


def test_a_fits_file_past_the_limit_is_refused_from_its_header(tmp_path):
    cards = {"SIMPLE": True, "BITPIX": 16, "NAXIS": 2, "NAXIS1": 90_000, "NAXIS2": 90_000}
    (tmp_path / "a.fits").write_text(fits.Header(cards).tostring())
    with pytest.raises(hdr.HdrError, match="limit"):
        hdr.read(tmp_path / "a.fits")


@pytest.mark.parametrize("rgb", [False, True])
def test_czi_opens_with_its_pixel_size(tmp_path, rgb):
    from pylibCZIrw import czi

    frames = np.stack([FRAMES, FRAMES // 2, FRAMES // 4], -1) if rgb else FRAMES[..., None]
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for n, frame in enumerate(frames):
            file.write(frame[..., ::-1].copy(), plane={"T": n, "C": 0, "Z": 0})
        file.write_metadata(channel_names={0: "GFP"}, scale_x=2e-7, scale_y=2e-7)
    bracket = hdr.load_bracket(tmp_path / "a.czi", times=TIMES)
    np.testing.assert_array_equal(bracket.frames, frames.squeeze())
    assert (bracket.space.scale, bracket.space.channels) == (pytest.approx((0.2, 0.2)), ("GFP",))


@pytest.mark.parametrize(
    ("name", "module", "words"),
    [
        ("a.nd2", "bioio_nd2", r"Nikon ND2.*pip install .*\[microscopes\]"),
        ("a.fits", "astropy.io.fits", r"FITS.*pip install .*\[fits\]"),
        ("a.heic", "pillow_heif", r"HEIC.*pip install .*\[heic\]"),
    ],
)
def test_without_its_extra_a_format_is_named(tmp_path, monkeypatch, name, module, words):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"\0\0\0\x10ftypheic" + bytes(100))
    with pytest.raises(hdr.HdrError, match=words):
        hdr.load_bracket(tmp_path)


@pytest.mark.parametrize("name", ["a.nd2", "a.lif", "a.czi", "a.fits", "a.heic"])
def test_noise_under_a_formats_name_is_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(hdr.HdrError, match=name):
        hdr.load_bracket(tmp_path)
