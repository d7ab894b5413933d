import numpy as np
import pytest
from lab import Lab, assert_honest, doubts, held, run, sigmas
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.merging.probe import probe

REJECT = {"merge": {"reject_outliers": True}}


@pytest.mark.parametrize("charge", [3_000, 70_000])
@pytest.mark.parametrize("track", [(1, 1), (1, 6), (2, 2)])
@pytest.mark.parametrize("scene", ["waves", "beads"])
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
    plain, cleaned = (
        run(frames, **how).radiance for frames in [lab.frames(light)] for how in ({}, REJECT)
    )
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
