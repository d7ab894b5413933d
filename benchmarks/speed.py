"""Each stage at 2.1 and 20.7 megapixels, beside merely reading and writing its arrays."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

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
        "ghost variance": (
            lambda: hdr.merge(aligned, response).ghost_variance,
            frames,
            radiance[..., 0],
        ),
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
        name: (seconds(work), seconds(partial(touch, *arrays)))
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

        frames = simulated_folder(Path(cache))
        whole = partial(python, "-m", "napari_hdr", "merge", frames, "-o", f"{cache}/a.jpg")
        start = time.perf_counter()
        whole()
        first = time.perf_counter() - start
        table(
            ["start", "seconds"],
            [
                ["`napari-hdr --help`", seconds(partial(python, "-m", "napari_hdr", "--help"))],
                ["merging a small hand-held bracket, the first time ever", first],
                ["and later", seconds(whole)],
            ],
        )


def simulated_folder(parent):
    bracket, folder = hdr.simulate(shake=4).bracket, parent / "frames"
    folder.mkdir()
    for frame, exposure in zip(bracket.frames, bracket.times):
        Image.fromarray(frame).save(folder / f"{1000 * exposure:.4f}ms.png")
    return folder
