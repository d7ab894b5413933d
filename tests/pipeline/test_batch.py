import numpy as np
import pytest
import tifffile
from cameras import TIMES, exif, gamma_frames, jpeg_folder, linear_frames, save_jpegs, scene
from distributed import LocalCluster
from lab import SECONDS, Lab

import napari_hdr as hdr
from napari_hdr.formats.registry import read_stored
from napari_hdr.pipeline.batch import run_batch


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "root"
    jpeg_folder(root / "=one")
    (jpeg_folder(root / "bad") / "img1.jpg").write_bytes(b"")
    for prefix in "ab":
        save_jpegs(root / "day" / "two", gamma_frames(scene()), map(exif, TIMES), prefix)
    movie = np.concatenate([linear_frames(scene(rgb=False))] * 2)
    metadata = {"axes": "TYX", "Plane": {"ExposureTime": [*TIMES] * 2}}
    tifffile.imwrite(root / "movie.ome.tif", movie, metadata=metadata)
    return root


def statuses(rows):
    return [row["status"] for row in rows]


def test_a_batch_goes_on_past_a_bad_bracket_and_resumes(root):
    out = root / "results"
    rows = run_batch(root, out, hdr.Recipe())
    assert [row["bracket"] for row in rows] == [
        "=one",
        "bad",
        "day/two/bracket-1",
        "day/two/bracket-2",
        "movie",
    ]
    assert statuses(rows) == ["done", "failed", "done", "done", "done"]
    assert "img1.jpg is empty" in rows[1]["message"]
    assert "\n'=one," in (out / "report.csv").read_text("utf-8-sig")

    (out / "=one.exr").write_bytes(b"half")
    jpeg_folder(root / "bad")
    assert statuses(run_batch(root, out, hdr.Recipe())) == ["done"] * 2 + ["done before"] * 3
    assert statuses(run_batch(root, out, hdr.Recipe(merge={"weighting": "hat"}))) == ["done"] * 5


def test_a_folder_of_other_images_is_not_written_into(root):
    with pytest.raises(hdr.HdrError, match="other images"):
        run_batch(root, root / "bad", hdr.Recipe())


def test_a_cluster_gives_the_same_files(root, tmp_path):
    run_batch(root, tmp_path / "here", hdr.Recipe())
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        rows = run_batch(
            root, tmp_path / "there", hdr.Recipe(), scheduler=cluster.scheduler_address
        )
    assert statuses(rows).count("done") == 4
    for name in "=one.exr", "movie.ome.tif":
        np.testing.assert_array_equal(
            hdr.read(tmp_path / "here" / name), hdr.read(tmp_path / "there" / name)
        )


def test_a_batch_can_store_the_uncertainty_and_lists_its_doubts(tmp_path):
    lab = Lab()
    for name, seconds in {"good": SECONDS, "slow": SECONDS + 0.002}.items():
        (tmp_path / "in" / name).mkdir(parents=True)
        for frame, time in zip(lab.frames(lab.waves(), seconds), SECONDS):
            tifffile.imwrite(tmp_path / "in" / name / f"a_{1000 * time:g}ms.tif", frame)
    rows = run_batch(tmp_path / "in", tmp_path / "out", hdr.Recipe(), uncertainty=True)
    assert [row["doubts"] for row in rows] == ["", "times"]
    stored = read_stored(tmp_path / "out" / "good.exr").extras["uncertainty"]
    np.testing.assert_array_equal(stored, hdr.run(tmp_path / "in" / "good").merged.uncertainty)
    with pytest.raises(hdr.HdrError, match="can hold an uncertainty"):
        run_batch(tmp_path / "in", tmp_path / "out", hdr.Recipe(), ["hdr"], uncertainty=True)
