"""What a viewer sees: edges at full size, noise, night and colour casts."""

from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from cameras import LUMA, TIMES, gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.tonemapping.noise import NoiseCurve

LIGHT = scene()
GREY = LIGHT @ LUMA
LOCAL = ["auto", "durand", "pava", "hybrid", "reinhard-local", "ashikhmin", "retinex", "meylan"]


def result(radiance, **known):
    return SimpleNamespace(radiance=np.float32(radiance), **known)


@pytest.mark.parametrize("operator", [*LOCAL, "icam06", "fattal", "mantiuk06"])
def test_an_edge_is_no_more_ragged_than_in_an_image_that_is_not_reduced(operator):
    def ripple(width):
        y, x = np.mgrid[:100, :width]
        edge = (y - (10 + (x - 300) / 7).clip(10, 90) + 0.5).clip(0, 1)
        image = hdr.tonemap(
            np.float32(1 + 300 * ndimage.gaussian_filter(edge, 0.8)), operator
        ).image
        along = np.arange(490, 630, 7)  # places that lie alike on the edge
        return max(np.ptp(image[10 + (along - 300) // 7 + k, along]) for k in range(-6, 7))

    assert ripple(5000) < max(1.5 * ripple(1000), 0.035)


@pytest.mark.parametrize("operator", ["auto", "durand", "pava", "reinhard-local", "fattal"])
def test_detail_that_is_finer_than_the_working_size_is_kept(operator):
    fine = 1 + 0.1 * (-1) ** np.indices((40, 2048)).sum(0)
    light = np.float32(np.geomspace(1, 1e4, 2048) * fine)
    row = srgb_decode(hdr.tonemap(light, operator).image)[20]
    assert row[1000] / row[1001] > 1.12  # of 1.22, where a curve alone leaves under 1.1


def test_the_default_draws_no_halo_and_no_ring():
    soft = ndimage.gaussian_filter1d(np.where(np.arange(160) < 80, 0.0, 6), 2)
    row = hdr.tonemap(np.float32(2**soft * np.ones((120, 1)))).image[60]
    assert np.ptp(row[:70]) < 0.015 and np.ptp(row[90:]) < 0.015 and (np.diff(row) > -0.006).all()


def test_noise_is_estimated_from_a_bare_image():
    light = np.geomspace(1, 1000, 512) * np.ones((256, 1))
    noisy = light + np.random.default_rng(0).normal(size=light.shape) * 0.3 * np.sqrt(light)
    found = NoiseCurve.from_image(np.float32(noisy), 1.0).relative(np.log2([4, 100]))
    np.testing.assert_allclose(found, [0.15, 0.03], 0.2)


@pytest.mark.parametrize("bare", [False, True])
def test_an_unlit_surround_stays_black_and_leaves_the_exposure_alone(bare):
    def picture(light):
        merged = hdr.merge(hdr.Bracket(gamma_frames(light), TIMES))
        return hdr.tonemap(merged.radiance if bare else merged).image

    framed = picture(np.pad(LIGHT, ((0, 0), (0, 240), (0, 0))))
    assert framed[:, 180:].mean() < 6 / 255
    assert framed[:, :160].mean() == pytest.approx(picture(LIGHT).mean(), abs=0.04)


def test_what_the_uncertainty_calls_noise_is_neither_lifted_nor_sharpened():
    light = np.where(np.arange(160) < 60, 0.004, 1) * GREY**0.15
    clean, noisy = (
        hdr.tonemap(result(light, uncertainty=np.full(light.shape, sigma))).image
        for sigma in (1e-6, 0.002)
    )
    assert noisy[:, :50].mean() < 0.7 * clean[:, :50].mean()
    grainy = result(light, uncertainty=0.2 * light)
    np.testing.assert_allclose(
        hdr.tonemap(grainy).image, hdr.tonemap(grainy, detail=0).image, atol=0.01
    )
    assert (
        hdr.tonemap(light).image[:, 70:].std()
        > 1.1 * hdr.tonemap(light, detail=0).image[:, 70:].std()
    )


def test_night_is_known_by_its_luminance_or_else_by_its_lamps():
    def level(radiance, **settings):
        return hdr.tonemap(radiance, **settings).image.mean()

    sky = ndimage.zoom(GREY**0.3, 3)
    lamps, sun = sky.copy(), sky.copy()
    lamps[10::60, 10::60] = sun[:7, :7] = 3000
    assert (
        level(result(sky / 50, unit="cd/m²")) < 0.25 < 0.4 < level(result(sky * 50, unit="cd/m²"))
    )
    assert level(lamps) < 0.25 < 0.35 < level(sun)
    assert level(result(lamps * 1000, unit="cd/m²")) == pytest.approx(level(lamps, night=0))


@pytest.mark.parametrize(
    ("light", "settings"),
    [
        ([1.845, 0.826, 0.233], {"temperature": 2856, "tint": -0.15}),  # CIE illuminant A in sRGB
        ([1.176, 0.976, 0.722], {"temperature": 5000}),  # and D50
        ([0.5, 1, 0.7], {"grey": "3, 4"}),
    ],
)
def test_white_balance_makes_the_light_grey_and_keeps_its_luminance(light, settings):
    image = np.float32(light) * np.linspace(1, 4, 20, dtype="f4")[:, None, None].repeat(20, 1)
    plain, balanced = (
        srgb_decode(hdr.tonemap(image, "linear", **own).image)[2, 2] for own in ({}, settings)
    )
    np.testing.assert_allclose(balanced, plain @ LUMA, 0.05)


@pytest.mark.parametrize("grey", ["500 3", "middle", "3"])
def test_a_grey_that_is_nowhere_is_refused(grey):
    with pytest.raises(hdr.HdrError, match="grey"):
        hdr.tonemap(LIGHT, grey=grey)


@pytest.mark.parametrize("operator", ["auto", "durand", "reinhard-local", "retinex"])
def test_a_huge_lazy_plane_is_mapped_by_tiles_as_it_would_be_whole(monkeypatch, operator):
    large = np.stack([ndimage.zoom(GREY, (2, 8), order=1)] * 2)
    whole = hdr.tonemap(large, operator).image
    monkeypatch.setattr("napari_hdr.core.planes.HUGE", 1000)
    monkeypatch.setattr("napari_hdr.core.tiles.TILE", 200)
    tiled = hdr.tonemap(da.from_array(large, (1, 100, 500)), operator)
    assert tiled.image.numblocks[-1] > 3 and not tiled.notes
    assert np.abs(np.asarray(tiled.image) - whole).max() < 0.02


@pytest.mark.parametrize("operator", [*LOCAL, "fattal", "mantiuk06"])
def test_a_colour_out_of_gamut_does_not_glow(operator):
    """Its negative green cancels its luminance, though what is shown of it is a dim red."""
    scene = np.geomspace(1, 1000, 96, dtype=np.float32)[:, None, None] * np.ones((96, 96, 3), "f4")
    in_gamut = scene.copy()
    in_gamut[8:24, 30:60] = 1, 0, 0
    scene[8:24, 30:60] = 1, -0.4, 0
    shown, wanted = (hdr.tonemap(image, operator).image[16, 45] for image in (scene, in_gamut))
    np.testing.assert_allclose(shown, wanted, atol=0.08)
