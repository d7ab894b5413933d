"""Against the standards' own numbers."""

import numpy as np
import pytest

from napari_hdr.core import colour


def test_the_srgb_curve_has_a_line_near_black_and_then_a_power():
    linear = np.array([0.001, 0.18, 0.2140411, 1])
    encoded = np.array([0.01292, 0.4613561, 0.5, 1])
    np.testing.assert_allclose(colour.srgb_encode(linear), encoded, 1e-5)
    np.testing.assert_allclose(colour.srgb_decode(encoded), linear, 1e-5)


def test_rec_709_to_xyz_is_the_matrix_of_iec_61966():
    matrix = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    np.testing.assert_allclose(colour.rgb_to_xyz(), matrix, atol=1e-4)
    np.testing.assert_allclose(colour.from_xyz(np.transpose(matrix)), np.eye(3), atol=1e-3)
    np.testing.assert_allclose(colour.luminance(np.eye(3)[None]), [matrix[1]], 1e-6)


def test_rec_2020_to_709_is_the_matrix_of_bt_2407():
    matrix = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
    converted = colour.to_rec709(np.eye(3, dtype=np.float32), colour.REC2020)
    np.testing.assert_allclose(converted.T, matrix, atol=1e-4)


def test_another_white_is_adapted_by_bradford_as_the_icc_profile_of_srgb_is():
    colorants = np.array(
        [[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]]
    )
    xyz_under_d50 = (*colour.CIE_XYZ[:6], *colour.D50)
    shares_of_white = colorants / colorants.sum(1, keepdims=True)
    found = colour.rec709_matrix(xyz_under_d50) @ shares_of_white
    np.testing.assert_allclose(found, np.eye(3), atol=1e-3)


def test_adapting_makes_the_chosen_colour_grey():
    warm = np.array([1.4, 1, 0.5])
    assert colour.adaptation_from(warm) @ warm == pytest.approx([1, 1, 1])


def test_a_picture_changes_primaries_in_linear_light_and_is_clipped():
    halving = np.diag([0.2140411, -1, 2])
    found = colour.picture_in_srgb(np.ones((1, 1, 3), np.float32), halving)
    np.testing.assert_allclose(found, [[[0.5, 0, 1]]], atol=1e-5)


def test_pictures_of_any_depth_run_from_0_to_1():
    for picture in np.uint8([51, 255]), np.uint16([13107, 65535]), np.float32([0.2, 7]):
        assert colour.unit_range(picture) == pytest.approx([0.2, 1])
