"""The double staircase."""

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.perception import Staircase, summarise
from napari_hdr.perception.staircase import find_reversals, mean_of_reversals


def observe(run, preferred, count=1000):
    while (trial := run.trial) and len(run.answers) < count:
        run.answer("lower" if trial.value > preferred else "higher")
    return run


def values(run, track):
    return [row["value"] for row in run.answers if row["right"] == track]


def rows(*trials):
    return [{"right": track, "value": value, "answer": answer} for track, value, answer in trials]


@pytest.mark.parametrize("preferred", [0.63, 0.95, 1.31])
def test_the_staircases_meet_halve_their_step_and_find_the_preference(preferred):
    run = observe(Staircase(seed=3), preferred)
    steps = np.abs(np.diff(values(run, "A")))
    assert (values(run, "A")[0], values(run, "B")[0]) == (1.6, 0.4)
    assert (steps[0], steps[-1]) == pytest.approx((0.2, 0.1))
    assert run.result == pytest.approx(preferred, abs=0.06)


@pytest.mark.parametrize(("preferred", "limit"), [(-5, 10), (99, 30)])
def test_a_preference_beyond_the_range_ends_at_its_limit(preferred, limit):
    run = observe(Staircase("size", low=10, high=30, step=5), preferred)
    assert run.result == limit
    assert len(run.answers) < 30


@pytest.mark.parametrize("reversals", [2, 7])
def test_each_staircase_runs_for_so_many_reversals(reversals):
    found = find_reversals(observe(Staircase(reversals=reversals), 0.95).answers)
    assert [len(found[track]) for track in "AB"] == [reversals, reversals]


def test_only_turns_after_the_meeting_count():
    found = find_reversals(
        rows(
            ("A", 4, "lower"),
            ("B", 1, "higher"),
            ("A", 3, "higher"),  # a slip, before they have met
            ("A", 4, "lower"),
            ("B", 2, "higher"),
            ("A", 3, "lower"),
            ("B", 3, "lower"),
            ("A", 2.5, "lower"),
            ("A", 2, "higher"),
        )
    )
    assert found == {"A": [2], "B": [3]}


def test_each_staircase_counts_alike_in_the_mean():
    assert mean_of_reversals([1, 0.9, 1, 0.9], [0.9, 1, 0.8, 1]) == pytest.approx(0.9375)  # Singnoo
    assert mean_of_reversals([1, 1, 1], [2]) == 1.5


def test_the_two_are_interleaved_by_the_seed():
    first, other = (
        "".join(row["right"] for row in observe(Staircase(seed=seed), 0.95).answers[:10])
        for seed in (0, 1)
    )
    assert first != other
    assert "AB" in first and "BA" in first


def test_an_observer_who_never_settles_is_let_go():
    run = Staircase()
    run.answers = rows(*[("A", 1.6, "higher")] * 399)
    assert run.trial
    run.answer("higher")
    assert run.trial is None
    with pytest.raises(hdr.HdrError, match="Finish the run"):
        _ = run.result


def test_a_resumed_run_goes_on_as_it_would_have(tmp_path):
    observe(Staircase(path=tmp_path / "a.csv"), 0.95, count=5)
    resumed = observe(Staircase(path=tmp_path / "a.csv"), 0.95)
    assert resumed.answers == observe(Staircase(), 0.95).answers
    with pytest.raises(hdr.HdrError, match="another run"):
        Staircase(step=0.1, path=tmp_path / "a.csv")


def test_observers_are_pooled_by_scene_even_from_a_resorted_file(tmp_path):
    path = tmp_path / "a.csv"
    observe(Staircase(scene="room", observer="1", path=path), 0.75)
    header, *lines = path.read_text("utf-8").splitlines()
    path.write_text("\n".join([header, *reversed(lines)]), "utf-8")
    others = [observe(Staircase(scene=scene, observer="2"), 1.15) for scene in ("room", "night")]
    night, room = summarise(path, *others)
    assert (room["stimulus"], room["answers"]) == ("gamma room", 2)
    assert room["score"] == pytest.approx(0.95, abs=0.02)
    assert np.isnan(night["interval"])


@pytest.mark.parametrize("settings", [{"step": 0}, {"step": 2}, {"step": 0.01}, {"reversals": 0}])
def test_a_staircase_that_cannot_work_is_refused(settings):
    with pytest.raises(hdr.HdrError, match="needs 1 to 100 steps"):
        Staircase(**settings)


def test_values_stay_round_numbers():
    shown = {row["value"] for row in observe(Staircase(), 0.95).answers}
    assert shown <= {tenths / 10 for tenths in range(4, 17)}
