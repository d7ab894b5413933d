import json
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import TIMES, exif, gamma_frames, jpeg_folder, linear_frames, save_jpegs, scene
from PIL import Image, ImageOps
from PIL.TiffImagePlugin import IFDRational

import napari_hdr as hdr

FRAMES = gamma_frames(scene())
DEEP = linear_frames(scene())


def pillow(mode):
    return lambda path, frame: Image.fromarray(frame).convert(mode).save(path)


def netpbm(path, frame):
    path.write_bytes(b"P6\n# made by hand\n160 120\n4095\n" + frame.astype(">u2").tobytes())


def planar(path, frame):
    tifffile.imwrite(
        path, np.moveaxis(frame, 2, 0), photometric="rgb", planarconfig="separate", byteorder=">"
    )


@pytest.mark.parametrize(
    ("suffix", "frames", "save"),
    [
        (".PNG", FRAMES, pillow("RGBA")),
        (".bmp", FRAMES, pillow("RGB")),
        (".ppm", FRAMES, pillow("RGB")),
        (".pgm", FRAMES[..., 0], pillow("L")),
        (".png", FRAMES[..., 0], pillow("LA")),
        (".png", DEEP, imagecodecs.imwrite),
        (".ppm", DEEP, netpbm),
        (".tif", DEEP, planar),
        (".tiff", DEEP[..., 0], tifffile.imwrite),
        (".tif", np.float32(DEEP[..., 0]), tifffile.imwrite),
    ],
)
def test_frames_come_back_exactly_and_darkest_first(tmp_path, suffix, frames, save):
    for frame, time in zip(frames, TIMES):
        save(tmp_path / f"窓 é_{time * 1000:g}ms{suffix}", np.ascontiguousarray(frame))
    bracket = hdr.load_bracket(tmp_path)
    np.testing.assert_array_equal(bracket.frames, frames, strict=True)
    np.testing.assert_allclose(bracket.times, TIMES)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp"])
