"""What each command prints for a person to read, and what it refuses before it starts."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from cameras import scene

import napari_hdr as hdr
from napari_hdr.cli import main


@pytest.fixture
def printed(command):
    hdr.write("a.tif", scene(40, 48))

    def call(line):
        status, said = command(line)
        assert status == 0
        return said

    return call


def test_info_gives_the_times_their_source_and_the_pixels_shares(printed):
    first, times, *frames, pixels = printed("info in").out.splitlines()
    assert "160" in first and "120" in first
    assert times == "Times: EXIF. They span 6.0 stops."
    assert [line.split()[0] for line in frames] == [f"img{n}.jpg" for n in range(4)]
    assert sum(map(float, re.findall(r"([\d.]+)%", pixels))) == pytest.approx(100, abs=0.2)


def test_compare_gives_a_line_for_each_figure(printed):
    light = np.full((40, 48), 3, np.float32)
    hdr.write("b.tif", light)
    lines = printed("compare b.tif b.tif").out.splitlines()
    assert dict(re.split(r"  +", line) for line in lines)["error, stops"] == "0"


def test_measure_gives_a_line_for_each_region(printed):
    labels = np.uint8(np.repeat([[1, 2]], 20, 1).repeat(40, 0))
    tifffile.imwrite("labels.tif", labels)
    hdr.write("b.tif", np.float32(7 * labels))
    left, right = printed("measure b.tif --regions labels.tif").out.splitlines()
    assert "mean 7," in left and "mean 14," in right


def test_plan_prints_the_times_that_it_saves(printed):
    _, times, wrote = printed("plan in --snr 5 -o times.txt").out.splitlines()
    saved = Path("times.txt").read_text().splitlines()[2:]
    assert np.float64(times.split()) == pytest.approx(np.float64(saved), rel=1e-5)
    assert wrote == "Wrote times.txt"


@pytest.mark.parametrize(
    "line", ["merge in -o b.exr", "convert a.tif -o b.exr", "tonemap a.tif -o b.png"]
)
def test_the_file_that_was_written_is_named(printed, line):
    assert printed(line).out.splitlines()[-1] == f"Wrote {line.split()[-1]}"


def test_merge_passes_on_the_runs_notes(printed):
    notes = hdr.run("in", hdr.Recipe(load={"times": "1 2 4 8"})).notes
    errors = printed("merge in -o b.exr --times 1,2,4,8").err
    assert notes and all(str(note) in errors for note in notes)


def test_a_batch_points_to_its_report(printed):
    named = printed("batch in -o out").out.split()[-1]
    assert "done" in Path(named).read_text()


def test_a_batch_names_what_failed_and_what_it_left_out(command):
    Path("in/img1.jpg").write_bytes(b"")
    Path("in/odd").mkdir()
    Path("in/odd/a.xyz").touch()
    _, said = command("batch in -o out")
    assert "img1.jpg is empty" in said.err and "in/odd" in said.out


def test_uncertainty_is_refused_if_no_output_can_hold_it(printed):
    with pytest.raises(SystemExit, match="uncertainty"):
        main(["merge", "absent", "-o", "b.hdr", "--uncertainty"])


def test_the_version(printed):
    assert printed("--version").out == f"napari-hdr {hdr.__version__}\n"


@pytest.mark.parametrize(
    "line",
    [
        "convert a.tif -o a.tif --format logluv",
        "convert a.tif -o in/img0.jpg --format two-layer-jpeg --base in/img0.jpg",
        "tonemap a.tif -o a.tif",
        "tonemap a.tif -o b.tif --recipe b.tif",
        "measure a.tif --false-colour a.tif",
        "measure a.tif --regions in/img0.jpg --false-colour in/img0.jpg",
    ],
)
def test_no_command_replaces_its_input(printed, tmp_path, line):
    hdr.run("in").write("b.tif")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(SystemExit, match="overwrite"):
        main(line.split())
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(
    "line",
    [
        "convert absent.exr -o no/a.exr",
        "tonemap absent.exr -o no/a.png",
        "measure absent.exr --false-colour no/a.png",
        "plan absent -o no/times.txt",
        "characterise --darks absent --flats absent -o no/camera.toml",
    ],
)
def test_an_output_with_no_folder_is_refused_before_the_input_is_read(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="folder does not exist"):
        main(line.split())


def test_info_passes_on_a_doubt(printed):
    assert "Warning: " in printed("info in --times 8,4,2,1").out


def test_running_out_of_memory_is_one_line(printed, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("napari_hdr.cli.convert.read_stored", exhausted)
    with pytest.raises(SystemExit, match="not enough memory"):
        main(["convert", "a.tif", "-o", "b.exr"])
