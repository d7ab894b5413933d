"""Each plan is shot, and held to what it promised."""

import warnings

import numpy as np
import pytest
import tifffile
from lab import SECONDS, Lab, doubts

import napari_hdr as hdr


@pytest.fixture
def lab():
    return Lab()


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
    assert not shot(lab, light, plan).lower_bound.any()


def test_a_camera_that_cannot_go_short_enough_is_told_to_dim(lab):
    plan = doubted(pilot(lab, lab.waves(3e6, 3)), shortest=0.1)
    assert (min(plan), list(doubts(plan))) == (0.1, ["too-bright"])


def test_a_background_with_no_light_is_not_planned_for(lab):
    light = lab.spot(1e6, 12)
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


def test_a_photograph_is_planned_with_steps_that_give_a_curve():
    merged = hdr.merge(hdr.simulate("room", exposures=9).bracket)
    plan = hdr.plan_exposures(merged, 30)
    assert np.diff(np.log2(plan)).max() < 3.2
    again = hdr.simulate("room", times=plan)
    radiance = hdr.merge(again.bracket)
    assert not radiance.lower_bound.any()
    errors = np.log(radiance.radiance / again.truth)[..., 1]
    darkest = again.truth[..., 1] < np.percentile(again.truth[..., 1], 5)
    assert 1 / 60 < errors[darkest].std() < 1 / 25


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
        ({"region": np.zeros((160, 200))}, "region is empty"),
        ({"region": np.ones((5, 5))}, "region has the shape"),
        ({"snr": -1}, "snr must be from"),
    ],
)
def test_what_cannot_be_planned(lab, settings, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.plan_exposures(pilot(lab, lab.waves()), **settings)
