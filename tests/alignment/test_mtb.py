"""Each step of Ward's median threshold bitmaps, and then the whole against his figure 4.10."""

from itertools import product

import numpy as np
import pytest
from cameras import TIMES, gamma_frames, scene

import napari_hdr as hdr
from napari_hdr.alignment import bitmaps, mtb
from napari_hdr.alignment.grey import pyramid, to_grey

LIGHT = scene(260, 300, rgb=False)
RAMP = np.arange(256, dtype=np.uint8).reshape(16, 16)


def pair(shift, times=(0.004, 0.016), light=LIGHT):
    """Two exposures of 192 × 224 pixels. In the second the scene has moved by `shift`."""
    views = [light[34 - dy : 226 - dy, 38 - dx : 262 - dx] for dy, dx in [(0, 0), shift]]
    return gamma_frames(views, times)


def link_between(frames, tolerance=4, max_shift=128):
    return mtb.find_shift(pyramid(frames[0]), pyramid(frames[1]), tolerance, max_shift)


def shift_between(frames, **settings):
    return tuple(link_between(frames, **settings).matrix[:2, 2])


def plain_counts(a, b, shift, thresholds, tolerance=4):
    """The pixels that differ, and those that are trusted, where a[p] and b[p + shift] overlap."""
    (height, width), (dy, dx) = a.shape, shift
    a = a[max(-dy, 0) : height - max(dy, 0), max(-dx, 0) : width - max(dx, 0)].astype(int)
    b = b[max(dy, 0) : height + min(dy, 0), max(dx, 0) : width + min(dx, 0)].astype(int)
    trusted = (abs(a - thresholds[0]) > tolerance) & (abs(b - thresholds[1]) > tolerance)
    return (((a > thresholds[0]) ^ (b > thresholds[1])) & trusted).sum(), trusted.sum()


