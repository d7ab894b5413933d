"""Outputs never replace inputs, paths travel with their recipe, and a fault has its true cause."""

import resource
import signal

import numpy as np
import pytest
import tifffile
from lab import SECONDS, Lab

import napari_hdr as hdr
from napari_hdr.cli import main
from napari_hdr.core.errors import reading
from napari_hdr.formats.stored import from_record
from napari_hdr.pipeline.batch import run_batch

LAB = Lab(size=(64, 80))
LIST = "".join(f"f{n}.tif,{time}\n" for n, time in enumerate(SECONDS))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames").mkdir()
    for n, frame in enumerate(LAB.frames(LAB.waves())):
        tifffile.imwrite(f"frames/f{n}.tif", frame)
    tifffile.imwrite("dark.tif", LAB.frames(np.zeros((64, 80)))[0])
    (tmp_path / "frames" / "times.csv").write_text(LIST)
    return tmp_path


@pytest.mark.parametrize(
    "words",
    [
        "-o a.exr --save-recipe frames/times.csv",
        "-o a.exr --save-response frames/../frames/times.csv",
        "-o dark.tif --dark dark.tif",
        "-o a.exr --save-recipe a.exr",
    ],
)
def test_the_command_replaces_no_input_and_no_output_of_its_own(folder, words):
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(SystemExit, match=r"overwrite|two outputs"):
        main(["merge", "frames", *words.split()])
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_a_late_stages_result_knows_its_inputs(folder):
    picture = hdr.tonemap(hdr.run("frames", hdr.Recipe(correct={"dark": "dark.tif"})).merged)
    for name in "dark.tif", "frames/f1.tif":
        with pytest.raises(hdr.HdrError, match="overwrite"):
            hdr.write(name, picture)


def test_a_recipe_moves_with_the_files_in_its_folder(folder):
    (folder / "plan").mkdir()
    (folder / "frames" / "times.csv").rename("plan/t.csv")
    hdr.Recipe(load={"times": "plan/t.csv"}, correct={"dark": "dark.tif"}).save("plan/r.toml")
    (folder / "plan").rename("moved")
    recipe = hdr.Recipe.load("moved/r.toml")
    assert recipe["correct"]["dark"] == str(folder.resolve() / "dark.tif")
    np.testing.assert_allclose(hdr.run("frames", recipe).bracket.times, SECONDS)


@pytest.mark.parametrize("name", ["a.exr", "a.tif", "a.ome.tif", "a.hdr", "a.fits", "a.zarr"])
def test_a_write_that_the_system_stops_gives_its_cause(tmp_path, name):
    image = np.random.default_rng(0).random((300, 300), np.float32)
    hdr.write(tmp_path / name, image[:8, :8])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        with pytest.raises(hdr.HdrError, match="File too large"):
            hdr.write(tmp_path / name, image)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert hdr.read(tmp_path / name).shape == (8, 8)


def test_a_slip_of_our_own_is_not_called_damage(tmp_path):
    with pytest.raises(hdr.HdrError, match="did not expect"), reading(tmp_path / "a.tif"):
        from_record(np.zeros(1), None)


def test_a_resumed_batch_clears_what_a_killed_one_left(folder):
    out = folder / "out"
    run_batch(folder / "frames", out, hdr.Recipe(), [".exr"])
    (out / ".0123456789ab.partial.zarr").mkdir()
    for name in ".0123456789ab.partial.exr", ".mine.partial.exr":
        (out / name).touch()
    run_batch(folder / "frames", out, hdr.Recipe(), [".exr"])
    assert [path.name for path in out.glob("*partial*")] == [".mine.partial.exr"]
