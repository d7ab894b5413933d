"""The greedy choice of exposures, against trying every set of frames on a tiny problem."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from napari_hdr.instrument.pilot import Quality
from napari_hdr.instrument.schedule import Need, Schedule, round_down

WELL, READ = 1000, 3  # electrons
SAFE = 0.9  # seconds; the brightest radiance fills the well in 1
MOST_FRAMES = 4


def squared_snr(electrons):
    return np.where(electrons <= WELL, electrons**2 / (electrons + READ**2), 0)


def problem(contrast, shortest=0.0, longest=np.inf, delay=0.0, widest_step=1e9):
    electrons = np.geomspace(0.01, WELL, 2000)
    need = Need(Quality(electrons, squared_snr(electrons), WELL), WELL / contrast, WELL)
    return Schedule([need], SAFE, shortest, longest, delay, widest_step)


def worst_snr(schedule, times):
    """Of each set of times, along the last axis."""
    electrons = np.multiply.outer(times, schedule.needs[0].radiances)
    return np.sqrt(squared_snr(electrons).sum(-2).min(-1))


def every_set(schedule, least_span):
    """The duration and worst ratio of all that have a safe frame, and times that far apart."""
    durations, ratios = [], []
    for count in range(1, MOST_FRAMES + 1):
        times = np.array(list(combinations_with_replacement(schedule.choices, count)))
        times = times[(times[:, 0] <= SAFE) & (times[:, -1] >= least_span * times[:, 0])]
        durations.append(times.sum(1) + count * schedule.delay)
        ratios.append(worst_snr(schedule, times))
    return np.concatenate(durations), np.concatenate(ratios)


def excess_over_the_quickest(schedule, least_span):
    """For each of a range of aims, as a share. Each plan must also be valid."""
    durations, ratios = every_set(schedule, least_span)
    excess = []
    for snr in range(10, 21):
        times = schedule.quickest(snr)
        assert worst_snr(schedule, times) > 0.999 * snr
        assert schedule.shortest <= times[0] <= SAFE and times[-1] <= schedule.longest
        excess.append(schedule.duration(times) / durations[ratios >= snr].min() - 1)
    return np.array(excess)


@pytest.mark.parametrize(("contrast", "delay"), list(product([8, 20], [0, 0.5])))
def test_the_greedy_choice_is_nearly_the_quickest_of_all(contrast, delay, monkeypatch):
    monkeypatch.setattr(Schedule, "_bridged", lambda _, times: times)
    schedule = problem(contrast, shortest=0.3, longest=10, delay=delay)
    excess = excess_over_the_quickest(schedule, least_span=1)
    assert excess.min() > -1e-9 and np.median(excess) < 0.02 and excess.max() < 0.07


@pytest.mark.parametrize(("delay", "most"), [(0, 0.25), (0.5, 0.36)])
def test_a_frame_that_is_added_for_the_merge_costs_a_bounded_share(delay, most):
    schedule = problem(8, shortest=0.3, longest=10, delay=delay)
    assert excess_over_the_quickest(schedule, least_span=3).max() < most


@pytest.mark.parametrize(("total", "share"), [(4, 0.85), (6, 0.97), (9, 0.97)])
def test_an_aim_out_of_reach_comes_near_the_best_of_all_in_the_time(total, share):
    schedule = problem(20, shortest=0.3, longest=10, delay=0.5)
    durations, ratios = every_set(schedule, least_span=3)
    assert schedule.quickest(100, total) is None
    times = schedule.best_within(100, total)
    assert schedule.duration(times) <= total
    assert worst_snr(schedule, times) > share * ratios[durations <= total].max()


def test_each_radiance_between_the_extremes_is_served_too():
    schedule = problem(1000)
    times = schedule.quickest(20)
    between = np.sqrt(squared_snr(np.outer(times, np.geomspace(1, WELL, 500))).sum(0))
    assert between.min() > 0.93 * 20
    assert schedule.worst_snr(times) == pytest.approx(worst_snr(schedule, times), rel=1e-3)


def test_a_frame_that_the_others_make_needless_is_dropped():
    schedule = problem(4)
    safe, longer = np.searchsorted(schedule.choices, [SAFE, 2])
    kept = schedule._shortened([safe, longer], schedule._gains / 5**2)
    assert schedule.choices[kept] == pytest.approx([0.13], abs=0.015)  # 32 of 250 electrons


def test_a_first_frame_that_costs_next_to_nothing_is_not_cut():
    assert problem(5000).quickest(3)[0] == SAFE
    assert problem(100).quickest(3)[0] < SAFE


def test_the_safe_frame_stays_though_the_aim_does_not_need_it():
    schedule = replace(problem(2), safe=0.001)  # for a highlight in another colour
    assert schedule.quickest(15)[0] == 0.001


def test_no_plan_has_more_frames_than_a_bracket_may():
    schedule = problem(2, longest=0.001)  # each frame adds 0.026 to the squared ratio
    assert len(schedule.quickest(5)) == pytest.approx(950, abs=2)
    assert schedule.quickest(5.3) is None


def test_with_no_time_for_more_two_short_frames_are_the_last_resort():
    assert problem(1e6, delay=0.1).best_within(1e4, total=0.5).tolist() == [0.15, 0.15]


@pytest.mark.parametrize(
    ("times", "shortest", "bridged"),
    [
        ([0.8], 0, [0.1, 0.8]),
        ([0.4, 0.8], 0, [0.1, 0.4, 0.8]),
        ([0.8], 0.3, [0.3, 0.8]),
        ([0.8], 0.8, [0.8, 0.8]),
        ([0.4, 0.8], 0.4, [0.4, 0.8]),
        ([0.1, 0.7], 0, [0.1, 0.7]),
        ([0.1, 12.5], 0, [0.1, 0.5, 2.5, 12.5]),
    ],
)
def test_frames_are_added_so_that_a_merge_can_check_itself(times, shortest, bridged):
    schedule = problem(4, shortest=shortest, widest_step=8)
    assert schedule._bridged(np.array(times)).tolist() == bridged


def test_times_are_rounded_down_to_two_digits():
    assert [round_down(time) for time in (0.01299, 0.29, 987, 1)] == [0.012, 0.29, 980, 1]
