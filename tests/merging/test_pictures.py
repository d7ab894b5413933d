"""Frames as consumer cameras write them, with errors that no curve can undo."""

import colorsys
import io

import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene, sense, stops_off
from PIL import Image
from scipy import ndimage

import napari_hdr as hdr

LIGHT = scene(240, 320)
SEVEN = 2.0 ** np.arange(-1, 9.5, 1.5)[:7] / 1000


def consumer_frames(views, times=SEVEN):
    """A coloured floor, colours that rise when another clips, sharpening and JPEG."""
    frames = []
    for n, time in enumerate(times):
        light = sense((views[n] if isinstance(views, list) else views) * time, n)
        spilt = 0.25 * (light.max(-1, keepdims=True) - 0.7).clip(0, 1)
        level = np.maximum(light + spilt, [0.002, 0.001, 0.004]).clip(0, 1) ** (1 / 2.2)
        level += 0.7 * (level - ndimage.gaussian_filter(level, (1, 1, 0)))
        file = io.BytesIO()
        Image.fromarray(np.uint8(np.rint(255 * level.clip(0, 1)))).save(file, "JPEG", quality=88)
        frames.append(np.asarray(Image.open(file)))
    return np.stack(frames)


BRACKET = hdr.Bracket(consumer_frames(LIGHT), SEVEN)


@pytest.fixture(scope="module")
def response():
    return hdr.recover_response(BRACKET)


def halves(response):
    """How many standard deviations apart the merges of alternate frames are."""
    a, b = (hdr.merge(hdr.Bracket(BRACKET.frames[n::2], SEVEN[n::2]), response) for n in (0, 1))
    return np.abs(a.radiance - b.radiance) / np.hypot(a.uncertainty, b.uncertainty)


def test_two_halves_agree_within_the_errors_that_a_saved_response_keeps(response, tmp_path):
    response.save(tmp_path / "camera.toml")
    sigmas = halves(response)
    assert np.mean(sigmas < 1.96) > 0.9 and np.mean(sigmas < 1) < 0.85
    np.testing.assert_array_equal(halves(hdr.Response.load(tmp_path / "camera.toml")), sigmas)


def test_the_learnt_errors_are_the_cameras(response):
    real = response.errors
    ideal = hdr.recover_response(hdr.Bracket(gamma_frames(LIGHT), TIMES)).errors
    assert real.bend > 2 and ideal.bend < 0.5
    assert real.edge > 1.5 * ideal.edge
    # At half of white: shot noise through the curve's slope, and rounding.
    exposure = 0.5**2.2
    expected = np.hypot(np.sqrt(exposure / 10_000) * 0.5 / 2.2 / exposure, 12**-0.5 / 255)
    np.testing.assert_allclose(ideal.of_level(np.full((1, 3), 0.5)), expected, rtol=0.15)


def test_the_learnt_errors_merge_better_than_noise_alone():
    """On a smooth scene, where sharpening adds nothing."""
    light = ndimage.gaussian_filter(LIGHT, (4, 4, 0))
    bracket = hdr.Bracket(consumer_frames(light), SEVEN)
    learnt, plain = hdr.merge(bracket, GAMMA), hdr.merge(bracket, GAMMA, gain=0.025, read_noise=0.1)
    assert stops_off(learnt.radiance, light) < 0.9 * stops_off(plain.radiance, light)


def hues(pixels):
    return np.array([360 * colorsys.rgb_to_hsv(*pixel)[0] for pixel in pixels.clip(0)])


def test_a_highlight_keeps_its_hue_and_fades_to_neutral():
    colour = np.array([1, 0.55, 0.25])
    light = np.geomspace(200, 6000, 300)[None, :, None].repeat(60, 0) * colour
    line = hdr.merge(hdr.Bracket(gamma_frames(light), TIMES), GAMMA).radiance.mean(0)
    saturation = np.ptp(line, axis=1) / line.max(1)
    np.testing.assert_allclose(hues(line[saturation > 0.1]), hues(colour[None])[0], atol=3)
    assert saturation[-1] < 0.01 and np.diff(saturation).max() < 0.01


def test_a_still_scene_draws_no_note_and_is_left_alone(response):
    plain = hdr.merge(BRACKET, response)
    assert "movement" not in [note.code for note in plain.notes]
    change = np.log2(hdr.deghost(BRACKET, response).radiance / plain.radiance)
    assert np.mean(np.abs(change) > 0.1) < 0.003


def blinking(n):
    view = LIGHT.copy()
    view[100:130, 150:190] = (150, 40, 20) if n % 2 else (5, 5, 5)
    return view


