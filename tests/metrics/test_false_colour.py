"""Luminance as colours."""

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import napari_hdr as hdr
from napari_hdr.metrics.false_colour import FalseColour

TURBO = matplotlib.colormaps["turbo"]
RAMP = np.geomspace(1, 1e4, 2001, dtype=np.float32)[None]


def test_equal_ratios_are_equal_steps_of_colour():
    image = FalseColour(RAMP, rgb=False, unit="relative").image
    expected = TURBO([0, 0.25, 0.5, 0.75, 1.0])[:, :3]
    np.testing.assert_allclose(image[0, ::500] / 255, expected, atol=0.025)


def test_no_light_is_black_and_neither_it_nor_one_hot_pixel_sets_the_range():
    light = RAMP.copy()
    light[0, :4] = 0, -1, np.nan, 1e9
    colours = FalseColour(light, rgb=False, unit="relative")
    assert not colours.image[0, :3].any()
    assert colours.range == pytest.approx((1, 1e4), 0.05)


def test_an_even_image_gets_a_range_of_one_order_from_its_luminance():
    green = np.full((2, 2, 3), (0, 10, 0), np.float32)
    assert FalseColour(green, rgb=True, unit="relative").range == pytest.approx((7.152, 71.52))


def test_the_legend_is_logarithmic_and_names_the_unit():
    axes = Figure().subplots()
    FalseColour(RAMP, rgb=False, unit="cd/m²").draw_legend(axes)
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "luminance, cd/m²")
    assert axes.get_xlim() == pytest.approx((1, 1e4), 0.02)


def test_a_narrow_picture_is_widened_for_its_legend_and_a_stack_is_refused():
    height, width, _ = hdr.false_colour(RAMP[:, :20]).image.shape
    assert height > 30 and width == 400
    with pytest.raises(hdr.HdrError, match="one plane"):
        hdr.false_colour(np.ones((2, 5, 5)))
