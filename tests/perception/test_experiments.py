"""Paired comparison and rating, their files, and pooling them."""

import csv
import io

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.perception import PairedComparison, Rating, summarise

TRUTH = {"=good": 1.0, "1.10": 0.0, "é, poor": -1.0}


def observe(run, seed=0, count=10_000):
    """A simulated observer, whose impressions have a standard deviation of 1."""
    rng = np.random.default_rng(seed)
    while run.trial and len(run.answers) < count:
        left, right = (TRUTH[name] + rng.normal() for name in run.trial[1:3])
        run.answer("left" if left > right else "right")
    return run


def test_a_known_preference_is_recovered():
    results = summarise(observe(PairedComparison(list(TRUTH), repeats=300)))
    assert {row["stimulus"]: row["score"] for row in results} == pytest.approx(TRUTH, abs=0.15)
    assert [row["stimulus"] for row in results] == list(TRUTH)
    assert all(row["answers"] == 600 and 0.05 < row["interval"] < 0.15 for row in results)


def test_every_pair_is_shown_so_often_for_every_scene_in_a_mixed_order():
    trials = PairedComparison("abc", ["x", "y"], repeats=2).trials
    shown = [trial.scene + "".join(sorted(trial.left + trial.right)) for trial in trials]
    in_order = ["xab", "xac", "xbc", "yab", "yac", "ybc"] * 2
    assert sorted(shown) == sorted(in_order) and shown != in_order


def test_a_seed_reproduces_the_order_and_sides_are_mixed():
    first, again, other = (
        PairedComparison(list(TRUTH), ["a", "b"], repeats=9, seed=s).trials for s in (1, 1, 2)
    )
    assert first == again != other
    assert 0.15 < np.mean([trial.left == "=good" for trial in first]) < 0.5


def test_a_run_resumes_and_another_runs_file_is_left_alone(tmp_path):
    settings = {"repeats": 3, "observer": "007", "path": tmp_path / "a.csv"}
    begun = observe(PairedComparison(list(TRUTH), **settings), count=4)
    assert PairedComparison(list(TRUTH), **settings).answers == begun.answers
    for change in {"seed": 5}, {"observer": "008"}:
        with pytest.raises(hdr.HdrError, match="another run"):
            PairedComparison(list(TRUTH), **settings | change)


@pytest.mark.parametrize(("mark", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_files_pool_after_a_trip_through_a_spreadsheet(tmp_path, mark, encoding):
    paths = [tmp_path / f"{name}.csv" for name in "ab"]
    runs = [
        observe(PairedComparison(list(TRUTH), repeats=5, observer=p.stem, path=p), n)
        for n, p in enumerate(paths)
    ]
    header, *rows = csv.reader(io.StringIO(paths[0].read_text("utf-8-sig")))
    assert not any(cell.startswith("=") for row in rows for cell in row)
    with paths[0].open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=mark).writerows(
            [header, *sorted(rows, key=lambda row: row[-1]), [""] * 10]
        )
    assert summarise(*paths, paths[1]) == summarise(*runs)


def test_ratings_give_means_and_t_intervals():
    run, scores = Rating(["a", "b"], repeats=3), {"a": [3, 4, 5], "b": [1, 1, 1]}
    while run.trial:
        run.answer(scores[run.trial.left].pop())
    best = summarise(run)[0]
    assert (best["stimulus"], best["score"], best["interval"]) == (
        "a",
        4,
        pytest.approx(4.303 / 3**0.5, 1e-3),
    )


def test_a_run_with_a_reference_does_not_resume_one_without(tmp_path):
    hdr.perception.PairedComparison("ab", repeats=2, path=tmp_path / "a.csv").answer("left")
    with pytest.raises(hdr.HdrError, match="another run"):
        hdr.perception.PairedComparison("ab", repeats=2, path=tmp_path / "a.csv", reference="c")


def edited(path, change):
    """The file of two ratings, 3 and then 4, after a change to its lines."""
    run = Rating("ab", path=path)
    run.answer(3)
    run.answer(4)
    path.write_text("\n".join(change(path.read_text("utf-8-sig").splitlines())), "utf-8")
    return run


def test_a_title_capitals_decimal_commas_and_another_order_do_no_harm(tmp_path):
    def change(lines):
        header, *rows = (line.replace(",", ";") for line in lines)
        rows = [row.replace("rating", "Rating") + ",0" for row in reversed(rows)]
        return ["Results", header.upper(), *rows]

    run = edited(tmp_path / "a.csv", change)
    assert Rating("ab", path=tmp_path / "a.csv").answers == run.answers


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[1:], "lacks the columns"),
        (lambda lines: [lines[0], lines[2]], "another run"),
        (lambda lines: [*lines[:2], lines[2] + "x"], "line 3: a number is missing"),
        (lambda lines: [*lines[:2], lines[2] + "e999"], "line 3: a number is missing"),
        (lambda lines: [*lines[:2], lines[2] + "0"], "line 3: '40' is no answer"),
        (lambda lines: [lines[0], "9" + lines[1]], "version"),
    ],
    ids=["no header", "a gap", "no number", "infinite", "out of range", "a later release"],
)
def test_a_spoilt_file_is_refused(tmp_path, change, message):
    edited(tmp_path / "a.csv", change)
    with pytest.raises(hdr.HdrError, match=message):
        Rating("ab", path=tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("stimuli", "settings", "message"),
    [
        (["a"], {}, "at least two"),
        (["a", "a "], {}, "different names"),
        ("ab", {"scenes": []}, "Choose a scene"),
        ("ab", {"repeats": 0}, "from 1 to 100,000"),
        ("ab", {"repeats": 100_001}, "from 1 to 100,000"),
    ],
)
def test_a_design_that_cannot_work_is_refused(stimuli, settings, message):
    with pytest.raises(hdr.HdrError, match=message):
        PairedComparison(stimuli, **settings)


def test_only_the_experiments_own_answers_are_taken_and_only_until_it_ends():
    run = PairedComparison("ab")
    with pytest.raises(hdr.HdrError, match="one of left, right"):
        run.answer(3)
    run.answer("left")
    with pytest.raises(hdr.HdrError, match="is over"):
        run.answer("left")


def test_what_cannot_be_pooled_is_refused():
    left, right, rating = PairedComparison("ab"), PairedComparison("ab"), Rating("ab")
    with pytest.raises(hdr.HdrError, match="no answers yet"):
        summarise(left)
    left.answer("left")
    right.answer("right")
    rating.answer(1)
    with pytest.raises(hdr.HdrError, match="share the observer"):
        summarise(left, right)
    with pytest.raises(hdr.HdrError, match="one kind"):
        summarise(left, rating)
