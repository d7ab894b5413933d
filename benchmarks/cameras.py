"""A real bracket has no known truth. So its odd and even frames are merged apart, and compared."""

import numpy as np

import napari_hdr as hdr

from .common import table

FEWEST_FRAMES = 5
CHANGED = 0.1  # stops


def load_brackets(folder):
    """One for each subfolder. By default, our simulated camera's."""
    if folder is None:
        return {name: hdr.simulate(name, exposures=7).bracket for name in ("room", "night")}
    brackets = {p.name: hdr.load_bracket(p) for p in sorted(folder.iterdir()) if p.is_dir()}
    if not brackets:
        raise SystemExit(f"There are no folders of frames in {folder}.")
    return brackets


def halves(bracket, response):
    """Their median distance in stops, and the share of values within 1 and 1.96 error bars."""
    a, b = (
        hdr.merge(hdr.Bracket(bracket.frames[first::2], bracket.times[first::2]), response)
        for first in (0, 1)
    )
    lit = np.atleast_3d((a.radiance > 0) & (b.radiance > 0)).all(-1)
    measured = lit & ~a.lower_bound & ~b.lower_bound
    stops = np.abs(np.log2(a.radiance[measured] / b.radiance[measured]))
    sigmas = (np.abs(a.radiance - b.radiance) / np.hypot(a.uncertainty, b.uncertainty))[measured]
    return np.median(stops), 100 * np.mean(sigmas < 1), 100 * np.mean(sigmas < 1.96)


def row(name, bracket):
    bracket = hdr.align(bracket).apply(bracket, crop=True)
    response = hdr.recover_response(bracket)
    merged = hdr.merge(bracket, response)
    before, after = (
        np.atleast_3d(each.radiance).sum(-1) for each in (merged, hdr.deghost(bracket, response))
    )
    return [
        name,
        len(bracket),
        *(halves(bracket, response) if len(bracket) >= FEWEST_FRAMES else ["-"] * 3),
        "yes" if any(note.code == "movement" for note in merged.notes) else "no",
        f"{100 * np.mean(np.abs(np.log2(after / before)) > CHANGED):.2f}",
    ]


def run(folder):
    header = (
        "bracket",
        "frames",
        "halves apart, stops",
        "within 1σ, %",
        "within the 95% interval, %",
    )
    table(
        [*header, "movement noted", "changed by deghosting, %"],
        (row(*each) for each in load_brackets(folder).items()),
    )
