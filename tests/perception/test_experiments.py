import csv
import io

import numpy as np
import pytest

import napari_hdr as hdr
from napari_hdr.perception import PairedComparison, Rating, Staircase, summarise, thurstone_scale

TRUTH = {"=good": 1.0, "1.10": 0.0, "é, poor": -1.0}


def observe(run, seed=0, count=10_000):
    """A simulated observer, whose impressions have a standard deviation of 1."""
    rng = np.random.default_rng(seed)
    while run.trial and len(run.answers) < count:
        left, right = (TRUTH[name] + rng.normal() for name in run.trial[1:3])
        run.answer("left" if left > right else "right")
    return run


def test_the_theses_distances():
    assert np.ptp(thurstone_scale([[0, 92], [8, 0]])) == pytest.approx(2, abs=0.02)
    assert 2 < np.ptp(thurstone_scale([[0, 24], [0, 0]])) < 3


def test_a_known_preference_is_recovered():
    results = summarise(observe(PairedComparison(list(TRUTH), repeats=300)))
    assert {row["stimulus"]: row["score"] for row in results} == pytest.approx(TRUTH, abs=0.15)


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
    with pytest.raises(hdr.HdrError, match="another run"):
        PairedComparison(list(TRUTH), seed=5, **settings)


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


@pytest.mark.parametrize("preferred", [0.63, 0.95, 1.31])
def test_the_staircases_meet_halve_their_step_and_find_the_preference(tmp_path, preferred):
    run = Staircase(path=tmp_path / "a.csv", seed=3)
    while run.trial:
        run.answer("lower" if run.trial.value > preferred else "higher")
    steps = np.abs(np.diff([row["value"] for row in run.answers if row["right"] == "A"]))
    assert (steps[0], steps[-1]) == pytest.approx((0.2, 0.1))
    assert run.result == pytest.approx(preferred, abs=0.06)
    assert summarise(tmp_path / "a.csv")[0]["score"] == run.result


def test_the_interval_for_pairs_holds_the_truth_95_times_in_100():
    truth, chance, held = {"a": 0.5, "b": 0.0, "c": -0.5}, np.random.default_rng(0), []
    for seed in range(300):
        run = hdr.perception.PairedComparison(list(truth), repeats=24, seed=seed)
        while trial := run.trial:
            left, right = chance.normal([truth[trial.left], truth[trial.right]])
            run.answer("left" if left > right else "right")
        rows = hdr.perception.summarise(run)
        held += [abs(row["score"] - truth[row["stimulus"]]) < row["interval"] for row in rows]
    assert 0.925 < np.mean(held) < 0.975


def test_a_run_with_a_reference_does_not_resume_one_without(tmp_path):
    hdr.perception.PairedComparison("ab", repeats=2, path=tmp_path / "a.csv").answer("left")
    with pytest.raises(hdr.HdrError, match="another run"):
        hdr.perception.PairedComparison("ab", repeats=2, path=tmp_path / "a.csv", reference="c")
