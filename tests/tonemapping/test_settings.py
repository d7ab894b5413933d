"""Each operator's each setting acts in the direction that its help says."""

import numpy as np
import pytest
from cameras import scene

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.tonemapping.table import OPERATORS
from napari_hdr.tonemapping.tonemap import operator_settings

LIGHT = scene(48, 64)
GREY = scene(48, 64, rgb=False)
TEXTURE = 1 + 0.1 * (-1) ** np.arange(64)[:, None]  # stripes, which do not pass for noise
STEP = np.where(np.arange(96) < 48, 1, 300) * np.ones((64, 1))
RAMP = np.geomspace(1, 1e4, 96) * np.ones((64, 1))

# Each measure takes a function that gives the picture of a scene.


def logs(image):
    return np.log(srgb_decode(image) + 1e-4)


def brightness(picture_of):
    return picture_of(GREY).image.mean()


def shadows(picture_of):
    return np.percentile(picture_of(GREY).image, 10)


def burnt_out(picture_of):
    return (picture_of(GREY).image > 0.999).mean()


def contrast(picture_of):
    """Between a dark part and a bright one."""
    dark, bright = np.percentile(logs(picture_of(GREY).image), [20, 80])
    return bright - dark


def gentle_contrast(picture_of):
    """The same, in a scene that any display can show."""
    return logs(picture_of(GREY**0.2).image).std()


def range_of_a_ramp(picture_of):
    row = logs(picture_of(RAMP).image)[32]
    return row[80] - row[30]


def slope_on_the_display(picture_of):
    return picture_of(GREY).intermediates["attenuation"].mean()


def texture(picture_of):
    """Between neighbours."""
    middle = logs(picture_of(RAMP * TEXTURE).image)[20:44, 40:56]
    return np.abs(np.diff(middle, axis=0)).mean()


def detail(picture_of):
    """What is left out of the base layer."""
    return picture_of(GREY).intermediates["detail"].std()


def surround_size(picture_of):
    return picture_of(GREY).intermediates["chosen-scale"].mean()


def halo(picture_of):
    """How far the light of a bright half reaches into what the dark half is adapted to."""
    adaptation = picture_of(STEP).intermediates["adaptation"][32]
    return adaptation[43] - adaptation[0]


def gain_of_large_gradients(picture_of):
    return picture_of(STEP * TEXTURE).intermediates["attenuation"][32, 48]


def gain_of_small_gradients(picture_of):
    return picture_of(STEP).intermediates["attenuation"][32, 0]


def colourfulness(picture_of):
    return np.ptp(logs(picture_of(LIGHT).image), axis=-1).mean()


def cast(picture_of):
    image = picture_of(GREY[..., None] * [2, 1, 0.5]).image
    return (image[..., 0] - image[..., 2]).mean()


