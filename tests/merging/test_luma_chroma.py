"""Pirinen's (2007) equations 4.3 to 4.5, written out for one pixel."""

from dataclasses import replace

import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene, stops_off
from pytest import approx

import napari_hdr as hdr
from napari_hdr.core.placement import Placement
from napari_hdr.response.model import basis_of

MATRICES = {
    "opponent": np.array([[1 / 3, 1 / 3, 1 / 3], [1 / 2, 0, -1 / 2], [1 / 4, -1 / 2, 1 / 4]]),
    "yuv": np.array([[0.3, 0.59, 0.11], [-0.17, -0.33, 0.5], [0.5, -0.42, -0.08]]),
}
# They differ in hue, in saturation and in the radiance that they imply, so every weight matters.
PIXELS = np.array([[200, 120, 60], [60, 30, 45], [250, 235, 200]])
SECONDS = np.array([4, 1, 16])


def merge(pixels, seconds=SECONDS, dtype=np.uint8, placements=None, **settings):
    frames = np.array(pixels, dtype)[:, None, None]
    bracket = hdr.Bracket(frames, seconds, placements=placements)
    return hdr.merge_luma_chroma(bracket, GAMMA, **settings)


def by_the_paper(pixels, seconds, space="opponent", power=1.5):
    """Luminance, the two chrominances, and μ."""
    y, u, v = MATRICES[space] @ np.transpose(pixels) / 255
    luminance = np.exp(np.average(2.2 * np.log(y) - np.log(seconds), weights=y**2 * (1 - y) ** 2))
    weights = np.hypot(u, v) ** power
    chrominance = np.average([u, v], axis=1, weights=weights)
    return luminance, chrominance, luminance / np.average(y, weights=weights)


@pytest.mark.parametrize("power", [1.5, 4])
@pytest.mark.parametrize("space", MATRICES)
def test_the_merge_follows_the_equations(space, power):
    luminance, chrominance, mu = by_the_paper(PIXELS, SECONDS, space, power)
    merged = merge(PIXELS, space=space, saturation_power=power)
    assert merged.luminance.item() == approx(luminance, 1e-3)
    assert merged.chrominance.ravel() == approx(chrominance, 1e-3)
    rgb = np.linalg.solve(MATRICES[space], [luminance, *(mu * chrominance)])
    assert merged.radiance.ravel() == approx(rgb, 1e-3)


def test_without_saturation_control_a_bright_colour_turns_grey():
    merged = merge(PIXELS, SECONDS / 10_000, saturation_control=False)
    assert np.ptp(merged.radiance) < 0.01 * merged.radiance.mean()


def test_no_colour_is_negative():
    assert merge(PIXELS, SECONDS * 1000, saturation_control=False).radiance.min() == 0


def test_white_in_every_frame_is_the_shortest_exposures_and_neutral():
    assert merge([[255] * 3] * 3).radiance.ravel() == approx([1] * 3, 1e-3)


def test_white_is_the_next_exposures_where_the_shortest_misses_the_pixel():
    levels = [[1] * 3, [np.nan] * 3, [1] * 3]
    assert merge(levels, dtype=np.float32).luminance.item() == approx(1 / 4, 1e-3)


def test_black_in_every_frame_is_darker_than_any_level_of_the_longest_exposure():
    assert 0 <= merge([[0] * 3] * 3).luminance.item() < (1 / 255) ** 2.2 / 16


@pytest.mark.filterwarnings("error")
def test_a_frame_is_left_out_where_it_does_not_lie():
    spans = np.array([[[0, 0]], [[0, 1]], [[0, 1]]])
    luminance, chrominance, _ = by_the_paper(PIXELS[1:], SECONDS[1:])
    merged = merge(PIXELS, placements=np.array(Placement.shifted(spans)))
    assert merged.luminance.item() == approx(luminance, 1e-3)
    assert merged.chrominance.ravel() == approx(chrominance, 1e-3)
    nowhere = merge(PIXELS, placements=np.array(Placement.shifted(0 * spans)))
    assert np.isnan(nowhere.radiance).all()


def test_a_frame_is_left_out_where_a_colour_is_nan():
    levels = PIXELS / 255
    levels[0, 1] = np.nan
    luminance, _, _ = by_the_paper(PIXELS[1:], SECONDS[1:])
    assert merge(levels, dtype=np.float32).luminance.item() == approx(luminance, 1e-3)


def test_times_that_were_refined_with_the_response_are_merged_with():
    bracket = hdr.Bracket(np.uint8(PIXELS)[:, None, None], SECONDS)
    factors = np.array([1.5, 1, 0.8])
    response = replace(GAMMA, time_factors=factors, basis=basis_of(bracket))
    luminance, _, _ = by_the_paper(PIXELS, SECONDS * factors)
    assert hdr.merge_luma_chroma(bracket, response).luminance.item() == approx(luminance, 1e-3)


def test_it_finds_its_own_response_and_refuses_grey():
    light = scene()
    frames = gamma_frames(light)
    luminance = hdr.merge_luma_chroma(hdr.Bracket(frames, TIMES)).luminance
    assert stops_off(luminance, light.mean(-1)) < 0.1
    with pytest.raises(hdr.HdrError, match="needs RGB"):
        hdr.merge_luma_chroma(hdr.Bracket(frames[..., 0], TIMES))
