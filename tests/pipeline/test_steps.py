import os
from functools import cached_property

import numpy as np
import pytest
import tifffile
from cameras import TIMES, gamma_frames, linear_frames, scene

import napari_hdr as hdr
from napari_hdr.core.progress import Watcher, watched
from napari_hdr.formats.registry import read_stored
from napari_hdr.pipeline.cache import Cache
from napari_hdr.pipeline.run import run_steps
from napari_hdr.pipeline.steps import Steps, picture_of
from napari_hdr.pipeline.summary import summary

PARTS = "bracket", "alignment", "response", "merged", "picture"


@pytest.mark.parametrize(
    ("change", "first_anew"),
    [
        ({}, 5),
        ({"finish": {"gamma": 0.8}}, 4),
        ({"merge": {"weighting": "hat"}}, 3),
        ({"response": {"method": "debevec"}}, 2),
    ],
)
def test_a_change_reruns_only_the_stages_after_it(change, first_anew):
    bracket, cache = hdr.Bracket(gamma_frames(scene()), TIMES), Cache()
    before = run_steps(Steps(bracket, hdr.Recipe(), cache=cache))
    old = [getattr(before, part) for part in PARTS]
    after = run_steps(Steps(bracket, hdr.Recipe(**change), cache=cache))
    kept = [getattr(after, part) is each for part, each in zip(PARTS, old)]
    assert kept == [n < first_anew for n in range(len(PARTS))]
    np.testing.assert_array_equal(after.picture.image, hdr.run(bracket, after.recipe).picture.image)


def test_a_file_that_changed_is_read_again(tmp_path):
    bracket, cache = hdr.Bracket(linear_frames(scene(rgb=False)), TIMES), Cache()
    mask = np.zeros(bracket.size, np.uint8)
    for row in 3, 9:
        mask[row] = 1
        tifffile.imwrite(tmp_path / "mask.tif", mask)
        os.utime(tmp_path / "mask.tif", (row, row))
        recipe = hdr.Recipe(correct={"mask": tmp_path / "mask.tif"})
        radiance = Steps(bracket, recipe, cache=cache).merged.radiance
        np.testing.assert_array_equal(np.isnan(radiance), mask > 0)


def test_a_photograph_is_cropped_and_loses_its_ghosts_and_a_measurement_does_not(tmp_path):
    shot = hdr.simulate("room", exposures=5, shake=5, mover=True)
    plain = hdr.run(shot.bracket)
    at_the_truths_instant = hdr.Recipe.preset("photograph").updated(ghosts={"reference": 2})
    photograph = hdr.run(shot.bracket, at_the_truths_instant)
    measurement = hdr.run(shot.bracket, hdr.Recipe.preset("measurement"))
    np.testing.assert_array_equal(measurement.radiance, plain.radiance)
    truth = shot.truth[photograph.alignment.shared_area]
    ghostly = plain.radiance[photograph.alignment.shared_area]
    assert photograph.radiance.shape == truth.shape != plain.radiance.shape
    errors = [
        hdr.metrics.stops_error(truth, x, rescale=True) for x in (photograph.radiance, ghostly)
    ]
    assert errors[0] < errors[1]
    for name in "a.tif", "a.hdr", "a.jpg":
        measurement.write(tmp_path / name)
    assert "uncertainty" in read_stored(tmp_path / "a.tif").extras
    assert hdr.Recipe.load(tmp_path / "a.tif")["output"]["uncertainty"]
    with pytest.raises(hdr.HdrError, match="photograph"):
        hdr.Recipe.preset("photo")


def test_the_summary_gives_the_range_the_shift_and_the_share_clipped():
    light = scene(rgb=False)
    light = np.where(np.arange(160) < 16, 100 * light.max(), light)
    frames = linear_frames(light)
    frames[1] = np.roll(frames[1], 3, 0)
    text = " ".join(summary(hdr.run(hdr.Bracket(frames, TIMES))))
    assert "4 frames" in text and "shift: 3.0 px" in text and "Clipped: 10.0%" in text
    assert (
        f"{np.log2(1 / TIMES[0] / np.percentile(light, 0.1)):.0f}"
        == f"{float(text.split()[6]):.0f}"
    )


def test_merging_is_reported_before_the_radiance_is_computed():
    happened = []

    class Lazy:
        @cached_property
        def radiance(self):
            happened.append("computed")
            return np.ones((8, 8), np.float32)

    with watched(Watcher(lambda step, done: happened.append(step))):
        picture_of(Lazy(), hdr.Recipe(), Cache())
    assert happened[:2] == ["Merging", "computed"]
