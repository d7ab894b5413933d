import numpy as np
import pytest
import tifffile
from cameras import TIMES, gamma_frames, scene
from lab import SECONDS, Lab, assert_honest, doubts, held, run, sigmas

import napari_hdr as hdr


def vignette(lab):
    flat = 1 - 0.3 * ((lab.y - 80) ** 2 + (lab.x - 100) ** 2) / 128**2
    return flat / np.median(flat)


@pytest.mark.parametrize("kind", ["one", "one each", "a bracket", "a clean master"])
def test_the_dark_frames_own_noise_is_in_the_error_bars(kind):
    lab = Lab(read=4)
    light, offsets = lab.beads(), lab.rng.normal(0, 6, lab.y.shape)
    current = 0 if kind in ("one", "a clean master") else lab.rng.gamma(1, 400, lab.y.shape)

    def shoot(view, seconds=SECONDS):
        return lab.frames(view + current + 0 * light, seconds, lambda counts, n: counts + offsets)

    dark = {
        "one": lambda: shoot(0)[0],
        "one each": lambda: shoot(0),
        "a bracket": lambda: hdr.Bracket(shoot(0, SECONDS.repeat(4)), SECONDS.repeat(4)),
        "a clean master": lambda: hdr.Bracket(shoot(0, [1] * 30), [1] * 30),
    }[kind]()
    merged = hdr.merge(hdr.correct(hdr.Bracket(shoot(light), SECONDS), dark=dark))
    assert_honest(merged, light, low=0.93, high=0.97)
    assert merged.read_noise == pytest.approx(
        4, rel=0.05 if np.ndim(current) == 0 else 0.15
    ) and not doubts(merged)


def test_a_dark_frame_does_not_hide_full_wells_or_clamp_what_is_brighter():
    lab = Lab()
    light, dark = lab.waves(), np.where(lab.rng.random(lab.y.shape) < 0.02, 9000, 0)
    wells = lab.rng.normal(50_000, 300, light.shape)
    frames = lab.frames(light, spoil=lambda counts, n: np.minimum(counts + dark, wells))
    merged = hdr.merge(hdr.correct(hdr.Bracket(frames, SECONDS), dark=dark + lab.black))
    assert held(merged, light, (dark > 0) & (light > 1e5)) > 0.9


def test_a_dark_frame_from_another_day_is_doubted():
    lab = Lab()
    light = lab.beads()
    merged = hdr.merge(hdr.correct(lab.bracket(light), dark=np.full(light.shape, 195)))
    assert "new dark frames" in doubts(merged)["black"] and held(merged, light) > 0.9


@pytest.mark.parametrize("black", ["given", "found", "a dark frame"])
@pytest.mark.parametrize("count", [1, 9])
def test_the_flat_loses_its_black_and_brings_its_noise(black, count):
    lab = Lab()
    light, flat = lab.waves(), vignette(lab)
    flats = lab.frames(3000 * flat, [1] * count)
    dark = np.full(light.shape, lab.black) if black == "a dark frame" else None
    bracket = hdr.correct(lab.bracket(light * flat), flat=flats, dark=dark)
    merged = hdr.merge(bracket, hdr.Response.linear(black=lab.black) if black == "given" else None)
    assert np.mean(merged.radiance[:12, :12] / light[:12, :12]) == pytest.approx(1, abs=0.004)
    assert_honest(merged, light)


def test_a_processed_flat_is_taken_as_it_is():
    lab = Lab()
    light, flat = lab.waves(), vignette(lab)
    bracket = lab.bracket(light * flat)
    normalised, in_counts = (hdr.merge(hdr.correct(bracket, flat=k * flat)) for k in (1, 3000))
    assert_honest(normalised, light)
    np.testing.assert_allclose(in_counts.radiance, normalised.radiance, 1e-5)
    assert not doubts(normalised) and "give black" in doubts(in_counts)["flat"]


@pytest.mark.parametrize("shift", [(3, -2), (1.4, 2.3)])
def test_dark_and_flat_stay_with_the_sensor_when_frames_move(shift, tmp_path):
    lab = Lab()
    flat = vignette(lab) * lab.rng.normal(1, 0.05, lab.y.shape) * (1 - lab.spot(0.5, 6))
    flat, dark = flat / np.median(flat), lab.rng.gamma(1, 40, lab.y.shape)
    light = lab.waves(2e5, 1)
    moved = Lab()
    moved.y, moved.x = lab.y - shift[0], lab.x - shift[1]
    views = [view * flat for view in (light, light, light, moved.waves(2e5, 1))]
    frames = lab.frames(views, spoil=lambda counts, n: counts + dark)
    files = {"dark": np.float32(dark + lab.black), "flat": np.float32(flat)}
    for name, image in files.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", image)
    done = run(frames, correct={name: tmp_path / f"{name}.tif" for name in files})
    np.testing.assert_allclose(done.alignment.shifts[3], shift, atol=0.05)
    assert np.percentile(np.abs(done.radiance / light - 1), 99) < 0.025
    assert held(done.merged, light) > 0.9


def test_correcting_after_aligning_is_doubted():
    bracket = hdr.Bracket(gamma_frames([np.roll(scene(), n, 1) for n in range(4)]), TIMES)
    late = hdr.correct(hdr.align(bracket).apply(bracket), flat=np.ones(bracket.frames.shape[1:]))
    assert "Correct first" in doubts(late)["order"]


