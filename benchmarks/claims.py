"""The papers' objective claims, as means over the scenes."""

from functools import partial
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.alignment.refine import displacement
from napari_hdr.core.colour import luminance
from napari_hdr.formats.trial import try_format

from .common import seconds, table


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
        hdr.merge(noisy, response, weighting="hat"),
        hdr.merge_luma_chroma(noisy, hdr.recover_response(clean, "pirinen")),
        hdr.merge(noisy, response),
    )
    return [1e5 * hdr.metrics.nrstd(merged.radiance) for merged in merges]


def encoding(scene, format, settings):
    trial = try_format(scene, format, **settings)
    pictures = (hdr.tonemap(image, "reinhard-local") for image in (scene, trial.decoded))
    return hdr.metrics.s_cielab(*pictures), 100 * trial.bits / 96


def distortion(scene, format, settings):
    trial, scale = try_format(scene, format, **settings), 1 / np.median(luminance(scene))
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
    # The thesis runs the operator on every pixel, where ours work small. So make it do the same.
    large = scene.repeat(3, 0).repeat(3, 1)
    quick = seconds(partial(hdr.tonemap, large, "pava", imitate=operator), 2)
    usual = seconds(partial(hdr.tonemap, large, operator), 2)
    with patch("napari_hdr.tonemapping.scene.WORKING_SIDE", 10_000):
        return *errors, seconds(partial(hdr.tonemap, large, operator), 1) / quick, usual / quick


def run(scenes):
    table(
        ["rotation up to", "mtb, % of brackets", "auto, % of brackets"],
        ([f"{d}°", *mean(scenes, partial(alignment, degrees=d))] for d in (0, 0.1, 0.3, 1)),
    )
    table(
        ["NRSTD × 10⁵ at σ", "RGB, hat", "luminance-chrominance", "our default"],
        ([f"{s}/255", *mean(scenes, partial(noise, sigma=s))] for s in (0, 5, 15, 25)),
    )
    encodings = {
        "RGBE": ("rgbe", {}),
        **{f"gamma TIFF, {n} bits": ("gamma-tiff", {"bits": n}) for n in (12, 16)},
    }
    table(
        ["encoding", "S-CIELAB", "% of float"],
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
            "ratio image": {"mode": "ratio"},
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
        "times as fast as it on every pixel",
        "as it at the working size",
    )
    table(
        header,
        (
            [name, *mean(scenes, partial(imitation, operator=name))]
            for name in ("reinhard-local", "ashikhmin", "retinex", "durand", "fattal")
        ),
    )
