"""Over random cameras and scenes: right within the interval, or a doubt that names the cause."""

import numpy as np
import pytest
from lab import doubts

import napari_hdr as hdr
from napari_hdr.simulation.scenes import scene

SCENES = {"cells": scene("cells")[0], "beads": scene("beads"), "spot": scene("spot")}
SCENES["room"] = np.ascontiguousarray(scene("room")[::2, 100:600:2, 1])
# Each fault's range, and the word that a doubt about it must have.
FAULTS = {
    "knee": ((0.1, 0.4), None),
    "bleaching": ((0.03, 0.5), "bleach"),
    "shutter_offset": ((0.05, 2), "shutter"),
    "flicker": ((0.02, 0.2), "flicker"),
    "outliers": ((0.01, 0.3), "outlier"),
    "drift": ((0.1, 4), "movement"),
}


def trial(seed):
    """A camera, a scene and at most one fault."""
    chance = np.random.default_rng(seed)
    name, fault = str(chance.choice(list(SCENES))), str(chance.choice([*FAULTS, "none"]))
    camera = {
        "exposures": int(chance.integers(4, 7)),
        "stops": chance.uniform(1.5, 3),
        "bias": chance.uniform(-2, 0),
        "bits": int(chance.choice([10, 12, 14, 16])),
        "noise": chance.uniform(0.6, 2),
    }
    if fault in FAULTS:
        camera[fault] = float(np.exp(chance.uniform(*np.log(FAULTS[fault][0]))))
    shot = hdr.simulate(SCENES[name], curve="linear", seed=seed, **camera)
    done = hdr.run(shot.bracket)
    truth = shot.truth * (shot.response.white - shot.response.black)
    sigmas = np.abs(done.radiance - truth) / done.merged.uncertainty
    measured = ~done.merged.lower_bound
    lit = measured & (truth > 10 * truth.min())
    return name, fault, camera, done, sigmas[measured], sigmas[lit if lit.sum() > 50 else measured]


@pytest.mark.parametrize("seed", range(40))
def test_a_result_is_right_or_says_why_not(seed):
    _, fault, _, done, everywhere, lit = trial(seed)
    found = [note for code, note in doubts(done).items() if code != "clipped"]
    right = (
        min(np.mean(everywhere < 1.96), np.mean(lit < 1.96)) > 0.85
        and np.mean(everywhere > 8) < 2e-4
    )
    word = FAULTS.get(fault, (None, None))[1]
    assert done.response.method == "linear"
    if word is None:
        assert right and not found
    else:
        assert right or any(word in note for note in found)
