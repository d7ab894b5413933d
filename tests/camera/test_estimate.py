"""The camera that is estimated from a small bracket, and what it makes of a value."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene
from lab import SECONDS, Lab, doubts

import napari_hdr as hdr
from napari_hdr.camera import learning
from napari_hdr.camera.colour import develop, develop_variance
from napari_hdr.camera.disagreement import disagreements
from napari_hdr.camera.estimate import estimate_camera
from napari_hdr.camera.fit import Fit
from napari_hdr.camera.refine import refine_times
from napari_hdr.camera.residual import residual, scatter
from napari_hdr.camera.times import (
    estimated_anew,
    is_likely_encoded,
    no_times_note,
    rough_times,
    with_fitted_times,
)
from napari_hdr.core.sensor import Sensor
from napari_hdr.response.errors import KNOTS, FrameErrors, contrast_of
from napari_hdr.response.model import basis_of, suited
from napari_hdr.response.sampling import Samples


def small_lab(seed=1):
    return Lab(seed, size=(40, 64))


LIGHT = small_lab().waves(1e6)
BRACKET = small_lab(0).bracket(LIGHT)
LINEAR = hdr.Response.linear(black=200)
COLOUR = Sensor(balance=np.array([2, 1, 1.5]), matrix=np.eye(3) * 1.6 - 0.2)


@pytest.fixture(scope="module")
def camera():
    return estimate_camera(BRACKET, LINEAR)


def test_developing_balances_and_then_mixes_and_a_clipped_channel_is_raised():
    image = np.float32([[[1, 2, 4], [1, 1, 1]]])
    blown = np.array([[[0, 0, 0], [0, 1, 1]]], bool)
    np.testing.assert_allclose(develop(image, COLOUR, blown), [[[1.2, 1.2, 7.6], [2, 2, 2]]], 1e-6)


def test_the_developed_variance_is_that_of_developed_noise():
    noise = np.float32(np.random.default_rng(0).normal(0, [1, 2, 3], (100, 100, 3)))
    expected = develop(noise, COLOUR).var((0, 1))
    np.testing.assert_allclose(develop_variance(np.float32([1, 4, 9]), COLOUR), expected, 0.05)


def test_grey_frames_are_not_developed():
    sensor = estimate_camera(replace(BRACKET, sensor=COLOUR), LINEAR).sensor
    assert sensor.balance is None and sensor.matrix is None


def test_a_given_figure_beats_a_measured_cameras_which_beats_the_pixels(camera):
    bracket = replace(BRACKET, sensor=Sensor(gain=0.6, read_noise=2.5))
    figures = estimate_camera(bracket, LINEAR, gain=0.7).figures
    assert [figures[name]["value"] for name in ("gain", "read_noise")] == [0.7, 2.5]
    assert (figures["gain"]["source"], camera.figures["gain"]["source"]) == ("given", "the pixels")


def test_frames_that_are_noisier_than_the_given_figures_are_doubted():
    assert "noisier" in doubts(estimate_camera(BRACKET, LINEAR, gain=0.1))["noise"]
    assert not doubts(estimate_camera(BRACKET, LINEAR, gain=2))


def test_too_few_pixels_leave_the_noise_a_guess():
    camera = estimate_camera(hdr.Bracket(BRACKET.frames[:, :2, :2], SECONDS), LINEAR)
    assert "guess" in doubts(camera)["noise"] and camera.figures["gain"]["source"] == "assumed"


@pytest.mark.parametrize(
    ("black", "white", "source", "notes"),
    [(200.2, 65_000, "the files", set()), (180, 70_000, "the pixels", {"black", "white"})],
)
def test_the_files_levels_stand_unless_the_pixels_contradict_them(black, white, source, notes):
    bracket = replace(BRACKET, sensor=Sensor(black, white))
    camera = estimate_camera(bracket, hdr.recover_response(bracket))
    assert camera.black.source == camera.white.source == source
    assert camera.black.value == pytest.approx(200, abs=1) and camera.white.value <= 65535
    assert {note.code for note in camera.notes} == notes and not doubts(camera)


def test_a_channel_that_never_clips_has_the_white_of_one_that_does():
    lab = Lab(top=30_000, size=(40, 64))
    frames = np.stack([lab.frames(LIGHT), lab.frames(LIGHT / 100)], 1)
    assert estimate_camera(hdr.Bracket(frames, SECONDS), LINEAR).figures["white"]["value"] == 30_000


def test_a_copied_frame_is_a_fault_and_does_not_lower_the_noise():
    camera = estimate_camera(hdr.Bracket(BRACKET.frames[[0, 1, 1]], [5, 20, 20]), LINEAR)
    assert list(doubts(camera)) == ["copy"] and camera.noise.gain == pytest.approx(0.5, rel=0.15)


def test_a_zero_far_below_black_is_no_reading(camera):
    frames = np.float32([0, 190, 5000]).reshape(1, 1, 3, 1)
    assert np.isnan(camera[0].without_dead_pixels(frames)).ravel().tolist() == [True, False, False]
    noisy = estimate_camera(BRACKET, LINEAR, read_noise=40)[0]
    assert np.isfinite(noisy.without_dead_pixels(frames)).all()


def test_only_an_assumed_white_gives_way_to_brighter_frames(camera):
    dim = estimate_camera(small_lab().bracket(LIGHT / 100), LINEAR)[0]
    whites = [dim.meeting(np.float32([top, np.inf])).white.value[0] for top in (3000, 6000, 16383)]
    assert whites == [4095, 6300, 16383]
    assert camera[0].meeting(np.float32([70_000])).white.value == 65535


def test_what_clips_in_every_colour_is_neutral_under_curves_that_end_apart(camera):
    curved = replace(camera[0], response=hdr.Response(np.outer([0, 1], [0.8, 1, 1.2])))
    signal = curved.signal(np.float32([[0.5] * 3, [1] * 3])) / curved.span
    np.testing.assert_allclose(signal, [[0.4, 0.5, 0.6], [1.2] * 3], 1e-6)


def test_the_residual_is_each_frames_miss_from_the_weighted_mean_in_stops():
    levels = np.array([[0.22, 0.5], [0.42, 1]])[..., None]
    samples = Samples(np.zeros((2, 2)), levels, np.array([1, 2]), 1)
    apart = np.log2(0.22 / 0.21)
    expected = np.log2([0.21, 0.42]) + apart * 0.2**2 / (0.2**2 + 0.4**2)
    np.testing.assert_allclose(scatter(LINEAR, samples)[:, 0, 0], expected)
    assert np.isnan(scatter(LINEAR, samples)[:, 1]).all()
    assert residual(LINEAR, samples) == pytest.approx(1.4826 * apart / 2)


STEPS = np.array([1, 2, 4, 8])


def picture(by_level=lambda levels: 0.008, edge=0.0, bend=0.0, size=(64, 96, 3)):
    """Float frames under `GAMMA`, whose errors are those of a `FrameErrors`."""
    rng = np.random.default_rng(0)
    tints = rng.uniform(0.05, 0.9, (size[0] // 8, 1, 3)).repeat(8, 0)
    tints[..., 0] = 1
    light = np.geomspace(0.002, 0.6, size[1])[:, None] * tints
    light[: size[0] // 2, ::2] *= 0.6
    levels = np.minimum(np.multiply.outer(STEPS, light), 1) ** (1 / 2.2)
    nearness = ((levels[..., :1] - 0.7) / 0.285).clip(0, 1)
    variance = by_level(levels) ** 2 * (1 + bend * nearness**2 * [0, 1, 1])
    errors = rng.normal(0, np.sqrt(variance + (edge * contrast_of(levels)) ** 2))
    return np.float32(np.where(levels < 1, levels + errors, 1).clip(0, 1))


def learnt(frames):
    return estimate_camera(hdr.Bracket(frames, STEPS), GAMMA).response.errors


def test_a_pictures_errors_are_learnt_for_each_level_and_colour():
    def by_level(levels):
        return (0.003 + 0.01 * levels) * [1, 1, 1.5]

    errors = learnt(picture(by_level))
    levels = np.array([[0.2], [0.4], [0.6]]).repeat(3, 1)
    np.testing.assert_allclose(errors.of_level(levels), by_level(levels), rtol=0.15)
    assert errors.bend < 0.4 and errors.edge < 0.03


def test_errors_at_edges_and_beside_a_clipping_colour_are_learnt_apart():
    errors = learnt(picture(edge=0.1, bend=6))
    assert errors.edge == pytest.approx(0.1, rel=0.25) and errors.bend == pytest.approx(6, rel=0.4)
    np.testing.assert_allclose(errors.of_level(np.full(3, 0.4)), 0.008, rtol=0.5)


def test_a_pixels_highest_colour_teaches_nothing_of_bending():
    seen = disagreements_of(np.full((2, 16, 16), 0.4) * [[[1]], [[2.3]]])
    start = learning._Variances(np.full((len(KNOTS), 1), 1e-5), bend=0.5, edge=0.0)
    assert learning._improved(start, seen).bend == 0.5


def test_a_few_wild_pixels_are_not_learnt_as_errors():
    frames = picture()
    frames[2, -8:, 36:48] *= 0.8
    np.testing.assert_allclose(learnt(frames).of_level(np.full(3, 0.4)), 0.008, rtol=0.2)


def test_learnt_errors_are_no_less_than_rounding_and_no_more_than_any_cameras():
    none = learnt(picture(lambda levels: 0, size=(32, 64, 3)))
    wild = learnt(picture(edge=0.45))
    assert none.by_level.min() == pytest.approx(12**-0.5 / 255)
    assert wild.edge == 0.2 and wild.by_level.max() < 0.031


def disagreements_of(exposures):
    bracket = hdr.Bracket(np.float32(exposures) ** (1 / 2.2), STEPS[: len(exposures)])
    return disagreements(bracket, bracket.survey, suited(GAMMA, bracket))


@pytest.mark.parametrize("factor", [1 / 3, 3])
def test_patches_that_moved_are_left_out_unless_nearly_all_seem_to(factor):
    exposures = np.full((2, 32, 32), 0.1) * [[[1]], [[2]]]
    exposures[1, :24] *= factor
    assert disagreements_of(exposures).squares.max() < 1e-4
    exposures[1, 24:] *= factor
    assert disagreements_of(exposures).squares.min() > 1e-2


def test_frames_are_compared_with_the_best_exposed_as_well_as_with_their_neighbours():
    first, second = disagreements_of(np.multiply.outer(STEPS, np.full((16, 16), 0.03))).frames
    assert (second.cell / first.cell).max() == pytest.approx(8 ** (1 / 2.2), rel=0.02)


def test_no_errors_are_learnt_from_few_pixels_or_beside_a_given_gain():
    assert learnt(picture(size=(8, 16, 3))) is None
    bracket = hdr.Bracket(picture(size=(24, 32, 3)), STEPS)
    response = estimate_camera(bracket, GAMMA).response
    assert response.errors and not estimate_camera(bracket, response, gain=1e-4).response.errors


@pytest.mark.parametrize(
    ("top", "dtype", "colours", "sensor", "encoded"),
    [
        (255, np.uint8, (), Sensor(), True),
        (255, np.float32, (), Sensor(eight_bit=True), True),
        (65535, np.uint16, (3,), Sensor(), True),
        (65535, np.uint16, (), Sensor(), False),
        (16383, np.uint16, (3,), Sensor(), False),
        (255, np.uint8, (3,), Sensor(tagged_linear=True), False),
        (255, np.uint8, (3,), Sensor(linear=True), False),
    ],
)
def test_8_bits_and_full_range_colour_are_likely_encoded(top, dtype, colours, sensor, encoded):
    frames = np.full((2, 4, 4, *colours), top, dtype)
    assert is_likely_encoded(hdr.Bracket(frames, [1, 2], sensor=sensor)) == encoded


def test_rough_times_need_no_alignment_no_order_and_no_black_level():
    frames = [np.roll(frame, 9 * n, 1) for n, frame in enumerate(BRACKET.frames)]
    shuffled = [2, 0, 3, 1]
    found = rough_times(
        hdr.Bracket(np.array(frames)[shuffled], [3] * 4), hdr.Response.linear(), False
    )
    np.testing.assert_allclose(found, 3 * SECONDS[shuffled] / 0.04, rtol=0.005)


def test_frames_that_share_no_well_exposed_pixels_give_no_ratio():
    with pytest.raises(hdr.HdrError, match="share no well-exposed"):
        hdr.estimate_times(np.uint8([np.full((8, 8, 3), 40), np.full((8, 8, 3), 255)]))


def test_estimated_times_are_estimated_again_once_the_curve_is_known():
    frames = gamma_frames(scene(40, 64))
    bracket = hdr.Bracket(
        frames, [1, 2, 3, 4], times_source="estimated", notes=(no_times_note("a"),)
    )
    timed = with_fitted_times(bracket, GAMMA)
    np.testing.assert_allclose(timed.times[1:] / timed.times[:-1], 4, rtol=0.01)
    assert "its response says" in timed.notes[0]
    given = hdr.Bracket(frames, TIMES)
    assert estimated_anew(given, GAMMA) is given


def test_times_that_were_fitted_with_a_curve_serve_only_its_own_bracket():
    response = replace(GAMMA, time_factors=np.array([1, 2, 1, 1]), basis=basis_of(BRACKET))
    assert with_fitted_times(BRACKET, response).times[1] == 2 * SECONDS[1]
    assert with_fitted_times(small_lab().bracket(LIGHT), response).times[1] == SECONDS[1]


def test_a_zero_may_be_a_reading_where_black_is_unsure(camera):
    unsure = replace(camera, black=replace(camera.black, error=np.full((1, 1), 70)))
    assert unsure[0].without_dead_pixels(np.zeros((1, 1, 1, 1))) == 0


def test_a_wrong_given_black_is_kept_with_its_distance_as_its_error():
    black = estimate_camera(BRACKET, hdr.Response.linear(black=190)).black
    assert black.value == 190 and black.error == pytest.approx(10, abs=0.5)


def test_a_black_that_is_off_by_a_trifle_beside_the_noise_draws_no_doubt():
    lab = Lab(read=30, black=2000, size=(128, 128))
    bracket = lab.bracket(np.where(lab.x < 100, 0, lab.waves(1e5)))
    assert not doubts(estimate_camera(bracket, hdr.Response.linear(black=2002)))


def test_with_no_noise_to_dither_it_black_is_no_surer_than_the_rounding():
    lab = Lab(gain=0.01, read=0.1, black=10, top=255, size=(40, 64))
    assert hdr.recover_response(lab.bracket(lab.waves(2e4))).levels.black.error > 0.28


def test_a_stated_white_just_above_the_clip_is_confirmed():
    bracket = hdr.Bracket(np.minimum(BRACKET.frames, 30_000), SECONDS)
    assert not doubts(estimate_camera(bracket, hdr.Response.linear(black=200, white=30_200)))


def test_a_channel_that_rises_past_anothers_clip_does_not_borrow_it():
    frames = np.stack([np.minimum(BRACKET.frames, 4000), small_lab().frames(LIGHT / 30)], 1)
    white = estimate_camera(hdr.Bracket(frames, SECONDS), LINEAR).figures["white"]
    assert (white["value"], white["source"]) == ([4000, 16383], ["the pixels", "assumed"])


def test_levels_that_were_found_on_another_depth_are_refused():
    shallow = hdr.recover_response(hdr.Bracket(np.minimum(BRACKET.frames, 4095), SECONDS))
    with pytest.raises(hdr.HdrError, match="bit depth"):
        estimate_camera(BRACKET, shallow)


def test_a_brackets_own_response_is_not_tested_against_it_again(monkeypatch):
    response = hdr.recover_response(BRACKET)
    monkeypatch.setattr(Fit, "start", None)
    assert estimate_camera(BRACKET, response).black.value == response.black


def test_errors_that_a_response_brings_are_kept():
    errors = FrameErrors(np.ones((len(KNOTS), 3)), bend=1, edge=1)
    bracket = hdr.Bracket(picture(size=(24, 32, 3)), STEPS)
    assert estimate_camera(bracket, replace(GAMMA, errors=errors)).response.errors is errors


def test_a_bend_that_the_line_leaves_is_a_misfit_whatever_gain_is_given():
    def ripple(counts, frame):
        return counts * (1 + 0.03 * np.sin(2 * np.log(counts + 1)))

    bracket = small_lab().bracket(LIGHT / 6, spoil=ripple)
    found, given = (estimate_camera(bracket, LINEAR, gain).noise.misfit for gain in (None, 0.5))
    assert 0.03 < found == given


def test_a_picture_that_bends_from_its_middle_has_a_curve_where_a_sensor_has_a_knee():
    def shoulder(counts, frame):
        return np.minimum(counts, 30_000 + 0.8 * (counts - 30_000))

    frames = small_lab().frames(LIGHT, spoil=shoulder)
    brackets = [hdr.Bracket(frames, SECONDS, sensor=Sensor(eight_bit=x)) for x in (False, True)]
    assert [hdr.recover_response(each).method for each in brackets] == ["linear", "spline"]


def test_a_hot_pixel_does_not_hide_a_low_knee():
    frames = small_lab().frames(
        LIGHT / 20, spoil=lambda counts, frame: np.minimum(counts, 4000 + counts / 2)
    )
    frames[:, 5, 5] = 60_000
    assert 6000 < hdr.recover_response(hdr.Bracket(frames, SECONDS)).white < 8200


def test_frames_that_were_whole_counts_still_have_their_rounding():
    bracket = hdr.Bracket(BRACKET.frames + np.float32(0.25), SECONDS, sensor=Sensor(counted=True))
    assert estimate_camera(bracket, LINEAR).noise.rounding == pytest.approx(12**-0.5)


def test_a_curves_toe_has_no_say_in_the_times():
    light = np.geomspace(2e-4, 0.05, 2560).reshape(40, 64)
    levels = np.multiply.outer(STEPS, light) ** (1 / 2.2)
    fogged = np.where(levels < 0.17, 0.17 * (levels / 0.17) ** 0.8, levels)
    assert "times" not in doubts(estimate_camera(hdr.Bracket(np.float32(fogged), STEPS), GAMMA))


def test_aligned_frames_are_timed_pixel_by_pixel_and_then_by_the_line():
    found = hdr.estimate_times(small_lab().frames(LIGHT / 6))
    np.testing.assert_allclose(found[1:] / found[:-1], 4, rtol=0.001)


def test_a_lamp_in_one_frame_does_not_upset_the_rough_ratio_of_aligned_frames():
    light = np.linspace(0.03, 0.4, 1024).reshape(32, 32)
    frames = np.float32([light, np.minimum(2 * light, 1)])
    frames[1, :8] = 1
    short, long = rough_times(hdr.Bracket(frames, [1, 1]), hdr.Response.linear(), True)
    assert long / short == pytest.approx(2)


def test_dim_frames_are_timed_by_their_brightest_pixels():
    levels = np.multiply.outer([1, 3], np.linspace(0, 0.02, 1024).reshape(32, 32)) ** (1 / 2.2)
    short, long = hdr.estimate_times(np.float32(levels), GAMMA)
    assert long / short == pytest.approx(3, rel=0.01)


def refined(bracket, response):
    return refine_times(bracket, response, lambda _: response)[0]


def test_refined_times_say_so_and_carry_an_error_from_then_on():
    bracket = refined(small_lab().bracket(LIGHT, SECONDS * [1, 1.2, 1, 1]), LINEAR)
    np.testing.assert_allclose(bracket.times, SECONDS * [1, 1.2, 1, 1], rtol=0.004)
    assert "refined" in bracket.times_source and bracket.exposures.from_pixels


def test_new_times_are_dropped_if_the_frames_then_agree_no_better():
    frames = gamma_frames(scene(40, 64), TIMES * [1, 1.4, 1, 1])
    bracket = hdr.Bracket(frames, TIMES)
    assert refined(bracket, GAMMA).times[1] / refined(bracket, GAMMA).times[2] > 0.33
    worse = hdr.Response(np.linspace(0, 1, 256))
    kept, response = refine_times(bracket, GAMMA, lambda _: worse)
    assert kept.times.tolist() == TIMES.tolist() and response is GAMMA


@pytest.mark.parametrize(
    ("response", "sensor"),
    [(hdr.Response(np.linspace(0, 1, 256)), Sensor()), (hdr.Response.linear(), Sensor(black=0))],
)
def test_where_black_is_known_crushed_shadows_take_no_part_in_the_times(response, sensor):
    light = np.linspace(0, 0.4, 4096).reshape(64, 64)
    frames = np.float32([np.where(light < 0.02, 0, light), 2 * light])
    short, long = rough_times(hdr.Bracket(frames, [1, 1], sensor=sensor), response, False)
    assert long / short == pytest.approx(2, rel=1e-3)


def test_mitsunaga_and_nayars_method_says_how_far_it_moved_the_times():
    bracket = hdr.Bracket(gamma_frames(scene(48, 64)), TIMES * [1, 1, 1.1, 1])
    response = hdr.recover_response(bracket, "mitsunaga-nayar")
    (note,) = [note for note in response.notes if note.code == "fitted-times"]
    assert 5 < float(re.search(r"([\d.]+)%", note)[1]) < 15
