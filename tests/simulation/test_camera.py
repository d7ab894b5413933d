"""Each of the simulator's settings does what its help says."""

import numpy as np
import pytest
from cameras import scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.simulation import judge
from napari_hdr.simulation.faults import FixedPattern

EVEN = np.ones((100, 100))
EXACT = {"curve": "linear", "bits": 16, "noise": 0}


def signal(scene=EVEN, **settings):
    """Each frame as a share of white, from a linear camera that has no noise unless asked."""
    frames = hdr.simulate(scene, **EXACT | settings).bracket.frames
    return (frames - 1638.0) / (65535 - 1638)


def test_the_bracket_is_centred_on_the_scene_in_steps_of_so_many_stops():
    halves = np.repeat([[1.0, 100]], 8, 0).repeat(8, 1)  # whose geometric mean is 10
    halves[0, 0] = 1e-3  # one dark pixel has no say
    times = hdr.simulate(halves, exposures=4, stops=3, bias=1).bracket.times
    np.testing.assert_allclose(times, 0.3 / 10 * 2 ** np.array([-3.5, -0.5, 2.5, 5.5]))


def test_given_times_take_the_place_of_exposures_and_stops():
    found = signal(exposures=7, times="1/2 1/10 1/4")[:, 0, 0]
    np.testing.assert_allclose(found, [0.1, 0.25, 0.5], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ({"curve": "srgb"}, [118, 255]),  # 0.18 is 0.4614
        ({"curve": "film"}, [115, 255]),  # halfway from that to 3x² − 2x³
        ({"curve": "srgb", "bits": 3}, [109, 255]),  # 3 of 7
        ({"curve": "linear", "bits": 12}, [821, 4095]),  # over a black of 102
    ],
)
def test_the_curve_and_the_bits_give_the_values(settings, values):
    shot = hdr.simulate(EVEN[:4, :4], noise=0, times="0.18 3", **settings)
    assert shot.bracket.frames[:, 0, 0].tolist() == values
    assert shot.response.white == pytest.approx(values[1])


@pytest.mark.parametrize("curve", ["film", "srgb"])
def test_the_true_response_turns_each_value_back_into_its_light(curve):
    light = np.linspace(0.05, 1, 20)[None]
    shot = hdr.simulate(light, curve=curve, bits=16, noise=0, times="0.5 1")
    table = shot.response.curve[:, 0]
    found = np.interp(shot.bracket.frames[1] / 65535, np.linspace(0, 1, len(table)), table)
    np.testing.assert_allclose(found, light, 1e-3)


@pytest.mark.parametrize("noise", [1, 3])
def test_shot_noise_grows_with_the_light_over_a_floor_of_read_noise(noise):
    dark, lit = signal(noise=noise, times="1e-9 0.5")
    electrons = 12_000 / noise**2
    assert electrons * dark.std() == pytest.approx(4, 0.03)
    assert (electrons * lit).var() == pytest.approx(0.5 * electrons, 0.05)


def test_a_blinding_light_is_white():
    assert signal(1e37 * EVEN, noise=1, times="1 2").min() == 1


