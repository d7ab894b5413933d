"""Skies whose illuminance is known by integration, through lenses that are written out here."""

import subprocess
from pathlib import Path

import dask.array as da
import numpy as np
import pyradiance
import pytest
from cameras import scene
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import SECONDS, Lab, doubts, run
from scipy import ndimage

import napari_hdr as hdr
from napari_hdr.formats.registry import read_stored

SIZE, CIRCLE = (300, 400), (146.3, 207.6, 138.2)
# The angle from the axis at a share of the radius, for a lens of that half-angle.
ANGLE_AT = {
    "equidistant": lambda r, half: r * half,
    "equisolid": lambda r, half: 2 * np.arcsin(r * np.sin(half / 2)),
    "stereographic": lambda r, half: 2 * np.arctan(r * np.tan(half / 2)),
    "orthographic": lambda r, half: np.arcsin(r * np.sin(half)),
}


def radii(circle=CIRCLE):
    y, x = np.indices(SIZE)
    return np.hypot(y - circle[0], x - circle[1]) / circle[2]


def through(kind, sky, field=180, circle=CIRCLE):
    r = radii(circle)
    return np.float32(sky(ANGLE_AT[kind](r.clip(0, 1), np.radians(field / 2))) * (r <= 1))


def overcast(angle):
    """The CIE's sky, seen from below, gives 7π/9 times its zenith."""
    return 1000 * (1 + 2 * np.cos(angle)) / 3


def even(angle):
    return 1000 + 0 * angle


