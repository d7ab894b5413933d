"""The steps of the sub-pixel fit, on textures that are known between the pixels too."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, ndimage

from napari_hdr.alignment import evidence, motions, refine
from napari_hdr.alignment.grey import Tables, pyramid
from napari_hdr.alignment.motions import translation
from napari_hdr.alignment.tiles import Fit, Match, Tiles, _damped_inverse

SAME = Tables(np.arange(256, dtype=np.float32), np.arange(256, dtype=np.float32))


def texture(shift=(0, 0), size=(64, 64), noise=0.0, seed=0, turn=0.0):
    y, x = np.indices(size) - np.reshape(shift, (2, 1, 1))
    y, x = y - turn * (x - size[1] / 2), x + turn * (y - size[0] / 2)
    waves = np.random.default_rng(1).uniform(-0.6, 0.6, (30, 3))
    levels = 128 + 8 * sum(np.sin(down * y + across * x + 9 * at) for down, across, at in waves)
    return np.uint8(np.rint(levels + np.random.default_rng(seed).normal(0, noise, size)))


def tiles_of(light, dark):
    return Tiles.cut(light, dark, SAME, refine._all_corners(light.shape))


def shift_of(fit):
    return fit.matrix[:2, 2]


def alike_tiles(count, textured=True):
    """Each has an energy of 64, and next to no power."""
    slope = np.indices((8, 8))[0].ravel() - 3.5
    template = 0.01 * (np.sin(np.arange(64)) if textured else slope)
    gradient = np.tile([np.ones(64), np.zeros(64)], (count, 1, 1))
    return Tiles(None, None, np.zeros((count, 2)), np.tile(template, (count, 1)), gradient)


def match_of(count, misfit, covariance=0.0, pulls=0.0):
    each = np.ones(count)
    return Match(each > 0, misfit * each, covariance * each, each, pulls * np.ones((count, 2)))


@pytest.mark.parametrize("parameter", range(8))
def test_the_jacobian_is_the_slope_of_the_motion(parameter):
    point = np.array([0.7, -0.4])
    nudged = motions.exponential(1e-6 * np.eye(8)[parameter])
    slope = motions.jacobian_at(point[None], 8)[0, :, parameter]
    np.testing.assert_allclose(slope, motions.shift_at(nudged, point) / 1e-6, atol=1e-5)


def test_a_turn_stays_a_turn_and_a_wild_step_is_cut_short():
    turn = motions.exponential(np.array([0, 0, 0.1]))[:2, :2]
    np.testing.assert_allclose(turn.T @ turn, np.eye(2), atol=1e-12)
    np.testing.assert_allclose(turn, linalg.expm([[0, -0.1], [0.1, 0]]), atol=1e-4)
    np.testing.assert_allclose(motions.exponential(np.array([5, -5]))[:2, 2], [0.2, -0.2])


def test_a_reduced_pixel_lies_at_the_centre_of_its_block():
    assert (motions.enlargement(4) @ [0, 1, 1]).tolist() == [1.5, 5.5, 1]


def test_displacement_is_that_of_the_furthest_corner():
    assert motions.displacement(np.diag([1.1, 1.1, 1]), (30, 40)) == pytest.approx(5)
    assert motions.displacement(np.diag([1, 1, 2]), (30, 40)) == pytest.approx(25)


def test_a_tile_is_the_smoothed_frame_less_its_mean_with_its_gradient():
    frame = texture(noise=5)
    tiles = Tiles.cut(frame, frame, Tables(SAME.dark, SAME.light / 2), np.array([[10, 20]]))
    smooth = ndimage.convolve(frame / 2, np.outer([1, 2, 1], [1, 2, 1]) / 16)
    found = [tiles.template[0], *tiles.gradient[0]]
    for ours, whole in zip(found, [smooth, *np.gradient(smooth)]):
        core = whole[12:20, 22:30].ravel()
        np.testing.assert_allclose(ours, core - core.mean(), atol=1e-3)


def test_a_tile_that_leaves_the_frame_does_not_count():
    tiles = tiles_of(texture(), texture())
    match = tiles.match(translation((-3, 0)), tiles.jacobian(2))
    assert match.inside.tolist() == (tiles.corners[:, 0] > 0).tolist()
    assert not match.misfit[~match.inside].any()
    assert tiles.descend(translation((90, 0)), 2, 0.01)[1:] == (np.inf, 0)


def test_both_frames_are_read_through_their_tables_and_a_tile_that_clips_does_not_count():
    frame = texture()
    frame[:12, :12] = 250
    clipped = SAME.dark.clip(0, 140)
    tiles = Tiles.cut(frame, frame, Tables(clipped, clipped), refine._all_corners(frame.shape))
    match = tiles.match(np.eye(3), tiles.jacobian(2))
    assert match.misfit.max() < 1e-3
    assert np.flatnonzero(~match.inside).tolist() == [0]


def test_an_even_slope_is_no_texture():
    assert alike_tiles(1).textured.all()
    assert not alike_tiles(1, textured=False).textured.any()


def test_a_tile_counts_less_for_fitting_badly():
    weights = alike_tiles(5).weights(match_of(5, misfit=np.array([100, 100, 100, 0, 700])))
    np.testing.assert_allclose(weights / weights[0], [1, 1, 1, 2, 0.25], rtol=0.01)


def test_a_tile_that_pulls_three_times_as_far_as_the_rest_counts_half():
    pulls = 64 * np.array([[1], [1], [-1], [0], [3]])
    weights = alike_tiles(5).weights(match_of(5, misfit=100, pulls=pulls))
    np.testing.assert_allclose(weights / weights[3], [0.9, 0.9, 0.9, 1, 0.5], rtol=0.01)


def test_a_perfect_fit_does_not_outweigh_a_nearly_perfect_one():
    weights = alike_tiles(3).weights(match_of(3, misfit=np.array([0, 0, 0.064])))
    assert weights[2] / weights[0] == pytest.approx(0.5, rel=0.01)


def test_the_wild_pulls_of_faint_tiles_do_not_excuse_a_strong_one():
    tiles = alike_tiles(7)
    tiles = replace(tiles, gradient=tiles.gradient * np.reshape([0.1] * 3 + [1] * 4, (7, 1, 1)))
    pulls = 64 * np.array([[1], [1], [1], [0], [1], [1], [3]])
    weights = tiles.weights(match_of(7, misfit=100, pulls=pulls))
    assert weights[6] / weights[3] == pytest.approx(0.5, rel=0.01)


def test_a_mover_does_not_drag_the_frame():
    dark = texture((0.4, -0.3), noise=1)
    dark[:, :20] = texture((1.5, 1), noise=1)[:, :20]
    fit = tiles_of(texture(), dark).descend(np.eye(3), 2, 0.004)
    np.testing.assert_allclose(shift_of(fit), (0.4, -0.3), atol=0.03)


def test_the_error_of_a_fit_is_its_scatter_and_noise_lowers_the_likeness():
    light = texture()
    darks = [texture((0.5, 0.5), noise=8, seed=seed) for seed in range(12)]
    fits = [tiles_of(light, dark).descend(np.eye(3), 2, 0.004) for dark in darks]
    scatter = np.hypot(*np.std([shift_of(fit) for fit in fits], 0))
    assert np.mean([fit.error for fit in fits]) == pytest.approx(scatter, rel=0.35)
    assert 0.98 < fits[0].likeness < 0.999
    unrelated = np.random.default_rng(0).integers(0, 256, light.shape, np.uint8)
    assert tiles_of(light, unrelated).descend(np.eye(3), 2, 0.004).likeness < 0.4


def test_stripes_fix_the_motion_across_them_and_leave_the_other_alone():
    light, dark = (np.uint8(128 + 90 * np.sin((np.indices((64, 64))[1] - x) / 3)) for x in (0, 1))
    fit = tiles_of(light, dark).descend(np.eye(3), 2, 0.004)
    np.testing.assert_allclose(shift_of(fit), (0, 1), atol=0.01)


def test_a_direction_that_the_tiles_leave_open_gets_a_bounded_step():
    np.testing.assert_allclose(_damped_inverse(np.diag([4.0, 0])), np.diag([0.25, 0.25e6]), 1e-5)


def test_the_coarse_shift_goes_by_edges_and_not_by_the_lighting():
    shading = 8.0 * np.indices((64, 64)).sum(0)
    found = refine._coarse_shift(texture() + shading, texture((9, -12)) + shading)
    assert found[:2, 2].tolist() == [9, -12]


def test_a_glint_does_not_outshine_a_dark_texture():
    template, other = texture() / 5, texture((5, 7)) / 5
    template[30, 30] = other[20, 25] = 255
    assert refine._coarse_shift(template, other)[:2, 2].tolist() == [5, 7]


def test_the_coarse_shift_stays_within_a_quarter_of_the_frame():
    assert np.abs(refine._coarse_shift(1.0 * texture(), 1.0 * texture((0, 22)))).max() <= 16


def test_tiles_are_taken_from_all_over_the_frame(monkeypatch):
    monkeypatch.setattr(refine, "_MOST_TILES", 20)
    corners = refine._all_corners((300, 300))
    in_one_cell = (corners < 50).all(1)
    energy = np.where(in_one_cell, 5.0, 1.0)
    chosen = refine._best_tiles(corners, energy, (300, 300))
    assert (len(chosen), in_one_cell[chosen].sum()) == (20, 4)  # 5 / (rank + 3)² > 1 / 3²


def test_a_sparse_scene_loses_its_tiles_of_noise_and_a_dense_one_does_not():
    frames = np.random.default_rng(0).integers(20, 26, (2, 64, 64), np.uint8)
    frames[:, 26:34, 26:34] = 200
    kept = refine._without_background(tiles_of(*frames), np.eye(3))
    assert [24, 24] in kept.corners.tolist() and np.abs(kept.corners - 24).max() <= 8
    assert len(refine._without_background(tiles_of(frames[0], frames[0]), np.eye(3)).corners) == 49


@pytest.mark.parametrize(
    ("error", "likeness", "side", "confidence"),
    [(0, 0.6, 500, 0.6), (0.7, 1, 500, 0.5), (2, 1, 6000, 0.5), (0, -0.2, 500, 0)],
)
def test_confidence_needs_both_likeness_and_precision(error, likeness, side, confidence):
    assert refine._confidence(Fit(np.eye(3), error, likeness), side) == pytest.approx(confidence)


def test_a_long_shift_is_carried_down_the_pyramid():
    light, dark = (texture(shift, (100, 420)) for shift in [(0, 0), (-9.3, 40.6)])
    link = refine.find_motion(pyramid(light), pyramid(dark), "shift")
    np.testing.assert_allclose(shift_of(link), (-9.3, 40.6), atol=0.03)


def test_each_level_fits_a_bounded_number_of_tiles_and_the_coarsest_only_a_rigid_motion(
    monkeypatch,
):
    fits = []

    def descend(tiles, matrix, freedom, enough):
        fits.append((len(tiles.corners), freedom))
        return Fit(matrix, np.inf, 0)

    monkeypatch.setattr(Tiles, "descend", descend)
    monkeypatch.setattr(refine, "_MOST_TILES", 30)
    levels = pyramid(texture(size=(100, 420)))
    refine.find_motion(levels, levels, "affine")
    assert fits == [(24, 3), (30, 6), (30, 6)]  # the coarsest has only 24


def test_tiles_follow_the_texture_down_the_pyramid():
    light, dark = (texture(shift, (100, 420)) for shift in [(0, 0), (0.3, 0.6)])
    light[:, :300] = dark[:, :300] = 128
    link = refine.find_motion(pyramid(light), pyramid(dark), "shift")
    np.testing.assert_allclose(shift_of(link), (0.3, 0.6), atol=0.05)


def test_one_spot_in_a_frame_of_noise_gives_a_confident_shift_and_no_turn():
    frames = np.random.default_rng(0).integers(20, 50, (2, 96, 96), np.uint8)
    frames[0, 26:32, 26:32] = frames[1, 29:35, 24:30] = 200
    link = refine.find_motion([frames[0]], [frames[1]], "rigid")
    np.testing.assert_array_equal(link.matrix, translation((3, -2)))
    assert link.confidence > 0.8


def test_a_frame_too_small_for_tiles_has_no_confidence():
    tiny = [texture(size=(23, 64))]
    assert refine.find_motion(tiny, tiny, "rigid").confidence == 0


@pytest.mark.parametrize(
    ("shift", "turn", "kind"),
    [((0, 0), 0, "none"), ((2, -1), 0, "whole"), ((2.4, -1), 0, "shift"), ((2, -1), 0.02, "turn")],
)
def test_the_simplest_motion_that_fits_is_taken(shift, turn, kind):
    tiles = tiles_of(texture(), texture(shift, noise=2, turn=turn))
    full = tiles.descend(translation(shift), 3, 0.004)
    matrix = evidence.simplest_motion(tiles, full, 3, 0.004).matrix
    assert (matrix[1, 0] != 0) == (kind == "turn")
    assert (matrix == np.rint(matrix)).all() == (kind in ("none", "whole"))
    assert (matrix == np.eye(3)).all() == (kind == "none")


@pytest.mark.parametrize(("marks", "found"), [(0, 0.4), (0.3, 8.4)])
def test_a_grid_is_moved_by_a_whole_period_only_if_marks_on_it_are(marks, found):
    def grid(shift, seed):
        y, x = np.indices((64, 64)) * np.pi / 4
        lines = 100 + 30 * np.sin(y) + 30 * np.sin(x - shift * np.pi / 4)
        noise = np.random.default_rng(seed).normal(0, 2, x.shape)
        return np.uint8(lines + noise + marks * texture((0, shift)))

    tiles = tiles_of(grid(0, seed=0), grid(8.4, seed=1))
    far = tiles.descend(translation((0, 8.4)), 2, 0.004)
    simplest = evidence.simplest_motion(tiles, far, 2, 0.004)
    np.testing.assert_allclose(shift_of(simplest), (0, found), atol=0.05)


def test_a_turn_about_a_lone_spot_comes_down_to_no_shift():
    y, x = np.indices((96, 96)) - 16
    spot = np.uint8(200 * np.exp(-(y**2 + x**2) / 18))
    turn = motions.from_grid(linalg.expm([[0, -0.6, 0], [0.6, 0, 0], [0, 0, 0]]), translation(16))
    found = evidence._best_shift(tiles_of(spot, spot), Fit(turn, 0, 1), 0.004)
    np.testing.assert_allclose(shift_of(found), 0, atol=0.01)


ALL_WAYS = np.resize([1, -1], 100)[:, None]
A_FEW = np.arange(100) < 3


@pytest.mark.parametrize(
    ("simple", "textured", "contradicted"),
    [
        pytest.param({"misfit": 400}, True, True, id="far worse"),
        pytest.param({"misfit": 200, "pulls": ALL_WAYS}, True, False, id="worse, to no purpose"),
        pytest.param({"misfit": 200, "pulls": 1}, True, True, id="worse, and all pull one way"),
        pytest.param({"misfit": 110, "pulls": 1}, True, False, id="hardly worse"),
        pytest.param({"misfit": 200, "covariance": -1}, True, True, id="worse, and less alike"),
        pytest.param({"misfit": 200, "covariance": -1}, False, False, id="so on a bare slope"),
        pytest.param({"misfit": np.where(A_FEW, 1e6, 100)}, True, False, id="a small mover"),
    ],
)
def test_what_contradicts_a_simple_motion(simple, textured, contradicted):
    tiles, rich = alike_tiles(100, textured), match_of(100, misfit=100)
    assert evidence._contradicted(tiles, match_of(100, **simple), rich) == contradicted


def test_a_misfit_that_is_tiny_beside_the_texture_contradicts_nothing():
    tiles = tiles_of(texture(), texture())
    simple, rich = (match_of(49, misfit=share * tiles.power) for share in (1e-5, 1e-6))
    assert not evidence._contradicted(tiles, simple, rich)


def test_agreement_is_the_score_tests_statistic():
    pulls = np.array([[1.0, 2], [1, -2], [1, 2], [1, -2]])
    assert evidence._agreement(pulls) == pytest.approx(4 / np.sqrt(4))
