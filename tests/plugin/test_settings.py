"""A job's settings, and the controls that show them. No viewer is needed."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.core.errors import Cancelled, HdrWarning
from napari_hdr.core.settings import About, Setting
from napari_hdr.plugin.job import Job
from napari_hdr.plugin.parts.fields import control_for, typed_value
from napari_hdr.plugin.parts.form import Form
from napari_hdr.plugin.parts.table import Table
from napari_hdr.plugin.task import Task


def with_every_correction():
    job = Job()
    job.set("ghosts", enabled=True)
    job.set("flare", enabled=True)
    job.set("lens", projection="equisolid")
    return job


def corrections(job):
    recipe = job.recipe
    return recipe["ghosts"]["enabled"], recipe["flare"]["enabled"], recipe["lens"]["projection"]


@pytest.mark.parametrize(
    ("method", "left"),
    [("luma-chroma", (False, True, "equisolid")), ("fusion", (False, False, "none"))],
)
def test_a_method_of_merging_switches_off_what_cannot_follow_it(method, left):
    job = with_every_correction()
    job.set("merge", method=method)
    assert corrections(job) == left


def test_a_preset_that_removes_ghosts_goes_back_to_the_merge_that_can():
    job = Job()
    job.set("merge", method="fusion")
    job.use_preset("photograph")
    assert (job.settings("merge")["method"], job.preset) == ("radiance", "photograph")
    job.set("align", crop=False)
    assert job.preset is None


def test_only_a_real_change_is_announced():
    job, heard = Job(), []
    job.changed.connect(heard.append)
    job.set("tonemap", operator="auto")
    job.set("tonemap", operator="log")
    assert heard == ["tonemap"]


def test_a_recipe_leaves_the_typed_times_and_the_pick_unless_it_has_times():
    job = Job()
    job.set("load", times="1 2 4", pick="2")
    job.recipe = hdr.Recipe(load={"pick": "3"}, finish={"gamma": 2})
    assert (job.recipe["load"]["times"], job.recipe["load"]["pick"]) == ("1 2 4", "2")
    assert job.recipe["finish"]["gamma"] == 2
    job.recipe = hdr.Recipe(load={"times": "1 3 9"})
    assert job.recipe["load"]["times"] == "1 3 9"


@pytest.mark.parametrize(
    ("stage", "change", "in_doubt"),
    [
        ("load", {"times": "1 2"}, True),
        ("correct", {"flat": "flat.tif"}, True),
        ("response", {"method": "debevec"}, True),
        ("lens", {"projection": "equisolid"}, True),
        ("tonemap", {"operator": "log"}, False),
    ],
)
def test_a_calibration_is_in_doubt_once_its_scale_may_have_changed(stage, change, in_doubt):
    job = Job()
    job.set("calibrate", from_exif=True)
    job.calibrate(3.0)
    assert not job.doubts and not job.settings("calibrate")["from_exif"]
    job.set(stage, **change)
    assert bool(job.doubts) == in_doubt
    job.set("calibrate", factor=4.0)  # a typed factor is the user's affair
    assert not job.doubts


def test_other_frames_keep_the_look_but_nothing_that_was_found_from_the_old_ones():
    job = Job()
    job.set("load", times="1 2")
    job.set("tonemap", operator="log")
    job.calibrate(3.0)
    job.set_by_hand(shifts=np.ones((2, 2)))
    job.start_afresh()
    assert job.recipe == hdr.Recipe(tonemap={"operator": "log"}) and not job.by_hand.names


def test_settings_made_beforehand_pass_to_a_job_without_undoing_its_preset():
    early, job = Job(), Job()
    early.set("finish", gamma=2.0)
    job.use_preset("photograph")
    job.take_settings(early)
    assert job.recipe == hdr.Recipe.preset("photograph").updated(finish={"gamma": 2.0})
    assert early.recipe == hdr.Recipe()


def setting(kind, default, high=10, **about):
    return Setting("x", kind, default, (), About("", 0, high, **about))


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [(float, " 1,5 ", 1.5), (float, "", 7), (float, "much", "much"), (str, "1,5", "1,5")],
)
def test_typed_text_takes_a_decimal_comma_and_is_kept_if_it_is_no_number(kind, text, value):
    assert typed_value(setting(kind, 7), text) == value


def test_each_kind_of_setting_gets_a_control_that_suits_it(qt):
    suits = [
        (setting(bool, False), "CheckBox"),
        (setting(int, 3), "SpinBox"),
        (setting(int, None), "LineEdit"),
        (setting(float, 1.0), "FloatSlider"),
        (setting(float, 1.0, high=1e6), "LineEdit"),
        (setting(float, None), "LineEdit"),
        (setting(Path, None), "FileEdit"),
    ]
    made = [control_for(each, each.default, lambda _: None) for each, _ in suits]
    assert [type(control).__name__ for control in made] == [name for _, name in suits]


def test_an_automatic_setting_starts_from_its_typical_value_and_can_go_back(qt):
    heard = []
    control = control_for(setting(float, None, common=True, typical=4), None, heard.append)
    automatic, slider = control
    assert (automatic.value, slider.value) == (True, 4)
    slider.value = 6
    assert (automatic.value, heard[-1]) == (False, 6)
    automatic.value = True
    assert heard[-1] is None


def test_another_operator_keeps_the_shared_settings_and_drops_the_old_ones_own(qt):
    form = Form.for_stage("tonemap")
    form.values = {"operator": "reinhard", "key": 0.5, "saturation": 0.7}
    form.set("operator", "log")
    form.set("operator", "reinhard")
    assert form.values["saturation"] == 0.7 and form.values["key"] != 0.5
    form.set("saturation", 9)
    with pytest.raises(hdr.HdrError, match="saturation must be"):
        _ = form.values


def test_a_table_rounds_numbers_but_not_text_and_only_some_columns_can_be_edited(qt):
    from qtpy.QtCore import Qt

    table = Table(editable=["time"])
    table.fill([{"time": "0.123456", "mean": 0.123456}])
    assert (table.texts("time"), table.texts("mean")) == (["0.123456"], ["0.1235"])
    editable = [bool(table.native.item(0, n).flags() & Qt.ItemFlag.ItemIsEditable) for n in (0, 1)]
    assert editable == [True, False]
    table.fill([])
    assert table.native.isHidden()


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (hdr.HdrError("No times."), "No times."),
        (Cancelled(), "Cancelled."),
        (MemoryError(), "not enough memory"),
        (KeyError("x"), "our fault: KeyError('x')"),
    ],
)
def test_a_task_that_fails_says_why(qt, error, said):
    def work():
        raise error

    results, messages = [], []
    Task(work, results.append, messages.append)
    qt.waitUntil(lambda: bool(messages))
    assert said in messages[0] and not results


def test_a_task_keeps_our_warnings_and_no_others(qt):
    def work():
        warnings.warn("Clipped.", HdrWarning, stacklevel=1)
        warnings.warn("Overflow.", RuntimeWarning, stacklevel=1)
        return 7

    results = []
    task = Task(work, results.append, results.append)
    qt.waitUntil(lambda: bool(results))
    assert (results, task.warnings) == ([7], ["Clipped."])
