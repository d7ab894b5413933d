"""Thurstone's Case V."""

import numpy as np
import pytest
from scipy import stats

import napari_hdr as hdr
from napari_hdr.perception import thurstone_interval, thurstone_scale
from napari_hdr.perception.scaling import score_intervals


@pytest.mark.parametrize(("percent", "distance"), [(76, 1), (92, 2)])
def test_the_theses_distances(percent, distance):
    scores = thurstone_scale([[0, percent], [100 - percent, 0]])
    np.testing.assert_allclose(scores, [distance / 2, -distance / 2], atol=0.01)


def test_with_every_pair_a_score_is_the_mean_of_its_z_scores():
    """Singnoo's Eq. 2.27."""
    wins = np.array([[10, 15, 12], [5, 10, 17], [8, 3, 10]])
    expected = np.sqrt(2) * stats.norm.ppf(wins / 20).mean(1)
    np.testing.assert_allclose(thurstone_scale(wins), expected)


@pytest.mark.parametrize("wins", [[[0, 24], [0, 0]], [[0, 0], [24, 0]]])
def test_a_unanimous_pair_counts_half_an_answer_more_each_way(wins):
    assert np.ptp(thurstone_scale(wins)) == pytest.approx(np.sqrt(2) * stats.norm.ppf(24.5 / 25))


def test_a_pair_that_never_met_is_placed_by_the_others():
    scores = thurstone_scale([[0, 76, 0], [24, 0, 76], [0, 24, 0]])
    np.testing.assert_allclose(scores, [1, 0, -1], atol=0.01)


@pytest.mark.parametrize(
    ("wins", "message"),
    [
        ([[0, 1, 2], [1, 0, 2]], "square table"),
        ([[0]], "square table"),
        ([[0, -1], [3, 0]], "square table"),
        ([[0, np.inf], [3, 0]], "square table"),
        ([[0, 1, 0], [1, 0, 0], [0, 0, 0]], "never compared"),
    ],
)
def test_a_table_that_gives_no_scale_is_refused(wins, message):
    with pytest.raises(hdr.HdrError, match=message):
        thurstone_scale(wins)


def test_the_interval_of_two_scores_is_the_binomial_error_carried_through():
    error_of_share = np.sqrt(0.8 * 0.2 / 50)
    error_of_distance = np.sqrt(2) * error_of_share / stats.norm.pdf(stats.norm.ppf(0.8))
    np.testing.assert_allclose(score_intervals([[0, 40], [10, 0]]), 1.96 * error_of_distance / 2)


def test_the_interval_holds_the_truth_95_times_in_100():
    truth = np.array([0.5, 0, -0.5])
    shares = stats.norm.cdf((truth[:, None] - truth) / np.sqrt(2))
    held = []
    for draws in np.random.default_rng(0).binomial(24, shares, (400, 3, 3)):
        wins = np.triu(draws, 1) + np.triu(24 - draws, 1).T
        held.append(np.abs(thurstone_scale(wins) - truth) < score_intervals(wins))
    assert 0.925 < np.mean(held) < 0.975


def test_singnoos_interval_for_24_observers():
    assert thurstone_interval(24) == pytest.approx(0.2829, abs=1e-4)
    with pytest.raises(hdr.HdrError, match="at least one"):
        thurstone_interval(0)


def test_intervals_go_by_the_scale_and_not_by_the_shares_that_were_seen():
    """In a circle of wins all scores are equal, as they are when every pair is split."""
    circle = [[0, 18, 2], [2, 0, 18], [18, 2, 0]]
    np.testing.assert_allclose(score_intervals(circle), score_intervals(np.full((3, 3), 10)))
