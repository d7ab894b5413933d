"""Okuda and Adami's prediction of radiance from its picture."""

import numpy as np
import pytest
from cameras import LUMA, scene

import napari_hdr as hdr
from napari_hdr.formats.prediction import fit_hill, inverse_hill
from napari_hdr.formats.trial import try_format

LEVELS = np.linspace(0.02, 0.9, 3200)


@pytest.mark.parametrize("knee", [0.5, 0.8125])
def test_the_hill_function_is_found_and_ends_where_the_radiance_scatters(knee):
    radiance = 3 * (LEVELS / (1 - LEVELS)) ** (1 / 1.5)
    above = knee <= LEVELS
    radiance[above] = radiance[~above][-1] + 40 * (LEVELS[above] - knee)
    radiance[above] += 2 * (-1) ** np.arange(above.sum())
    k, n, found, slope = hill = fit_hill(LEVELS, radiance)
    assert (k, n, found) == pytest.approx((3, 1.5, knee), 0.01)
    assert slope == pytest.approx(40, 0.35)
    assert inverse_hill(np.array(0.25), hill) == pytest.approx(3 / 3 ** (1 / 1.5), 0.01)


def test_the_writer_predicts_with_its_fit():
    grey = scene() @ LUMA
    picture = grey**0.8 / (grey**0.8 + 10)
    parts = try_format(grey, "two-layer-jpeg", base=picture, quality=100).parts
    assert np.median(np.abs(parts["residual"])) < 0.03
    assert hdr.metrics.stops_error(grey, parts["prediction"]) < 0.2
