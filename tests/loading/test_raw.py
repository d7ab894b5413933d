import struct
import sys

import numpy as np
import pytest
from cameras import BAYER, TIMES, exif, gamma_frames, save_dng, save_jpegs, scene

import napari_hdr as hdr
from napari_hdr.core.demosaic import demosaic

COLOURS = np.array([[8, 8, 8], [60, 20, 10], [100, 200, 400], [1e5, 1e5, 1e5]], float)
LIGHT = COLOURS.repeat(32, 0)[None].repeat(64, 0)


def shoot(folder, **settings):
    for n, time in enumerate(TIMES):
        save_dng(folder / f"img{n}.dng", LIGHT, time, **settings)
    return folder


@pytest.mark.parametrize("clip", [16383, 13000])
def test_raw_merges_to_the_scenes_colours_with_white_highlights(tmp_path, clip):
    bracket = hdr.load_bracket(shoot(tmp_path, clip=clip))
    np.testing.assert_allclose(bracket.times, TIMES, rtol=1e-3)
    patches = hdr.merge(bracket).radiance[32, 16::32] / 15871
    np.testing.assert_allclose(patches[:3], COLOURS[:3], rtol=0.02)
    assert np.ptp(patches[3]) < 0.01 * patches[3].min()
    assert patches[3].min() > 700


def test_raw_and_jpeg_twins_are_one_bracket(tmp_path):
    save_jpegs(shoot(tmp_path), gamma_frames(LIGHT), map(exif, TIMES))
    assert hdr.load_bracket(tmp_path).names == tuple(f"img{n}.dng" for n in range(4))


def test_without_rawpy_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(hdr.HdrError, match="extra 'raw'"):
        hdr.load_bracket(shoot(tmp_path))


X_TRANS = np.array(
    [[int(n) for n in row] for row in ["110112", "112110", "201021", "112110", "110112", "021201"]]
)
# Grey, over a range in which each colour of each frame clips somewhere.
RAMP = (
    np.geomspace(3, 850, 240)[None, :, None] * np.linspace(0.8, 1, 96)[:, None, None] * np.ones(3)
)


def run(folder, light=RAMP, seed=0, **settings):
    """`light` is one scene or one for each frame, and is given shot noise."""
    rng = np.random.default_rng(seed)
    for n, (view, time) in enumerate(zip(light if isinstance(light, list) else [light] * 4, TIMES)):
        noisy = view + rng.normal(size=view.shape) * np.sqrt(2e-5 * view * time + 1e-8) / time
        own = {k: v(rng) if callable(v) else v for k, v in settings.items()}
        save_dng(folder / f"img{n}.dng", noisy, time, **own)
    return hdr.run(folder)


def assert_true(radiance, truth=RAMP, tolerance=0.02):
    ratio = (radiance / 15871 / truth)[6:-6, 6:-6].mean(0)
    np.testing.assert_allclose(ratio, 1, atol=tolerance)


@pytest.mark.parametrize(
    "quirk",
    [
        {"clip": (15000, 15600, 14800)},
        {"clip": lambda rng: rng.normal(15200, 60, RAMP.shape)},
        {"black": 600},
        {"pattern": None, "clip": (15000, 16383, 14900)},
        {"pattern": BAYER[::-1]},
        {"pattern": X_TRANS, "clip": 15300},
    ],
    ids=["clip by colour", "fuzzy clip", "wrong black", "linear", "GBRG", "X-Trans"],
)
def test_a_grey_ramp_stays_grey_and_linear(quirk, tmp_path):
    done = run(tmp_path, **quirk)
    assert_true(done.radiance)
    assert not done.merged.lower_bound.any()
    assert [note for note in done.notes if note.level != "fact"] == []
    assert any("black level" in note for note in done.notes) == ("black" in quirk)


def test_one_clipped_colour_leaves_the_others_as_they_were_measured(tmp_path):
    bracket = run(tmp_path, np.full((32, 32, 3), 20.0)).bracket
    np.testing.assert_allclose(
        np.median(bracket.frames[3], (0, 1)), [512 + 10157, 16383, 512 + 14220], 0.01
    )


