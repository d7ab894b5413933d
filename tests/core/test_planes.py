"""Planes, tiles and bands: each piece gets its own place, and they join without a seam."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from napari_hdr.core import planes, threads, tiles
from napari_hdr.core.pieces import Piece
from napari_hdr.core.placement import Placement


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(planes, "HUGE", 100)
    monkeypatch.setattr(planes, "TILE", 8)
    monkeypatch.setattr(tiles, "TILE", 8)


def places(size, origin):
    rows, columns = np.indices(size)
    return np.float32(100 * (origin[0] + rows) + origin[1] + columns)


@pytest.mark.parametrize("kind", [np.asarray, da.from_array])
def test_each_piece_knows_its_plane_its_origin_and_what_came_beside_it(kind, small_tiles):
    def work(frames, where):
        return places(frames.shape[1:3], where.origin) + 10_000 * where.plane[0] + where.beside

    source = kind(np.zeros((4, 2, 20, 12, 3)))
    found = planes.over_located(work, source, np.array([0.25, 0.5]), rgb=True, lead=1, tiled=True)
    expected = places((20, 12), (0, 0)) + np.reshape([0.25, 10_000.5], (2, 1, 1))
    np.testing.assert_array_equal(found, expected)
    assert getattr(found, "chunksize", (1, 8, 8)) == (1, 8, 8)


def test_tiles_with_a_margin_are_filtered_as_the_whole_is(small_tiles):
    def work(tile, where):
        return ndimage.maximum_filter(tile, 5) + places(tile.shape, where.origin)

    image = np.random.default_rng(0).random((24, 20), np.float32)
    found = tiles.over_tiles(work, da.from_array(image), rgb=False, margin=2)
    expected = ndimage.maximum_filter(image, 5) + places(image.shape, (0, 0))
    np.testing.assert_array_equal(found, expected)


def test_a_reduced_copy_has_no_seams(small_tiles):
    image = places((21, 18), (0, 0))
    expected = image.reshape(7, 3, 6, 3).mean((1, 3))
    np.testing.assert_allclose(tiles.reduced(da.from_array(image, 5), 3), expected)


def test_tiles_share_what_was_found_for_their_plane_and_old_planes_are_let_go():
    kept = {}
    found = [tiles.shared_by_tiles(kept, (plane,), object, 2) for plane in (0, 0, 1, 2)]
    assert found[0] is found[1] and list(kept) == [(1,), (2,)]


def test_a_huge_plane_is_read_through_windows_that_start_at_even_places(small_tiles, monkeypatch):
    monkeypatch.setattr(planes, "_WINDOW", 2)
    seen = planes.read_plane(da.from_array(places((16, 52), (0, 0))), (), rgb=False)
    assert seen[0].tolist() == [4, 5, 18, 19, 30, 31, 44, 45]


def test_thinning_takes_an_odd_step():
    assert planes.thinned(places((16, 16), (0, 0)), 16)[0].tolist() == [202, 207, 212]


def test_the_middle_plane_stands_for_a_stack_and_then_its_ends():
    assert planes.sample_indices((3, 3)) == [(1, 1), (0, 0), (2, 2)]


def test_masked_values_become_nan():
    masked = np.ma.array([1, 2], mask=[False, True])
    np.testing.assert_array_equal(planes.as_stack([masked, masked]), [[1, np.nan]] * 2)


def test_bands_with_margins_are_filtered_as_the_whole_is(monkeypatch):
    monkeypatch.setattr(threads, "_CACHED_SAMPLES", 64)
    image = np.random.default_rng(0).random((101, 4))
    found = threads.with_margins(lambda rows: ndimage.maximum_filter(image[rows], 5), 101, 4, 2)
    np.testing.assert_array_equal(found, ndimage.maximum_filter(image, 5))


def test_a_tile_is_covered_where_its_part_of_the_plane_is():
    spans = np.array([[[0, 9], [0, 9], [5, 6], [0, 5]]])
    tile = Piece(np.zeros((1, 2, 3, 1)), (), (2, 4), Placement.shifted(spans))
    assert tile.covered()[0, ..., 0].tolist() == [[False, True, False], [True, False, False]]


def test_an_error_beside_the_first_task_is_not_lost():
    with pytest.raises(ZeroDivisionError):
        threads.side_by_side([lambda: None, lambda: 1 / 0])


def test_work_in_parallel_comes_back_in_order_from_any_iterable():
    assert threads.in_parallel(abs, (-n for n in range(5))) == [0, 1, 2, 3, 4]
