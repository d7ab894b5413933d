"""The notes on a bracket that looks wrong, and their absence from one that does not."""

import numpy as np
import pytest

from napari_hdr import Bracket
from napari_hdr.checks.doubts import check
from napari_hdr.core.sensor import Sensor
from napari_hdr.loading.header import Shot

# Grey, and over three stops.
LIGHT = np.geomspace(0.02, 0.16, 48 * 64).reshape(48, 64, 1).repeat(3, 2)


def photograph(lights, times, gamma=2.2):
    frames = np.rint(255 * np.clip(lights, 0, 1) ** (1 / gamma))
    return Bracket(np.uint8(frames), times)


def counts(lights, times):
    return Bracket(np.uint16(1000 * np.clip(lights, 0, 1)), times, sensor=Sensor(white=1000))


def codes(bracket, shots=()):
    return [note.code for note in check(bracket, shots)]


@pytest.mark.parametrize("gamma", [1.4, 2.2, 3.5])
def test_a_sound_bracket_draws_no_note_whatever_its_curve(gamma):
    assert codes(photograph([LIGHT, 4 * LIGHT], [1, 4], gamma)) == []


@pytest.mark.parametrize(("shot", "stated"), [(8, 1.5), (1.3, 8)], ids=["more", "less"])
def test_a_step_that_is_far_from_the_stated_one_is_doubted(shot, stated):
    (note,) = check(photograph([LIGHT / 2, shot * LIGHT / 2], [1, stated]))
    assert (note.code, note.level) == ("times", "doubt")
    assert "frame 1 contradicts its time" in note


@pytest.mark.parametrize(("shot", "stated"), [(1.4, 1), (1, 1.4)])
def test_a_small_step_has_some_slack(shot, stated):
    assert "times" not in codes(photograph([LIGHT, shot * LIGHT], [1, stated]))


@pytest.mark.parametrize("light", [LIGHT / 20, 0.6 + LIGHT], ids=["black", "white"])
def test_frames_that_are_nearly_black_or_white_say_nothing_of_their_step(light):
    assert "times" not in codes(photograph([light, 1.2 * light], [1, 8]))


def test_a_sensors_frame_is_doubted_only_if_it_is_darker_beyond_noise():
    def doubted(short, long):
        return codes(counts([np.full((8, 8), short), np.full((8, 8), long)], [1, 8])) == ["times"]

    assert doubted(0.5, 0.45)
    assert not doubted(0.5, 0.48)
    assert not doubted(0.01, 0.007)


@pytest.mark.parametrize(("longer", "expected"), [(1, ["same-times"]), (17, []), (18, ["gap"])])
def test_equal_times_and_a_gap_over_four_stops_are_noted(longer, expected):
    assert codes(counts([LIGHT / 4, longer * LIGHT / 4], [1, longer])) == expected


def test_times_that_differ_by_plane_are_left_to_the_merge():
    planes = np.stack([LIGHT[..., 0]] * 2)
    assert codes(counts([4 * planes, planes], [1, 4])) == ["times"]
    assert codes(counts([4 * planes, planes], [[1, 2], [4, 8]])) == []


def test_the_frames_whose_iso_or_balance_is_not_the_usual_one_are_named():
    bracket = counts([k * LIGHT for k in (1, 2, 3, 4)], [1, 2, 3, 4])
    usual = Shot(iso=100, balance=(0,))
    shots = [Shot(iso=200, balance=(0,)), usual, usual, Shot(balance=(1,))]
    iso, balance = check(bracket, shots)
    assert iso == "The ISO changed in frame 0."
    assert balance.startswith("The white balance changed in frame 3.")
    assert codes(bracket, [usual, Shot(), Shot(), Shot()]) == []


@pytest.mark.parametrize(("red", "expected"), [(1.4, ["balance"]), (0.7, ["balance"]), (1.1, [])])
def test_red_that_moves_against_blue_is_a_changed_balance(red, expected):
    moved = np.roll(3 * LIGHT * (red, 1, 1), 5, axis=1)
    assert codes(photograph([LIGHT, moved], [1, 3])) == expected


def test_a_coloured_scene_or_a_sensors_channels_are_no_changed_balance():
    warm = LIGHT * (1.6, 1, 0.8)
    assert codes(photograph([warm, 3 * warm], [1, 3])) == []
    assert codes(counts([3 * LIGHT, 5 * LIGHT * (1.4, 1, 1)], [3, 5])) == []


def test_colours_that_clip_are_no_changed_balance():
    light = np.geomspace(0.03, 0.7, 48 * 64).reshape(48, 64, 1) * np.ones(3)
    bracket = photograph([light, 6 * light], [1, 6])
    bracket.frames[1, ..., 2] = bracket.frames[1, ..., 2].clip(0, 215)
    assert codes(bracket) == []


def test_a_balance_that_exif_states_is_not_noted_twice():
    bracket = photograph([LIGHT, 3 * LIGHT * (1.4, 1, 1)], [1, 3])
    assert codes(bracket, [Shot(balance=(0,)), Shot(balance=(1,))]) == ["balance"]


@pytest.mark.parametrize(
    ("camera", "level", "pixels", "expected"),
    [
        (photograph, 0, 64, ["dark"]),
        (photograph, 0, 6, []),
        (counts, 0, 64, []),
        (counts, 1, 64, ["clipped"]),
        (counts, 1, 6, []),
    ],
)
def test_unmeasured_pixels_are_noted_from_half_a_percent(camera, level, pixels, expected):
    light = LIGHT.copy()
    light[20, :pixels] = level
    assert codes(camera([light, 4 * light], [1, 4])) == expected


def test_grey_frames_of_8_bits_may_be_a_labs_whose_field_is_dark():
    light = LIGHT[..., 0].copy()
    light[:10] = 0
    assert codes(photograph([light, 4 * light], [1, 4])) == []


def test_red_and_blue_are_not_compared_in_few_pixels_or_at_different_levels():
    few = LIGHT[::2, ::2]
    assert codes(photograph([few, 3 * few * (1.4, 1, 1)], [1, 3])) == []
    apart = LIGHT**0.2 * (0.3, 0.1, 0.03)
    assert codes(photograph([apart, 3 * apart], [1, 3])) == []
