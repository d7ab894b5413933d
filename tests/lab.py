"""A scientific camera and scenes in counts a second, written apart from the package's simulator."""

import numpy as np

import napari_hdr as hdr

SECONDS = np.array([0.005, 0.02, 0.08, 0.32])


class Lab:
    def __init__(self, seed=0, gain=0.5, read=2.0, black=200, top=65535, size=(160, 200)):
        self.rng = np.random.default_rng(seed)
        self.gain, self.read, self.black, self.top = gain, read, black, top
        self.y, self.x = np.indices(size)

    def waves(self, peak=3e6, orders=3):
        """Smooth and dense, from `peak` down so many orders of magnitude."""
        wave = np.sin(self.x / 17 + np.sin(self.y / 23)) * np.cos(self.y / 13 + 1)
        return peak * 10 ** (-orders / 2 * (1 + wave))

    def spot(self, peak, waist, at=(70.4, 93.2)):
        return peak * np.exp(-2 * ((self.y - at[0]) ** 2 + (self.x - at[1]) ** 2) / waist**2)

    def beads(self, peak=2e6, count=12, shift=(0, 0)):
        places = np.random.default_rng(1).uniform(15, np.subtract(self.y.shape, 15), (count, 2))
        peaks = np.geomspace(peak / 200, peak, count)
        return 30 + sum(self.spot(own, 4, at + shift) for own, at in zip(peaks, places))

    def frames(self, light, seconds=SECONDS, spoil=lambda counts, n: counts):
        """`light` is one scene, or a list with one for each frame."""
        views = light if isinstance(light, list) else [light] * len(seconds)
        frames = []
        for n, (view, time) in enumerate(zip(views, seconds)):
            counts = spoil(self.gain * self.rng.poisson(view * time / self.gain), n)
            frames.append(counts + self.black + self.rng.normal(0, self.read, view.shape))
        return np.rint(frames).clip(0, self.top).astype(np.uint8 if self.top < 256 else np.uint16)

    def bracket(self, light, seconds=SECONDS, **options):
        """Exposed for `seconds`, and stating `SECONDS`."""
        return hdr.Bracket(self.frames(light, seconds, **options), SECONDS)


def run(source, **stages):
    source = hdr.Bracket(source, SECONDS) if isinstance(source, np.ndarray) else source
    return hdr.run(source, hdr.Recipe(**stages))


def sigmas(merged, truth, where=...):
    return ((np.asarray(merged.radiance) - truth) / np.asarray(merged.uncertainty))[where]


def held(merged, truth, where=...):
    """The share of the truth that lies within the 95% interval."""
    return np.mean(np.abs(sigmas(merged, truth, where)) < 1.96)


def assert_honest(merged, truth, where=..., low=0.92, high=0.985):
    share = held(merged, truth, where)
    assert low <= share <= high, share


def doubts(result):
    return {note.code: note for note in result.notes if note.level != "fact"}
