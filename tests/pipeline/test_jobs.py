"""Which brackets a batch finds, and which it need not do again."""

import os
from pathlib import Path

import pytest
import tifffile
from cameras import TIMES, exif, gamma_frames, linear_frames, save_jpegs, scene

import napari_hdr as hdr
from napari_hdr.pipeline.batch import left_out, outputs_of, run_batch
from napari_hdr.pipeline.jobs import Job, find_jobs, skipped_folders

QUICK = hdr.Recipe(align={"enabled": False}, merge={"method": "fusion"})
FRAMES = gamma_frames(scene(32, 32))


def test_each_folder_each_bracket_of_a_folder_and_each_stack_has_a_name_of_its_own(tmp_path):
    for folder in "a", ".hidden", "out":
        save_jpegs(tmp_path / folder, FRAMES, map(exif, TIMES))
    save_jpegs(tmp_path / "twice", [*FRAMES, *FRAMES], map(exif, [*TIMES, *TIMES]))
    stack = linear_frames(scene(32, 32, rgb=False))
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="minisblack")
    assert find_jobs(tmp_path, tmp_path / "out") == [
        Job(tmp_path / "a.tif", Path("a")),
        Job(tmp_path / "a", Path("a_")),
        Job(tmp_path / "twice", Path("twice/bracket-1"), "1"),
        Job(tmp_path / "twice", Path("twice/bracket-2"), "2"),
    ]


CHANGES = {
    "an output was changed": lambda root, out: (out / "a.png").write_text("other"),
    "an output is gone": lambda root, out: (out / "a.png").unlink(),
    "a frame is newer": lambda root, out: os.utime(root / "a" / "img0.jpg", (1, 1)),
    "a list of times came": lambda root, out: (root / "a" / "times.txt").write_text("1\n4\n16\n64"),
    "the receipt is broken": lambda root, out: (out / ".a.done").write_text("{"),
}


@pytest.fixture
def done(tmp_path):
    root = tmp_path / "in"
    save_jpegs(root / "a", FRAMES, map(exif, TIMES))
    run_batch(root, tmp_path / "out", QUICK, ["png"])
    return root, tmp_path / "out"


@pytest.mark.parametrize("change", CHANGES)
def test_a_bracket_is_done_again_if(done, change):
    CHANGES[change](*done)
    assert run_batch(*done, QUICK, ["png"])[0]["status"] == "done"


def test_a_bracket_is_done_again_for_other_outputs_or_another_recipe(done):
    assert run_batch(*done, QUICK, ["jpg"])[0]["status"] == "done"
    other = QUICK.updated(merge={"contrast": 0})
    assert run_batch(*done, other, ["jpg"])[0]["status"] == "done"


def test_what_was_left_out_is_named(done):
    root, out = done
    for name in "films/a.mov", "papers/a.txt":
        (root / name).parent.mkdir()
        (root / name).touch()
    rows = run_batch(root, out, QUICK, ["png"])
    assert outputs_of(rows[0], out) == [out / "a.png"]
    assert left_out(rows, root, out) == [
        "Skipped, as they were done before: a.",
        "Skipped, as they hold no frames that can be read: in/films (.mov).",
    ]


def test_folders_that_cannot_be_read_are_named_but_not_the_insides_of_a_zarr(tmp_path, monkeypatch):
    (tmp_path / "day" / "odd").mkdir(parents=True)
    (tmp_path / "day" / "odd" / "a.xyz").touch()
    hdr.write(tmp_path / "day" / "a.ome.zarr", scene(8, 8))
    monkeypatch.chdir(tmp_path / "day")
    (named,) = skipped_folders(Path(), Path("out"))
    assert "day/odd" in named and ".xyz" in named
