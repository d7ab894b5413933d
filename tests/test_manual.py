"""Every snippet of the manual runs, and what it names exists."""

import re
import shlex
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import tifffile
from cameras import TIMES, jpeg_folder, linear_frames, scene
from distributed import LocalCluster
from distributed.cli import dask_scheduler, dask_worker
from PIL import Image

import napari_hdr as hdr
from napari_hdr.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if path.name != "reference.md"  # whose examples are the docstrings', and run as doctests
}
BLOCKS = re.compile(r"```(python|toml)\n(.*?)```", re.DOTALL)
# On a line of its own, or between backticks with arguments. One that opens a window is left out.
COMMANDS = re.compile(r"(?:^    |`)napari-hdr (\w+ [^`\n]+|--help)", re.MULTILINE)
SCHEDULER = "tcp://127.0.0.1:8786"
LOOPBACK = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}


def pages_with(pattern):
    return [name for name, text in PAGES.items() if pattern.search(text)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error::napari_hdr.HdrWarning")
@pytest.mark.parametrize("page", pages_with(BLOCKS))
def test_the_python_runs_without_a_warning_and_the_recipes_load(page):
    names = {}
    for language, code in BLOCKS.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            Path("recipe.toml").write_text(code)
            assert hdr.Recipe.load("recipe.toml") != hdr.Recipe()


def save(name, frames, times):
    Path(name).mkdir(parents=True)
    for number, (frame, time) in enumerate(zip(frames, times)):
        tifffile.imwrite(f"{name}/{number:02}_{time * 1e6:.0f}us.tif", frame)


def a_photograph():
    jpeg_folder(Path("my-bracket"))


def a_stack_and_its_corrections():
    light = scene(rgb=False)
    planes = {"ExposureTime": TIMES.tolist(), "ExposureTimeUnit": ["s"] * len(TIMES)}
    metadata = {"axes": "TYX", "Plane": planes}
    tifffile.imwrite("stack.ome.tif", linear_frames(light), metadata=metadata)
    save("darks", linear_frames(0 * light), TIMES)
    flats = linear_frames(np.ones_like(light), [0.5] * 2)
    tifffile.imwrite("flats.tif", flats, photometric="minisblack")
    Image.fromarray(np.uint8(light == light.max())).save("bad.png")


def an_instrument():
    darks, flats, _ = hdr.simulate_series()
    cells = hdr.simulate("cells", exposures=4, stops=3, curve="linear", bits=12, pattern=1).bracket
    save("darks", darks.frames, darks.times)
    save("flats", flats.frames, flats.times)
    save("pilot", cells.frames[:, 0], cells.times)
    fisheye = hdr.simulate(scene(), fisheye="equisolid").bracket
    save("fisheye", fisheye.frames, fisheye.times)


def a_tree_and_a_recipe():
    save("ROOT/well", linear_frames(scene(rgb=False)), TIMES)
    ((_, recipe),) = [block for block in BLOCKS.findall(PAGES["large.md"]) if block[0] == "toml"]
    Path("recipe.toml").write_text(recipe)


FILES_FOR = {
    "README.md": a_photograph,
    "picture.md": a_photograph,
    "lab.md": a_stack_and_its_corrections,
    "instrument.md": an_instrument,
    "large.md": a_tree_and_a_recipe,
}


def succeeds(command):
    words = shlex.split(command)
    with pytest.raises(SystemExit) as ended:
        main(words)
    outputs = [name for flag, name in pairwise(words) if flag in ("-o", "--false-colour")]
    return ended.value.code == 0 and all(Path(name).exists() for name in outputs)


@pytest.mark.parametrize("page", pages_with(COMMANDS))
def test_the_commands_run(page):
    if page in FILES_FOR:
        FILES_FOR[page]()
    for command in COMMANDS.findall(PAGES[page].replace("\\\n", " ")):
        if SCHEDULER not in command:
            assert succeeds(command), command
            continue
        with LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster:
            assert succeeds(command.replace(SCHEDULER, cluster.scheduler_address)), command


@pytest.mark.parametrize(("name", "dask"), [("scheduler", dask_scheduler), ("worker", dask_worker)])
def test_dask_takes_the_options_that_the_manual_gives_it(name, dask):
    (options,) = re.findall(rf"^    dask {name} (.*)", PAGES["large.md"], re.MULTILINE)
    assert dask.main.make_context(name, options.split()).params["host"] == "127.0.0.1"


def test_each_function_that_the_manual_names_is_public():
    named = set(re.findall(r"`hdr\.(\w+)", "".join(PAGES.values())))
    assert named and named <= set(hdr.__all__)
