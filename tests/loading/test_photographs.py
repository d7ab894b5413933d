"""EXIF, colour profiles and containers, as cameras and editors write them."""

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from cameras import TIMES, exif, gamma_frames, linear_frames, save_jpegs, scene
from PIL import Image, PngImagePlugin
from PIL.TiffImagePlugin import IFDRational

import napari_hdr as hdr

LIGHT = scene()
FRAMES = gamma_frames(LIGHT)
D65, D50 = (0.3127, 0.329, 1), (0.3457, 0.3585, 1)
# Each space's white and primaries, and its published matrix to linear sRGB.
SPACES = {
    "Display P3": (
        D65,
        (0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1),
        [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]],
    ),
    "Adobe RGB": (
        D65,
        (0.64, 0.33, 1, 0.21, 0.71, 1, 0.15, 0.06, 1),
        [[1.3984, -0.3984, 0], [0, 1, 0], [0, -0.0429, 1.0429]],
    ),
    "ProPhoto": (
        D50,
        (0.7347, 0.2653, 1, 0.1596, 0.8404, 1, 0.0366, 0.0001, 1),
        [[2.0341, -0.7274, -0.3067], [-0.2288, 1.2317, -0.0029], [-0.0086, -0.1533, 1.1619]],
    ),
}


def tagged(values):
    tags = Image.Exif()
    tags.get_ifd(0x8769).update(values)
    return tags


def stops_between(bracket):
    return np.diff(np.log2(bracket.times))


@pytest.mark.parametrize(
    "tags",
    [
        lambda n: {0x9201: IFDRational(10 - 2 * n)},
        lambda n: {0x829A: IFDRational(1, 50), 0x9202: IFDRational(8 - 2 * n)},
        lambda n: {
            0x829A: IFDRational(1, 50),
            0x8827: min(4**n * 4000, 65535),
            0x8832: 4**n * 4000,
        },
    ],
    ids=["APEX time", "APEX aperture", "ISO over 65535"],
)
def test_each_quantity_has_other_tags(tmp_path, tags):
    bracket = hdr.load_bracket(save_jpegs(tmp_path, FRAMES, [tagged(tags(n)) for n in range(4)]))
    assert bracket.times_source.startswith("EXIF")
    np.testing.assert_allclose(stops_between(bracket), 2, 0.01)


@pytest.mark.parametrize("turned", [False, True])
def test_an_orientation_flag_that_changes_is_judged_by_the_pixels(tmp_path, turned):
    frames = [np.rot90(f, 2) if turned and n == 2 else f for n, f in enumerate(FRAMES)]
    tags = [exif(time, orientation=3 if n == 2 else 1) for n, time in enumerate(TIMES)]
    bracket = hdr.load_bracket(save_jpegs(tmp_path, frames, tags))
    assert np.abs(bracket.frames - np.float32(FRAMES)).mean() < 2


@pytest.mark.parametrize(("key", "values"), [("iso", (100, 400, 1600)), ("f_number", (16, 8, 4))])
def test_brackets_of_iso_or_aperture_are_told_apart_and_calibrated_as_alone(tmp_path, key, values):
    def shoot(folder, prefix, seed, more):
        tags = [
            exif(0.01, taken=f"2024:01:01 10:00:{4 * seed + n:02}", **{key: value * more})
            for n, value in enumerate(values)
        ]
        return save_jpegs(folder, gamma_frames(scene(seed=seed))[1:], tags, prefix)

    shoot(tmp_path / "both", "a", 0, 1)
    both, alone = shoot(tmp_path / "both", "b", 1, 2), shoot(tmp_path / "alone", "b", 1, 2)
    with pytest.raises(hdr.HdrError, match="2 brackets"):
        hdr.load_bracket(both)
    recipe = hdr.Recipe(calibrate={"from_exif": True})
    picked = hdr.run(both, recipe.updated(load={"pick": "2"})).radiance
    np.testing.assert_allclose(picked, hdr.run(alone, recipe).radiance, 1e-4)


