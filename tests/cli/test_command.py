import json
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import TIMES

import napari_hdr as hdr
from napari_hdr.cli import COMMANDS, main
from napari_hdr.formats.registry import read_stored


@pytest.fixture
def shell(command):
    def call(line):
        status, said = command(line)
        return status, said.out

    return call


def test_flags_and_a_recipe_give_pythons_numbers(shell):
    assert (
        shell(
            "merge in -o a.tif -o a.png --merge-weighting hat --operator drago --tonemap-bias "
            "0.7 --save-recipe r.toml --save-response c.rsp"
        )[0]
        == 0
    )
    recipe = hdr.Recipe(merge={"weighting": "hat"}, tonemap={"operator": "drago", "bias": 0.7})
    assert hdr.Recipe.load("r.toml") == recipe
    assert shell("merge in -o b.pfm --recipe r.toml")[0] == 0
    for name in "a.tif", "b.pfm":
        np.testing.assert_array_equal(hdr.read(name), hdr.run("in", recipe).radiance)


def test_info(shell):
    facts = json.loads(shell("info in --json")[1])
    assert (facts["times"], facts["times_source"], facts["range_stops"]) == (
        pytest.approx(TIMES),
        "EXIF",
        pytest.approx(6),
    )
    assert "1/250 s" in shell("info in")[1]


def test_convert_tonemap_and_compare(shell):
    shell("merge in -o a.exr")
    assert shell("convert a.exr -o b.tif --format gamma-tiff --bits 12")[0] == 0
    assert "bits a pixel" in shell("convert a.exr -o c.hdr --preview")[1]
    assert 0 < json.loads(shell("compare a.exr b.tif --json")[1])["error, stops"] < 0.01
    shell("tonemap a.exr -o a.png --operator reinhard --bits 16")
    shell("tonemap a.exr -o b.jpg --operator reinhard")
    assert 0 < json.loads(shell("compare a.png b.jpg --json")[1])["ΔE"] < 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("merge missing -o a.exr", "does not exist"),
        ("merge in/img0.jpg -o a.exr", "one frame"),
        ("merge in -o in/img0.jpg", "overwrite"),
        ("merge in -o a.gif", "Cannot tell a format"),
        ("merge in -o no/a.exr", "folder does not exist"),
        ("merge in -o a.exr --times 1,2,0,4", "above zero"),
        ("merge in -o a.exr --operator dargo", "Did you mean 'drago'"),
        ("merge in -o a.exr --write-rate 3", "rate"),
        ("tonemap in/img0.jpg -o a.png", "ordinary JPEG"),
    ],
)
def test_bad_input_is_one_line(shell, line, words):
    message = shell(line)[0]
    assert words in message and "\n" not in message


def test_a_batch_with_a_failure_exits_non_zero(shell, tmp_path):
    assert shell("batch . -o out")[0] == 0
    (tmp_path / "in" / "img1.jpg").write_bytes(b"")
    assert shell("batch . -o out")[0] == 1


def test_a_preset_is_the_start_and_flags_override_it(shell):
    assert shell("merge in -o a.exr --preset photograph --no-ghosts")[0] == 0
    recipe = hdr.Recipe.load("a.exr")
    assert (recipe["align"]["crop"], recipe["ghosts"]["enabled"]) == (True, False)
    assert shell("merge in -o b.exr --preset measurement")[0] == 0
    assert "uncertainty" in read_stored(Path("b.exr")).extras


def test_with_no_display_the_demo_writes_files(shell, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    for name in "DISPLAY", "WAYLAND_DISPLAY":
        monkeypatch.delenv(name, raising=False)
    assert "demo" in shell("view --run --fallback demo")[1]
    assert hdr.read("demo/radiance.exr").shape == (480, 720, 3)
    assert imagecodecs.imread("demo/picture.jpg").shape == (480, 720, 3)
    assert hdr.Recipe.load("demo/radiance.exr")["ghosts"]["enabled"]  # that sample has movement


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(shell, name):
    code, text = shell(f"{name} --help")
    assert code == 0 and "Options:" in text


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        (
            "import napari_hdr as hdr; [getattr(hdr, name) for name in hdr.__all__]",
            {"napari", "qtpy"},
        ),
        ("import napari_hdr.cli, napari_hdr.plugin.files", {"numpy", "numba", "napari"}),
    ],
)
def test_imports_stay_light(code, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not absent & set(loaded.split())


def save_frames(bracket, folder):
    Path(folder).mkdir()
    for n, (frame, time) in enumerate(zip(bracket.frames, bracket.times)):
        tifffile.imwrite(f"{folder}/f{n}_{1e6 * time:.3f}us.tif", frame)


def test_a_camera_is_measured_and_planned_with(shell):
    darks, flats, truth = hdr.simulate_series()
    save_frames(darks, "darks")
    save_frames(flats, "flats")
    save_frames(hdr.simulate("spot", curve="linear", bits=12, pattern=1, bias=-2).bracket, "pilot")
    code, out = shell("characterise --darks darks --flats flats -o camera.toml --json")
    assert (code, json.loads(out)["gain"]["value"]) == (0, pytest.approx(truth["gain"], rel=0.01))
    rows = shell("characterise --darks darks --flats flats -o again.toml")[1].splitlines()
    assert float(rows[0].split()[1]) == pytest.approx(truth["gain"], rel=0.01)
    assert rows[-1] == "Wrote again.toml"
    code, out = shell("plan pilot --camera camera.toml --snr 10 --longest 0.5 -o times.txt")
    times = [float(line) for line in Path("times.txt").read_text().splitlines()[2:]]
    assert (code, max(times) <= 0.5, f"{len(times)} frames" in out) == (0, True, True)


def test_a_fisheye_is_calibrated_measured_and_shown_in_false_colour(shell):
    save_frames(hdr.simulate("room", fisheye="equisolid", exposures=9).bracket, "eye")
    assert shell("merge eye -o a.hdr --lens-projection equisolid --calibrate-lux 450")[0] == 0
    assert shell("merge eye -o b.hdr --recipe a.hdr --calibrate-lux 900")[0] == 0
    (row,) = json.loads(shell("measure b.hdr --json --false-colour map.png")[1])
    assert (row["illuminance"], row["unit"]) == (pytest.approx(900, rel=0.005), "cd/m²")
    assert Path("map.png").stat().st_size > 10_000


def test_each_output_is_written_with_the_settings_and_the_format_that_fit_it(shell):
    line = "merge in -o a.tif -o a.png -o a.exr --format logluv --write-bits 16 --no-align"
    assert shell(line)[0] == 0
    with tifffile.TiffFile("a.tif") as file:
        assert file.pages[0].photometric == tifffile.PHOTOMETRIC.LOGLUV
    assert imagecodecs.imread("a.png").dtype == np.uint16
    assert "Unknown setting" in shell("merge in -o a.pfm --write-bits 16")[0]


def test_convert_names_a_channel_that_the_format_cannot_hold(tmp_path, capsys):
    light = np.ones((4, 5), np.float32)
    hdr.write(tmp_path / "a.exr", light, uncertainty=light / 8)
    for suffix in "tif", "pfm":
        with pytest.raises(SystemExit):
            main(["convert", str(tmp_path / "a.exr"), "-o", str(tmp_path / f"b.{suffix}")])
    assert capsys.readouterr().err.count("The channel uncertainty is left out") == 1
    assert (read_stored(tmp_path / "b.tif").extras["uncertainty"] == 1 / 8).all()