@pytest.mark.parametrize(
    ("kind", "field"),
    [*((kind, 180) for kind in ANGLE_AT), ("equisolid", 200), ("equidistant", 190)],
)
def test_every_projection_gives_the_overcast_skys_illuminance(kind, field):
    seen = hdr.correct_lens(through(kind, overcast, field), projection=kind, field_of_view=field)
    np.testing.assert_allclose(seen.circle, CIRCLE, atol=0.3)
    assert hdr.illuminance(seen) == pytest.approx(7000 * np.pi / 9, rel=0.004)
    side = len(seen.radiance)
    at_45_degrees = seen.radiance[side // 2, round(0.75 * side - 0.5)]
    assert at_45_degrees == pytest.approx(overcast(np.pi / 4), rel=0.005)
    assert seen.radiance[0, 0] == 0


def test_a_small_source_keeps_its_flux_when_it_is_resampled():
    y, x = np.indices(SIZE)
    lamp = np.hypot(y - CIRCLE[0] - 30, x - CIRCLE[1] - 60) < 3
    steradians = 2 * np.pi * lamp.sum() / (np.pi * CIRCLE[2] ** 2)  # all pixels alike
    cosine = 1 - (np.hypot(30, 60) / CIRCLE[2]) ** 2
    seen = hdr.correct_lens(1e6 * lamp, projection="equisolid", circle=CIRCLE)
    assert hdr.illuminance(seen) == pytest.approx(1e6 * steradians * cosine, rel=0.02)


@pytest.mark.parametrize("circle", [CIRCLE, (150, 190, 175), (120, 250, 70)])
def test_the_circle_is_found_round_a_dark_room_with_a_round_lamp_and_a_lit_barrel(circle):
    room = hdr.simulate("room", exposures=2).truth[100:400, 200:600]
    y, x = np.indices(SIZE)
    r = radii(circle)[..., None]
    lamp = 1e5 * (np.hypot(y - 110, x - 230) < 25)[..., None]
    barrel = np.median(room) / 60 * (1 + 0.5 * np.sin(40 * r))
    image = ndimage.gaussian_filter(np.where(r <= 1, room + lamp, barrel), (0.8, 0.8, 0))
    seen = hdr.correct_lens(image, projection="equisolid")
    np.testing.assert_allclose(seen.circle, circle, atol=0.8)
    assert ("circle-cut" in doubts(seen)) == (circle[2] > 150)


@pytest.mark.parametrize("name", ["room", "night", "beads", "spot"])
def test_no_circle_is_found_in_an_ordinary_picture(name):
    with pytest.raises(hdr.HdrError, match="Draw it"):
        hdr.correct_lens(hdr.simulate(name, exposures=2).truth, projection="equisolid")


@pytest.mark.parametrize("kind", ["polynomial", "radii", "degrees", "flat", "flat file"])
def test_vignetting_is_divided_out(kind, tmp_path):
    passed = 1 - 0.1 * radii() ** 2 - 0.3 * radii() ** 4
    r = np.linspace(0, 1, 41)
    first = np.degrees(ANGLE_AT["equisolid"](r, np.pi / 2)) if kind == "degrees" else r
    np.savetxt(tmp_path / "v.csv", np.c_[first, 1 - 0.1 * r**2 - 0.3 * r**4], delimiter=",")
    flat = 7 * through("equisolid", even) * passed
    hdr.write(tmp_path / "flat.exr", flat)
    given = {"flat": flat, "flat file": tmp_path / "flat.exr"}.get(kind, tmp_path / "v.csv")
    setting = (
        {"polynomial": [1, 0, -0.1, 0, -0.3]} if kind == "polynomial" else {"vignetting": given}
    )
    image = through("equisolid", overcast) * passed
    seen = hdr.correct_lens(image, projection="equisolid", circle=CIRCLE, **setting)
    assert hdr.illuminance(seen) == pytest.approx(7000 * np.pi / 9, rel=0.003)
    assert doubts(seen) == {}


def test_with_no_fisheye_the_radius_is_1_at_the_corners():
    seen = hdr.correct_lens(np.ones((300, 400, 3), "f4"), polynomial="1, 0, -0.5")
    np.testing.assert_allclose(
        seen.radiance[[0, 150, 150], [0, 0, 200], 1], [2, 1.47, 1], rtol=0.01
    )
    assert (seen.view, seen.circle) == ("", None)
    assert "vignetting" in doubts(hdr.correct_lens(np.ones(SIZE), polynomial="1 0 1"))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    mark=st.sampled_from([",", ";", "\t", "  "]),
    comma=st.booleans(),
    title=st.sampled_from(["", "radius{}passed\n", "# measured in 2026\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations([(0, 1), (0.5, 0.9), (1, 0.6)]),
)
def test_a_table_reads_however_it_was_saved(tmp_path_factory, mark, comma, title, encoding, order):
    rows = "\r\n".join(f"{a}{mark}{b}" for a, b in order)
    rows = rows.replace(".", ",") if comma and mark != "," else rows
    path = tmp_path_factory.mktemp("table") / "v.csv"
    path.write_bytes((title.format(mark) + rows).encode(encoding))
    passed = hdr.correct_lens(np.ones((1, 2001)), vignetting=path).vignetting
    np.testing.assert_allclose(passed[0, [1000, 1500, 1750]], [1, 0.9, 0.75], rtol=1e-3)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("0 1\n45 0.9\n90 0.6", "runs to 90"),
        ("0 1\n0.5 0.9", "from the centre to the edge"),
        ("0 1\n0.5 x\n1 0.6", "line 2"),
        ("0 1\n1 0", "no light"),
        ("0 1\n0 0.9\n1 0.6", "a row for each radius"),
        ("", "two columns"),
    ],
)
def test_a_table_that_cannot_be_used(tmp_path, table, words):
    (tmp_path / "v.txt").write_text(table)
    with pytest.raises(hdr.HdrError, match=words):
        hdr.correct_lens(np.ones(SIZE), vignetting=tmp_path / "v.txt")


@pytest.fixture
def bracket():
    lab = Lab(size=SIZE)
    return hdr.Bracket(lab.frames(100 * through("equisolid", overcast).astype(float)), SECONDS)