@pytest.mark.parametrize("method", ["auto", "linear"])
def test_linear_colour_frames_with_no_times(tmp_path, method):
    for n, frame in enumerate(linear_frames(LIGHT)):
        tifffile.imwrite(tmp_path / f"{n}.tif", frame * 16, photometric="rgb")
    done = hdr.run(tmp_path, hdr.Recipe(response={"method": method}))
    np.testing.assert_allclose(stops_between(done.aligned), 2, 0.03)


def save_in_space(folder, suffix, space):
    white, primaries, _ = SPACES[space]
    profile = imagecodecs.cms_profile("rgb", whitepoint=white, primaries=primaries, gamma=2.2)
    folder.mkdir()
    for frame, time in zip(FRAMES, TIMES):
        Image.fromarray(frame).save(folder / f"{time * 1000:g}ms{suffix}", icc_profile=profile)
    return folder


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("space", SPACES)
def test_a_profiles_primaries_are_applied_to_the_linear_light(tmp_path, space, suffix):
    curve = hdr.Response(np.linspace(0, 1, 256) ** 2.2)
    plain = hdr.merge(hdr.Bracket(FRAMES, TIMES), curve).radiance
    found = hdr.merge(
        hdr.load_bracket(save_in_space(tmp_path / "a", suffix, space)), curve
    ).radiance
    assert np.abs((found - plain @ np.transpose(SPACES[space][2])) / plain).max() < 0.003


@pytest.mark.parametrize("method", ["fusion", "luma-chroma"])
def test_every_merge_heeds_the_profile(tmp_path, method):
    recipe = hdr.Recipe(merge={"method": method})
    sources = hdr.Bracket(FRAMES, TIMES), save_in_space(tmp_path / "a", ".png", "ProPhoto")
    narrow, wide = (np.ptp(hdr.run(s, recipe).picture.image, axis=-1).mean() for s in sources)
    assert wide > 1.2 * narrow


@pytest.mark.parametrize("suffix", [".heic", ".avif"])
def test_heic_and_avif_come_upright_with_their_times(tmp_path, suffix):
    pillow_heif.register_heif_opener()
    for n, (frame, time) in enumerate(zip(FRAMES, TIMES)):
        tags = exif(time, orientation=6).tobytes()
        Image.fromarray(frame).save(tmp_path / f"{n}{suffix}", quality=95, exif=tags)
    bracket = hdr.load_bracket(tmp_path)
    np.testing.assert_allclose(bracket.times, TIMES)
    assert np.abs(bracket.frames - np.rot90(np.float32(FRAMES), -1, (1, 2))).mean() < 3


def test_a_ycbcr_tiff_is_converted_and_a_cmyk_one_refused_by_name(tmp_path):
    def load(mode):
        for frame, time in zip(FRAMES, TIMES):
            Image.fromarray(frame).convert(mode).save(tmp_path / f"{time * 1000:g}ms.tif")
        return hdr.load_bracket(tmp_path)

    np.testing.assert_allclose(load("YCbCr").frames, np.float32(FRAMES), atol=3)
    with pytest.raises(hdr.HdrError, match=r"ms\.tif is a TIFF in CMYK"):
        load("CMYK")


def test_a_fourth_plane_draws_a_note_and_can_be_a_channel(tmp_path):
    frames, comment = np.concatenate([FRAMES, FRAMES[..., :1]], -1), PngImagePlugin.PngInfo()
    comment.add_text("comment", "four dyes")
    for frame, time in zip(frames, TIMES):
        Image.fromarray(frame).save(tmp_path / f"{time * 1000:g}ms.png", pnginfo=comment)
    assert {n.code: n.level for n in hdr.load_bracket(tmp_path).notes}["alpha"] == "doubt"
    channels = hdr.load_bracket(tmp_path, colour=False)
    np.testing.assert_array_equal(channels.frames, np.moveaxis(frames, -1, 1))
