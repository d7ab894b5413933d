from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from cameras import GAMMA, TIMES, gamma_frames, scene

import napari_hdr as hdr
from napari_hdr.core.errors import Cancelled
from napari_hdr.core.kernels import exp2, log2
from napari_hdr.core.progress import Watcher, watched


def test_the_quick_logarithm_and_power_are_within_1e_5():
    values = np.float32(np.geomspace(1e-9, 1e9, 500))
    logarithm = numba.njit(lambda value: log2(value))
    power = numba.njit(lambda value: exp2(value))
    np.testing.assert_allclose([logarithm(v) for v in values], np.log2(values), atol=1e-5)
    np.testing.assert_allclose([power(v) for v in np.log2(values)], values, rtol=1e-5)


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
