"""From flags to a recipe, and from results to the terminal."""

import json
import warnings
from pathlib import Path

import pytest

import napari_hdr as hdr
from napari_hdr.cli import console
from napari_hdr.cli.flags import describe_setting, given, stage_flags
from napari_hdr.cli.options import recipe_from
from napari_hdr.core.notes import doubt, fact
from napari_hdr.core.progress import report
from napari_hdr.pipeline.stages import STAGES

FLAGS = stage_flags()


def recipe(file=None, **flags):
    return recipe_from(file, given(FLAGS, flags))


def test_a_setting_of_a_stage_switches_it_on_unless_it_is_switched_off():
    assert recipe(ghosts_method="segments")["ghosts"]["enabled"]
    assert not recipe(ghosts_method="segments", ghosts=False)["ghosts"]["enabled"]


def test_a_flag_that_is_not_used_leaves_the_recipe_alone_and_lux_replaces_its_factor(tmp_path):
    file = tmp_path / "a.toml"
    hdr.Recipe(align={"crop": True}, calibrate={"factor": 2}).save(file)
    found = recipe(file, align_crop=None, calibrate_lux=100)
    assert found["align"]["crop"]
    assert (found["calibrate"]["factor"], found["calibrate"]["lux"]) == (None, 100)


def test_a_file_is_named_from_the_working_folder():
    assert recipe(dark=Path("dark.tif"))["correct"]["dark"] == str(Path("dark.tif").resolve())


def test_help_gives_the_choices_or_the_range_and_the_default():
    own = STAGES["tonemap"].own
    assert describe_setting(own["saturation"]).endswith("[0 to 2; default: 1.0]")
    assert describe_setting(own["colour"]).endswith("[auto, ratio, chrominance; default: auto]")


def test_notes_have_their_level_and_cannot_steer_the_terminal(capsys):
    console.note(doubt("times", "a\x1b[2J.tif"))
    console.note(fact("times", "Fine."))
    assert capsys.readouterr().err == "doubt: a?[2J.tif\nnote: Fine.\n"


def test_each_step_is_named_once_and_our_warnings_become_notes(capsys):
    with console.showing_progress():
        for step in "Loading", "Merging", "Merging":
            report(step)
        warnings.warn("Clipped.", hdr.HdrWarning, stacklevel=1)
    assert capsys.readouterr().err == "Merging\nnote: Clipped.\n"


def test_json_is_strict(capsys):
    console.print_json({"rows": [{"psnr": float("inf"), "mean": 2.0}]})
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert found == {"rows": [{"psnr": None, "mean": 2.0}]}