def test_darks_and_flats_come_from_folders_and_stacks_with_no_times(tmp_path):
    lab = Lab()
    light, flat = lab.waves(), vignette(lab)
    (tmp_path / "darks").mkdir()
    for n, frame in enumerate(lab.frames(0 * light, [1] * 5)):
        tifffile.imwrite(tmp_path / "darks" / f"{n}.tif", frame)
    tifffile.imwrite(tmp_path / "flats.tif", lab.frames(2e4 * flat, [1] * 5))
    files = {"dark": tmp_path / "darks", "flat": tmp_path / "flats.tif"}
    assert_honest(run(lab.frames(light * flat), correct=files).merged, light)


def test_a_mean_keeps_the_errors_that_its_pixels_share():
    lab = Lab()
    light, region = lab.waves(), lab.x < 100
    merged = run(lab.frames(light, SECONDS * [1, 1, 1.05, 1])).merged
    (row,) = hdr.measure(merged, region)
    assert row["uncertainty"] / row["mean"] == pytest.approx(0.05 / 1.5, rel=0.05)
    assert abs(row["mean"] - light[region].mean()) < 1.96 * row["uncertainty"]


def test_the_mean_of_a_dim_region_has_the_black_levels_error():
    misses = []
    for seed in range(25):
        lab = Lab(seed, size=(64, 96))
        region = lab.x < 48
        light = np.where(region, 15, lab.waves())
        (row,) = hdr.measure(hdr.merge(lab.bracket(light)), region)
        misses.append((row["mean"] - 15) / row["uncertainty"])
    assert 0.65 < np.sqrt(np.mean(np.square(misses))) < 1.35


def spoilt(lab, frames, kind):
    """Column 40 is missing from every frame. Row 7 is missing from the longest, if it can be."""
    mask = np.zeros(frames.shape, bool)
    mask[3, 7] = kind != "Eiger 16"
    mask[:, :, 40:43] = True
    if kind == "a mask":
        return hdr.correct(
            hdr.Bracket(np.where(mask, 9000, frames).astype(np.uint16), SECONDS), mask=mask
        )
    if kind == "a masked array":
        return hdr.Bracket(np.ma.masked_array(frames, mask), SECONDS)
    mark, dtype = {
        "NaN": (np.nan, np.float32),
        "Pilatus": (-1, np.int32),
        "Eiger 32": (2**32 - 1, np.uint32),
        "Eiger 16": (65535, np.uint16),
        "padding": (0, np.uint16),
    }[kind]
    frames = frames.astype(dtype)
    frames[mask] = mark
    return hdr.Bracket(frames, SECONDS)


@pytest.mark.parametrize(
    "kind", ["NaN", "a mask", "a masked array", "Pilatus", "Eiger 32", "Eiger 16", "padding"]
)
def test_missing_is_not_zero(kind, tmp_path):
    lab = Lab()
    light, gap = lab.waves(), (lab.x >= 40) & (lab.x < 43)
    done = hdr.run(spoilt(lab, lab.frames(light), kind))
    merged = done.merged
    for image in merged.radiance, merged.uncertainty:
        np.testing.assert_array_equal(np.isnan(image), gap)
    assert not merged.lower_bound.any() and not merged.weights[:, gap].any() and not doubts(done)
    assert_honest(merged, light, ~gap)
    assert np.abs(sigmas(merged, light, (7, slice(50, None)))).max() < 4
    assert np.isfinite(done.picture.image).all()
    rows = hdr.measure(merged, {"across": lab.x < 50, "inside": gap})
    assert rows[0]["missing"] == gap.sum() and np.isnan(rows[1]["mean"])
    done.write(tmp_path / "a.exr", uncertainty=True)
    with pytest.warns(hdr.HdrWarning, match="NaN"):
        np.testing.assert_array_equal(np.isnan(hdr.read(tmp_path / "a.exr")), gap)


def test_a_lamp_that_clips_every_frame_is_a_lower_bound_and_no_gap():
    lab = Lab()
    light = np.where((lab.y > 30) & (lab.y < 50) & (lab.x > 30), 1e9, 300)
    merged = hdr.merge(lab.bracket(light))
    np.testing.assert_array_equal(merged.lower_bound, light > 1e6)
    assert "shorter exposure" in doubts(merged)["clipped"]


def test_a_masked_photograph_keeps_its_curve():
    bracket = hdr.Bracket(gamma_frames(scene()), TIMES)
    mask = np.zeros(bracket.size, bool)
    mask[:20] = True
    masked, whole = hdr.merge(hdr.correct(bracket, mask=mask)), hdr.merge(bracket)
    assert np.isnan(masked.radiance[:20]).all()
    assert hdr.metrics.stops_error(whole.radiance[20:], masked.radiance[20:], rescale=True) < 0.02


@pytest.mark.parametrize("name", ["dark", "flat", "mask"])
def test_a_file_in_place_of_an_array_is_sent_to_a_recipe(name):
    lab = Lab(size=(32, 32))
    with pytest.raises(hdr.HdrError, match=f"{name} is an array, not the file a.tif"):
        hdr.correct(lab.bracket(lab.waves()), **{name: "a.tif"})
    assert name in hdr.Recipe()["correct"]
