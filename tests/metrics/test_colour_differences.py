import numpy as np
import pytest
from cameras import scene
from scipy import stats
from skimage import color
from skimage.color import rgb2xyz, xyz2rgb

import napari_hdr as hdr

LIGHT = scene(200, 220)
PICTURE = hdr.tonemap(LIGHT).image


def test_delta_e_is_scikit_images():
    other = hdr.tonemap(LIGHT, "drago").image
    expected = color.deltaE_cie76(
        color.rgb2lab(np.float64(PICTURE)), color.rgb2lab(np.float64(other))
    ).mean()
    assert hdr.metrics.delta_e(PICTURE, other) == pytest.approx(expected)


def test_s_cielab_is_delta_e_for_flat_fields_and_forgives_fine_patterns_from_afar():
    a, b = np.full((40, 40, 3), (0.5, 0.4, 0.3)), np.full((40, 40, 3), 0.4)
    assert hdr.metrics.s_cielab(a, b) == pytest.approx(hdr.metrics.delta_e(a, b))
    dithered = a + 0.05 * (-1) ** np.indices(a.shape)[:2].sum(0)
    assert hdr.metrics.s_cielab(a, dithered, distance=2) < 0.2 * hdr.metrics.delta_e(a, dithered)


def test_tmqi_of_a_faithful_picture_is_its_naturalness():
    rng = np.random.default_rng(0)
    octaves = [rng.uniform(-20, 20, (220, 220)).repeat(n, 0).repeat(n, 1) for n in (1, 2, 4, 8, 16)]
    levels = np.rint(110 + sum(octave[:220, :220] for octave in octaves))
    contrast, beta = (
        levels.reshape(20, 11, 20, 11).std((1, 3), ddof=1).mean(),
        stats.beta(4.4, 10.1),
    )
    natural = (
        beta.pdf(contrast / 64.29)
        / beta.pdf(3.4 / 12.5)
        * np.exp(-0.5 * ((levels.mean() - 115.94) / 27.99) ** 2)
    )
    assert hdr.metrics.tmqi(levels, levels / 255) == pytest.approx(
        0.8012 + 0.1988 * natural**0.7088, abs=0.01
    )
    assert hdr.metrics.tmqi(levels, 1 - levels / 255) < 0.25


def test_entropy_nrstd_and_daly():
    assert hdr.metrics.entropy(np.arange(256, dtype=np.uint8).reshape(16, 16)) == pytest.approx(8)
    noisy = np.linspace(0, 10, 400) + np.random.default_rng(0).normal(0, 0.05, (400, 400))
    assert hdr.metrics.nrstd(noisy) == pytest.approx(0.005, rel=0.03)
    assert hdr.metrics.daly_error([[0.0]], [[1.0]]) == pytest.approx(1 / (1 + 12.6**0.63))


def test_images_of_two_sizes_are_refused():
    with pytest.raises(hdr.HdrError, match="one size"):
        hdr.metrics.stops_error(LIGHT, LIGHT[1:])


def test_s_cielab_blurs_in_zhang_and_wandells_opponent_channels():
    """A wave along one opponent axis alone is dimmed by that channel's filter."""
    opponent = np.array([[0.279, 0.72, -0.107], [-0.449, 0.29, 0.077], [0.086, -0.59, 0.501]])
    stripes = np.cos(np.pi * (np.arange(96) + 0.5) / 3)[:, None] * np.ones((96, 1, 1))
    grey = rgb2xyz(np.full((96, 96, 3), 0.5))

    def seen_share(channel):
        wave = xyz2rgb(grey + 0.004 * stripes * np.linalg.inv(opponent)[:, channel])
        pair = np.full((96, 96, 3), 0.5), wave
        return hdr.metrics.s_cielab(*pair) / hdr.metrics.delta_e(*pair)

    def passed(parts):
        cycles = 96 / 0.0254 * 2 * 0.5 * np.tan(np.radians(0.5)) / 6  # in a degree
        weights, spreads = np.transpose(parts)
        return weights @ np.exp(-((np.pi * spreads * cycles) ** 2)) / weights.sum()

    assert seen_share(1) == pytest.approx(passed([(0.531, 0.0392), (0.33, 0.494)]), 0.03)
    assert seen_share(2) == pytest.approx(passed([(0.488, 0.0536), (0.371, 0.386)]), 0.03)


def test_the_shares_over_2_and_5():
    plain = np.full((40, 400, 3), 0.5)
    changed = plain + np.repeat([0, 0.035, 0.1, 0], 100)[:, None]  # by ΔE 3.5 and 10
    shares = hdr.metrics.s_cielab_shares(plain, changed)
    assert shares == {2: pytest.approx(0.5, abs=0.02), 5: pytest.approx(0.25, abs=0.02)}
