"""Each plan is shot, and held to what it promised."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from lab import SECONDS, Lab, doubts

import napari_hdr as hdr
from napari_hdr.instrument.pilot import _noise_in_the_dark, look_at


@pytest.fixture
def lab():
    return Lab(size=(96, 120))


@pytest.fixture(scope="module")
def small():
    """A small pilot, with its lab and its light."""
    lab = Lab(size=(64, 80))
    light = lab.waves(3e6, 3)
    return lab, light, pilot(lab, light)


def pilot(lab, light):
    return hdr.merge(hdr.Bracket(lab.frames(light), SECONDS))


def shot(lab, light, plan):
    return hdr.merge(hdr.Bracket(lab.frames(light, plan), plan))


def true_snr(lab, light, times):
    """By hand: the squared ratios of the frames that do not clip add up."""
    signal = np.multiply.outer(light, np.array(times))
    squared = signal**2 / (lab.gain * signal + lab.read**2 + 1 / 12)
    return np.sqrt((squared * (signal + lab.black < lab.top)).sum(-1))


def doubted(*arguments, **settings):
    with pytest.warns(hdr.HdrWarning):
        return hdr.plan_exposures(*arguments, **settings)


@pytest.mark.parametrize("snr", [5, 20, 100, 600])
def test_the_aim_is_reached_nothing_clips_and_no_time_is_wasted(lab, snr):
    light = lab.waves(3e6, 4)
    with warnings.catch_warnings(action="error", category=hdr.HdrWarning):
        plan = hdr.plan_exposures(pilot(lab, light), snr)
    merged = shot(lab, light, plan)
    assert not merged.lower_bound.any()
    assert doubts(merged) == {}
    assert np.percentile(true_snr(lab, light, plan), 1.5) > 0.97 * snr
    # The signal S at which S² = snr² (gain × S + read²), in the darkest pixels.
    needed = np.roots([1, -(snr**2) * lab.gain, -(snr**2) * lab.read**2]).max()
    assert sum(plan) < 1.3 * (needed / np.percentile(light, 1) + lab.top / light.max())
    assert plan.duration == pytest.approx(sum(plan))


def test_a_delay_leaves_room_for_fewer_frames(lab):
    merged = pilot(lab, lab.waves(3e6, 3))
    quick = hdr.plan_exposures(merged, 250, total=100)
    slow = doubted(merged, 250, delay=20, total=100)
    assert len(slow) < len(quick) and slow.duration <= 100
    assert slow.duration == pytest.approx(sum(slow) + 20 * len(slow))


def test_a_longest_time_is_made_up_for_by_repeats(lab):
    light = lab.waves(3e6, 4)
    plan = hdr.plan_exposures(pilot(lab, light), 30, longest=0.25)
    assert (max(plan), plan.count(0.25) > 4) == (0.25, True)
    assert np.percentile(true_snr(lab, light, plan), 1.5) > 29


def test_a_region_is_planned_for_alone(lab):
    light = lab.waves(3e6, 4)
    region = (light > 1e4) & (light < 1e5)
    plan = hdr.plan_exposures(pilot(lab, light), 50, region=region)
    assert np.percentile(true_snr(lab, light[region], plan), 1.5) > 48
    assert sum(plan) < 0.2  # and 4 s for the whole


def test_an_aim_out_of_reach_gives_the_best_in_the_time(lab):
    light = lab.waves(3e6, 4)
    plan = doubted(pilot(lab, light), 100, total=1.5, delay=0.1)
    assert "out of reach" in doubts(plan)["out-of-reach"]
    assert 1.3 < plan.duration <= 1.5
    assert np.percentile(true_snr(lab, light, plan), 1) == pytest.approx(plan.snr, rel=0.08)
    assert plan.snr > 0.85 * np.sqrt(np.percentile(light, 1) * 1.2 / lab.gain)


def test_a_pilot_that_clips_is_named_and_the_plan_goes_shorter(lab):
    light = lab.waves(3e7, 4)
    plan = doubted(pilot(lab, light))
    assert "pilot clips" in doubts(plan)["clipped"]
    assert plan[0] == pytest.approx(SECONDS[0] / 4, rel=0.1)
    assert not shot(lab, light, plan).lower_bound.any()


def test_a_camera_that_cannot_go_short_enough_is_told_to_dim(lab):
    plan = doubted(pilot(lab, lab.waves(3e6, 3)), shortest=0.1)
    assert (min(plan), list(doubts(plan))) == (0.1, ["too-bright"])


def test_a_background_with_no_light_is_not_planned_for(lab):
    light = lab.spot(1e6, 12, (50, 60))
    plan = hdr.plan_exposures(pilot(lab, light))
    assert [note.code for note in plan.notes] == ["unlit"]
    assert sum(plan) < 60


def test_a_calibration_and_a_second_channel(lab):
    light = lab.waves(3e6, 3)
    merged = pilot(lab, light)
    assert hdr.plan_exposures(merged.calibrated(0.001)).times == hdr.plan_exposures(merged).times
    frames = np.stack([lab.frames(light), lab.frames(light / 10)], 1)
    plan = hdr.plan_exposures(hdr.merge(hdr.Bracket(frames, SECONDS)))
    assert np.percentile(true_snr(lab, light / 10, plan), 1.5) > 19
    assert min(plan) * light.max() < lab.top
    assert plan.outlook.pixels @ plan.outlook.radiance == pytest.approx(light.mean() / 10, rel=0.02)


def test_a_photograph_is_planned_with_steps_that_give_a_curve():
    room = hdr.simulate("room", exposures=2).truth[::2, ::2]
    merged = hdr.merge(hdr.simulate(room, exposures=9).bracket)
    plan = hdr.plan_exposures(merged, 30)
    assert np.diff(np.log2(plan)).max() < 3.2
    again = hdr.simulate(room, times=plan)
    radiance = hdr.merge(again.bracket)
    assert not radiance.lower_bound.any()
    errors = np.log(radiance.radiance / again.truth)[..., 1]
    darkest = again.truth[..., 1] < np.percentile(again.truth[..., 1], 5)
    assert 1 / 60 < errors[darkest].std() < 1 / 25


def test_a_frames_quality_is_its_signal_over_its_noise_until_it_clips(small):
    lab, _, merged = small
    (seen,) = look_at(merged, None)
    light = np.array([3, 30, 3e3, 3e4, 1e5])
    expected = true_snr(lab, light, [0.5, 1])
    np.testing.assert_allclose(seen.quality.snr(light, np.array([0.5, 1])), expected, rtol=0.15)
    assert seen.quality.ceiling == pytest.approx(0.97 * (lab.top - lab.black), rel=0.002)
    fading = seen.quality.of_frames(seen.quality.ceiling, np.array([1, 1.013, 1.026]))
    np.testing.assert_allclose(fading / fading[0], [1, 0.5, 0], atol=0.02)


def test_the_first_frame_leaves_headroom_for_the_brightest_pixel(small):
    lab, light, merged = small
    first = hdr.plan_exposures(merged, 200)[0]
    assert 0.85 < first * light.max() / (lab.top - lab.black) < 0.97 / 1.05


def test_the_brightest_colour_sets_the_first_frame_and_green_the_last(small):
    lab, light, _ = small
    frames = np.stack([lab.frames(light * tint) for tint in (1, 0.25, 0.05)], -1)
    merged = hdr.merge(hdr.Bracket(frames, SECONDS), hdr.Response.linear(black=200, white=65535))
    plan = hdr.plan_exposures(merged, 100)
    assert plan[0] * light.max() < lab.top
    assert np.percentile(true_snr(lab, light / 4, plan), 1) == pytest.approx(104, rel=0.1)


def test_the_noise_of_electron_multiplying_is_planned_for(small):
    lab, _, merged = small
    multiplied = replace(merged.bracket.exposures, excess_noise=2.0)
    (seen,) = look_at(hdr.merge(replace(merged.bracket, exposures=multiplied)), None)
    found = seen.quality.snr(np.array([1e4]), np.ones(1))
    assert found == pytest.approx(true_snr(lab, 1e4, [1]), rel=0.1)


def test_missing_pixels_are_not_planned_for(small):
    merged = small[2]
    frames = np.float32(merged.bracket.frames)
    frames[:, :3] = np.nan
    plan = hdr.plan_exposures(hdr.merge(hdr.Bracket(frames, SECONDS)))
    assert plan.notes == ()
    assert plan.duration == pytest.approx(hdr.plan_exposures(merged).duration, rel=0.15)


def test_a_plan_has_a_margin_over_its_aim(small):
    assert all(hdr.plan_exposures(small[2], snr).snr > 1.015 * snr for snr in range(40, 50))


def test_an_unsure_black_level_passes_for_noise_that_smoothing_does_not_lessen():
    model = SimpleNamespace(
        camera=SimpleNamespace(span=[1], slope=np.ones_like, black=SimpleNamespace(error=[0.4])),
        variance=lambda *_: 4.0,
        to_radiance=1 / np.reshape([3, 4], (2, 1, 1, 1)),
    )
    assert _noise_in_the_dark(model, 0) == pytest.approx(np.hypot(2 / np.hypot(3, 4), 5 * 0.4 / 4))


def test_the_darkest_pixels_that_are_ignored_miss_the_aim(small):
    lab, light, merged = small
    plan = hdr.plan_exposures(merged, 50, ignore_darkest=30)
    assert 0.25 < np.mean(true_snr(lab, light, plan) < 50) < 0.3


def test_dim_pixels_are_planned_for_by_their_light_and_not_by_their_luck(small):
    lab, light, _ = small
    dim = np.where(lab.x < 40, 40.0, light)  # about 5 times the pilot's noise in the dark
    (seen,) = look_at(pilot(lab, dim), lab.x < 40)
    assert 32 < np.percentile(seen.lit, 1) < 40 and seen.lit.max() < 100


def test_the_outlook_is_in_the_pilots_unit_and_shows_the_pilot_beside_the_plan(small):
    lab, light, merged = small
    plan = hdr.plan_exposures(merged.calibrated(0.001), 50)
    radiance, pixels, taken, planned = plan.outlook
    assert pixels @ radiance == pytest.approx(light.mean() / 1000, rel=0.02)
    assert taken[20] == pytest.approx(true_snr(lab, 1000 * radiance[20], SECONDS), rel=0.1)
    assert planned[20] == pytest.approx(true_snr(lab, 1000 * radiance[20], plan), rel=0.1)


def test_a_pilot_whose_light_varied_says_which_the_plan_is_for(small):
    bracket = small[2].bracket
    varied = replace(bracket, exposures=replace(bracket.exposures, light=np.array([1, 1, 1, 2])))
    assert [note.code for note in hdr.plan_exposures(hdr.merge(varied)).notes] == ["settings"]


def test_pilots_that_cannot_be_planned_from(small):
    lab, light, merged = small
    with pytest.raises(hdr.HdrError, match="noise of a merge"):
        hdr.plan_exposures(merged.radiance)
    with pytest.raises(hdr.HdrError, match="only estimated"):
        hdr.plan_exposures(hdr.merge(replace(merged.bracket, times_source="estimated")))
    with pytest.raises(hdr.HdrError, match="no light there"):
        hdr.plan_exposures(pilot(lab, light * (lab.x > 40)), region=lab.x < 30)


def test_a_plan_is_saved_only_as_a_list_and_over_no_input(small, tmp_path):
    plan = replace(hdr.plan_exposures(small[2]), inputs=(tmp_path / "times.txt",))
    (tmp_path / "times.txt").write_text("1\n2\n")
    with pytest.raises(hdr.HdrError, match="would overwrite"):
        plan.save(tmp_path / "times.txt")
    with pytest.raises(hdr.HdrError, match=r"ends in \.txt"):
        plan.save(tmp_path / "times.exr")


@pytest.mark.parametrize("name", ["times.txt", "plan.csv"])
def test_a_saved_plan_times_the_frames(lab, tmp_path, name):
    light = lab.waves()
    plan = hdr.plan_exposures(pilot(lab, light), 100)
    for n, frame in enumerate(lab.frames(light, plan)):
        tifffile.imwrite(tmp_path / f"frame{n}.tif", frame)
    plan.save(tmp_path / name)
    bracket = hdr.load_bracket(tmp_path, times=None if name == "times.txt" else tmp_path / name)
    assert bracket.times.tolist() == list(plan)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"shortest": 2, "longest": 1}, "exceeds the longest"),
        ({"total": 1, "delay": 0.6}, "Not even two frames"),
        ({"total": 1, "shortest": 0.6}, "Not even two frames"),
        ({"region": np.zeros((64, 80))}, "region is empty"),
        ({"region": np.ones((5, 5))}, "region has the shape"),
        ({"snr": -1}, "snr must be from"),
    ],
)
def test_what_cannot_be_planned(small, settings, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.plan_exposures(small[2], **settings)
