"""Each stage against the simulated camera's truth, as a mean over the scenes."""

import numpy as np

import napari_hdr as hdr
from napari_hdr.simulation import judge
from napari_hdr.tonemapping.table import OPERATORS

from .common import table


def figures(scene):
    shot = hdr.simulate(scene, exposures=7)
    for method in "auto", "debevec", "mitsunaga-nayar", "robertson":
        yield (
            f"response '{method}', RMS stops",
            judge.response_error(shot, hdr.recover_response(shot.bracket, method)),
        )
    for name in "noise", "debevec", "hat", "mann-picard", "mitsunaga-nayar":
        merged = hdr.merge(shot.bracket, shot.response, weighting=name)
        yield f"weighting '{name}', RMS stops", judge.radiance_error(shot, merged.radiance)[0]

    shot = hdr.simulate(scene[..., 1], exposures=7, curve="linear", bits=12)
    merged = hdr.merge(shot.bracket, shot.response)
    miss = np.abs(merged.radiance - shot.truth * (shot.response.white - shot.response.black))
    yield (
        "truth within the 95% interval, %",
        100 * np.mean((miss < 1.96 * merged.uncertainty)[~merged.lower_bound]),
    )

    shot = hdr.simulate(scene, shake=12)
    yield "alignment, worst corner, px", judge.alignment_error(shot, hdr.align(shot.bracket))
    shot = hdr.simulate(scene, exposures=7, mover=True)
    for name, merged in {
        "kept": hdr.merge(shot.bracket),
        "removed": hdr.deghost(shot.bracket, reference=3),
    }.items():
        yield f"ghosts {name}, RMS stops", judge.radiance_error(shot, merged.radiance)[0]


def run(scenes):
    found = [dict(figures(scene)) for scene in scenes.values()]
    table(
        ["figure", "mean"], ([name, np.mean([each[name] for each in found])] for name in found[0])
    )
    scores = {
        name: np.mean([hdr.metrics.tmqi(s, hdr.tonemap(s, name)) for s in scenes.values()])
        for name in OPERATORS
    }
    table(["operator", "mean TMQI"], sorted(scores.items(), key=lambda item: -item[1]))
