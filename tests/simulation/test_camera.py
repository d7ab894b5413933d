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
