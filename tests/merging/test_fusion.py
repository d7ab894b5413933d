"""Exposure fusion, against Mertens, Kautz and Van Reeth's (2007) steps written with SciPy."""

import numpy as np
import pytest
from cameras import gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core.placement import Placement
from napari_hdr.core.sensor import Flat, Sensor

FRAMES = gamma_frames(scene(61, 83))
LEVELS = FRAMES / 255
BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


def laplacians(grey):
    return np.abs([ndimage.laplace(frame, mode="nearest") for frame in grey])


def bell(levels):
    return np.exp(-((levels - 0.5) ** 2) / (2 * 0.2**2))


# With our floors of 0.001, which leave flat and grey areas to exposedness.
CONTRAST = laplacians(LEVELS @ [0.299, 0.587, 0.114]) + 1e-3
SATURATION = np.hypot(LEVELS.std(-1), 1e-3)
EXPOSEDNESS = bell(LEVELS).prod(-1)


def blurred(image):
    for axis in 0, 1:
        image = ndimage.correlate1d(image, BINOMIAL, axis, mode="nearest")
    return image


def doubled(image, shape):
    padded = np.pad(image, [(1, 1), (1, 1), (0, 0)], "edge")
    spaced = np.zeros((2 * padded.shape[0], 2 * padded.shape[1], padded.shape[2]))
    spaced[::2, ::2] = 4 * padded
    return blurred(spaced)[2 : 2 + shape[0], 2 : 2 + shape[1]]


def blended(images, weights, halvings):
    """The detail of this level under these weights, on top of the blend of the next."""
    if not halvings:
        return (weights * images).sum(0)
    smaller = np.array([blurred(image)[::2, ::2] for image in images])
    smaller_weights = np.array([blurred(weight)[::2, ::2] for weight in weights])
    shape = images.shape[1:]
    details = images - [doubled(image, shape) for image in smaller]
    coarse = blended(smaller, smaller_weights, halvings - 1)
    return (weights * details).sum(0) + doubled(coarse, shape)


def srgb(light):
    return 1.055 * np.power(light, 1 / 2.4) - 0.055


def test_the_three_measures_are_the_papers():
    fused = hdr.fuse(FRAMES)
    np.testing.assert_allclose(fused.contrast, CONTRAST, 2e-3)
    np.testing.assert_allclose(fused.saturation, SATURATION, 2e-3)
    np.testing.assert_allclose(fused.exposedness, EXPOSEDNESS, 2e-3)


@pytest.mark.parametrize("powers", [(1, 1, 1), (2, 0.5, 0), (0, 2, 0.5)])
def test_the_picture_is_a_blend_of_pyramids_by_the_measures_to_their_powers(powers):
    contrast, saturation, exposedness = powers
    weights = CONTRAST**contrast * SATURATION**saturation * EXPOSEDNESS**exposedness
    weights /= weights.sum(0)
    fused = hdr.fuse(FRAMES, contrast=contrast, saturation=saturation, exposedness=exposedness)
    np.testing.assert_allclose(fused.weights, weights, atol=1e-3)
    picture = blended(LEVELS, weights[..., None], halvings=5).clip(0, 1)
    np.testing.assert_allclose(fused.image, picture, atol=1e-3)


def test_grey_frames_have_contrast_and_one_bell():
    grey = LEVELS[..., 1]
    weights = (laplacians(grey) + 1e-3) * bell(grey)
    np.testing.assert_allclose(
        hdr.fuse(FRAMES[..., 1]).weights, weights / weights.sum(0), atol=1e-3
    )


@pytest.mark.parametrize("frame", [FRAMES[2], FRAMES[2, ..., 0] * np.uint16(257)])
def test_equal_frames_fuse_to_themselves(frame):
    np.testing.assert_allclose(
        hdr.fuse([frame, frame]).image, frame / np.iinfo(frame.dtype).max, atol=1e-4
    )


def test_fusion_shows_what_the_middle_frame_clips():
    clipped = (FRAMES[2] == 255).all(-1)
    assert np.mean(hdr.fuse(FRAMES).image[clipped] < 0.99) > 0.8


def test_a_frame_has_no_weight_where_it_does_not_lie():
    spans = np.tile([0, 83], (4, 61, 1))
    spans[2] = 10, 70
    bracket = hdr.Bracket(FRAMES, [1] * 4, placements=np.array(Placement.shifted(spans)))
    weight = hdr.fuse(bracket).weights[2]
    assert weight[:, :10].max() < 1e-6 and weight[:, 70:].max() < 1e-6
    assert weight[:, 10:70].mean() > 0.1


def test_nan_and_infinity_spoil_no_picture():
    frames = np.float32(LEVELS)
    frames[1, 5, 5:8] = np.array([np.nan, np.inf, -np.inf])[:, None]
    difference = hdr.fuse(frames).image - hdr.fuse(FRAMES).image
    assert np.abs(difference[30:]).max() < 0.01


def test_linear_frames_are_developed_into_pictures_first():
    flat = Flat(np.full((8, 8, 3), 0.5), np.ones(3), np.zeros(3), 0, 1, False, np.zeros(3))
    sensor = Sensor(black=100, white=1100, linear=True, balance=np.array([2, 1, 1.5]), flat=flat)
    bracket = hdr.Bracket(np.full((2, 8, 8, 3), 200, np.uint16), [1, 1], sensor=sensor)
    np.testing.assert_allclose(hdr.fuse(bracket).image[4, 4], srgb([0.4, 0.2, 0.3]), 1e-3)


def test_a_linear_colour_that_clips_is_raised_to_the_others():
    sensor = Sensor(black=100, white=1100, linear=True, balance=np.array([1, 0.5, 0.8]))
    frames = np.tile(np.uint16([900, 1100, 1100]), (2, 8, 8, 1))
    picture = hdr.fuse(hdr.Bracket(frames, [1, 1], sensor=sensor)).image
    np.testing.assert_allclose(picture[4, 4], srgb([0.8] * 3), 1e-3)
