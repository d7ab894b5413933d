from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from cameras import GAMMA, LINEAR, TIMES, gamma_frames, linear_frames, scene

import napari_hdr as hdr
from napari_hdr.core import planes
from napari_hdr.core.pieces import piece_at
from napari_hdr.core.placement import Placement
from napari_hdr.merging.probe import probe

LIGHT = scene()
WEIGHTS = {
    "hat": lambda z: 1 - np.abs(2 * z - 1),
    "mann-picard": lambda z: z**-1.2,
    "mitsunaga-nayar": lambda z: z / 2.2 * (1 - (2 * z - 1) ** 12),
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_each_weight_is_its_formula(name):
    frames = np.random.default_rng(0).integers(30, 250, (4, 20, 20), np.uint8)
    merged, weight = (
        hdr.merge(hdr.Bracket(frames, TIMES), GAMMA, weighting=name),
        WEIGHTS[name](frames / 255),
    )
    np.testing.assert_allclose(merged.weights, weight / weight.sum(0), atol=1e-4)
    np.testing.assert_allclose(
        merged.radiance, np.average((frames / 255) ** 2.2 / TIMES[:, None, None], 0, weight), 1e-3
    )


def test_noise_weights_are_inverse_variances():
    merged = hdr.merge(
        hdr.Bracket(np.uint16([[[200]], [[500]]]), [1, 4]), LINEAR, gain=2, read_noise=5
    )
    variances = (2 * np.array([100, 400]) + 25 + 1 / 12) / [1, 16]
    np.testing.assert_allclose(merged.weights.ravel(), 1 / variances / (1 / variances).sum(), 1e-4)
    assert merged.uncertainty[0, 0] == pytest.approx((1 / variances).sum() ** -0.5, 1e-4)


@pytest.mark.parametrize("weighting", ["noise", *WEIGHTS])
@pytest.mark.parametrize("response", [GAMMA, hdr.Response.linear(black=9)])
@pytest.mark.parametrize(
    ("dtype", "shape"), [("u1", (4, 9, 50, 3)), ("u2", (4, 9, 50)), ("f4", (4, 9, 50))]
)
def test_the_kernels_agree_with_numpy_on_any_values(weighting, response, dtype, shape):
    rng = np.random.default_rng(0)
    frames = rng.integers(-60, 400, shape).clip(0, 255).astype(dtype)
    spans = np.stack([rng.integers(0, 9, (4, 9)), rng.integers(40, 51, (4, 9))], -1)
    spans[1] = 0, 50
    merged = hdr.merge(
        hdr.Bracket(frames, TIMES[[2, 0, 3, 1]], placements=np.array(Placement.shifted(spans))),
        response,
        weighting=weighting,
        gain=0.1,
        read_noise=1,
    )
    plane = merged.merger.plane(piece_at(merged.bracket, ()))
    plainly = plane.map(lambda readings, _: readings.mean())
    np.testing.assert_allclose(plane.mean(), plainly, 1e-3, 0.01)


def test_the_noise_is_found_and_the_error_bars_are_honest():
    light = scene(300, 400, rgb=False)
    merged = hdr.merge(hdr.Bracket(linear_frames(light), TIMES), LINEAR)
    assert merged.gain == pytest.approx(0.3995, rel=0.05)
    assert np.std((merged.radiance - 3995 * light) / merged.uncertainty) == pytest.approx(
        1, abs=0.04
    )
    np.testing.assert_allclose(merged.snr, merged.radiance / merged.uncertainty, 1e-3)


def test_noise_below_black_is_no_bias():
    merged = hdr.merge(hdr.Bracket(linear_frames(np.zeros((200, 200))), TIMES), LINEAR)
    assert abs(merged.radiance.mean()) < 0.02 * merged.radiance.std()


def test_repeated_times_are_averaged():
    light = np.full((100, 100), 100.0)
    two, eight = (
        hdr.merge(hdr.Bracket(linear_frames(light, [0.004] * n), [0.004] * n), LINEAR)
        for n in (2, 8)
    )
    assert two.radiance.std() / eight.radiance.std() == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("weighting", ["noise", *WEIGHTS])
def test_what_clips_in_every_frame_is_bright_neutral_and_marked(weighting):
    frames = gamma_frames(LIGHT)
    frames[:, :4] = 255
    merged = hdr.merge(hdr.Bracket(frames, TIMES), weighting=weighting)
    np.testing.assert_allclose(merged.radiance[:4], merged.radiance.max())
    assert merged.lower_bound[:4].all() and merged.lower_bound[4:].mean() < 0.01
    assert not merged.contribution[:4].any()


def test_a_clipped_frame_that_rings_below_white_makes_no_dark_hole():
    frames = np.uint8([[[200]], [[255]], [[255]], [[235]]])
    assert hdr.merge(hdr.Bracket(frames[[0, 3]], TIMES[[0, 3]]), GAMMA).radiance[
        0, 0
    ] == pytest.approx((200 / 255) ** 2.2 * 1000, 1e-3)
    assert hdr.merge(hdr.Bracket(frames, TIMES), GAMMA).radiance[0, 0] > 500


def test_ghost_variance_is_the_chapters_formula_where_frames_are_well_exposed():
    merged = hdr.merge(
        hdr.Bracket(np.uint16([[[1100, 1100]], [[3100, 1100]]]), [1, 1]),
        LINEAR,
        gain=0,
        read_noise=0,
    )
    np.testing.assert_allclose(merged.ghost_variance, [[(1 + 9) / 2 / 2**2 - 1, 0]], atol=1e-3)


def test_dark_frames_hot_pixels_and_a_flat_field_are_undone():
    light, rng = LIGHT[..., 0], np.random.default_rng(0)
    flat = np.linspace(0.6, 1.4, 160) * np.ones((120, 1))
    darks = 100 + rng.uniform(0, 300, light.shape) * TIMES[:, None, None]
    darks[:, 7, 9] = 4095
    frames = np.uint16(np.rint(darks + 3995 * light * flat * TIMES[:, None, None]).clip(0, 4095))
    corrected = hdr.correct(
        hdr.Bracket(frames, TIMES),
        dark=hdr.Bracket(darks[::-1], TIMES[::-1]),
        flat=100 + 2000 * flat,
        hot_pixels=True,
    )
    ratio = hdr.merge(corrected).radiance / (3995 * light)
    assert np.percentile(np.abs(ratio - 1), 99) < 0.01
    assert 0.5 < ratio[7, 9] < 2


def test_a_hot_pixel_is_found_without_a_dark_frame():
    frames = linear_frames(np.full((40, 40), 1.0))
    frames[:, 5, 6] += 900
    corrected = hdr.correct(hdr.Bracket(frames, TIMES), hot_pixels=True)
    assert np.argwhere((corrected.frames != frames).any(0)).tolist() == [[5, 6]]


def test_a_grey_card_calibrates_and_the_mean_has_its_error_bar():
    light = LIGHT[..., 0].copy()
    light[:20, :20] = 30
    merged, card = hdr.merge(hdr.Bracket(linear_frames(light), TIMES), LINEAR), light == 30
    calibrated = merged.calibrated(hdr.calibration_factor(merged, card, 300))
    assert np.median(calibrated.radiance / light) == pytest.approx(10, rel=0.005)
    (row,) = hdr.measure(calibrated, card.astype(int))
    assert (row["unit"], row["pixels"]) == ("cd/m²", 400)
    assert row["uncertainty"] == pytest.approx(calibrated.radiance[card].std() / 20, rel=0.12)


def test_the_light_meter_equation():
    bracket = hdr.Bracket(np.full((2, 4, 4), 117, np.uint8), [1 / 125] * 2)
    merged = hdr.merge(
        replace(bracket, sensor=replace(bracket.sensor, f_number=16, iso=100)), hdr.Response.srgb()
    )
    assert merged.radiance.mean() * hdr.calibration_factor(merged) == pytest.approx(
        12.5 * 256 * 125 / 100, rel=0.02
    )


@pytest.mark.parametrize("deghosted", [False, True])
def test_the_probe_gives_the_merges_numbers(deghosted):
    bracket = hdr.Bracket(gamma_frames([LIGHT, LIGHT, np.roll(LIGHT, 9, 0), LIGHT]), TIMES)
    merged = (hdr.deghost if deghosted else hdr.merge)(bracket, GAMMA)
    reading = probe(merged, (50, 70))
    np.testing.assert_array_equal(reading.values, bracket.frames[:, 50, 70])
    np.testing.assert_allclose(reading.merged, merged.radiance[50, 70], 1e-4)
    np.testing.assert_allclose(reading.weights, merged.weights[:, 50, 70], 1e-4)
    np.testing.assert_allclose(reading.uncertainty, merged.uncertainty[50, 70], 1e-4)


def test_tiles_of_a_huge_plane_leave_no_seams(monkeypatch):
    frames = gamma_frames(LIGHT)
    whole = hdr.merge(hdr.Bracket(frames, TIMES), GAMMA, gain=0.03, read_noise=0.1)
    monkeypatch.setattr(planes, "TILE", 32)
    monkeypatch.setattr(planes, "_TILED_FROM", 64**2)
    tiled = hdr.merge(hdr.Bracket(da.from_array(frames), TIMES), GAMMA, gain=0.03, read_noise=0.1)
    assert tiled.radiance.numblocks == (4, 5, 1)
    np.testing.assert_array_equal(tiled.radiance, whole.radiance)
    np.testing.assert_allclose(
        hdr.tonemap(tiled, "drago").image, hdr.tonemap(whole, "drago").image, atol=1e-6
    )


def test_debevec_averages_logarithms():
    bracket = hdr.Bracket(np.uint8([[[51]], [[153]]]), [1, 4])  # whose hats are 0.4 and 0.8
    merged = hdr.merge(bracket, hdr.Response(np.linspace(0, 1, 256) ** 2), weighting="debevec")
    assert merged.radiance.item() == pytest.approx(0.04 ** (1 / 3) * 0.09 ** (2 / 3), 1e-3)


def test_radiance_is_in_counts_a_second_only_if_the_times_are_known():
    frames, noise = np.uint16([[[200]], [[500]]]), {"gain": 1, "read_noise": 2}
    assert hdr.merge(hdr.Bracket(frames, [1, 4]), LINEAR, **noise).unit == "counts/s"
    estimated = hdr.Bracket(frames, [1, 4], times_source="estimated")
    assert hdr.merge(estimated, replace(LINEAR, basis=0), **noise).unit == "relative"


def test_a_recipe_cannot_repeat_a_response_that_was_fitted_to_another_bracket():
    own, other = (hdr.Bracket(gamma_frames(scene(48, 64, seed)), TIMES) for seed in (0, 1))
    response = hdr.recover_response(own, "debevec")
    assert not hdr.merge(own, response).record.lacks
    assert "response.file" in hdr.merge(other, response).record.lacks