def test_a_run_is_calibrated_by_a_lux_meter_and_evalglare_agrees(bracket, tmp_path):
    result = run(bracket, lens={"projection": "equisolid"}, calibrate={"lux": 7000 * np.pi / 9})
    side = len(result.radiance)
    assert result.radiance[side // 2].max() == pytest.approx(1000, rel=0.015)
    assert result.picture.image.shape == (side, side)
    result.write(tmp_path / "a.hdr")
    evalglare = Path(pyradiance.__path__[0], "bin", "evalglare")
    done = subprocess.run([evalglare, "-V", tmp_path / "a.hdr"], capture_output=True, text=True)
    assert (float(done.stdout), done.stderr) == (pytest.approx(7000 * np.pi / 9, rel=0.01), "")

    recipe = hdr.Recipe.load(tmp_path / "a.hdr")
    assert recipe["calibrate"]["factor"] == pytest.approx(0.01, rel=0.005)
    np.testing.assert_allclose(hdr.run(bracket, recipe).radiance, result.radiance, rtol=1e-5)


def test_the_illuminance_has_an_honest_error_and_survives_a_file(bracket, tmp_path):
    seen = hdr.correct_lens(hdr.merge(bracket), projection="equisolid", circle=CIRCLE)
    hdr.write(tmp_path / "a.exr", seen, uncertainty=True)
    side = len(seen.radiance)
    halves = 1 + (np.indices((side, side))[1] >= side / 2)
    rows = hdr.measure(read_stored(tmp_path / "a.exr"), halves)
    for row in rows:
        assert row["illuminance"] == pytest.approx(1e5 * 7 * np.pi / 18, rel=0.002)
        assert 0 < row["illuminance_uncertainty"] < 0.002 * row["illuminance"]
        assert row["minimum"] > 3e4  # the corners are not counted


def test_a_clipped_sun_cannot_be_calibrated_by_lux():
    sky = 100 * through("equisolid", lambda angle: overcast(angle) + 1e6 * (angle < 0.05))
    merged = hdr.merge(hdr.Bracket(Lab(size=SIZE).frames(sky.astype(float)), SECONDS))
    with pytest.raises(hdr.HdrError, match="clip in every frame"):
        hdr.calibration_factor(hdr.correct_lens(merged, projection="equisolid"), lux=500)


def test_an_uncalibrated_fisheye_warns_when_it_is_written_for_evalglare(bracket, tmp_path):
    with pytest.warns(hdr.HdrWarning, match="Calibrate"):
        run(bracket, lens={"projection": "equisolid"}).write(tmp_path / "a.hdr")


def test_a_circle_is_given_in_the_frames_though_the_run_crops_them():
    shot = hdr.simulate(scene(160, 240), fisheye="equisolid", shake=4)
    lens = {"projection": "equisolid", "circle": "79.5 119.5 76"}
    whole, cropped = (run(shot.bracket, lens=lens, align={"crop": c}) for c in (False, True))
    assert cropped.aligned.size != whole.aligned.size
    assert hdr.metrics.stops_error(whole.radiance, cropped.radiance, rescale=True) < 0.03


def test_a_lazy_stack_stays_lazy():
    stack = da.from_array(np.stack([through("equisolid", even) * n for n in (1, 2)]), (1, 150, 200))
    seen = hdr.correct_lens(stack, projection="equisolid")
    assert isinstance(seen.radiance, da.Array)
    rows = hdr.measure(seen, np.ones(seen.radiance.shape[1:], int))
    np.testing.assert_allclose([row["illuminance"] for row in rows], [3142, 6283], rtol=0.002)


def test_the_simulators_fisheye_is_undone():
    light = ndimage.gaussian_filter(scene(160, 240), (2, 2, 0))
    plain = hdr.simulate(light, exposures=2, fisheye="equidistant")
    spoilt = hdr.simulate(light, exposures=7, fisheye="equisolid", vignetting=0.5)
    lens = {"projection": "equisolid", "polynomial": "1 0 -0.5", "circle": "79.5 119.5 76"}
    truth = hdr.correct_lens(plain.truth, projection="equidistant", circle=lens["circle"]).radiance
    lit = truth > 0
    errors = np.log2(run(spoilt.bracket, lens=lens).radiance[lit] / truth[lit])
    assert np.percentile(np.abs(errors - np.median(errors)), 75) < 0.08


def test_false_colour_is_even_in_stops_and_has_a_legend_beneath():
    light = np.geomspace(1, 1000, 600) * np.ones((50, 1))
    light[:10] = 0
    picture = hdr.false_colour(light).image
    assert (picture[:10] == 0).all()
    first, middle, last = np.rint(255 * picture[30, [0, 300, 599]])
    np.testing.assert_allclose(
        [first, middle, last], [[48, 18, 59], [164, 252, 60], [122, 4, 2]], atol=3
    )
    assert len(picture) > 100
    assert np.abs(np.rint(255 * picture[50:]) - middle).max(-1).min() <= 3
