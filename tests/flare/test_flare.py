import numpy as np
from scipy.signal import fftconvolve

import napari_hdr as hdr

ROWS, COLUMNS = np.mgrid[:256, :384]
CHART = np.where((ROWS // 16 + COLUMNS // 16) % 2, 1, 0.01)


def veiled(y, x):
    scene = np.where(np.hypot(ROWS - y, COLUMNS - x) < 7, 20_000, CHART)
    radius = np.hypot(*np.mgrid[-256:257, -384:385]).clip(9, 192)
    return scene, fftconvolve(scene, 1e-7 + 1e-3 / radius**2, "same")


def test_the_point_spread_is_found_and_its_veil_removed():
    scene, veil = veiled(100, 120)
    result, radii = hdr.remove_flare(scene + veil), np.array([20, 60, 150])
    np.testing.assert_allclose(
        result.point_spread(radii / 384) / 384**2, 1e-7 + 1e-3 / radii**2, 0.2
    )
    assert np.abs(result.radiance - scene)[scene < 2].mean() < 0.1 * veil[scene < 2].mean()
    assert result.radiance.min() > 0 and result.hot[100, 120] and result.hot.mean() < 0.01


def test_a_saved_function_serves_another_picture(tmp_path):
    hdr.remove_flare(sum(veiled(100, 120))).point_spread.save(tmp_path / "lens.toml")
    scene, veil = veiled(180, 300)
    flare = hdr.remove_flare(scene + veil, point_spread=tmp_path / "lens.toml").flare
    assert np.median(np.abs(flare / veil - 1)) < 0.1


def test_a_scene_with_no_lamp_is_untouched():
    np.testing.assert_array_equal(hdr.remove_flare(np.float32(CHART)).radiance, np.float32(CHART))
