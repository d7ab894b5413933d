"""Operators beside pfstools'. It needs Debian's pfstools and pfstmo."""

import shutil
import subprocess
import tempfile

import numpy as np

import napari_hdr as hdr
from napari_hdr.core.colour import luminance, srgb_decode

from .common import table


def cases(grey):
    """pfstools takes Durand's sigma in pixels, and his ranges in natural logarithms."""
    sigma = 0.02 * max(grey.shape)
    candelas = 100 / np.exp(np.log(grey[grey > 0]).mean())  # for a log average of 100 cd/m²
    return {
        "reinhard": ("reinhard02 --key 0.18", {"key": 0.18}),
        "drago": ("drago03 --bias 0.85", {"bias": 0.85}),
        "durand": (
            f"durand02 --sigma-s {sigma} --sigma-r {0.4 * np.log(10)} --base-contrast {np.log(30)}",
            {"contrast": 30, "spatial": 0.02, "tonal": 0.4},
        ),
        "fattal": ("fattal02", {}),
        "reinhard-devlin": ("reinhard05", {}),
        # At its default of 200 rounds, pfstools' solver stops early on a noisy scene.
        "mantiuk06": ("mantiuk06 --itmax 2000 --tol 1e-5", {}),
        "mantiuk08": ("mantiuk08", {}),
        "pattanaik": (f"pattanaik00 --mul {candelas} --cone 300 --rod 300", {"adaptation": 100}),
    }


def pfstmo(arguments, grey):
    with tempfile.TemporaryDirectory() as folder:
        hdr.write(f"{folder}/in.pfm", np.dstack([grey] * 3))
        line = f"pfsinpfm in.pfm | pfstmo_{arguments} | pfsoutpfm out.pfm"
        subprocess.run(line, shell=True, cwd=folder, check=True, capture_output=True)
        result = luminance(hdr.read(f"{folder}/out.pfm"))
    return srgb_decode(result) if arguments == "mantiuk08" else result  # which encodes its own


def run(scenes):
    if not shutil.which("pfstmo_drago03"):
        print("Skipped: pfstmo is not installed.")
        return
    found = {}
    for grey in map(luminance, scenes.values()):
        for name, (arguments, settings) in cases(grey).items():
            ours, theirs = (
                srgb_decode(hdr.tonemap(grey, name, **settings).image),
                pfstmo(arguments, grey),
            )
            shown = (np.minimum(ours, theirs) > 0.002) & (np.maximum(ours, theirs) < 0.99)
            a, b = np.log2(ours[shown]), np.log2(theirs[shown])
            found.setdefault(name, []).append(
                [np.corrcoef(a, b)[0, 1], np.median(a - b), np.std(a - b)]
            )
    header = (
        "operator",
        "correlation of log display",
        "ours brighter by, stops",
        "the rest, RMS stops",
    )
    table(header, ([name, *np.mean(rows, 0)] for name, rows in found.items()))
