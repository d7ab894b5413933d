import numpy as np
import pytest
from lab import Lab, assert_honest, doubts, held, run, sigmas
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.placement import Placement
from napari_hdr.merging.probe import probe

REJECT = {"merge": {"reject_outliers": True}}


@pytest.mark.parametrize(
    ("scene", "track", "charge"),
    [
        ("waves", (1, 1), 3_000),
        ("waves", (1, 6), 70_000),
        ("waves", (2, 2), 3_000),
        ("beads", (1, 1), 70_000),
        ("beads", (1, 6), 3_000),
        ("beads", (2, 2), 70_000),
    ],
)
def test_cosmic_rays_are_pointed_to_and_dropped(scene, track, charge):
    lab = Lab()
    light = getattr(lab, scene)(2e5)
    hit = ndimage.maximum_filter(lab.rng.random((4, *light.shape)) < 3e-4, (1, *track))
    frames = lab.frames(light, spoil=lambda counts, n: counts + charge * hit[n])
    plain, cleaned = run(frames), run(frames, **REJECT)
    assert list(doubts(plain)) == ["outliers"] and "reject_outliers" in doubts(plain)["outliers"]
    assert not doubts(cleaned)
    assert np.abs(sigmas(cleaned.merged, light, hit.sum(0) == 1)).max() < 4.5
    assert_honest(cleaned.merged, light)


def test_rejecting_leaves_a_clean_bracket_unbiased():
    lab = Lab(gain=8, read=1)
    light = lab.waves(2e4, 2)
    frames = lab.frames(light)
    plain, cleaned = run(frames).radiance, run(frames, **REJECT).radiance
    assert np.mean(~np.isclose(plain, cleaned, rtol=1e-3, atol=0.01)) < 2e-4


def test_blooming_is_named_and_dropped():
    lab = Lab()
    light = 30 + lab.spot(9e6, 3, (80, 100))

    def bloom(counts, n):
        for _ in range(600):
            spilt = np.maximum(counts - 66_000, 0)
            counts = counts - spilt + (np.roll(spilt, 1, 0) + np.roll(spilt, -1, 0)) / 2
        return counts

    frames = lab.frames(light, spoil=bloom)
    assert "blooming" in doubts(run(frames))["outliers"]
    assert sigmas(run(frames, **REJECT).merged, light).max() < 5


def test_what_moves_is_called_movement():
    lab = Lab()
    views = [lab.waves(2e5) + lab.spot(1e5, 9, (80, 40 + 30 * n)) for n in range(4)]
    assert list(doubts(run(lab.frames(views)))) == ["movement"]


def test_the_probe_shows_a_dropped_frame():
    lab = Lab()
    light = lab.waves(2e4)
    frames = lab.frames(light)
    frames[3, 9, 9] += 9000
    merged = run(frames, **REJECT).merged
    reading = probe(merged, (9, 9))
    assert reading.weights[3] == 0 and reading.merged == pytest.approx(merged.radiance[9, 9])
    assert held(hdr.deghost(merged.bracket, reject_outliers=True), light) > 0.9


def dropped(known_merge, values, times, **camera):
    """Whether each frame is left out of one pixel."""
    merged = known_merge(values, times, reject_outliers=True, **camera)
    return (merged.weights.ravel() == 0).tolist()


@pytest.mark.parametrize(("excess", "outlier"), [(20, False), (24, True)])
def test_an_outlier_lies_five_sigmas_and_a_hundredth_above_another(known_merge, excess, outlier):
    """That is 5 × 3√2 + 1.2 counts. It is the brighter frame that goes."""
    assert dropped(known_merge, [200 + excess, 200], [1, 1], gain=0) == [outlier, False]


@pytest.mark.parametrize("cause", [{"time_error": 0.1}, {"misfit": 0.04}, {"black_error": 20.0}])
def test_what_a_known_error_explains_is_no_outlier(known_merge, cause):
    values, times = [225, 500], [1, 4]
    assert dropped(known_merge, values, times, gain=0) == [True, False]
    assert dropped(known_merge, values, times, gain=0, **cause) == [False, False]


@pytest.mark.parametrize(("photons", "outlier"), [(54, False), (56, True)])
def test_shot_noise_is_taken_as_if_the_brighter_frame_were_right(known_merge, photons, outlier):
    """Beside a frame with none, n photons may be 5 √(2n) + 2.5, and a hundredth more."""
    values = [100 + photons, 100]
    assert dropped(known_merge, values, [1, 1], gain=1, read=0.1) == [outlier, False]


def test_a_picture_has_more_slack_and_no_witness_near_black(known_merge):
    picture = {"curve": np.linspace(0, 1, 256), "gain": 0, "read": 0.1}
    assert dropped(known_merge, [115, 100], [1, 1], **picture) == [False, False]
    assert dropped(known_merge, [125, 100], [1, 1], **picture) == [True, False]
    assert dropped(known_merge, [125, 10], [1, 1], **picture) == [False, False]


def test_a_clipped_frame_is_no_witness(known_merge):
    assert dropped(known_merge, [900, 1100], [1, 4]) == [False, True]


def test_a_frame_is_left_out_beside_its_clipped_pixels_if_another_has_them(known_merge):
    frames = np.stack([np.full((5, 9), value, np.uint16) for value in (200, 500)])
    frames[:, 2, 2] = 400, 1100
    frames[:, 2, 6] = 1100
    weights = known_merge(frames, [1, 4], reject_outliers=True).weights
    assert np.argwhere(weights[1, :, :5] == 0).tolist() == [[1, 2], [2, 1], [2, 2], [2, 3], [3, 2]]
    assert weights[:, 2, 5].all()


@pytest.mark.parametrize("resampled", [False, True])
def test_a_resampled_frame_may_be_off_at_an_edge(known_merge, resampled):
    frames = np.uint16([[[200] * 4 + [800] * 4]] * 2)
    frames[1, 0, 3] = 400
    noise_kept = np.array([1, 0.7 if resampled else 1])
    placement = Placement(np.tile([0, 8], (2, 1, 1)), noise_kept, np.zeros(2))
    merged = known_merge(
        frames, [1, 1], gain=0, reject_outliers=True, placements=np.array(placement)
    )
    assert (merged.weights[1, 0, 3] > 0) == resampled


def test_the_witness_is_the_frame_that_is_surest_of_a_dark_pixel(known_merge):
    """The shortest is darker still, but too noisy to rule anything out."""
    assert dropped(known_merge, [100, 300, 900], [1, 100, 100], gain=0) == [False, False, True]
