"""Scenes and cameras for the tests, written apart from the package's own simulator."""

import numpy as np
import tifffile
from PIL import Image
from PIL.TiffImagePlugin import IFDRational
from scipy import ndimage

import napari_hdr as hdr

TIMES = np.array([1, 4, 16, 64]) / 1000
LUMA = np.float32([0.2126, 0.7152, 0.0722])


def scene(height=120, width=160, seed=0, rgb=True):
    """Textured, and about ten stops wide: `TIMES` covers it, with white at 1."""
    rng = np.random.default_rng(seed)
    layers = [ndimage.gaussian_filter(rng.normal(size=(height, width)), s) for s in (1.5, 4, 16)]
    stops = sum(weight * layer / layer.std() for weight, layer in zip((0.4, 0.8, 1.6), layers))
    light = 16 * 2 ** (stops - stops.mean()).clip(-5, 5)
    tint = 2 ** (3 * ndimage.gaussian_filter(rng.normal(size=(height, width, 3)), (4, 4, 0)))
    return np.float32(light[..., None] * tint if rgb else light)


def sense(exposure, seed=0, well=10_000, read=3):
    rng = np.random.default_rng(seed)
    return (
        rng.poisson(np.minimum(exposure, 2) * well) + rng.normal(0, read, exposure.shape)
    ) / well


def gamma_frames(views, times=TIMES):
    """8 bits with a power of 1/2.2. `views` is one scene, or a list with one for each frame."""
    views = views if isinstance(views, list) else [views] * len(times)
    levels = [
        sense(view * t, n).clip(0, 1) ** (1 / 2.2) for n, (view, t) in enumerate(zip(views, times))
    ]
    return np.uint8(np.rint(255 * np.array(levels)))


def linear_frames(light, times=TIMES):
    """12 bits, black at 100, with a gain of 0.3995 counts an electron."""
    counts = [100 + 3995 * sense(light * t, n) for n, t in enumerate(times)]
    return np.uint16(np.rint(counts).clip(0, 4095))


GAMMA = hdr.Response(np.linspace(0, 1, 256) ** 2.2)
LINEAR = hdr.Response.linear(black=100, white=4095)


def stops_off(found, truth):
    """RMS, after one scale."""
    return float(np.std(np.log2(np.maximum(found, 1e-9) / truth)))


def exif(seconds, f_number=8, iso=100, **more):
    tags, codes = Image.Exif(), {"apex": 0x9201, "taken": 0x9003, "balance": 0xA403}
    tags[0x0112] = more.pop("orientation", 1)
    ratios = {0x829A: seconds, 0x829D: f_number}
    inner = {code: IFDRational(round(value * 120_000), 120_000) for code, value in ratios.items()}
    tags.get_ifd(0x8769).update(inner | {0x8827: iso} | {codes[k]: v for k, v in more.items()})
    return tags


def save_jpegs(folder, frames, tags, prefix="img"):
    folder.mkdir(parents=True, exist_ok=True)
    for n, (frame, own) in enumerate(zip(frames, tags)):
        Image.fromarray(frame).save(folder / f"{prefix}{n}.jpg", quality=97, exif=own)
    return folder


def jpeg_folder(folder, seed=0):
    return save_jpegs(folder, gamma_frames(scene(seed=seed)), map(exif, TIMES))


BAYER = np.array([[0, 1], [1, 2]])


def save_dng(
    path, light, seconds, neutral=(0.5, 1, 0.7), clip=16383, pattern=BAYER, tags=(), black=512
):
    """A sensor with sRGB primaries, which states a black of 512 and a white of 16383.

    `clip` and `black` are what it really has. With no `pattern` the DNG is linear.
    """
    counts = np.minimum(np.add(black, light * neutral * seconds * 15871), clip)
    counts = np.uint16(np.rint(counts).clip(0, 16383))
    own, samples, kind = list(tags), 3, {"photometric": 34892, "planarconfig": "contig"}
    if pattern is not None:
        rows, columns = np.indices(light.shape[:2]) % len(pattern)
        counts = np.take_along_axis(counts, pattern[rows, columns, None], 2)[..., 0]
        own += [
            (33421, "H", 2, pattern.shape),
            (33422, "B", pattern.size, pattern.ravel().tolist()),
        ]
        samples, kind = 1, {"photometric": "cfa"}
    from_xyz = np.array(
        [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]
    )

    def rationals(values):
        return [part for value in np.ravel(values) for part in (round(value * 10_000), 10_000)]

    tags = [
        (271, "s", 0, "Test"),
        (272, "s", 0, "Camera"),
        *own,
        (33434, "2I", 1, rationals([seconds])),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50714, "H", samples, (512,) * samples),
        (50717, "H", samples, (16383,) * samples),
        (50721, "2i", 9, rationals(np.diag(neutral) @ from_xyz)),
        (50728, "2I", 3, rationals(neutral)),
        (50778, "H", 1, 21),
    ]
    tifffile.imwrite(path, counts, extratags=tags, metadata=None, subfiletype=0, **kind)