def swaying(n):
    view = LIGHT.copy()
    leaves = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 160)), 3) > 0
    view[60:150, 100:220][leaves[:, 5 * n : 5 * n + 120]] = (1, 3, 0.5)
    return view


@pytest.mark.parametrize("instant", [blinking, swaying])
def test_what_blinks_or_sways_is_movement_and_is_shown_at_one_instant(instant):
    views = [instant(n) for n in range(7)]
    bracket, changing = hdr.Bracket(consumer_frames(views), SEVEN), np.ptp(views, axis=0).any(-1)
    response = hdr.recover_response(bracket)
    plain, result = hdr.merge(bracket, response), hdr.deghost(bracket, response)
    assert "movement" in [note.code for note in plain.notes]
    truth = views[result.reference][changing].sum(-1)
    scale = np.median(plain.radiance / LIGHT)
    errors = [
        np.abs(np.log2(m.radiance[changing].sum(-1) / scale / truth)) for m in (plain, result)
    ]
    assert np.median(errors[1]) < 0.2 and np.mean(errors[1]) < 0.8 * np.mean(errors[0])


@pytest.mark.parametrize("reference", range(4))
def test_deghosting_shifts_no_hue_where_the_reference_clips_one_colour(reference):
    colour = np.array([0.55, 0.7, 1])
    wall = np.geomspace(10, 400, 240)[None, :, None].repeat(120, 0) * colour
    views = [wall.copy() for _ in TIMES]
    for n, view in enumerate(views):
        view[20 + 20 * n : 40 + 20 * n] *= 0.3
    pixels = hdr.deghost(
        hdr.Bracket(gamma_frames(views), TIMES), GAMMA, reference=reference
    ).radiance
    pixels = ndimage.uniform_filter(pixels, (1, 7, 1))[::3, ::3].reshape(-1, 3)
    coloured = np.ptp(pixels, axis=1) > 0.15 * pixels.max(1)
    assert np.percentile(np.abs(hues(pixels[coloured]) - hues(colour[None])), 99.9) < 20


def test_the_coloured_border_of_a_registered_frame_is_left_out():
    frames = gamma_frames(LIGHT)
    whole = hdr.merge(hdr.Bracket(frames.copy(), TIMES), GAMMA).radiance
    frames[1, :15] = frames[2, :, -12:] = 0, 0, 255
    merged = hdr.merge(hdr.Bracket(frames, TIMES), GAMMA)
    assert not merged.weights[1, :15].any() and not merged.weights[2, :, -12:].any()
    assert stops_off(merged.radiance, whole) < 0.03


def test_a_blue_lamp_at_the_edge_is_no_border():
    light = LIGHT.copy()
    light[:30] = 0, 0, 200
    frames = gamma_frames(light)
    frames[:, :30, :, :2] = 0
    merged = hdr.merge(hdr.Bracket(frames, TIMES), GAMMA)
    assert np.median(merged.radiance[:30, :, 2]) == pytest.approx(200, rel=0.02)
    assert not merged.bracket.survey.gaps.padding


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["debevec", "mitsunaga-nayar", "robertson", "pirinen"])
def test_a_published_curve_rises_throughout_on_such_frames(method):
    curve = np.log2(hdr.recover_response(BRACKET, method).curve[30:245])
    assert (curve[10:] - curve[:-10]).min() > 0.02
    assert np.std(curve - np.log2(GAMMA.curve[30:245])) < 0.3


def test_mitsunaga_nayars_refined_times_are_merged_with():
    bracket = hdr.Bracket(gamma_frames(LIGHT), TIMES * [1, 1.3, 0.8, 1])
    merged = hdr.merge(bracket, hdr.recover_response(bracket, "mitsunaga-nayar"))
    np.testing.assert_allclose(merged.bracket.times[1:] / merged.bracket.times[:-1], 4, rtol=0.02)
    assert stops_off(merged.radiance, LIGHT) < 0.04


def test_keeping_a_hue_lowers_no_bound_and_leaves_measured_colours_alone():
    light = np.geomspace(200, 6000, 300)[None, :, None].repeat(60, 0) * [1, 0.55, 0.25]
    line = hdr.merge(hdr.Bracket(gamma_frames(light), TIMES), GAMMA).radiance.mean(0)
    shortest = light[0] * TIMES[0]
    np.testing.assert_allclose(line[shortest < 0.9], light[0][shortest < 0.9], rtol=0.02)
    assert line[shortest > 1.05].min() > 0.98 / TIMES[0]