def test_a_palette_is_expanded(tmp_path, suffix):
    images = [Image.fromarray(frame).quantize() for frame in FRAMES]
    for n, image in enumerate(images):
        image.save(tmp_path / f"{n}{suffix}")
    np.testing.assert_array_equal(
        hdr.load_bracket(tmp_path, times=TIMES).frames, [i.convert("RGB") for i in images]
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_undone_as_pillow_does(tmp_path, orientation):
    save_jpegs(tmp_path, FRAMES, [exif(t, orientation=orientation) for t in TIMES])
    expected = np.array(ImageOps.exif_transpose(Image.open(tmp_path / "img1.jpg")), float)
    assert np.abs(hdr.load_bracket(tmp_path).frames[1] - expected).mean() < 0.5


def test_litter_and_our_own_outputs_are_passed_over(tmp_path):
    result = hdr.run(jpeg_folder(tmp_path))
    for name in "a.jpg", "a.png", "a.tif", "a.exr":
        result.write(tmp_path / name)
    result.write(tmp_path / "b.jpg", "two-layer-jpeg")
    for name in "._img0.jpg", "notes.txt", "img0.xmp":
        (tmp_path / name).write_text("img0.jpg is the darkest")
    assert len(hdr.load_bracket(tmp_path)) == 4


def test_times_have_an_order_of_precedence(tmp_path):
    for n, frame in enumerate(FRAMES[:2]):
        Image.fromarray(frame).save(tmp_path / f"{n}_{n + 1}s.jpg", exif=exif(TIMES[n]))
    np.testing.assert_allclose(hdr.load_bracket(tmp_path).times, TIMES[:2])
    (tmp_path / "list.txt").write_text("0_1s.jpg 8\n1_2s.jpg 2")
    listed = hdr.load_bracket(tmp_path)
    assert (listed.times.tolist(), "1/t" in listed.times_source) == ([0.125, 0.5], True)
    assert hdr.load_bracket(tmp_path, times="3 12").times.tolist() == [3, 12]
    assert hdr.load_bracket(tmp_path, times="2 stops").times.tolist() == [0.25, 1]


def test_apex_is_used_only_where_it_agrees(tmp_path):
    tags = [exif(1 / 15, apex=IFDRational(4, 1)), exif(30, apex=IFDRational(0, 1))]
    assert hdr.load_bracket(save_jpegs(tmp_path, FRAMES, tags)).times.tolist() == [1 / 16, 30]


def test_aperture_and_iso_are_folded_in_and_changes_are_named(tmp_path):
    tags = [exif(0.001, balance=1), exif(0.001, 4, balance=1), exif(0.001, 4, 400, balance=0)]
    bracket = hdr.load_bracket(save_jpegs(tmp_path, FRAMES, tags))
    np.testing.assert_allclose(bracket.times, TIMES[:3])
    assert [(note.code, note.level) for note in bracket.notes] == [
        ("iso", "fact"),
        ("balance", "doubt"),
    ]
    assert all("changed in img2.jpg" in note for note in bracket.notes)


def test_with_no_times_ratios_are_estimated_with_a_warning(tmp_path):
    for name, frame in zip("cadb", DEEP[..., 0]):
        tifffile.imwrite(tmp_path / f"{name}.tif", frame)
    bracket = hdr.load_bracket(tmp_path)
    np.testing.assert_allclose(bracket.times[1:] / bracket.times[:-1], 4, rtol=0.02)
    assert "estimated" in bracket.notes[0]


@pytest.mark.parametrize(
    ("times", "words"),
    [("1 16 4 64 ms", "img1.jpg contradicts"), ("1 4 16 1000 ms", "gap of 6.0 stops")],
)
def test_doubtful_times_are_warned_of(tmp_path, times, words):
    assert words in " ".join(hdr.load_bracket(jpeg_folder(tmp_path), times=times).notes)


def test_a_sound_bracket_gets_no_warning(tmp_path):
    assert hdr.load_bracket(jpeg_folder(tmp_path)).notes == ()


def test_a_drifting_white_balance_is_seen_in_the_pixels(tmp_path):
    light = scene()
    frames = gamma_frames([light, light, light, light * (1.3, 1, 0.8)])
    assert "changed in img3.jpg" in " ".join(
        hdr.load_bracket(save_jpegs(tmp_path, frames, map(exif, TIMES))).notes
    )


def test_several_brackets_are_told_apart_by_their_pattern(tmp_path):
    for prefix in "ab":
        save_jpegs(tmp_path, FRAMES, map(exif, TIMES), prefix)
    with pytest.raises(hdr.HdrError, match=r"2 brackets.*b0\.jpg to b3\.jpg.*pick"):
        hdr.load_bracket(tmp_path)
    assert hdr.load_bracket(tmp_path, pick=2).names[0] == "b0.jpg"
    assert len(hdr.load_bracket(tmp_path, pick="all")) == 8


def test_several_brackets_are_told_apart_by_the_clock(tmp_path):
    for prefix, minute, scale in ("a", 10, 1), ("b", 14, 1.5):
        tags = [exif(t * scale, taken=f"2026:01:02 10:{minute}:0{n}") for n, t in enumerate(TIMES)]
        save_jpegs(tmp_path, FRAMES, tags, prefix)
    np.testing.assert_allclose(hdr.load_bracket(tmp_path, pick=2).times, 1.5 * TIMES)


def test_repeated_times_are_one_bracket(tmp_path):
    assert (
        len(hdr.load_bracket(save_jpegs(tmp_path, FRAMES.repeat(2, 0), map(exif, TIMES.repeat(2)))))
        == 8
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda p: p.write_bytes(b""),
        lambda p: p.write_bytes(p.read_bytes()[:-2000]),
        lambda p: p.write_text("not an image"),
        lambda p: Image.fromarray(FRAMES[1, :50]).save(p, exif=exif(0.004)),
        lambda p: Image.fromarray(FRAMES[1]).save(p),
    ],
)
def test_a_spoilt_frame_is_named(tmp_path, spoil):
    spoil(jpeg_folder(tmp_path) / "img1.jpg")
    with pytest.raises(hdr.HdrError, match=r"img1\.jpg"):
        hdr.load_bracket(tmp_path)


