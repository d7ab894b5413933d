import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, linear_frames, scene, stops_off
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.alignment import mtb, warp
from napari_hdr.alignment.grey import to_grey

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


@pytest.mark.parametrize("shift", [(0, 0), (3, 70), (-5, -1), (2, -64)])
def test_packed_words_count_as_the_plain_bitmaps_do(shift):
    a, b = gamma_frames(LIGHT)[1:3, :, :203].copy()
    (above, trusted), (over, sure) = (
        mtb.threshold_bitmaps(a, 70, 4),
        mtb.threshold_bitmaps(b, 130, 4),
    )
    over, sure = (ndimage.shift(bits, np.negative(shift), order=0) for bits in (over, sure))
    expected = ((above ^ over) & trusted & sure).sum(), (trusted & sure).sum()
    assert mtb._compare(mtb._packed(a, 70, 4), mtb._packed(b, 130, 4), *shift) == expected


def test_grey_is_wards_formula():
    frame = gamma_frames(scene())[2]
    np.testing.assert_array_equal(to_grey(frame, 0, 255), frame @ np.array([54, 183, 19]) // 256)


def test_borders_that_a_frame_misses_get_no_weight():
    bracket = hdr.Bracket(gamma_frames(shifted()), TIMES)
    found = hdr.align(bracket, "mtb", reference=2)
    merged = hdr.merge(found.apply(bracket), GAMMA)
    assert not merged.weights[3, -6:].any() and not merged.weights[3, :, -11:].any()
    assert merged.weights[3, -7].any()
    assert found.apply(bracket, crop=True).size == (240 - 12, 320 - 25)


def test_resampling_keeps_clipped_pixels_clipped_and_a_ramp_exact():
    frame = np.tile(np.arange(0, 200, 10, np.uint8), (8, 1))[..., None]
    frame[4, 10], out = 255, np.empty_like(frame)
    warp.warp(frame, np.array([[1, 0, 0], [0, 1, 0.5], [0, 0, 1.0]]), 251, out)
    assert out[4, 9:11, 0].tolist() == [255, 255]
    assert out[1, 1:-2, 0].tolist() == list(range(15, 185, 10))


def test_flow_undoes_a_sway_that_no_matrix_can():
    rows, columns = np.indices(LIGHT.shape)
    swayed = ndimage.map_coordinates(
        LIGHT, [rows, columns + 2.5 * np.sin(rows / 30)], order=1, mode="reflect"
    )
    bracket = hdr.Bracket(gamma_frames([LIGHT, swayed], TIMES[:2]), TIMES[:2])
    rigid, dense = (
        stops_off(hdr.merge(hdr.align(bracket, m, 0).apply(bracket), GAMMA).radiance, LIGHT)
        for m in ("auto", "flow")
    )
    assert dense < 0.4 * rigid


def test_shifts_can_be_corrected_by_hand():
    found = hdr.align(hdr.Bracket(gamma_frames(LIGHT), TIMES)).with_shifts(SHIFTS)
    np.testing.assert_allclose(found.matrices[:, :2, 2], SHIFTS)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_warp_is_catmull_rom_within_its_four_nearest_pixels(channels):
    frame = np.ascontiguousarray(scene(30, 40)[..., :channels])
    matrix, out = np.array([[1.02, 0.1, -2.3], [-0.1, 0.9, 4.6], [0, 0, 1]]), np.empty_like(frame)
    warp.warp(frame, matrix, np.inf, out)
    places = np.einsum("ij,jyx->iyx", matrix[:2], [*np.indices((30, 40)), np.ones((30, 40))])
    places = places.clip(0, np.array([29, 39])[:, None, None])
    rows, columns = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)[:, None, None]
    taps = frame[rows.clip(0, 29)[:, None], columns.clip(0, 39)]
    d = np.abs(places[:, None] - [rows, columns])
    down, across = np.where(d < 1, 1.5 * d**3 - 2.5 * d**2 + 1, -0.5 * (d - 1) * (d - 2) ** 2)
    cubic, near = np.einsum("ayx,byx,abyxc->yxc", down, across, taps), taps[1:3, 1:3]
    expected, inside = (
        cubic.clip(near.min((0, 1)), near.max((0, 1))),
        (np.abs(places - places.round()) > 1e-6).all(0),
    )
    np.testing.assert_allclose(out[inside], expected[inside], 1e-4)
