"""The papers' objective claims, as means over the scenes."""

from functools import partial
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.alignment.motions import displacement
from napari_hdr.core.colour import luminance
from napari_hdr.formats import two_layer
from napari_hdr.formats.trial import try_format

from .common import seconds, table

MERGES = "Debevec", "luminance-chrominance", "our default"


def mean(scenes, figure):
    return np.mean([figure(scene) for scene in scenes.values()], 0)


def alignment(scene, degrees):
    """The share of brackets whose frames are all within two pixels at every corner."""
    successes = []
    for seed in range(4):
        rng, size = np.random.default_rng(seed), np.array(scene.shape[:2])
        still, matrices, frames = hdr.simulate(scene, seed=seed).bracket, [], []
        for n, frame in enumerate(still.frames):
            angle, shift = (
                np.radians(rng.uniform(-degrees, degrees)) * (n != 2),
                rng.integers(-12, 13, 2) * (n != 2),
            )
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            matrices.append(np.vstack([np.c_[turn, size / 2 - turn @ size / 2 + shift], (0, 0, 1)]))
            back = np.linalg.inv(matrices[-1])
            frames.append(
                np.dstack(
                    [
                        ndimage.affine_transform(c, back, order=1, mode="mirror")
                        for c in frame.transpose(2, 0, 1)
                    ]
                )
            )
        found = (
            hdr.align(hdr.Bracket(frames, still.times), m, 2).matrices for m in ("mtb", "auto")
        )
        successes.append(
            [
                max(displacement(np.linalg.solve(a, b), size) for a, b in zip(matrices, each)) <= 2
                for each in found
            ]
        )
    return 100 * np.mean(successes, 0)


def noise(scene, sigma):
    """Pirinen adds noise to the encoded frames, and merges with a response from clean ones."""
    clean = hdr.simulate(scene, noise=0).bracket
    frames = clean.frames + np.random.default_rng(0).normal(0, sigma, clean.frames.shape)
    noisy = hdr.Bracket(np.uint8(np.rint(frames).clip(0, 255)), clean.times)
    response = hdr.recover_response(clean, "debevec")
    merges = (
        hdr.merge(noisy, response, weighting="debevec"),
        hdr.merge_luma_chroma(noisy, hdr.recover_response(clean, "pirinen")),
        hdr.merge(noisy, response),
    )
    own_range = [hdr.metrics.nrstd(merged.radiance) for merged in merges]
    # NRSTD divides by each image's own range, so a merge with brighter lamps seems cleaner.
    ranges = [relative_range(merged.radiance) for merged in merges]
    one_range = np.multiply(own_range, ranges) / relative_range(scene)
    return 1e5 * np.array([*own_range, *one_range])


def relative_range(radiance):
    """NRSTD's denominator, with the image scaled to a median of 1."""
    grey = np.nan_to_num(radiance).mean(-1)
    return np.ptp(ndimage.uniform_filter(grey, 7)) / np.median(grey)


def encoding(scene, format, settings):
    trial = try_format(scene, format, **settings)
    pictures = [hdr.tonemap(image, "icam06") for image in (scene, trial.decoded)]
    shares = hdr.metrics.s_cielab_shares(*pictures).values()
    return hdr.metrics.s_cielab(*pictures), *(100 * s for s in shares), 100 * trial.bits / 96


def distortion(scene, format, settings):
    scale = 1 / np.median(luminance(scene))
    if settings.get("mode") == "ratio in JPEG 2000":  # the paper's coder with Ward's prediction
        predicted = two_layer._predicted
        with patch.object(
            two_layer, "_predicted", lambda seen, _: predicted(seen, {"mode": "ratio"})
        ):
            trial = try_format(scene, format, **settings | {"mode": "hill"})
    else:
        trial = try_format(scene, format, **settings)
    pictures = (
        hdr.tonemap(image, "reinhard", key=0.18, white=1e4) for image in (scene, trial.decoded)
    )
    return (
        trial.bits,
        1000 * hdr.metrics.daly_error(scale * scene, scale * trial.decoded),
        hdr.metrics.delta_e(*pictures),
    )


def imitation(scene, operator):
    local = hdr.tonemap(scene, operator).image
    ways = [
        partial(hdr.tonemap, scene, "pava", imitate=operator, recover_detail=d)
        for d in (False, True)
    ]
    errors = [np.sqrt(np.mean(luminance(way().image - local) ** 2)) for way in ways]
    large = scene.repeat(3, 0).repeat(3, 1)
    its_time = seconds(partial(hdr.tonemap, large, operator))
    times = [seconds(partial(way.func, large, "pava", **way.keywords)) for way in ways]
    return *errors, *(its_time / time for time in times)


def run(scenes):
    table(
        ["rotation up to", "mtb, % of brackets", "auto, % of brackets"],
        ([f"{d}°", *mean(scenes, partial(alignment, degrees=d))] for d in (0, 0.1, 0.3, 1)),
    )
    table(
        ["NRSTD × 10⁵ at σ", *MERGES, *(f"{name}, one range" for name in MERGES)],
        ([f"{s}/255", *mean(scenes, partial(noise, sigma=s))] for s in (0, 5, 15, 25)),
    )
    encodings = {
        "RGBE": ("rgbe", {}),
        **{f"gamma TIFF, {n} bits": ("gamma-tiff", {"bits": n}) for n in (12, 16)},
    }
    table(
        ["encoding", "S-CIELAB", "% over 2", "% over 5", "% of float"],
        (
            [name, *mean(scenes, partial(encoding, format=f, settings=s))]
            for name, (f, s) in encodings.items()
        ),
    )
    coders = {
        f"{name}, rate {rate}": ("two-layer-jpeg", settings | {"rate": rate})
        for name, settings in {
            "Hill, polynomial": {},
            "Hill, modified Ward": {"colour": "ward"},
            "ratio image, JPEG": {"mode": "ratio"},
            "ratio image, JPEG 2000": {"mode": "ratio in JPEG 2000"},
        }.items()
        for rate in (0.25, 0.9, 2, 4)
    }
    coders |= {f"Ultra HDR, quality {q}": ("ultrahdr", {"quality": q}) for q in (75, 90, 95, 98)}
    table(
        ["coder", "bits a pixel", "Daly error × 1000", "ΔE"],
        (
            [name, *mean(scenes, partial(distortion, format=f, settings=s))]
            for name, (f, s) in coders.items()
        ),
    )
    header = (
        "pava imitating",
        "RMS error, curve",
        "with detail",
        "times as fast, curve",
        "with detail",
    )
    table(
        header,
        (
            [name, *mean(scenes, partial(imitation, operator=name))]
            for name in ("reinhard-local", "ashikhmin", "retinex", "durand", "fattal")
        ),
    )