def test_the_noise_is_that_of_the_mosaic(tmp_path):
    # The noise is added before the colours' sensitivities, which scale its gain.
    gains = run(tmp_path).merged.figures["gain"]["value"]
    np.testing.assert_allclose(gains, 2e-5 * 15871 * np.array([0.5, 1, 0.7]), rtol=0.1)


def test_a_bright_edge_leaves_no_coloured_fringe(tmp_path):
    light = np.where(np.arange(96)[:, None, None] < 47, 10.0, 800) * np.ones((96, 64, 3))
    ratio = run(tmp_path, light).radiance[:, 8:-8].mean(1) / 15871 / light[:, 0]
    np.testing.assert_allclose(ratio, 1, atol=0.1)


def test_frames_that_moved_merge_in_rgb(tmp_path):
    wide = 4 * scene(120, 180, rgb=False)[..., None] ** 0.5 * np.ones(3)
    done = run(tmp_path, [wide[:, 10 + shift : 170 + shift] for shift in (3, 0, 0, -5)])
    np.testing.assert_allclose(done.alignment.shifts[:, 1], [-3, 0, 0, 5], atol=0.1)
    assert_true(done.radiance, wide[:, 10:170], 0.03)


def test_frames_that_were_shot_upright_merge_in_their_colours(tmp_path):
    light = RAMP[:, :200] * [1, 0.5, 0.25]
    radiance = run(tmp_path, light, tags=[(274, "H", 1, 6)]).radiance
    assert_true(radiance, np.rot90(light, -1), 0.03)


def test_pixels_that_are_not_square_are_made_so(tmp_path):
    radiance = run(tmp_path, RAMP[:, ::2], tags=[(50718, "2I", 2, (2, 1, 1, 1))]).radiance
    assert_true(radiance, RAMP, 0.03)


def opcodes(tag, *bodies):
    data = struct.pack(">I", len(bodies))
    data += b"".join(
        struct.pack(">4I", kind, 0x01030000, 0, len(body)) + body for kind, body in bodies
    )
    return [(tag, 7, len(data), data)]


def test_a_gain_map_for_each_place_in_the_mosaic(tmp_path):
    corners = {0: [1, 2, 1.5, 2.5], 1: [1.2, 1, 1, 1], 2: [2, 2, 1, 1.4]}
    maps = [
        (
            9,
            struct.pack(
                ">10I4dI4f", *at, 96, 240, 0, 1, 2, 2, 2, 2, 1, 1, 0, 0, 1, *corners[colour]
            ),
        )
        for at, colour in np.ndenumerate(BAYER)
    ]
    y, x = (np.indices((96, 240)) + 0.5) / np.array([96, 240])[:, None, None]
    shares = np.stack([(1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x], -1)
    gains = shares @ np.array(list(corners.values())).T
    assert_true(run(tmp_path, RAMP / gains, tags=opcodes(51009, *maps)).radiance)


def test_radial_vignetting(tmp_path):
    y, x = np.indices((96, 240)) - np.array([47.5, 119.5])[:, None, None]
    squared = ((y**2 + x**2) / (47.5**2 + 119.5**2))[..., None]
    tags = opcodes(51022, (3, struct.pack(">7d", 0.5, 0.3, 0, 0, 0, 0.5, 0.5)))
    assert_true(run(tmp_path, RAMP / (1 + 0.5 * squared + 0.3 * squared**2), tags=tags).radiance)


def test_one_file_opens_as_radiance_with_white_highlights(tmp_path):
    save_dng(tmp_path / "a.dng", LIGHT, TIMES[0])
    with pytest.warns(hdr.HdrWarning, match="clips"):
        patches = hdr.read(tmp_path / "a.dng")[32, 16::32] / 15871
    np.testing.assert_allclose(patches[:3], COLOURS[:3], rtol=0.02)
    assert np.ptp(patches[3]) < 0.01 * patches[3].min()


def test_demosaicing_keeps_each_measured_value_and_a_grey_slope():
    slope = np.float32(np.add.outer(np.arange(12), 2 * np.arange(14)) + 100)
    image = demosaic(slope, BAYER, np.full(3, np.inf), 1e-3)
    np.testing.assert_allclose(image[2:-2, 2:-2], slope[2:-2, 2:-2, None].repeat(3, 2), 1e-4)
    np.testing.assert_array_equal(image[::2, ::2, 0], slope[::2, ::2])