def wards_shift(a, b, bits):
    best = np.zeros(2, int)
    if bits:
        halves = (g.reshape(len(g) // 2, 2, -1, 2).mean((1, 3)).round() for g in (a, b))
        best = 2 * wards_shift(*halves, bits - 1)
    nine = [best + step for step in product((-1, 0, 1), repeat=2)]
    medians = np.median(a), np.median(b)
    return min(nine, key=lambda shift: plain_counts(a, b, shift, medians)[0])


class Counted(mtb._Comparison):
    """A comparison whose counts, (differing, trusted), are a given function of the shift."""

    def __init__(self, counts):
        self.counts = lambda shift: mtb._Counts(*counts(shift))


def test_grey_is_wards_formula():
    frame = np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)
    np.testing.assert_array_equal(to_grey(frame, 0, 255), frame @ np.array([54, 183, 19]) // 256)


def test_each_level_of_the_pyramid_is_the_rounded_mean_of_four_pixels():
    grey = np.random.default_rng(0).integers(0, 256, (101, 130), np.uint8)
    levels = pyramid(grey)
    assert [level.shape for level in levels] == [(101, 130), (50, 65), (25, 32)]
    means = grey[:100].reshape(50, 2, 65, 2).mean((1, 3))
    np.testing.assert_array_equal(levels[1], np.floor(means + 0.5))


@pytest.mark.parametrize("percentile", [17, 50, 83])
def test_the_threshold_is_a_percentile_and_not_the_mean(percentile):
    skewed = np.uint8(255 * np.random.default_rng(0).random((31, 33)) ** 3)
    expected = np.percentile(skewed, percentile, method="inverted_cdf")
    assert bitmaps.threshold_at(skewed, percentile) == expected


def test_a_bit_is_set_above_the_threshold_and_excluded_within_the_tolerance():
    above, trusted = bitmaps.threshold_bitmaps(RAMP, 100, 4)
    assert RAMP[above].tolist() == list(range(101, 256))
    assert RAMP[~trusted].tolist() == list(range(96, 105))


@pytest.mark.parametrize(
    ("black", "white", "percentile"),
    [(0, 0, 50), (0.6, 0, 83), (0, 0.6, 17), (0.88, 0, 93), (0, 0.88, 7), (0.955, 0, 97)],
)
def test_a_dark_or_light_frame_moves_the_pairs_percentile(black, white, percentile):
    ranks = np.linspace(0, 1, 10_000).reshape(100, 100)
    extreme = np.uint8(np.interp(ranks, [black, 1 - white], [0, 255]))
    for greys in (extreme, np.uint8(255 * ranks)), (np.uint8(255 * ranks), extreme):
        assert bitmaps.choose_percentile(greys, 0) == percentile


def test_pixels_within_the_tolerance_do_not_count_as_plenty():
    dim = np.uint8(np.interp(RAMP, [0, 170, 255], [0, 10, 255]))
    assert bitmaps.choose_percentile([dim], 0) == 50
    assert bitmaps.choose_percentile([dim], 8) == 83


@pytest.mark.parametrize("shift", [(0, 0), (3, 70), (-5, -1), (2, -64), (-1, 63)])
@pytest.mark.parametrize("thresholds", [(70, 130), (2, 253)])
def test_packed_words_count_as_plain_bitmaps_do(shift, thresholds):
    a, b = np.random.default_rng(0).integers(0, 256, (2, 20, 203), np.uint8)
    words = bitmaps.packed(a, thresholds[0], 4), bitmaps.packed(b, thresholds[1], 4)
    assert bitmaps.count_differences(*words, *shift) == plain_counts(a, b, shift, thresholds)


def test_each_frame_is_split_at_its_own_level_and_without_its_noisy_pixels():
    comparison = mtb._Comparison(RAMP, RAMP // 2, percentile=50, tolerance=4)
    assert comparison.counts((0, 0)) == (0, 256 - 18)  # halved, 9 levels hold 18 pixels


def test_a_shift_gains_nothing_by_overlapping_less():
    comparison = Counted(lambda shift: (100, 1000) if shift == (0, 0) else (20, 100))
    assert mtb._downhill(comparison, (0, 0), furthest=9) == (0, 0)
    assert comparison.evidence((0, 0), (1, 1)) == pytest.approx((20 - 10) / np.sqrt(20 + 10 + 1))
    assert Counted(lambda _: (0, 0)).rate((0, 0)) == 1


@pytest.mark.parametrize(("differing", "found"), [(100, (0, 0)), (97, (0, 0)), (80, (1, -1))])
def test_a_step_needs_more_than_a_tie(differing, found):
    comparison = Counted(lambda shift: (differing if shift == (1, -1) else 100, 1000))
    assert mtb._downhill(comparison, (0, 0), furthest=9) == found


@pytest.mark.parametrize(("furthest", "found"), [(9, (3, -2)), (2, (2, -2))])
def test_steps_go_on_downhill_as_far_as_is_allowed(furthest, found):
    bowl = Counted(lambda shift: (100 * np.hypot(shift[0] - 3, shift[1] + 2), 1000))
    assert mtb._downhill(bowl, (0, 0), furthest) == found


@pytest.mark.parametrize(
    ("unshifted", "shifted", "believed"), [(100, 40, True), (6, 1, False), (9000, 8000, False)]
)
def test_a_shift_must_mend_much_and_more_than_chance_would(unshifted, shifted, believed):
    comparison = Counted(lambda shift: (unshifted if shift == (0, 0) else shifted, 20_000))
    assert mtb._beats_no_shift(comparison, (2, 1)) == believed


def test_frames_that_share_little_are_left_unshifted():
    own = np.random.default_rng(0).integers(0, 220, (2, 192, 224))
    frames = np.uint8(own + pair((1, 1)) // 8)
    assert shift_between(frames) == (0, 0)


def test_confidence_is_that_of_the_least_distinct_direction():
    stripes = np.uint8(128 + 100 * np.sin(np.arange(96) / 5)) * np.ones((96, 1), np.uint8)
    assert link_between([stripes, stripes]).confidence == 0
    assert link_between([stripes.T.copy()] * 2).confidence == 0
    assert link_between(pair((0, 0))).confidence > 0.8


def test_a_large_frames_minimum_may_be_wider():
    wide_valley = Counted(lambda shift: (0 if max(np.abs(shift)) < 8 else 99, 1000))
    assert mtb._confidence(wide_valley, (0, 0), shorter_side=400) == 0
    assert mtb._confidence(wide_valley, (0, 0), shorter_side=2000) == pytest.approx(9.9 / 12.9)


@pytest.mark.parametrize("shift", [(0, 0), (1, -1), (-6, 3), (13, -11)])
def test_the_search_agrees_with_wards_own(shift):
    frames = pair(shift)
    assert shift_between(frames) == tuple(wards_shift(*frames, bits=3)) == shift


def test_the_pyramid_reaches_further_than_steps_at_one_level_could():
    assert shift_between(pair((25, -30))) == (25, -30)


def test_a_pair_that_is_mostly_black_is_aligned_by_its_lights():
    frames = pair((5, -7)).astype(int)
    crushed = np.uint8((frames - np.percentile(frames, 70, (1, 2), keepdims=True)).clip(0))
    assert shift_between(crushed) == (5, -7)


def test_a_pair_that_is_mostly_clipped_is_aligned_by_its_shadows():
    assert shift_between(pair((5, -7), times=(0.03, 0.12))) == (5, -7)


def test_max_shift_limits_the_search():
    bracket = hdr.Bracket(pair((13, -11)), TIMES[1:3])
    assert hdr.align(bracket, "mtb", 0, max_shift=16).shifts[1].tolist() == [13, -11]
    assert np.abs(hdr.align(bracket, "mtb", 0, max_shift=9).shifts).max() <= 9


def test_a_small_max_shift_needs_no_more_levels_than_it_has_bits():
    first, second = ([*pyramid(frame)[:2], None] for frame in pair((3, -2)))
    assert mtb.find_shift(first, second, 4, max_shift=4).matrix[:2, 2].tolist() == [3, -2]


def test_the_tolerance_keeps_a_fixed_pattern_on_a_plain_wall_from_holding_the_frames_still():
    chance = np.random.default_rng(0)
    wall = np.full((96, 96), 128)
    wall[20:52, 20:52] = np.kron(chance.choice([30, 230], (4, 4)), np.ones((8, 8)))
    pattern = chance.integers(-3, 4, wall.shape)
    bracket = hdr.Bracket(np.uint8([wall + pattern, np.roll(wall, 3, 1) + pattern]), [1, 2])
    assert hdr.align(bracket, "mtb", 0, tolerance=0).shifts[1].tolist() == [0, 0]
    assert hdr.align(bracket, "mtb", 0, tolerance=4).shifts[1].tolist() == [0, 3]


def test_the_bitmaps_that_are_shown_are_wards():
    frames = pair((0, 0))
    found = hdr.align(hdr.Bracket(frames, TIMES[1:3]), "mtb", tolerance=6)
    medians = np.median(frames, (1, 2), keepdims=True)
    np.testing.assert_array_equal(found.mtb, frames > medians)
    np.testing.assert_array_equal(found.exclusion, np.abs(frames - medians) > 6)
    assert found.bitmaps(2).above.shape == (2, 48, 56)


def test_a_light_frames_neighbour_is_shown_at_the_pairs_percentile():
    found = hdr.align(hdr.Bracket(pair((0, 0), times=(0.016, 0.12)), [1, 8]), "mtb")
    np.testing.assert_allclose(found.mtb.mean((1, 2)), 0.83, atol=0.01)


def test_the_difference_is_of_trusted_bits_and_vanishes_once_aligned():
    frames = pair((4, -5))
    found = hdr.align(hdr.Bracket(frames, TIMES[1:3]), "mtb")
    differing, _ = plain_counts(*frames, (0, 0), np.median(frames, (1, 2)))
    assert found.difference(aligned=False).sum((1, 2)).tolist() == [differing, differing]
    assert found.difference(aligned=True)[:, 5:-5, 5:-5].sum() < 0.01 * differing
    assert found.difference(aligned=False, level=1).shape == (2, 96, 112)
