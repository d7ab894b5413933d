import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, linear_frames, scene, stops_off
from scipy import ndimage

import napari_hdr as hdr

LIGHT = scene(240, 320, rgb=False)
SHIFTS = np.array([[9, -14], [-3, 5], [0, 0], [6, 11]])
CORNERS = np.array([[0, 0, 240, 240], [0, 320, 0, 320], [1, 1, 1, 1]])


def seen_through(matrix):
    places = np.linalg.inv(matrix) @ np.vstack(
        [np.indices(LIGHT.shape).reshape(2, -1), np.ones(LIGHT.size)]
    )
    return ndimage.map_coordinates(LIGHT, places[:2] / places[2], order=1, mode="reflect").reshape(
        LIGHT.shape
    )


def shifted():
    return [ndimage.shift(LIGHT, shift, order=0, mode="reflect") for shift in SHIFTS]


@pytest.mark.parametrize(
    "camera",
    [gamma_frames, lambda views: np.stack([linear_frames(v)[n] for n, v in enumerate(views)])],
)
@pytest.mark.parametrize("method", ["mtb", "auto"])
def test_known_shifts_are_found(method, camera):
    found = hdr.align(hdr.Bracket(camera(shifted()), TIMES), method, reference=2)
    np.testing.assert_allclose(found.shifts, SHIFTS, atol=0.05)
    assert found.confident.all()


@pytest.mark.parametrize(
    ("motion", "matrix"),
    [
        (
            "rigid",
            [[np.cos(0.02), -np.sin(0.02), 4.3], [np.sin(0.02), np.cos(0.02), -2.6], [0, 0, 1]],
        ),
        ("similarity", [[1.02, -0.01, 1], [0.01, 1.02, -5], [0, 0, 1]]),
        ("affine", [[1.015, 0.01, -2], [0, 0.99, 3], [0, 0, 1]]),
        ("homography", [[1, 0.005, 2], [0, 1, 1], [5e-5, -4e-5, 1]]),
    ],
)
def test_each_motion_is_found_to_a_tenth_of_a_pixel(motion, matrix):
    frames = gamma_frames([LIGHT, seen_through(matrix)], TIMES[1:3])
    found = hdr.align(hdr.Bracket(frames, TIMES[1:3]), reference=0, motion=motion).matrices[1]
    ours, true = found @ CORNERS, matrix @ CORNERS
    np.testing.assert_allclose(ours[:2] / ours[2], true[:2] / true[2], atol=0.1)


@pytest.mark.parametrize("method", ["mtb", "auto"])
def test_a_black_frame_follows_its_neighbour_and_is_reported(method):
    frames = gamma_frames(shifted())
    frames[0] = np.random.default_rng(0).integers(0, 3, LIGHT.shape)
    found = hdr.align(hdr.Bracket(frames, TIMES), method, reference=2)
    assert found.confident.tolist() == [False, True, True, True]
    np.testing.assert_array_equal(found.matrices[0], found.matrices[1])
    assert "frame 0" in found.notes[0]


def test_frames_that_are_aligned_are_not_resampled():
    bracket = hdr.Bracket(gamma_frames(LIGHT), TIMES)
    assert hdr.align(bracket).apply(bracket) is bracket


def test_borders_that_a_frame_misses_get_no_weight():
    bracket = hdr.Bracket(gamma_frames(shifted()), TIMES)
    found = hdr.align(bracket, "mtb", reference=2)
    merged = hdr.merge(found.apply(bracket), GAMMA)
    assert not merged.weights[3, -6:].any() and not merged.weights[3, :, -11:].any()
    assert merged.weights[3, -7].any()
    assert found.apply(bracket, crop=True).size == (240 - 12, 320 - 25)


def test_flow_undoes_a_sway_that_no_matrix_can():
    light = LIGHT[:120, :160]
    rows, columns = np.indices(light.shape)
    swayed = ndimage.map_coordinates(
        light, [rows, columns + 2.5 * np.sin(rows / 20)], order=1, mode="reflect"
    )
    bracket = hdr.Bracket(gamma_frames([light, swayed], TIMES[:2]), TIMES[:2])
    rigid, dense = (
        stops_off(hdr.merge(hdr.align(bracket, m, 0).apply(bracket), GAMMA).radiance, light)
        for m in ("auto", "flow")
    )
    assert dense < 0.4 * rigid


def test_a_simpler_motion_leaves_a_zoom_undone():
    frames = gamma_frames([LIGHT, seen_through(np.diag([1.01, 1.01, 1]))], TIMES[1:3])
    bracket = hdr.Bracket(frames, TIMES[1:3])
    shift, rigid = (hdr.align(bracket, motion=m).matrices[0, :2, :2] for m in ("shift", "rigid"))
    np.testing.assert_allclose(shift, np.eye(2), atol=1e-9)
    assert np.linalg.det(rigid) == pytest.approx(1)
