"""ΔE and S-CIELAB."""

import numpy as np
import pytest
from skimage.color import rgb2xyz, xyz2lab, xyz2rgb

import napari_hdr as hdr

# Zhang and Wandell's: the channels, and each one's weights and spreads in degrees.
OPPONENT = np.array([[0.279, 0.72, -0.107], [-0.449, 0.29, 0.077], [0.086, -0.59, 0.501]])
FILTERS = [
    ([0.921, 0.105, -0.108], [0.0283, 0.133, 4.336]),
    ([0.531, 0.33], [0.0392, 0.494]),
    ([0.488, 0.371], [0.0536, 0.386]),
]


def pixels_in_a_degree(distance=0.5, dpi=96):
    return distance * np.radians(1) * dpi / 0.0254


def test_delta_e_is_the_distance_in_cielab():
    """sRGB's red is at L* 53.24, a* 80.09, b* 67.20, and its white at L* 100."""
    red_and_white = np.uint8([[[255, 0, 0], [255, 255, 255]]])
    expected = (np.linalg.norm([53.24, 80.09, 67.20]) + 100) / 2
    assert hdr.metrics.delta_e(red_and_white, np.zeros((1, 2))) == pytest.approx(expected, 1e-3)


def test_s_cielab_of_flat_fields_is_delta_e():
    brown, grey = np.full((8, 8, 3), (0.5, 0.4, 0.3)), np.full((8, 8, 3), 0.4)
    assert hdr.metrics.s_cielab(brown, grey) == pytest.approx(hdr.metrics.delta_e(brown, grey))


@pytest.mark.parametrize("viewing", [{}, {"distance": 1.5}, {"dpi": 200}])
def test_s_cielab_is_its_filters_written_out_for_one_row(viewing):
    per_degree = pixels_in_a_degree(**viewing)
    reach = int(per_degree / 2) + 1
    degrees = np.arange(-reach, reach + 1) / per_degree

    def seen(row):
        blurred = []
        for channel, (weights, spreads) in zip(OPPONENT @ rgb2xyz(row).T, FILTERS):
            bells = np.exp(-((degrees[:, None] / spreads) ** 2))
            kernel = bells / bells.sum(0) @ weights / np.sum(weights)
            blurred.append(np.convolve(np.pad(channel, reach, "symmetric"), kernel, "valid"))
        return xyz2lab(np.linalg.solve(OPPONENT, blurred).T)

    first, second = np.random.default_rng(0).uniform(0.3, 0.7, (2, 120, 3))
    expected = np.linalg.norm(seen(first) - seen(second), axis=1).mean()
    found = hdr.metrics.s_cielab(first[None], second[None], **viewing)
    assert found == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize("channel", [1, 2])
def test_a_wave_in_one_opponent_channel_is_dimmed_by_that_channels_filter(channel):
    grey = np.full((2, 96, 3), 0.5)
    stripes = np.cos(np.pi * (np.arange(96) + 0.5) / 3)[:, None]
    wave = xyz2rgb(rgb2xyz(grey) + 0.004 * stripes * np.linalg.inv(OPPONENT)[:, channel])
    weights, spreads = np.array(FILTERS[channel])
    cycles = pixels_in_a_degree() / 6
    passed = weights @ np.exp(-((np.pi * spreads * cycles) ** 2)) / weights.sum()
    found = hdr.metrics.s_cielab(grey, wave) / hdr.metrics.delta_e(grey, wave)
    assert found == pytest.approx(passed, 0.03)


def test_the_shares_over_2_and_5():
    plain = np.full((40, 400, 3), 0.5)
    changed = plain + np.repeat([0, 0.035, 0.1, 0], 100)[:, None]  # by ΔE 3.5 and 10
    shares = hdr.metrics.s_cielab_shares(plain, changed)
    assert shares == {2: pytest.approx(0.5, abs=0.02), 5: pytest.approx(0.25, abs=0.02)}


@pytest.mark.parametrize("further", [{"distance": 3}, {"dpi": 600}])
def test_fine_stripes_are_seen_from_near_and_not_from_afar(further):
    plain = np.full((2, 96), 0.5)
    striped = plain + 0.05 * np.sign(np.cos(np.pi * (np.arange(96) + 0.5) / 4))
    assert hdr.metrics.s_cielab_shares(plain, striped)[2] == 1
    assert hdr.metrics.s_cielab_shares(plain, striped, **further)[2] < 0.1


@pytest.mark.parametrize("viewing", [{"distance": 0}, {"distance": 101}, {"dpi": -1}])
def test_an_impossible_view_is_refused(viewing):
    with pytest.raises(hdr.HdrError, match="above 0"):
        hdr.metrics.s_cielab(np.ones((2, 2)), np.ones((2, 2)), **viewing)
