"""Photon transfer, on a camera that is simulated apart from the package's own."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import tifffile
from lab import SECONDS, Lab, assert_honest, doubts, run

import napari_hdr as hdr
from napari_hdr.core import limits
from napari_hdr.pipeline.batch import run_batch

STEPS = np.repeat(np.linspace(0.02, 0.8, 14), 2)
LAMP = 1e5  # counts a second, so the longest flats clip


class Sensor:
    def __init__(self, seed=0, **camera):
        self.lab = Lab(seed, **camera)
        shape, chance = self.lab.y.shape, self.lab.rng
        self.sensitivity = chance.normal(1, 0.02, shape)
        self.current = chance.gamma(4, 10, shape)
        self.offset = chance.normal(0, 3, shape)

    def shoot(self, light, seconds=STEPS, spoil=lambda counts, n: counts):
        lights = light if isinstance(light, list) else [light] * len(seconds)
        views = [each * self.sensitivity + self.current for each in lights]
        frames = self.lab.frames(views, seconds, lambda c, n: spoil(c, n) + self.offset)
        return hdr.Bracket(frames, seconds)

    def measure(self, light=LAMP, **flats):
        return hdr.characterise(darks=self.shoot(0), flats=self.shoot(light, **flats))


@pytest.fixture(scope="module")
def sensor():
    return Sensor()


@pytest.fixture(scope="module")
def camera(sensor):
    return sensor.measure()


def test_each_figure_lies_within_its_error_and_the_errors_are_not_padded():
    scores = []
    for seed in range(8):
        sensor = Sensor(seed, size=(96, 96))
        camera = sensor.measure()
        truth = {
            "gain": 0.5,
            "read_noise": 2,
            "black": 200 + sensor.offset.mean(),
            "dark_current": sensor.current.mean(),
            "offset_pattern": sensor.offset.std(),
            "sensitivity_pattern": 100 * sensor.sensitivity.std(),
            "dynamic_range": np.log2((65535 - 200) / np.sqrt(2**2 + 1 / 12)),
        }
        assert (camera.white, camera.notes, camera.maps.bad.any()) == (65535, (), False)
        figures = camera.figures
        scores.append([(figures[n]["value"] - truth[n]) / figures[n]["error"] for n in truth])
    assert np.abs(scores).max() < 4
    assert (np.sqrt(np.mean(np.square(scores), 0))[:4] > 0.4).all()


def test_the_maps_are_as_good_as_their_errors_say(sensor, camera):
    truths = {
        "offset": sensor.offset - sensor.offset.mean(),
        "dark_current": sensor.current,
        "sensitivity": sensor.sensitivity / np.median(sensor.sensitivity),
    }
    for name, truth in truths.items():
        missed = np.std(getattr(camera.maps, name) - truth)
        assert missed == pytest.approx(camera.map_errors[name], rel=0.25), name


def test_a_knee_is_the_highest_linear_level(sensor):
    def knee(counts, _):
        return np.where(counts > 45000, 45000 + 15000 * np.tanh((counts - 45000) / 15000), counts)

    camera = sensor.measure(spoil=knee)
    assert 40000 < camera.white < 51500  # where it has fallen 0.5% short
    assert (camera.gain, camera.notes) == (pytest.approx(0.5, rel=0.02), ())


def test_shading_and_cosmic_rays_change_no_figure():
    sensor = Sensor(1)

    def hit(counts, _):
        return counts + 5000 * (sensor.lab.rng.random(counts.shape) < 2e-4)

    shaded = LAMP * (1 - 0.5 * ((sensor.lab.x - 100) / 100) ** 2)
    camera = hdr.characterise(
        darks=sensor.shoot(0, spoil=hit), flats=sensor.shoot(shaded, spoil=hit)
    )
    found = camera.gain, camera.read_noise, camera.figures["sensitivity_pattern"]["value"]
    np.testing.assert_allclose(found, [0.5, 2, 2], rtol=0.03)
    assert (camera.notes, camera.maps.bad.any()) == ((), False)


def test_bad_pixels_are_found_and_replaced():
    sensor = Sensor(2)
    sensor.current[10, 20], sensor.sensitivity[30, 40], sensor.offset[50, 60] = 9000, 0, 1e5

    def blinking(counts, n):
        counts[70, 80] += 150 * (n % 2)
        return counts

    camera = hdr.characterise(darks=sensor.shoot(0, spoil=blinking), flats=sensor.shoot(LAMP))
    assert np.argwhere(camera.maps.bad).tolist() == [[10, 20], [30, 40], [50, 60], [70, 80]]
    assert camera.black == pytest.approx(200, abs=0.1)
    merged = hdr.merge(hdr.correct(sensor.shoot(5e4, SECONDS), camera=camera))
    np.testing.assert_allclose(merged.radiance[camera.maps.bad], 5e4, rtol=0.06)


@pytest.mark.parametrize("kind", ["flicker", "drift"])
def test_unsteady_light_is_named_and_spares_the_gain(sensor, kind):
    swings = {
        "flicker": 1 + 0.04 * np.random.default_rng(0).standard_normal(len(STEPS)),
        "drift": np.linspace(1, 0.85, len(STEPS)),
    }
    camera = sensor.measure(list(1.1 * LAMP * swings[kind]))
    assert "direct current" in doubts(camera)["unsteady"]
    assert (camera.gain, camera.white) == (pytest.approx(0.5, rel=0.02), 65535)


def test_what_was_not_shot_is_asked_for(sensor):
    camera = hdr.characterise(darks=sensor.shoot(0, [0.1, 0.1]), flats=sensor.shoot(LAMP / 3))
    assert set(doubts(camera)) == {"white", "dark-current"}
    bright = hdr.merge(hdr.correct(sensor.shoot(1e7, SECONDS), camera=camera))
    assert not bright.lower_bound.any()  # the flats' highest level is not taken for white


@pytest.mark.parametrize(
    ("darks", "flats", "words"),
    [
        (lambda s: s.shoot(0), lambda s: s.shoot(LAMP, STEPS[:4]), "Too few flats"),
        (lambda s: s.shoot(0), lambda s: s.shoot(LAMP, STEPS[::2]), "two frames at each"),
        (lambda s: s.shoot(0, STEPS[::2]), lambda s: s.shoot(LAMP), "No two darks"),
        (lambda s: s.shoot(LAMP), lambda s: s.shoot(0), "swapped"),
        (lambda s: s.shoot(0), lambda s: s.shoot(10), "hardly brighter"),
        (lambda s: s.shoot(0), lambda s: s.shoot(30 * LAMP), "shorter times"),
        (lambda s: s.shoot(0), lambda s: Sensor(size=(64, 64)).shoot(LAMP), "same settings"),
        (lambda s: s.shoot(0).frames, lambda s: s.shoot(LAMP), "need their times"),
        (
            lambda s: hdr.Bracket(s.shoot(0, STEPS[::2]).frames.repeat(2, 0), STEPS),
            lambda s: s.shoot(LAMP),
            "are the same",
        ),
        (
            lambda s: s.shoot(0),
            lambda s: s.shoot(LAMP, spoil=lambda c, _: 60000 * (c / 60000) ** 0.45),
            "Shoot RAW",
        ),
    ],
)
def test_a_series_that_cannot_measure_says_what_to_shoot(sensor, darks, flats, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.characterise(darks=darks(sensor), flats=flats(sensor))


def small_series(**camera):
    sensor = Sensor(size=(32, 32), **camera)
    return {"darks": sensor.shoot(0), "flats": sensor.shoot(LAMP)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda b: replace(b, frames=b.frames[:, None]), "further axes"),
        (lambda b: replace(b, frames=b.frames[:, :31]), "too small"),
        (lambda b: replace(b, times_source="estimated"), "no exposure times"),
        (lambda b: replace(b, exposures=replace(b.exposures, gains=STEPS)), "differ in gain"),
        (lambda b: replace(b, exposures=replace(b.exposures, light=STEPS)), "differ in gain"),
        (lambda b: replace(b, sensor=replace(b.sensor, iso=400)), "differ in ISO"),
        (lambda b: replace(b, frames=np.float32(b.frames)), "same settings"),
    ],
)
def test_darks_that_cannot_be_used(change, words):
    shot = small_series()
    with pytest.raises(hdr.HdrError, match=words):
        hdr.characterise(darks=change(shot["darks"]), flats=shot["flats"])


def test_missing_values_are_refused():
    shot = {kind: np.float32(bracket.frames) for kind, bracket in small_series().items()}
    shot["flats"][3, 0, 0] = np.nan
    with pytest.raises(hdr.HdrError, match="frame 3 has missing values"):
        hdr.characterise(**{kind: hdr.Bracket(frames, STEPS) for kind, frames in shot.items()})


def test_noise_that_is_cut_off_at_zero_is_named():
    assert list(doubts(hdr.characterise(**small_series(black=0)))) == ["cut-off"]


def test_noise_of_under_half_a_count_is_named_and_so_is_a_frame_with_no_fellow():
    lab = Lab(read=0.3, size=(32, 32))
    darks = hdr.Bracket(lab.frames(0 * lab.x, STEPS[1:]), STEPS[1:])
    camera = hdr.characterise(darks=darks, flats=small_series()["flats"])
    assert [note.code for note in camera.notes] == ["noise", "unpaired"]
    assert camera.notes[1].endswith("left out: 1.")


def test_values_that_are_no_whole_counts_lose_nothing_for_rounding():
    shot = small_series()
    scaled = {kind: replace(each, frames=each.frames / 64) for kind, each in shot.items()}
    counts, floats = hdr.characterise(**shot), hdr.characterise(**scaled)
    assert (64 * floats.read_noise) ** 2 == pytest.approx(counts.read_noise**2 + 1 / 12, rel=1e-3)


def test_colour_frames_and_lazy_ones():
    sensor = Sensor(size=(96, 96))

    def in_colour(light):
        planes = [sensor.shoot(light * tint).frames for tint in (0.6, 1, 0.8)]
        return hdr.Bracket(da.from_array(np.stack(planes, -1), (1, -1, -1, -1)), STEPS)

    camera = hdr.characterise(darks=in_colour(0), flats=in_colour(LAMP))
    assert (camera.gain, camera.notes) == (pytest.approx(0.5, rel=0.01), ())
    np.testing.assert_allclose(np.median(camera.maps.sensitivity, (0, 1)), 1, rtol=1e-5)


def test_a_saved_camera_takes_its_patterns_out_of_a_run(sensor, camera, tmp_path):
    camera.save(tmp_path / "camera.toml")
    loaded = hdr.MeasuredCamera.load(tmp_path / "camera.toml")
    assert loaded.figures == camera.figures
    np.testing.assert_array_equal(loaded.maps, camera.maps)

    light = sensor.lab.waves(3e6, 4.5)
    bracket = sensor.shoot(light, SECONDS)
    result = run(bracket, correct={"camera": str(tmp_path / "camera.toml")})
    assert_honest(result.merged, light * np.median(sensor.sensitivity))
    assert_honest(result.merged, light, light < 1000)
    assert (result.merged.gain, doubts(result)) == (pytest.approx(camera.gain), {})
    with pytest.raises(hdr.HdrError, match="would overwrite"):
        result.write(tmp_path / "camera.maps.tif")


def test_each_channel_loses_the_dark_current_of_its_own_times(sensor, camera):
    times = np.outer(SECONDS, [1, 4])
    light = sensor.lab.waves(3e4, 2.5)
    frames = np.stack([sensor.shoot(light, own).frames for own in times.T], 1)
    merged = hdr.merge(hdr.correct(hdr.Bracket(frames, times), camera=camera))
    np.testing.assert_allclose((merged.radiance - light)[:, light < 300].mean(1), 0, atol=2)


def test_long_frames_get_the_noise_of_an_extrapolated_dark_current(sensor, camera):
    light = sensor.lab.waves(3e4, 3)
    merged = hdr.merge(hdr.correct(sensor.shoot(light, 30 * SECONDS), camera=camera))
    assert "longer darks" in doubts(merged.bracket)["dark-current"]
    assert_honest(merged, light, light < 100, low=0.9, high=0.99)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frames: frames[:, :100], "b.tif has the size 200 × 100, but the camera 200 × 160"),
        (lambda frames: (frames >> 8).astype("u1"), "b.tif has the depth uint8"),
        (lambda frames: frames >> 4, "e.tif has another bit depth"),
    ],
)
def test_frames_of_another_size_or_depth_are_refused_by_name(sensor, camera, change, words):
    frames = change(sensor.shoot(sensor.lab.waves(), SECONDS).frames)
    bracket = hdr.Bracket(frames, SECONDS, names=[f"{letter}.tif" for letter in "bcde"])
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct(bracket, camera=camera)


def test_maps_that_are_lost_or_swapped_are_refused(sensor, camera, tmp_path):
    camera.save(tmp_path / "a.toml")
    sensor.measure().save(tmp_path / "b.toml")
    (tmp_path / "b.maps.tif").replace(tmp_path / "a.maps.tif")
    with pytest.raises(hdr.HdrError, match=r"a\.maps\.tif does not hold"):
        hdr.MeasuredCamera.load(tmp_path / "a.toml")
    with pytest.raises(hdr.HdrError, match=r"named b\.maps\.tif"):
        hdr.MeasuredCamera.load(tmp_path / "b.toml")


def test_from_folders_to_a_batch(sensor, tmp_path):
    light = sensor.lab.waves()
    series = {"darks": 0, "flats": LAMP}
    brackets = {name: sensor.shoot(lamp) for name, lamp in series.items()}
    for name, bracket in (brackets | {"in/scene": sensor.shoot(light, SECONDS)}).items():
        (tmp_path / name).mkdir(parents=True)
        for n, (frame, time) in enumerate(zip(bracket.frames, bracket.times)):
            tifffile.imwrite(tmp_path / name / f"f{n}_{1000 * time:g}ms.tif", frame)
    camera = hdr.characterise(darks=tmp_path / "darks", flats=tmp_path / "flats")
    camera.save(tmp_path / "camera.toml")
    recipe = hdr.Recipe(correct={"camera": tmp_path / "camera.toml"})
    run_batch(tmp_path / "in", tmp_path / "out", recipe)
    ratio = hdr.read(tmp_path / "out" / "scene.exr") / light
    assert ratio[light > 1e5].std() < 0.006  # and 0.02 with its pattern


def test_the_simulators_series_is_of_the_simulators_camera():
    darks, flats, truth = hdr.simulate_series(pattern=3)
    camera = hdr.characterise(darks=darks, flats=flats)
    np.testing.assert_allclose([getattr(camera, n) for n in truth], list(truth.values()), rtol=0.03)
    shot = hdr.simulate("spot", curve="linear", bits=12, pattern=3)
    bright = (shot.truth * shot.bracket.times.min() < 0.8) & (shot.truth > shot.truth.max() / 300)

    def scatter(camera):
        radiance = hdr.merge(hdr.correct(shot.bracket, camera=camera)).radiance
        return np.std(np.log(radiance[bright] / shot.truth[bright]))

    assert scatter(camera) < 0.6 * scatter(None)


def test_a_cameras_files_are_inputs_to_whatever_uses_it(sensor, camera, tmp_path):
    camera.save(tmp_path / "a.toml")
    maps = tmp_path / "a.maps.tif"
    loaded = hdr.MeasuredCamera.load(tmp_path / "a.toml")
    merged = hdr.merge(hdr.correct(sensor.shoot(LAMP, SECONDS), camera=loaded))
    recipe = hdr.Recipe(correct={"camera": tmp_path / "a.toml"})
    for overwrite in (
        lambda: loaded.save(tmp_path / "a.toml"),
        lambda: hdr.write(maps, merged),
        lambda: recipe.save(tmp_path / "a.toml"),
        lambda: recipe.save(maps),
    ):
        with pytest.raises(hdr.HdrError, match="overwrite"):
            overwrite()


def test_the_merge_takes_the_measured_gain(sensor, camera):
    bracket = sensor.shoot(sensor.lab.waves(), SECONDS)
    found = hdr.merge(hdr.correct(bracket, camera=camera)).merger.camera
    assert found.gain.value == pytest.approx(camera.gain, rel=1e-5)


def test_maps_past_the_limit_are_not_read(camera, tmp_path, monkeypatch):
    camera.save(tmp_path / "a.toml")
    monkeypatch.setattr(limits, "MEMORY", 1000)
    with pytest.raises(hdr.HdrError, match=r"a\.maps\.tif would take"):
        hdr.MeasuredCamera.load(tmp_path / "a.toml")
