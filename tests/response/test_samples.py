"""Which patches a curve is fitted to, and the pairs of levels that they give."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import napari_hdr as hdr
from napari_hdr.core.placement import Placement
from napari_hdr.response import sampling
from napari_hdr.response.pairs import level_pairs
from napari_hdr.response.sampling import (
    Samples,
    chapter_samples,
    evenly_bright,
    given_samples,
    spread_samples,
)


def bracket_of(light, times=(1, 2)):
    return hdr.Bracket(np.float32([np.minimum(light * time, 1) for time in times]), times)


def samples(levels, times):
    levels = np.atleast_3d(np.array(levels, float))
    positions = np.arange(2 * levels.shape[1]).reshape(-1, 2)
    return Samples(positions, levels, np.array(times, float), 1)


def test_a_small_lamp_is_sampled_beside_a_large_wall():
    light = np.full((100, 100), 0.1)
    light[40:50, 40:50] = 0.4
    levels = spread_samples(bracket_of(light), 1).levels[0]
    assert 35 < np.isclose(levels, 0.4).sum() < 65 and 120 < np.isclose(levels, 0.1).sum() < 180


def test_a_brightness_with_only_a_few_places_keeps_them_all():
    assert len(sampling._flatter_half(np.repeat([0, 1], [7, 40]), np.arange(47))) == 7 + 20


def test_the_samples_have_the_times_of_the_plane_that_shows_most():
    planes = np.stack(
        [np.zeros((2, 20, 20)), bracket_of(np.eye(20) * np.arange(20) / 50).frames], 1
    )
    assert spread_samples(hdr.Bracket(planes, [[1, 3], [2, 9]]), 1).times.tolist() == [3, 9]


def test_of_equally_bright_places_the_flatter_are_sampled():
    light = np.full((20, 20), 0.2)
    light[::2, 14::2] = 0.4
    found = spread_samples(bracket_of(light), 1)
    assert found.positions[found.levels[0, :, 0] < 0.3, 1].max() < 13


def test_a_flat_patch_gives_its_mean_and_one_across_an_edge_its_centre():
    light = 0.2 + 0.001 * (-1) ** np.indices((20, 20)).sum(0)
    light[:, 10] = 0.45
    levels = spread_samples(bracket_of(light), 1).levels[0, :, 0]
    np.testing.assert_allclose(levels[levels > 0.21], 0.45)
    assert np.median(np.abs(levels[levels < 0.21] - 0.2)) < 0.0002 and levels.max() > 0.21


def test_no_sample_lies_where_a_frame_has_no_pixels():
    frames = bracket_of(np.linspace(0.1, 0.4, 400).reshape(20, 20)).frames.copy()
    frames[1, :, :8] = np.nan
    assert spread_samples(hdr.Bracket(frames, [1, 2]), 1).positions[:, 1].min() >= 8


def test_no_sample_reaches_past_what_a_moved_frame_covers():
    spans = np.tile([0, 20], (2, 20, 1))
    spans[1] = 5, 17
    placements = np.array(Placement.shifted(spans), object)
    frames = bracket_of(np.linspace(0.1, 0.4, 400).reshape(20, 20)).frames
    bracket = hdr.Bracket(frames, [1, 2], placements=placements)
    columns = sampling._candidates(bracket, 400, size=3)[:, 1]
    assert (columns.min(), columns.max()) == (6, 15)


def test_the_chapter_takes_fifty_flat_valid_patches_and_tops_up_with_brighter_ones(monkeypatch):
    monkeypatch.setattr(sampling, "_CHAPTER_CANDIDATES", 2000)
    light = np.tile(np.geomspace(0.015, 1.5, 480), (130, 1))
    light[:24] *= 1 + 0.3 * (-1) ** np.arange(480)
    found = chapter_samples(bracket_of(light, (1, 4)), 1)
    short, long = found.levels[..., 0]
    assert ((long[:50] > 0.12) & (long[:50] < 0.95)).all()
    assert np.count_nonzero((short > 0.12) & (short < 0.95)) == 50
    assert short[50:].min() > short[:50].max() and short.max() < 0.95
    assert found.positions[:, 0].min() > 24 and pdist(found.positions, "chebyshev").min() >= 12


def test_a_scene_with_no_flat_patches_is_refused_by_the_chapters_sampling():
    light = np.random.default_rng(0).uniform(0.1, 0.5, (20, 20))
    with pytest.raises(hdr.HdrError, match="too few flat patches"):
        chapter_samples(bracket_of(light), 1)


def test_a_given_point_is_the_mean_of_five_by_five_pixels_and_those_outside_are_dropped():
    light = np.random.default_rng(0).uniform(0.1, 0.5, (20, 20))
    points = [[7, 4.6, 10.2], [7, 8, 8], [7, 12, 3], [7, -1, 3], [7, 3, 20]]
    found = given_samples(bracket_of(light), 2, points)
    assert found.positions.tolist() == [[5, 10], [8, 8], [12, 3]]
    assert found.levels[0, 0, 0] == pytest.approx(light[3:8, 8:13].mean() / 2)


@pytest.mark.parametrize(("points", "words"), [([1, 2], "shape"), ([[1, 2], [3, 4]], "three")])
def test_too_few_points_are_refused(points, words):
    with pytest.raises(hdr.HdrError, match=words):
        given_samples(bracket_of(np.full((8, 8), 0.2)), 1, points)


def test_patches_are_thinned_to_even_steps_of_brightness():
    crowded_in_the_dark = np.linspace(0, 1, 1000) ** 4
    kept = evenly_bright(samples([crowded_in_the_dark], [1]), 5)
    np.testing.assert_allclose(kept.levels.ravel(), [0, 0.25, 0.5, 0.75, 1], atol=0.005)


def test_a_pair_holds_the_medians_of_patches_that_are_alike_in_the_longer_frame():
    short = [0.30, 0.9, 0.31, 0.32, 0.1]
    long = [0.601, 0.602, 0.603, 0.604, 0.2]
    pairs = level_pairs(samples([long, short], [6, 2]))
    np.testing.assert_allclose(pairs.short, [0.1, 0.315])
    np.testing.assert_allclose(pairs.long, [0.2, 0.6025])
    np.testing.assert_allclose(pairs.log_ratio, np.log(3))
    assert pairs.members.tolist() == [1, 4]


def test_frames_up_to_two_steps_apart_are_paired_unless_their_times_are_alike():
    pairs = level_pairs(samples([[0.1], [0.2], [0.3], [0.4]], [1, 2, 6, 6.1]))
    np.testing.assert_allclose(np.sort(np.exp(pairs.log_ratio)), [2, 3, 3.05, 6])


def test_clipped_and_black_levels_make_no_pair():
    pairs = level_pairs(samples([[0.2, 0.7, 0.99, 0], [0.4, 0.99, 0.9, 0]], [1, 2]))
    assert pairs.long.tolist() == [0.4]


@pytest.mark.parametrize(("with_red_clipped", "expected"), [(1, [0.4]), (9, [0.4, 0.8])])
def test_a_colour_beside_a_clipped_one_serves_only_if_little_else_does(with_red_clipped, expected):
    long = np.array([[0.4, 0.4, 0.4]] + with_red_clipped * [[1, 0.8, 0.8]])
    pairs = level_pairs(samples([long / 2, long], [1, 2]))
    assert pairs.long[pairs.channel == 1].tolist() == expected
