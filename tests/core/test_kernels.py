from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.core import filters, pyramids
from napari_hdr.core.errors import Cancelled
from napari_hdr.core.kernels import exp2, log2
from napari_hdr.core.progress import Watcher, watched


def test_the_quick_logarithm_and_power_are_within_1e_5():
    values = np.float32(np.geomspace(1e-9, 1e9, 500))
    logarithm = numba.njit(lambda value: log2(value))
    power = numba.njit(lambda value: exp2(value))
    np.testing.assert_allclose([logarithm(v) for v in values], np.log2(values), atol=1e-5)
    np.testing.assert_allclose([power(v) for v in np.log2(values)], values, rtol=1e-5)


def test_shrinking_is_the_mean_of_blocks():
    image = scene(12, 18)
    np.testing.assert_allclose(
        filters.shrink(image, 3), image.reshape(4, 3, 6, 3, 3).mean((1, 3)), 1e-5
    )


def test_enlarging_is_bilinear():
    small = scene(10, 12, rgb=False)
    expected = ndimage.zoom(small, 3, order=1, grid_mode=True, mode="nearest")
    np.testing.assert_allclose(filters.enlarge(small, 3, (30, 36)), expected, 1e-4)


@pytest.mark.parametrize("channels", [1, 3])
def test_halving_is_the_binomial_filter(channels):
    image = expected = scene(21, 30)[..., :channels]
    for axis in 0, 1:
        expected = ndimage.convolve1d(
            expected, np.array([1, 4, 6, 4, 1]) / 16, axis, mode="nearest"
        )
    np.testing.assert_allclose(pyramids.halve(image), expected[::2, ::2], 1e-5)


def test_work_stops_when_asked():
    watcher = Watcher(lambda *_: watcher.stop.set())
    with pytest.raises(Cancelled), watched(watcher):
        hdr.run(hdr.Bracket(gamma_frames(scene()), TIMES))


def test_threads_that_work_at_once_get_their_own_results():
    def work(seed):
        return hdr.tonemap(
            hdr.merge(hdr.Bracket(gamma_frames(scene(seed=seed)), TIMES), GAMMA)
        ).image

    with ThreadPoolExecutor(4) as pool:
        for seed, image in enumerate(pool.map(work, range(8))):
            np.testing.assert_array_equal(image, work(seed))
