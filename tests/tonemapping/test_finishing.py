import numpy as np
import pytest

import napari_hdr as hdr

RAMP = np.linspace(0.2, 0.6, 10_000, dtype=np.float32).reshape(100, 100)


@pytest.mark.parametrize(
    ("name", "gamma"),
    [
        ("entropy", 1 / np.log(4)),
        ("linear-fit", (0.5 + 0.62) / 1.62),
        ("sigmoid-fit", 1.071 - 0.1827 * np.log(2.005 / (0.5 - 0.1434) - 1)),
        ("moroney", 2.5**-0.5),
        ("moroney-local", 2**-0.5),
        ("ciecam97s", 0.69 * (1 + 0.0509**0.5) / 2),
        ("ciecam02", 0.69 * (1.48 + 0.0509**0.5) / 2),
    ],
)
def test_each_predictor_is_its_formula_and_brightens_a_dark_image(name, gamma):
    image = hdr.finish(np.full((20, 20, 3), 0.25), auto_gamma=name).image
    np.testing.assert_allclose(image, 0.25**gamma, 1e-3)
    assert gamma < 1


def test_black_and_white_points():
    expected = ((RAMP - 0.24) / 0.32).clip(0, 1)
    np.testing.assert_allclose(
        hdr.finish(RAMP, black_point=10, white_point=90).image, expected, atol=1e-3
    )


def test_equalising_makes_the_levels_even():
    np.testing.assert_allclose(
        hdr.finish(RAMP**2, equalise=True).image.ravel(), np.linspace(0, 1, 10_000), atol=0.01
    )
