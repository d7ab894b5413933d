"""Each stage at 2.1 and 20.7 megapixels, beside merely reading and writing its arrays."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

import napari_hdr as hdr
from napari_hdr.core.threads import over_rows

from .common import large_bracket, seconds, table


def touch(source, written):
    """Read every byte of `source` and fill a new array like `written`, on every core."""
    words = source.reshape(-1).view(np.uint64).reshape(480, -1)
    over_rows(lambda top, bottom: words[top:bottom].max(), len(words))
    if written is not None:
        out = np.empty_like(written)
        over_rows(lambda top, bottom: out[top:bottom].fill(1), len(out))


def measure(tiles):
    bracket = large_bracket(tiles)
    frames, alignment = bracket.frames, hdr.align(bracket)
    turned = alignment.with_shifts(alignment.shifts + 0.4)
    aligned = alignment.apply(bracket)
    response = hdr.recover_response(aligned)
    radiance = hdr.merge(aligned, response).radiance
    stages = {
        "align, mtb": (lambda: hdr.align(bracket, "mtb"), frames, None),
        "align, auto": (lambda: hdr.align(bracket), frames, None),
        "resample five frames": (lambda: turned.apply(bracket), frames, frames),
        "recover the response": (lambda: hdr.recover_response(aligned), frames, None),
        "merge": (lambda: hdr.merge(aligned, response).radiance, frames, radiance),
        "uncertainty": (lambda: hdr.merge(aligned, response).uncertainty, frames, radiance),
        "deghost": (lambda: hdr.deghost(aligned, response).radiance, frames, radiance),
        "fuse": (lambda: hdr.fuse(aligned).image, frames, radiance),
        "remove flare": (
            lambda: hdr.remove_flare(radiance, threshold=50).radiance,
            radiance,
            radiance,
        ),
    }
    for name in "reinhard", "durand", "pava", "auto":
        stages[f"tone map, {name}"] = partial(hdr.tonemap, radiance, name), radiance, radiance
    return {
        name: (seconds(work, 2), seconds(partial(touch, *arrays)))
        for name, (work, *arrays) in stages.items()
    }


def run(scenes):
    small, large = measure((2, 3)), measure((6, 10))
    table(
        ["seconds", "2.1 MP", "its arrays", "20.7 MP", "its arrays"],
        ([name, *small[name], *large[name]] for name in small),
    )
    with tempfile.TemporaryDirectory() as cache:

        def python(*arguments):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )

        whole = partial(
            python, "-c", "import napari_hdr as h; h.run(h.simulate(shake=4).bracket).picture"
        )
        compiling = seconds(whole, 1) - seconds(whole, 1)
        table(
            ["start", "seconds"],
            [
                ["`napari-hdr --help`", seconds(partial(python, "-m", "napari_hdr", "--help"))],
                ["compiling, on the first run", compiling],
            ],
        )