def test_each_seed_and_each_frame_has_noise_of_its_own():
    first, again, other = (signal(noise=1, times="0.5 0.5001", seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    likeness = np.corrcoef([first[0].ravel(), first[1].ravel(), other[0].ravel()])
    assert np.abs(likeness[0, 1:]).max() < 0.05


@pytest.mark.parametrize(
    ("fault", "gains"),
    [
        ({"shutter_offset": 1}, [2, 1.25, 1.0625]),
        # By the middle of each frame, the doses are 0.5, 3 and 13.
        ({"bleaching": 0.5}, 0.5 ** (np.array([0, 2.5, 12.5]) / 12.5)),
    ],
)
def test_faults_change_each_frames_light_as_they_say(fault, gains):
    plain, faulty = (signal(exposures=3, bias=-2, **own)[:, 0, 0] for own in ({}, fault))
    np.testing.assert_allclose(faulty / plain, gains, rtol=2e-3)


def test_a_flickering_lamp_swings_up_and_down_by_varying_amounts():
    plain, flickering = (signal(stops=0.3, flicker=flicker)[:, 0, 0] for flicker in (0, 0.2))
    swings = (flickering / plain - 1) * [1, -1, 1, -1, 1]
    assert swings.min() > 0.12 and swings.max() < 0.2 and np.ptp(swings) > 0.01


def test_the_sensor_is_linear_up_to_its_knee_and_levels_off_below_white():
    found = signal(knee=0.3, times="0.3 0.7 0.97 2")[:, 0, 0]
    np.testing.assert_allclose(found, [0.3, 0.7, 0.7 + 0.27 * np.tanh(1), 0.97], atol=1e-4)


def test_cosmic_rays_hit_so_many_pixels_and_others_in_each_frame():
    extra = signal(np.ones((200, 200, 3)), outliers=2, times="0.1 0.1001") - 0.1
    hit = extra > 0.01
    assert hit.mean() == pytest.approx(0.02, 0.1)
    assert (extra[hit].min(), extra[hit].max()) == pytest.approx((0.1, 0.8), abs=0.01)
    assert (hit.any(-1) == hit.all(-1)).all()
    assert (hit[0] & hit[1]).mean() < 0.002


def test_fixed_patterns_are_the_sensors_own_whatever_the_seed():
    def spread(frame):
        return np.subtract(*np.percentile(frame, [84.13, 50]))

    dark, lit = signal(1000 * EVEN, pattern=2, times="1e-9 5e-4")
    assert spread(dark) == pytest.approx(2 * 0.0004, 0.05)
    assert spread(lit) / 0.5 == pytest.approx(2 * 0.01, 0.05)
    np.testing.assert_array_equal(signal(1000 * EVEN, pattern=2, times="1e-9 5e-4", seed=9)[1], lit)


def test_dark_current_gathers_with_time():
    short, long = signal(1e-9 * EVEN, pattern=2, times="1 11")
    assert (long - short).mean() == pytest.approx(10 * 2 * 0.002, 0.03)
    low, high = np.percentile(long - short, [25, 75])
    assert high / low == pytest.approx(2, 0.1)  # as in a gamma distribution of shape 4


def test_a_few_pixels_are_hot_and_a_few_dead():
    fixed = FixedPattern.of((300, 300), 1)
    dead = fixed.sensitivity == 0
    hot = fixed.dark_current > 0.02
    assert 3 < dead.sum() < 20 and 3 < hot.sum() < 20
    np.testing.assert_array_equal(fixed.bad, dead | hot)
    assert not FixedPattern.of((300, 300), 0).bad.any()


def test_each_frame_shows_the_scene_where_its_matrix_says():
    dot = np.full((60, 80), 1e-6)
    dot[14:17, 59:62] = 1
    shot = hdr.simulate(dot, shake=8, drift=1, times="0.1 0.2 0.3", **EXACT)
    places = [ndimage.center_of_mass(frame - 1638.0) for frame in shot.bracket.frames]
    np.testing.assert_allclose(places, (shot.matrices @ [15, 60, 1])[:, :2], atol=0.05)
    np.testing.assert_array_equal(shot.matrices[1], np.eye(3))


def test_shake_turns_the_frame_about_its_centre_and_shifts_it_no_further_than_asked():
    matrices = hdr.simulate(np.ones((41, 41)), exposures=15, shake=6).matrices
    shifts = np.abs(matrices @ [20, 20, 1] - [20, 20, 1])
    turns = np.abs(np.arcsin(matrices[:, 1, 0]))
    assert 5 < shifts.max() <= 6
    assert 0.5 < turns.max() / (6 / 41) <= 1


def test_the_stage_drifts_evenly_in_one_direction():
    steps = np.diff(hdr.simulate(EVEN[:8, :8], drift=1.5).matrices[:, :2, 2], axis=0)
    np.testing.assert_allclose(np.hypot(*steps.T), 1.5)
    np.testing.assert_allclose(steps, steps[[0] * 4])


def test_a_ball_crosses_to_the_right_and_the_truth_has_it_where_the_middle_frame_does():
    times = np.array([0.1, 0.11, 0.12])
    frames = signal(mover=True, times=times) / times[:, None, None]
    rows, columns = np.transpose([ndimage.center_of_mass(frame > 1.1) for frame in frames])
    np.testing.assert_allclose(rows, [62.8, 60, 62.8], atol=0.5)
    np.testing.assert_allclose(columns, [35, 50, 65], atol=0.5)
    np.testing.assert_allclose(hdr.simulate(EVEN, mover=True).truth, frames[1], 1e-3)


def test_flare_veils_the_dark_near_a_lamp_in_proportion():
    lamp = np.zeros((64, 64))
    lamp[28:36, 28:36] = 1
    once, twice = (signal(lamp, flare=flare, times="50 100")[0, 32] for flare in (1, 2))
    assert once[24] > once[2] > 0
    np.testing.assert_allclose(twice[:26], 2 * once[:26], 0.02)


def test_vignetting_takes_its_share_at_the_corners_and_a_quarter_of_that_halfway():
    passed = signal(np.ones((201, 201)), vignetting=0.4, times="0.5 1")[1]
    np.testing.assert_allclose(passed.diagonal()[[100, 50, 0]], [1, 0.9, 0.6], atol=0.005)


@pytest.mark.parametrize(
    ("fisheye", "degrees"),
    [("equidistant", 45), ("equisolid", 41.41)],  # 2 sin(41.41° / 2) is half of 2 sin(90° / 2)
)
def test_a_fisheye_draws_each_angle_where_its_projection_says(fisheye, degrees):
    radius = 0.95 * 101 / 2  # about 48
    angles = 90 * np.hypot(*np.indices((101, 101)) - 50) / radius
    shot = hdr.simulate(angles, fisheye=fisheye, vignetting=0.4, times="0.005 0.01", **EXACT)
    assert shot.truth[50, 50 + 24] == pytest.approx(degrees, abs=0.1)
    assert not shot.truth[angles > 90].any()
    passed = (shot.bracket.frames[1, 50, 74] - 1638.0) / (65535 - 1638) / (0.01 * degrees)
    assert passed == pytest.approx(0.9, 0.005)


def test_what_is_no_light_is_shot_as_black_and_a_black_scene_is_refused():
    assert hdr.simulate([[np.nan, np.inf], [-1, 2]]).truth.tolist() == [[0, 0], [0, 2]]
    with pytest.raises(hdr.HdrError, match="is black"):
        hdr.simulate(0 * EVEN)


@pytest.mark.parametrize("settings", [{}, {"curve": "linear", "bits": 12}, {"bits": 6}])
def test_the_truth_is_what_the_stages_find(settings):
    shot = hdr.simulate(scene(200, 260), shake=5, **settings)
    result = hdr.run(shot.bracket)
    assert judge.alignment_error(shot, result.alignment) < 0.3
    assert judge.response_error(shot, result.response) < 0.1
    assert judge.radiance_error(shot, result.radiance)[0] < 0.1


@pytest.mark.parametrize("limit", ["FRAMES", "MEMORY"])
def test_a_bracket_past_a_limit_is_not_shot(monkeypatch, limit):
    monkeypatch.setattr(f"napari_hdr.core.limits.{limit}", 2)
    with pytest.raises(hdr.HdrError, match=r"The simulated bracket .* over the limit"):
        hdr.simulate(np.ones((8, 8)), exposures=3)