# Operator, setting, a measure, a value at which it is lower, and one at which it is higher.
DIRECTIONS = [
    ("auto", "brightness", brightness, -1, 1),
    ("auto", "compression", range_of_a_ramp, 1.5, 0),
    ("auto", "detail", texture, 0, 2),
    ("auto", "night", brightness, 1, 0),
    ("linear", "white", burnt_out, 99, 80),
    ("log", "white", burnt_out, 99, 80),
    ("log", "knee", shadows, 5, 0.05),
    ("reinhard", "key", brightness, 0.1, 0.5),
    ("reinhard", "white", burnt_out, 10, 0.5),
    ("reinhard-local", "key", brightness, 0.1, 0.5),
    ("reinhard-local", "sharpening", surround_size, 2, 12),
    ("reinhard-local", "threshold", surround_size, 0.01, 0.3),
    ("reinhard-devlin", "intensity", brightness, -3, 3),
    ("reinhard-devlin", "contrast", shadows, 0.3, 0.9),
    ("reinhard-devlin", "light_adaptation", contrast, 1, 0),
    ("reinhard-devlin", "colour_adaptation", cast, 1, 0),
    ("drago", "bias", shadows, 1, 0.6),
    ("tumblin", "adaptation", contrast, 0.01, 100),
    ("tumblin", "display", contrast, 1000, 30),
    ("tumblin", "contrast", contrast, 10, 1000),
    ("histogram", "contrast", range_of_a_ramp, 10, 300),
    ("durand", "contrast", contrast, 3, 100),
    ("durand", "spatial", detail, 0.02, 0.2),
    ("durand", "tonal", detail, 0.05, 1),
    ("ashikhmin", "threshold", surround_size, 0.05, 1),
    ("ashikhmin", "adaptation", shadows, 3, 3000),
    ("retinex", "surround", halo, 0.01, 0.1),
    ("retinex", "scales", detail, 4, 1),
    ("fattal", "alpha", gain_of_large_gradients, 0.02, 1),
    ("fattal", "alpha", gain_of_small_gradients, 0.02, 1),
    ("fattal", "beta", gain_of_large_gradients, 0.6, 0.95),
    ("fattal", "noise", gain_of_small_gradients, 0.5, 0.005),
    ("hybrid", "detail", texture, 0.5, 3),
    ("hybrid", "brightness", brightness, 0.5, 2),
    ("hybrid", "spatial", detail, 0.02, 0.2),
    ("hybrid", "tonal", detail, 0.02, 0.5),
    ("pava", "imitate", range_of_a_ramp, "retinex", "reinhard-local"),
    ("pava", "recover_detail", texture, False, True),
    ("pava", "example", brightness, GREY / GREY.max(), (GREY / GREY.max()) ** 0.2),
    ("pava", "its_settings", brightness, "key=0.1", "key=0.5"),
    ("pava", "unsharp", texture, 0, 1),
    ("icam06", "contrast", contrast, 0.6, 0.85),
    ("icam06", "adaptation", colourfulness, 1, 10_000),
    ("icam06", "surround", contrast, 1, 1.5),
    ("pattanaik", "adaptation", colourfulness, 0.001, 100),
    ("pattanaik", "before", brightness, 1e5, 10),
    ("pattanaik", "seconds", brightness, 0.01, 100),
    ("meylan", "surround", halo, 0.02, 0.2),
    ("meylan", "past_edges", halo, 0.2, 1),
    ("mantiuk06", "factor", texture, 1, 0.1),
    ("mantiuk08", "display", slope_on_the_display, 30, 1000),
    ("mantiuk08", "ambient", slope_on_the_display, 5000, 0),
    ("mantiuk08", "enhancement", gentle_contrast, 0.6, 1.4),
]
# What else must be set for a setting to matter.
BESIDE = {
    ("pattanaik", "before"): {"seconds": 0.05},
    ("pattanaik", "seconds"): {"before": 1e4},
    ("mantiuk08", "display"): {"ambient": 2000},
}


@pytest.mark.parametrize(
    ("operator", "setting", "measure", "less", "more"),
    DIRECTIONS,
    ids=[f"{operator}-{setting}" for operator, setting, *_ in DIRECTIONS],
)
def test_a_setting_acts_in_its_direction(operator, setting, measure, less, more):
    def measured(value):
        settings = {setting: value, **BESIDE.get((operator, setting), {})}
        return measure(lambda light: hdr.tonemap(light, operator, **settings))

    assert measured(more) > 1.05 * measured(less) >= 0


def test_no_setting_lacks_a_direction():
    declared = {(operator, name) for operator in OPERATORS for name in operator_settings(operator)}
    assert declared == {(operator, setting) for operator, setting, *_ in DIRECTIONS}


@pytest.mark.parametrize(
    ("operator", "settings", "message"),
    [
        ("drago", {"bais": 0.7}, "Did you mean 'bias'"),
        ("drago", {"bias": 2}, "from 0.5 to 1"),
        ("dargo", {}, "Did you mean 'drago'"),
    ],
)
def test_a_bad_setting_is_named(operator, settings, message):
    with pytest.raises(hdr.HdrError, match=message):
        hdr.tonemap(GREY, operator, **settings)
