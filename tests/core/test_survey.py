"""The one look through a stack: which patches it keeps, where values clip, and what is missing."""

import dask.array as da
import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.core import patches, planes
from napari_hdr.core.clipping import find_clip, top_of_bits
from napari_hdr.core.gaps import find_gaps
from napari_hdr.core.padding import find_padding, padded
from napari_hdr.core.survey import take_survey

BLUE = (0, 0, 255)


def noise(*shape, top=3000):
    return np.random.default_rng(0).integers(100, top, shape).astype(np.float32)


def test_rare_bright_patches_are_all_kept_and_the_weights_add_up_to_the_whole():
    brightness = np.r_[np.ones(10_000), np.full(20, 1000)]
    chosen, weight = patches.stratified(brightness, 1, 400, seed=0)
    bright = brightness[chosen] > 1
    assert weight[bright].tolist() == [1] * 20
    assert len(chosen) == pytest.approx(400, rel=0.15)
    assert weight.sum() == pytest.approx(10_020, rel=0.15)


def test_a_patch_that_stands_for_many_is_likelier_to_be_kept():
    weight = np.repeat([1.0, 9.0], 5000)
    chosen, _ = patches.stratified(np.ones(10_000), 1, 1000, 0, weight)
    assert np.mean(chosen >= 5000) == pytest.approx(0.9, abs=0.03)


def test_patches_are_not_chosen_for_their_noise():
    brightness = np.random.default_rng(0).normal(100, 1, 20_000)
    chosen, _ = patches.stratified(brightness, patches.noise_step(brightness), 400, 0)
    assert np.mean(brightness[chosen] < 98) < 0.06  # as 2.3% of all are


def test_the_share_of_a_small_spot_is_that_of_the_whole_frame():
    frames = np.full((2, 640, 640), 100, np.uint16)
    frames[:, :64, :64] = 3000
    (kept,) = hdr.Bracket(frames, [1, 2]).survey.patches
    assert kept.share(kept.values == 3000) == pytest.approx(0.01, rel=0.15)
    rows, columns = kept.places
    assert (kept.values[:, 0, ..., 0] == frames[0, rows, columns]).all()


def test_each_channel_has_its_own_top_and_the_busiest_plane_is_the_key():
    frames = np.full((2, 3, 2, 16, 16), 100, np.uint16)
    frames[:, 1, 0, :8] = 900
    frames[:, 2, 1, 0, 0] = 700
    survey = take_survey(frames, np.arange(2), False, 1, 6)
    assert (survey.highest.tolist(), survey.key_index) == ([[900], [700]], (1, 0))
    assert survey.complete


def test_a_few_planes_of_a_long_stack_reach_every_channel_and_many_slices():
    _, slices, channels = np.indices((8, 10, 2))
    planes = np.uint16(100 * channels + slices)
    frames = da.from_array(np.broadcast_to(planes[..., None, None], (2, 8, 10, 2, 8, 8)))
    survey = take_survey(frames, np.arange(2), False, 2, 16)
    assert (survey.planes_read, survey.complete) == (16, False)
    first, second = (np.unique(kept.values) for kept in survey.patches)
    assert len(first) > 5 and (second == first + 100).all()


def test_a_pile_is_the_clip_though_hot_pixels_lie_above_it():
    values = np.minimum(noise(50, 2, 8, 8), 2500)
    assert find_clip(values) == 2500
    assert find_clip(values * np.float32(1e-4)) == pytest.approx(0.25)
    values[:5, 0, 0, 0] = 4000
    assert find_clip(values) == 2500


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(noise(50, 2, 8, 8), id="no pile"),
        pytest.param(noise(50, 2, 8, 8, top=130).clip(0, 103), id="a dark frame"),
        pytest.param(np.where(np.eye(8), 3500, noise(50, 2, 8, 8)), id="lone hot pixels"),
        pytest.param(
            16 * np.sort(noise(900, 2, 8, 8), axis=None).reshape(-1, 2, 8, 8), id="stretched bits"
        ),
    ],
)
def test_what_is_no_clip(values):
    assert np.isnan(find_clip(values))


