"""Yeganeh and Wang's index, against its equations written out."""

import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import signal, stats

import napari_hdr as hdr
from napari_hdr.metrics.quality import tmqi_and_map

SIDE = 176
LIGHT = np.float64(scene(SIDE, SIDE, rgb=False))
LIGHT[:, :40] = LIGHT.min()  # a part with no contrast at all


def local_fidelity(scene, shown, frequency):
    bell = signal.windows.gaussian(11, 1.5)
    bell /= bell.sum()

    def mean(image):
        return signal.convolve2d(signal.convolve2d(image, [bell], "valid").T, [bell], "valid").T

    sigma_x, sigma_y = (np.sqrt(np.abs(mean(i * i) - mean(i) ** 2)) for i in (scene, shown))
    sigma_xy = mean(scene * shown) - mean(scene) * mean(shown)
    sensitivity = 260 * (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))
    threshold = 128 / (1.4 * sensitivity)
    x, y = stats.norm(threshold, threshold / 3).cdf([sigma_x, sigma_y])
    return (2 * x * y + 0.01) / (x * x + y * y + 0.01) * (sigma_xy + 10) / (sigma_x * sigma_y + 10)


def fidelity(light, shown):
    scene = (light - light.min()) / np.ptp(light) * (2**32 - 1)
    product = 1
    for frequency, power in zip([16, 8, 4, 2, 1], [0.0448, 0.2856, 0.3001, 0.2363, 0.1333]):
        product *= local_fidelity(scene, shown, frequency).mean() ** power
        scene, shown = (
            signal.convolve2d(i, np.full((2, 2), 1 / 4), "valid")[::2, ::2] for i in (scene, shown)
        )
    return product


def naturalness(shown):
    starts = range(0, SIDE, 11)
    contrast = np.mean([shown[y : y + 11, x : x + 11].std(ddof=1) for y in starts for x in starts])
    contrasts, means = stats.beta(4.4, 10.1), stats.norm(115.94, 27.99)
    by_contrast = contrasts.pdf(contrast / 64.29) / contrasts.pdf(3.4 / 12.5)
    return by_contrast * means.pdf(shown.mean()) / means.pdf(115.94)


@pytest.mark.parametrize(
    ("middle", "per_stop", "noise"), [(130, 2, 0.5), (100, 25, 8)], ids=["faint", "bold"]
)
def test_the_index_is_its_equations(middle, per_stop, noise):
    """The faint picture's contrast is near the threshold, and the bold one's nearly natural."""
    grain = np.random.default_rng(0).normal(0, noise, LIGHT.shape)
    shown = np.rint(middle + per_stop * np.log2(LIGHT / 16) + grain).clip(0, 255)
    expected = 0.8012 * fidelity(LIGHT, shown) ** 0.3046 + 0.1988 * naturalness(shown) ** 0.7088
    assert hdr.metrics.tmqi(LIGHT, shown / 255) == pytest.approx(expected, 1e-5)


def test_a_negative_keeps_none_of_the_structure():
    assert hdr.metrics.tmqi(LIGHT, 16 / (LIGHT + 16)) < 0.1988


def test_an_image_too_small_for_five_scales_is_refused():
    with pytest.raises(hdr.HdrError, match="at least 176"):
        hdr.metrics.tmqi(LIGHT[1:], LIGHT[1:])


def test_colour_counts_by_its_luminance():
    light = scene(SIDE, SIDE) * (1, 1, 5)
    levels = np.rint(255 * light / (light + 16))
    shown = levels @ LUMA
    expected = 0.8012 * fidelity(light @ LUMA, shown) ** 0.3046
    expected += 0.1988 * naturalness(shown) ** 0.7088
    assert hdr.metrics.tmqi(light, np.uint8(levels)) == pytest.approx(expected, 1e-4)


def test_rounding_in_an_even_bright_patch_takes_no_fidelity_beyond_1():
    light = np.where(np.arange(SIDE) < 100, 0.7 * LIGHT.max(), LIGHT)
    _, local = tmqi_and_map(light + 1e-6 * LIGHT, LIGHT / (LIGHT + 16))
    assert np.abs(local).max() <= 1 + 1e-9


def test_a_picture_of_another_size_is_refused():
    with pytest.raises(hdr.HdrError, match="size"):
        hdr.metrics.tmqi(scene(200, 200), np.zeros((200, 201, 3)))
