import numpy as np
import pytest
from cameras import scene

import napari_hdr as hdr
from napari_hdr.simulation import judge
from napari_hdr.simulation.camera import sample


def test_the_room_spans_five_orders():
    assert hdr.metrics.dynamic_range(sample("room").truth, ignore=0) > 5


def test_the_noise_is_shot_noise():
    bracket = hdr.simulate(np.ones((200, 200)), curve="linear", bits=14, exposures=3).bracket
    signal = (bracket.frames[1] - 409.0) / (16383 - 409)
    assert signal.var() == pytest.approx(signal.mean() / 12_000, rel=0.05)


@pytest.mark.parametrize("settings", [{}, {"curve": "linear", "bits": 12}, {"bits": 6}])
def test_the_truth_is_what_the_stages_find(settings):
    shot = hdr.simulate(scene(200, 260), shake=5, **settings)
    result = hdr.run(shot.bracket)
    assert judge.alignment_error(shot, result.alignment) < 0.3
    assert judge.response_error(shot, result.response) < 0.1
    assert judge.radiance_error(shot, result.radiance)[0] < 0.1


@pytest.mark.parametrize(
    ("fault", "gains"),
    [
        ({"shutter_offset": 1}, [2, 1.25, 1.0625]),
        # By the middle of each frame, the doses are 0.5, 3 and 13.
        ({"bleaching": 0.5}, 0.5 ** (np.array([0, 2.5, 12.5]) / 12.5)),
    ],
)
def test_faults_change_each_frames_light_as_they_say(fault, gains):
    plain, faulty = (
        hdr.simulate(np.ones((8, 8)), exposures=3, bias=-2, curve="linear", bits=16, noise=0, **own)
        for own in ({}, fault)
    )
    signals = [shot.bracket.frames.mean((1, 2)) - shot.response.black for shot in (plain, faulty)]
    np.testing.assert_allclose(signals[1] / signals[0], gains, rtol=2e-3)


def test_the_knee_the_outliers_and_the_drift_are_as_asked():
    camera = {"curve": "linear", "bits": 12, "noise": 0}
    plain = hdr.simulate("cells", **camera).bracket.frames
    bent = hdr.simulate("cells", knee=0.3, **camera).bracket.frames
    np.testing.assert_array_equal(bent[plain < 2890], plain[plain < 2890])
    assert bent.max() == pytest.approx(102 + 0.97 * 3993, abs=2)
    hit = hdr.simulate("cells", outliers=1, **camera).bracket.frames
    assert np.mean(hit[0] > plain[0]) == pytest.approx(0.01, rel=0.1)
    steps = np.diff(hdr.simulate("beads", drift=1.5).matrices[:, :2, 2], axis=0)
    np.testing.assert_allclose(np.hypot(*steps.T), 1.5)
