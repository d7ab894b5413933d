"""What a release offered keeps working."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.checks.assemble import retimed
from napari_hdr.formats.registry import read_stored

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
# What each image in tests/data was written from.
RAMP = np.float32(np.geomspace(0.1, 10, 32)[:, None] * [1, 0.8, 0.5] * np.ones((16, 1, 1)))


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "scripts" / "reference.py"))


def test_the_public_names_signatures_and_flags_are_those_on_record(reference):
    """Lines are only ever added to the record. A signature may gain parameters at its end."""
    offered = set(reference["promises"]())
    recorded = set((DATA / "api.txt").read_text("utf-8").splitlines())
    assert offered <= recorded
    for line in recorded - offered:
        start = line.removesuffix(", **settings)").removesuffix(")")
        end = ", **settings)" if line.endswith("**settings)") else ")"
        longer = [new for new in offered if new.startswith(f"{start}, ") and new.endswith(end)]
        assert line.endswith(")") and longer, line


def test_the_reference_page_is_current(reference):
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference["page"]()


@pytest.mark.parametrize("path", sorted(DATA.glob("v1-*")), ids=lambda path: path.name)
def test_images_of_version_1_open(path):
    image = np.asarray(hdr.read(path))
    assert np.median(np.abs(image / RAMP - 1)) < 0.05
    np.testing.assert_allclose(image, np.load(DATA / "decoded-v1.npz")[path.name], 0.005)


def test_fits_of_version_1_opens():
    stored = read_stored(DATA / "fits-v1.fits")
    np.testing.assert_allclose([stored.data, 8 * stored.extras["uncertainty"]], [RAMP] * 2, 1e-6)
    assert (stored.unit, stored.space.scale) == ("cd/m²", (0.5, 0.25))


def test_text_files_of_version_1_open():
    response = hdr.Response.load(DATA / "response-v1.toml")
    assert (response.black, response.white, response.curve[:, 0].tolist()) == (2, 250, [0, 0.2, 1])
    assert hdr.PointSpread.load(DATA / "spread-v1.toml").coefficients == (0.001, 0.002, 0.003, 0)
    recipe = hdr.Recipe.load(DATA / "recipe-v1.toml")
    assert (recipe["ghosts"]["enabled"], recipe["tonemap"]["bias"]) == (True, 0.7)
    resumed = hdr.perception.PairedComparison(
        ["a", "b", "c"], seed=1, observer="simulated", path=DATA / "answers-v1.csv"
    )
    assert [row["stimulus"] for row in hdr.perception.summarise(resumed)] == ["a", "b", "c"]
    assert [row["left"] for row in resumed.answers] == [
        line.split(",")[6] for line in (DATA / "answers-v1.csv").read_text().splitlines()[1:]
    ]


def test_a_camera_and_a_plan_of_version_1_open():
    camera = hdr.MeasuredCamera.load(DATA / "camera-v1.toml")
    assert (round(camera.gain, 2), round(camera.black), camera.white) == (0.34, 102, 4095)
    assert camera.maps.sensitivity.std() == pytest.approx(0.01, abs=0.001)
    frames = hdr.Bracket(np.zeros((5, 4, 4), np.uint16), [1] * 5)
    assert retimed(frames, str(DATA / "plan-v1.txt")).times.tolist() == [
        1.6e-05,
        2e-05,
        0.00044,
        0.0062,
        0.086,
    ]


def test_text_files_of_version_2_open():
    recipe = hdr.Recipe.load(DATA / "recipe-v2.toml")
    assert (recipe.lacks, recipe["merge"]["reject_outliers"]) == (("correct.flat",), True)
    assert recipe.origin["camera"]["white"] == {
        "value": [4095, 3000],
        "error": 0,
        "source": "the pixels",
    }
    response = hdr.Response.load(DATA / "response-v2.toml")
    frames = np.uint16([[[[300]], [[300]]], [[[2900]], [[3500]]]])
    merged = hdr.merge(hdr.Bracket(frames, [1, 14]), response)
    np.testing.assert_allclose(merged.radiance.ravel(), [200, 50], 0.01)
