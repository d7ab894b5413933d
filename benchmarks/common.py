import time

import numpy as np

import napari_hdr as hdr
from napari_hdr.core.filters import factor_for, shrink
from napari_hdr.simulation.scenes import scene


def load_scenes(folder):
    """Strictly positive, and at most 1,024 pixels on a side."""
    if folder is None:
        return {name: scene(name) for name in ("room", "night")}
    scenes = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".exr", ".hdr", ".pfm", ".tif"):
            image = hdr.read(path)
            image = shrink(
                image if image.ndim == 3 else np.dstack([image] * 3), factor_for(image.shape, 1024)
            )
            scenes[path.stem] = np.maximum(image, 1e-3 * np.median(image[image > 0]))
    if not scenes:
        raise SystemExit(f"There are no radiance files in {folder}.")
    return scenes


def seconds(work, runs=3):
    """The median of a few, after one that compiles."""
    work()
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def large_bracket(tiles):
    """Five shifted frames of the room, repeated `tiles` times down and across."""
    small = hdr.simulate("room").bracket
    frames = np.tile(small.frames, (1, *tiles, 1))
    return hdr.Bracket(
        np.stack([np.roll(f, (2 * n, -3 * n), (0, 1)) for n, f in enumerate(frames)]), small.times
    )


def table(header, rows):
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print(
            "| "
            + " | ".join(cell if isinstance(cell, str) else f"{cell:.3g}" for cell in row)
            + " |",
            flush=True,
        )