def test_a_pile_with_a_tail_of_noise_is_an_even_scene():
    values = np.minimum(noise(50, 2, 8, 8), 2500)
    values[:5, 0, 0, 0] = 2501
    assert np.isnan(find_clip(values))


def test_one_value_at_the_top_of_its_bits_is_a_clip():
    values = noise(50, 2, 8, 8)
    values[0, 0, 0, 0] = 4095
    assert find_clip(values) == 4095


def test_the_top_of_the_bits_in_use():
    assert [top_of_bits(value, floats=False) for value in (255, 256, 5000)] == [255, 1023, 16383]
    assert [top_of_bits(value, floats=True) for value in (0.3, 300)] == [1, 511]


def test_a_mark_that_stays_put_is_a_gap_and_noise_below_zero_is_none():
    frames = np.rint(np.random.default_rng(0).normal(0, 3, (3, 40, 40, 1))).astype(np.float32)
    assert not find_gaps(frames)
    frames = np.abs(frames)
    frames[:, 7] = -1
    blank = np.isnan(find_gaps(frames).blanked(frames))
    assert blank[:, 7].all() and blank.sum() == 3 * 40


def test_a_full_line_between_dim_ones_is_a_gap_also_in_a_tile_but_a_bright_band_is_not():
    frames = np.full((2, 12, 12, 1), 100, np.uint16)
    frames[:, :, 6] = 65535
    tile = find_gaps(frames).blanked(frames[:, :, 4:], origin=(0, 4))
    assert np.flatnonzero(np.isnan(tile[0, 0])).tolist() == [2]
    frames[:, :, 5] = 60_000
    assert not find_gaps(frames)


def test_a_border_of_a_loud_colour_is_padding_but_a_lamp_of_that_colour_is_not():
    frames = np.stack([np.full((20, 20, 3), level, np.uint8) for level in (20, 100)])
    frames[0, :, -3:] = BLUE
    frames[0, 10, 5] = BLUE  # which does not touch the rim
    assert find_padding(frames) == BLUE
    missing = padded(frames, BLUE)[..., 0]
    assert missing[0, 10].tolist() == [False] * 15 + [True] * 5 and not missing[1].any()
    frames[1, :, -3:] = BLUE
    assert find_padding(frames) == ()
    assert not padded(frames, BLUE).any()


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
@pytest.mark.parametrize(("frame", "padding"), [(0, BLUE), (2, ())])
def test_blue_at_the_rim_is_padding_only_if_a_longer_exposure_lacks_it(order, frame, padding):
    frames = np.stack([np.full((32, 32, 3), level, np.uint8) for level in (20, 80, 200)])
    frames[frame, :2] = BLUE
    assert find_padding(frames[order]) == padding


def test_a_line_is_a_gap_only_if_it_is_full_from_end_to_end():
    frames = np.full((2, 12, 8, 1), 500, np.uint16)
    frames[:, 3] = 65535
    frames[:, 7, :6] = 65535
    assert find_gaps(frames).rows == (3,)


def test_a_gap_is_neither_the_highest_value_nor_a_clip():
    frames = np.uint16(noise(2, 16, 16))
    frames[:, 7] = 65535
    survey = hdr.Bracket(frames, [1, 2]).survey
    assert survey.highest < 3000 and survey.white == 4095 and survey.gaps.rows == (7,)


def test_the_survey_of_mere_noise_is_a_fair_sample():
    frames = np.random.default_rng(0).normal(100, 8, (2, 12, 256, 256)).astype(np.float32)
    (kept,) = hdr.Bracket(frames, [1, 2]).survey.patches
    means = kept.values.mean((1, 2, 3, 4))  # of 128 values each
    assert means.std() == pytest.approx(8 / np.sqrt(128), rel=0.1)


def test_a_huge_planes_patches_know_their_place_in_it(monkeypatch):
    monkeypatch.setattr(planes, "HUGE", 100)
    monkeypatch.setattr(planes, "_WINDOW", 8)
    frames = noise(2, 64, 96)
    survey = hdr.Bracket(da.from_array(frames), [1, 2]).survey
    rows, columns = survey.patches[0].places
    assert (survey.patches[0].values[:, 0, ..., 0] == frames[0, rows, columns]).all()
    assert not survey.complete
