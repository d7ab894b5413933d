"""The scenes are what they are said to be, and so are the darks and flats."""

import numpy as np
import pytest
from cameras import LUMA
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.simulation import camera
from napari_hdr.simulation.night import night
from napari_hdr.simulation.room import _irradiance, _Seen, room
from napari_hdr.simulation.scenes import scene
from napari_hdr.simulation.specimens import beads, cells, spot


def test_the_room_spans_five_orders():
    assert hdr.metrics.dynamic_range(scene("room"), ignore=0) > 5


def test_the_room_has_a_blue_sky_a_warm_lamp_and_sun_on_the_floor():
    image = room(96, 144)
    sky, lamp = image[25, 42], image[39, 112]
    assert sky[2] > sky[0] > 1000
    assert lamp[0] > lamp[2] > 1000
    floor = image[70:, :72] @ LUMA
    assert floor.max() > 30 * np.percentile(floor, 20)


def test_the_night_is_dark_but_for_three_lamps():
    light = night(160, 240) @ LUMA
    assert ndimage.label(light > 1000)[1] == 3
    assert np.median(light) < 0.2


def test_the_cells_drift_and_fade_by_4_percent_an_instant():
    movie = np.float64(cells(instants=4)) - 1
    totals = movie.sum((1, 2))
    np.testing.assert_allclose(totals[1:] / totals[:-1], 0.96, atol=0.015)
    assert np.abs(movie[3] / 0.96**3 - movie[0]).max() > 0.1 * movie.max()


def test_the_beads_are_sparse_and_the_spot_has_its_waist():
    assert np.mean(beads() > 2) < 0.05 and beads().max() > 50_000
    beam = spot(100) - 1
    assert beam[47, 52 + 8] / beam[47, 52] == pytest.approx(np.exp(-2), 1e-4)


def test_a_named_scene_cannot_be_changed_and_an_unknown_one_is_refused():
    assert not scene("spot").flags.writeable
    with pytest.raises(hdr.HdrError, match="Did you mean 'room'"):
        hdr.simulate("rooom")


def test_the_cells_are_shot_as_a_time_lapse():
    assert hdr.simulate("cells", exposures=2, curve="linear").bracket.space.axes == "TYX"


def test_a_series_has_the_figures_of_its_truth():
    darks, flats, truth = hdr.simulate_series(steps=2, bits=14, noise=2, pattern=3)
    dark, flat = np.float64(darks.frames), np.float64(flats.frames)
    assert darks.times.tolist() == [0.5, 0.5, 1, 1]
    per_second = 2 * (dark[2] - dark[0]).mean()
    assert truth["dark_current"] == pytest.approx(per_second, 0.02)
    assert truth["black"] == pytest.approx(dark[0].mean() - per_second / 2, abs=0.5)
    dark_variance, flat_variance = (np.var(each[0] - each[1]) / 2 for each in (dark, flat))
    gain = (flat_variance - dark_variance) / (flat[0] - dark[0]).mean()
    assert truth["gain"] == pytest.approx(gain, 0.03)
    read_variance = dark_variance - gain * per_second / 2
    assert truth["read_noise"] == pytest.approx(np.sqrt(read_variance), 0.03)
    assert truth["white"] == np.median(flat[3]) == 16383
    assert np.std(flat[0]) / np.mean(flat[0] - dark[0]) > 0.03


def test_a_series_bends_at_its_knee_and_its_lamp_flickers():
    _, flats, truth = hdr.simulate_series(steps=2, knee=0.3, flicker=0.1)
    levels = (flats.frames.mean((1, 2)) - 102) / 3993
    assert truth["white"] == pytest.approx(102 + 0.7 * 3993)
    assert levels[0] > 1.1 * levels[1]
    assert 0.9 < levels[2] < 0.97


def test_a_series_has_the_offsets_of_the_camera_that_shoots_the_specimens():
    darks = hdr.simulate_series(steps=2, bits=16, noise=0.5, pattern=10).darks.frames
    at_no_time = 2.0 * darks[0] - darks[2]
    shot = hdr.simulate("spot", curve="linear", bits=16, noise=0, pattern=10, times="1e-12 1")
    offsets = shot.bracket.frames[0]
    assert np.median(np.abs(at_no_time - offsets)) < 0.5 * offsets.std()


def test_the_hand_held_sample_shakes_and_has_a_mover(monkeypatch):
    monkeypatch.setattr(camera.scenes, "scene", lambda _: np.ones((40, 60, 3), np.float32))
    still, hand_held = camera.sample("room"), camera.sample("hand-held")
    assert not still.matrices[:, :2, 2].any() and np.ptp(still.truth) == 0
    assert hand_held.matrices[:, :2, 2].any() and np.ptp(hand_held.truth) > 0


def test_the_table_and_the_balls_cast_shadows():
    def lamplight_at(x, y, z):
        seen = _Seen(np.float32([[x], [y], [z]]), np.float32([[0], [1], [0]]), np.array([-1]))
        return _irradiance(seen, np.float32([1.45, 1.28, 3.5]))[0]

    assert lamplight_at(1.4, 0, 3.4) == 0  # under the table
    assert lamplight_at(0.635, 0.75, 3.16) == 0  # on it, behind the red ball
    assert lamplight_at(1.45, 0.75, 3.5) == pytest.approx(1 / 0.53**2, 0.2)