def test_a_header_past_the_limit_is_refused_unread(tmp_path):
    png = imagecodecs.png_encode(FRAMES[0])
    header = b"IHDR" + struct.pack(">II", 90_000, 90_000) + png[24:29]
    for name in "a_1s.png", "a_2s.png":
        (tmp_path / name).write_bytes(
            png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]
        )
    with pytest.raises(hdr.HdrError, match="over the limit"):
        hdr.load_bracket(tmp_path)


def test_ome_planes_give_the_axis_the_times_and_the_pixel_size(tmp_path):
    stack = np.stack([DEEP[..., 0]] * 5)
    planes = {"ExposureTime": [*TIMES * 1000] * 5, "ExposureTimeUnit": ["ms"] * 20}
    metadata = {"axes": "TCYX", "Plane": planes, "PhysicalSizeX": 0.65, "PhysicalSizeY": 0.65}
    tifffile.imwrite(tmp_path / "a.ome.tif", stack, photometric="minisblack", metadata=metadata)
    bracket = hdr.load_bracket(tmp_path / "a.ome.tif")
    assert hasattr(bracket.frames, "dask")
    assert (bracket.space.axes, bracket.space.scale[-1]) == ("TYX", 0.65)
    np.testing.assert_array_equal(bracket.frames, stack.swapaxes(0, 1))
    np.testing.assert_allclose(bracket.times, TIMES)


def test_exposures_interleaved_in_an_imagej_stack(tmp_path):
    stack = np.concatenate([DEEP[..., 0], DEEP[..., 1]])
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TYX"})
    bracket = hdr.load_bracket(tmp_path / "a.tif", interleaved=4, times="1 4 16 64 ms")
    np.testing.assert_array_equal(bracket.frames, np.moveaxis(DEEP[..., :2], -1, 1))


def test_a_stack_with_two_axes_asks_which_is_the_exposure(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.moveaxis(DEEP[..., :2], -1, 0),
        imagej=True,
        metadata={"axes": "TZYX"},
    )
    with pytest.raises(hdr.HdrError, match=r"T \(2\), Z \(4\)"):
        hdr.load_bracket(tmp_path / "a.tif")
    assert hdr.load_bracket(tmp_path / "a.tif", axis="z", times=TIMES).further == (2,)


def test_micro_manager_times_from_pages_and_from_the_sidecar(tmp_path):
    (tmp_path / "separate").mkdir()
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for n, (frame, time) in enumerate(zip(DEEP[..., 0], TIMES)):
            tag = 51123, "s", 0, json.dumps({"Exposure-ms": time * 1000})
            file.write(frame, extratags=[tag], metadata=None)
            tifffile.imwrite(tmp_path / "separate" / f"img{n}.tif", frame)
    sidecar = {
        f"FrameKey-{n}": {"FileName": f"img{n}.tif", "Exposure-ms": t * 1000}
        for n, t in enumerate(TIMES)
    }
    (tmp_path / "separate" / "metadata.txt").write_text(json.dumps(sidecar))
    for name in "a.tif", "separate":
        np.testing.assert_allclose(hdr.load_bracket(tmp_path / name).times, TIMES)


def test_a_z_stack_for_each_exposure(tmp_path):
    for frame, time in zip(DEEP, TIMES):
        tifffile.imwrite(tmp_path / f"{time}s.tif", np.moveaxis(frame[..., :2], -1, 0))
    np.testing.assert_array_equal(
        hdr.load_bracket(tmp_path).frames, np.moveaxis(DEEP[..., :2], -1, 1)
    )


def test_a_stack_that_is_cut_off_between_pages_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path) as file:
        for frame in FRAMES:
            file.write(frame, metadata=None)
    with tifffile.TiffFile(path) as file:
        end = file.pages[3].offset
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(hdr.HdrError, match="pages are missing"):
        hdr.load_bracket(path)
