"""Where one bracket ends and the next begins, among a folder's frames."""

import pickle

import numpy as np
import pytest

from napari_hdr.loading.grouping import SeveralBrackets, group, picked_index
from napari_hdr.loading.header import Shot


def groups(stops, clock=None, biases=None, shortest=0.001):
    unknown = [None] * len(stops)
    moments = unknown if clock is None else [1000 + second for second in clock]
    shots = [Shot(taken=taken, bias=bias) for taken, bias in zip(moments, biases or unknown)]
    return group(shortest * 2.0 ** np.array(stops), 1.0, shots)


def lengths(*args, **options):
    return [len(each) for each in groups(*args, **options)]


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([0, 2, 4, 0, 2], [3, 2]),
        ([0, 2, 4, 1e-6, 2], [3, 2]),
        ([0, 0, 2, 2, 4, 4], [6]),
        ([0, 2, 2, 4], [4]),
        ([0, 2, 4, 0], [4]),
        ([0, 2, 4, 1, 3, 5], [6]),
    ],
    ids=[
        "returns",
        "nearly returns",
        "repeated frames",
        "one repeated",
        "one left over",
        "no clock",
    ],
)
def test_an_exposure_that_returns_starts_a_bracket(stops, expected):
    assert lengths(stops) == expected


def test_gain_is_part_of_an_exposure():
    assert group(np.ones(4), np.array([1, 4, 1, 4]), [Shot()] * 4) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([0, 2, 4, 1, 3.1, 5], [3, 3]),
        ([0, 2, 4, 1, 3.5, 5], [6]),
        ([0, 1, 2, 3, 4, 5], [6]),
        ([0, 0, 2, 1, 1, 3], [6]),
        ([0, 2, 1, 3], [4]),
        ([0, 2, 4, 1, 3, 5, 6], [7]),
    ],
    ids=["same steps", "other steps", "one ladder", "repeated frames", "too short", "one more"],
)
def test_with_a_clock_the_same_steps_around_another_centre_start_a_bracket(stops, expected):
    assert lengths(stops, clock=range(len(stops))) == expected


def test_steps_come_before_an_exposure_that_returns_late():
    assert lengths([2, 0, 4, 3, 1, 5, 4, 2, 6]) == [3, 3, 3]


def test_a_bias_that_never_changes_leaves_it_to_the_exposures():
    assert lengths([0, 2, 0, 2], biases=[0] * 4) == [2, 2]


def test_the_stated_bias_parts_brackets_of_one_length():
    assert lengths([0, 2, 5, 7], biases=[-1, 1, -1, 1]) == [2, 2]
    assert lengths([0, 2, 5, 7, 9], biases=[-1, 1, -1, 1, 2]) == [5]


@pytest.mark.parametrize(
    ("stops", "clock", "expected"),
    [
        ([0, 2, 1, 3], [0, 1, 60, 61], [2, 2]),
        ([0, 2, 1, 3], [0, 1, 16, 17], [4]),
        ([0, 2, 1, 3], [0, 15, 75, 90], [4]),
        ([0, 1, 2, 3], [0, 1, 60, 61], [4]),
        ([2, 3, 0, 1], [0, 1, 60, 61], [4]),
        ([0, 1, 2, 3], [0, 1, 3600, 3601], [2, 2]),
        ([0, 2, 3, 1], [0, 1, 2, 60], [4]),
    ],
    ids=["pause", "short", "slow throughout", "rising", "falling", "an hour", "one left over"],
)
def test_a_pause_parts_brackets_whose_exposures_overlap(stops, clock, expected):
    assert lengths(stops, clock) == expected


@pytest.mark.parametrize("stops", [[0, 6, 1, 2], [1, 2, 6, 0]], ids=["at its start", "at its end"])
def test_a_long_exposure_is_no_pause_whenever_the_clock_is_read(stops):
    assert lengths(stops, clock=[0, 1, 66, 67], shortest=1) == [4]
    assert lengths(stops, clock=[0, 1, 66, 67]) == [2, 2]


def test_frames_are_grouped_in_the_order_in_which_they_were_taken():
    assert groups([0, 1, 2, 3], clock=[60, 0, 61, 1]) == [[1, 3], [0, 2]]


def test_a_pick_counts_from_one():
    picks = [1, "3", 0, 4, "all", None]
    assert [picked_index(pick, 3) for pick in picks] == [0, 2, None, None, None, None]


def test_the_error_survives_the_way_back_from_another_process():
    error = pickle.loads(pickle.dumps(SeveralBrackets("trip", ["a", "b"])))
    assert "trip holds 2 brackets (1: a; 2: b)" in str(error)
