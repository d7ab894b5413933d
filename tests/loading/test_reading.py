"""Which files and arrays become a bracket's frames, before their pixels are examined."""

import json

import imagecodecs
import numpy as np
import pytest
import tifffile
from cameras import exif, save_dng
from PIL import Image

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.loading import raw
from napari_hdr.loading.arrays import from_arrays
from napari_hdr.loading.folder import files_in, headers_of
from napari_hdr.loading.load import brackets_in, read_bracket
from napari_hdr.loading.references import read_darks, read_flats, read_mask, read_series
from napari_hdr.loading.unchecked import Layout

STACK = np.arange(2 * 6 * 8, dtype=np.uint8).reshape(2, 6, 8)


def read(*paths, times=None, pick=None, **layout):
    return read_bracket(list(paths), times, pick, Layout(**layout))


def save_frames(folder, names, tags=None, mode="L"):
    """Each is filled with its number."""
    for n, name in enumerate(names):
        options = {"exif": tags[n]} if tags else {}
        Image.new("L", (8, 6), n).convert(mode).save(folder / name, **options)
    return [folder / name for name in names]


def save_stack(path, data=STACK, **options):
    tifffile.imwrite(path, data, **{"photometric": "minisblack"} | options)
    return path


def numbers(frames):
    return np.asarray(frames).reshape(len(frames), -1)[:, 0].tolist()


def test_files_are_in_natural_order_without_litter(tmp_path):
    for name in "b10.PNG", "B2.png", "a.png", "._a.png", "~$a.png", "a.txt":
        (tmp_path / name).touch()
    (tmp_path / "c.png").mkdir()
    assert [path.name for path in files_in(tmp_path, {".png"})] == ["a.png", "B2.png", "b10.PNG"]


@pytest.mark.parametrize(("has_rawpy", "kept"), [(True, "A.dng"), (False, "a.jpg")])
def test_of_twins_the_raw_file_is_kept_if_it_can_be_read(tmp_path, monkeypatch, has_rawpy, kept):
    monkeypatch.setattr(raw, "available", lambda: has_rawpy)
    save_dng(tmp_path / "A.dng", np.ones((24, 24, 3)), 0.01)
    headers, notes = headers_of([tmp_path / "A.dng", *save_frames(tmp_path, ["a.jpg", "b.jpg"])])
    assert [header.path.name for header in headers] == [kept, "b.jpg"]
    assert [note.code for note in notes] == ["twins"]


def test_our_own_outputs_are_frames_only_if_named_or_alone(tmp_path):
    ours = [save_stack(tmp_path / f"{n}.tif", STACK[0], software="napari-hdr 1") for n in "ab"]
    assert read(tmp_path).bracket.names == ("a.tif", "b.tif")
    theirs = save_frames(tmp_path, ["c.png", "d.png"])
    assert read(tmp_path).bracket.names == ("c.png", "d.png")
    assert brackets_in(tmp_path) == [theirs]
    assert len(read(*ours, *theirs).bracket) == 4


def test_a_list_that_a_wildcard_brings_along_is_no_frame(tmp_path):
    frames = save_frames(tmp_path, ["a.png", "b.png"])
    (tmp_path / "l.txt").write_text("a 2 s\nb 1 s")
    assert read(*frames, tmp_path / "l.txt").bracket.names == ("b.png", "a.png")


def test_too_little_is_refused_with_advice(tmp_path):
    with pytest.raises(HdrError, match="No files were given"):
        read()
    with pytest.raises(HdrError, match="holds no images"):
        read(tmp_path)
    save_dng(tmp_path / "a.dng", np.ones((24, 24, 3)), 0.01)
    with pytest.raises(HdrError, match=r"is one frame.*To open one RAW file"):
        read(tmp_path)


def test_the_times_refer_to_the_first_files_aperture_and_iso(tmp_path):
    save_frames(tmp_path, ["a.png", "b.png"], [exif(1, 4, 400), exif(2, 8, 100)])
    found = read(tmp_path)
    assert (numbers(found.bracket.frames), found.timing.effective.tolist()) == ([1, 0], [0.125, 1])
    assert (found.bracket.sensor.f_number, found.bracket.sensor.iso) == (4, 400)
    assert [shot.iso for shot in found.shots] == [100, 400]


def test_given_times_are_for_all_files_or_for_the_bracket_that_is_picked(tmp_path):
    files = save_frames(tmp_path, [f"{n}.png" for n in range(4)], [exif(1), exif(2)] * 2)
    assert brackets_in(tmp_path) == [files[:2], files[2:]]
    assert numbers(read(tmp_path, times="1 2 3 4").bracket.frames) == [0, 1, 2, 3]
    assert numbers(read(tmp_path, times="9 3", pick=2).bracket.frames) == [3, 2]


def test_a_picked_bracket_refers_to_its_own_first_iso(tmp_path):
    tags = [exif(1, iso=100), exif(4, iso=100), exif(0.25, iso=400), exif(1, iso=400)]
    save_frames(tmp_path, [f"{n}.png" for n in range(4)], tags)
    assert read(tmp_path, pick=2).timing.effective.tolist() == [0.25, 1]


def test_what_is_left_out_of_a_frame_or_differs_is_noted(tmp_path):
    save_stack(tmp_path / "a.tif", resolution=(5000, 5000), resolutionunit="centimeter")
    save_frames(tmp_path, ["b.png"], mode="RGBA")
    save_frames(tmp_path, ["c.png"], [exif(1, orientation=6)])
    bracket = read(tmp_path, times="1 2 4").bracket
    assert [n.code for n in bracket.notes] == ["orientation", "pages", "alpha", "pixel-size"]
    assert (bracket.rgb, bracket.space.scale) == (True, (2, 2))


def test_with_colour_off_the_frames_must_have_the_same_samples(tmp_path):
    save_frames(tmp_path, ["a.png"], mode="RGB")
    save_frames(tmp_path, ["b.png"], mode="RGBA")
    with pytest.raises(HdrError, match=r"b\.png has the shape \(6, 8, 4\)"):
        read(tmp_path, colour=False)


def test_stacks_are_a_bracket_each_unless_each_has_one_time(tmp_path):
    def save(times_of_a, times_of_b):
        for name, times in ("a", times_of_a), ("b", times_of_b):
            about = {"axes": "ZYX", "Plane": {"ExposureTime": times}}
            save_stack(tmp_path / f"{name}.ome.tif", metadata=about)

    save([1.0, 2.0], [3.0, 4.0])
    assert len(brackets_in(tmp_path)) == 2
    assert read(tmp_path, pick=2).timing.values.tolist() == [3, 4]
    with pytest.raises(HdrError, match=rf"^{tmp_path.name} holds 2 brackets \(1: a.ome.tif; 2: b"):
        read(tmp_path)
    save([1.0, 1.0], [3.0, 4.0])
    assert len(brackets_in(tmp_path)) == 2
    save([1.0, 1.0], [1.0, 1.0])
    assert len(brackets_in(tmp_path)) == 2
    save([1.0, 1.0], [3.0, 3.0])
    found = read(tmp_path)
    assert (found.timing.values.tolist(), found.bracket.space.axes) == ([1, 3], "ZYX")


def test_stacks_with_times_in_their_names_are_exposures_of_one_shape(tmp_path):
    files = [save_stack(tmp_path / name) for name in ("1s.tif", "4s.tif")]
    assert brackets_in(tmp_path) == [files]
    save_stack(tmp_path / "4s.tif", STACK.repeat(3, 0))
    with pytest.raises(HdrError, match=r"4s\.tif has the shape \(6, 6, 8\)"):
        read(tmp_path)


def test_one_file_in_a_folder_is_a_bracket_only_if_it_is_a_stack(tmp_path):
    path = save_stack(tmp_path / "a.tif", STACK[0])
    assert brackets_in(tmp_path) == []
    save_stack(path)
    assert brackets_in(tmp_path) == [[path]]
    assert read(tmp_path).bracket.paths == (path,)


def save_planes(path, *places):
    with tifffile.TiffWriter(path) as file:
        for t, z in places:
            about = json.dumps({"Frame": t, "Slice": z, "Exposure": 1 + z})
            file.write(STACK[0], metadata=None, extratags=[(51123, "s", 0, about)])
    return path


def test_a_data_set_with_a_file_for_each_plane_is_one_bracket(tmp_path):
    files = [save_planes(tmp_path / f"{t}_{z}.tif", (t, z)) for t, z in np.ndindex(2, 2)]
    assert read(tmp_path).bracket.frames.shape == (2, 2, 6, 8)
    assert brackets_in(tmp_path) == [files]


def test_each_of_two_data_sets_in_a_folder_counts_once(tmp_path):
    for name in "ab":
        for z in 0, 1:
            save_planes(tmp_path / f"{name}_MMStack_{z}.tif", (0, z), (1, z))
        (tmp_path / f"{name}_MMStack_metadata.txt").write_text("{}")
    assert brackets_in(tmp_path) == [[tmp_path / f"{name}_MMStack_0.tif"] for name in "ab"]
    assert read(tmp_path, pick=2).bracket.frames.shape == (2, 2, 6, 8)


@pytest.mark.parametrize(
    ("limit", "value", "colour"), [("FRAMES", 1, True), ("MEMORY", 60, True), ("MEMORY", 60, False)]
)
def test_frames_past_a_limit_are_refused_by_their_folder(
    tmp_path, monkeypatch, limit, value, colour
):
    save_frames(tmp_path, ["a.png", "b.png"])
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(HdrError, match=f"^{tmp_path.name} .*over the limit"):
        read(tmp_path, colour=colour)


@pytest.mark.parametrize(("limit", "value"), [("FRAMES", 1), ("MEMORY", 60)])
def test_a_stack_past_a_limit_is_refused_by_its_name(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(HdrError, match=r"^a\.tif .*over the limit"):
        read(save_stack(tmp_path / "a.tif"))


def test_frames_of_two_types_are_refused(tmp_path):
    save_stack(tmp_path / "a.tif", STACK[0])
    save_stack(tmp_path / "b.tif", np.uint16(STACK[0]))
    with pytest.raises(HdrError, match="Use frames of one kind"):
        read(tmp_path)


def test_raw_frames_share_one_black_level_and_are_never_channels(tmp_path):
    for name, black in ("a.dng", 500), ("b.dng", 512):
        save_dng(tmp_path / name, np.zeros((24, 24, 3)), 0.01, black=black)
        with tifffile.TiffFile(tmp_path / name, mode="r+") as file:
            file.pages.first.tags["BlackLevel"].overwrite(black)
    np.testing.assert_array_equal(read(tmp_path).bracket.frames, 512)
    with pytest.raises(HdrError, match="Leave the setting colour on"):
        read(tmp_path, colour=False)


def test_a_profile_makes_three_planes_one_photograph_and_counts_only_for_colour(tmp_path):
    primaries = (0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1)
    p3 = imagecodecs.cms_profile("rgb", whitepoint=(0.31, 0.33, 1), primaries=primaries, gamma=2.2)
    options = {"photometric": "rgb", "planarconfig": "separate", "iccprofile": p3}
    with pytest.raises(HdrError, match="has one frame"):
        read(save_stack(tmp_path / "a.tif", STACK[[0, 1, 1]], **options))
    path = save_stack(tmp_path / "b.tif", STACK[:, None].repeat(3, 1), **options)
    assert read(path).bracket.sensor.matrix is not None
    assert read(path, colour=False, axis=0).bracket.sensor.matrix is None


def test_three_planes_of_one_image_are_three_grey_frames(tmp_path):
    path = save_stack(tmp_path / "a.tif", STACK[[0, 1, 1]], photometric="rgb", planarconfig=2)
    assert read(path).bracket.frames.shape == (3, 6, 8)


def test_a_stacks_alpha_is_noted_unless_colour_is_off(tmp_path):
    path = save_stack(tmp_path / "a.tif", STACK[..., None].repeat(4, -1), photometric="rgb")
    assert [note.code for note in read(path).bracket.notes] == ["alpha"]
    channels = read(path, colour=False, axis=0).bracket
    assert (channels.frames.shape, channels.notes) == ((2, 4, 6, 8), ())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.tif", {"imagej": True, "metadata": {"Labels": ["x 5 ms", "x 20 ms"]}}),
        ("a.ome.tif", {"metadata": {"axes": "CYX", "Channel": {"Name": ["x 5 ms", "x 20 ms"]}}}),
    ],
)
def test_a_stacks_labels_or_channels_may_hold_its_times(tmp_path, name, options):
    found = read(save_stack(tmp_path / name, **options))
    assert found.bracket.names == ("x 5 ms", "x 20 ms")
    assert found.timing.values.tolist() == [0.005, 0.02]


def test_other_channels_names_are_not_the_frames(tmp_path):
    def names(channels, axis):
        about = {"axes": "TCYX", "Channel": {"Name": channels}}
        path = save_stack(tmp_path / "a.ome.tif", np.stack([STACK, STACK]), metadata=about)
        return read(path, axis=axis).bracket.names

    assert names(["GFP", "RFP"], "C") == names(["5 ms", "20 ms"], "T") == ("frame 0", "frame 1")


def test_each_channel_keeps_its_own_times_unless_a_list_gives_others(tmp_path):
    about = {"axes": "TCYX", "Plane": {"ExposureTime": [1.0, 2.0, 4.0, 8.0]}}
    path = save_stack(tmp_path / "a.ome.tif", np.stack([STACK, STACK]), metadata=about)
    assert read(path).timing.sets.tolist() == [[1, 2], [4, 8]]
    (tmp_path / "times.txt").write_text("3\n9")
    assert (read(path).timing.values.tolist(), read(path).timing.sets) == ([3, 9], None)


def test_open_frames_have_the_names_times_and_camera_of_their_files(tmp_path):
    files = save_frames(tmp_path, ["b.png", "a.png"], [exif(1, 4, 200), exif(2, 4, 200)])
    found = from_arrays(list(STACK), ["x", "y"], files, rgb=False)
    assert (found.bracket.names, found.timing.values.tolist()) == (("b.png", "a.png"), [1, 2])
    assert (found.bracket.sensor.f_number, found.bracket.sensor.iso) == (4, 200)
    typed = from_arrays(list(STACK), ["x", "y"], files, rgb=False, times="3 9")
    assert typed.timing.values.tolist() == [9, 3]


def test_open_frames_from_one_file_go_by_their_own_names(tmp_path):
    files = 2 * save_frames(tmp_path, ["a.png"], [exif(1)])
    assert from_arrays(list(STACK), ["1s", "4s"], files, rgb=False).timing.values.tolist() == [1, 4]


def test_open_frames_need_no_file_that_can_be_read_but_one_shape(tmp_path):
    files = [tmp_path / "a.npy", tmp_path / "b.npy"]
    for file in files:
        np.save(file, STACK)
    gone = [tmp_path / "a.png", tmp_path / "b.png"]
    for paths in files, gone:
        assert from_arrays(list(STACK), "xy", paths, rgb=False).bracket.paths == ()
    assert from_arrays([STACK], "x", files[:1], rgb=False).bracket.paths == (files[0],)
    with pytest.raises(HdrError, match=r"^y has the shape \(4, 8\), but x"):
        from_arrays([STACK[0], STACK[1, :4]], "xy", gone, rgb=False)


def test_open_raw_frames_are_not_taken_for_the_sensors_counts(tmp_path):
    files = [tmp_path / "a.dng", tmp_path / "b.dng"]
    for file, time in zip(files, (0.01, 0.04)):
        save_dng(file, np.ones((24, 24, 3)), time)
    assert from_arrays(list(STACK), "xy", files, rgb=False).bracket.sensor.black is None


def test_an_open_stack_is_never_sorted_and_has_what_its_folder_or_file_says(tmp_path):
    save_frames(tmp_path, ["a_4s.png", "b_1s.png"])
    (tmp_path / "l.csv").write_text("a_4s,8 s\nb_1s,2 s")
    of_folder = from_arrays([STACK], ["layer"], [tmp_path], rgb=False)
    assert (of_folder.timing.values.tolist(), of_folder.sort) == ([8, 2], False)

    about = {"axes": "TYX", "Plane": {"ExposureTime": [3.0, 1.0]}}
    file = save_stack(tmp_path / "a.ome.tif", metadata=about)
    of_file = from_arrays([STACK + 1], ["layer"], [file], rgb=False)
    assert (of_file.timing.values.tolist(), of_file.sort) == ([3, 1], False)
    np.testing.assert_array_equal(of_file.bracket.frames, STACK + 1)
    assert from_arrays([STACK[:, :4]], ["cropped"], [file], rgb=False).timing.values is None


def test_open_arrays_heed_the_axis_what_is_interleaved_and_colour():
    def shape(arrays, rgb=False, **layout):
        return from_arrays(arrays, "xy", [None, None], rgb, **layout).bracket.frames.shape

    assert shape([np.zeros((2, 6, 5, 5))], axis=1, interleaved=3) == (3, 2, 2, 5, 5)
    assert shape([np.zeros((5, 5, 3))] * 2, rgb=True, colour=False) == (2, 3, 5, 5)
    assert shape([np.zeros((2, 5, 5, 3))], rgb=True, colour=False, axis=0) == (2, 3, 5, 5)


def test_one_reference_frame_is_an_image(tmp_path):
    (file,) = save_frames(tmp_path, ["a.png"])
    assert read_darks(file).shape == read_flats(tmp_path).shape == read_mask(file).shape == (6, 8)
    with pytest.raises(HdrError, match="Shoot two at each"):
        read_series(file)


def test_references_with_no_times_are_repeats(tmp_path):
    path = save_stack(tmp_path / "a.tif")
    np.testing.assert_array_equal(read_flats(path), STACK)
    assert read_darks(path).times.tolist() == [1, 1]
    with pytest.raises(HdrError, match="no exposure times"):
        read_series(path)


def test_flats_may_state_their_one_time(tmp_path):
    save_frames(tmp_path, ["a.png", "b.png"], [exif(1)] * 2)
    assert numbers(read_flats(tmp_path)) == [0, 1]


def test_references_with_times_come_darkest_first_with_their_gain(tmp_path):
    save_frames(tmp_path, [f"{n}.png" for n in range(4)], [exif(1), exif(0.25, iso=200)] * 2)
    darks = read_darks(tmp_path)
    assert darks.times.tolist() == [0.5, 0.5, 1, 1]
    assert darks.exposures.gains.tolist() == [2, 2, 1, 1]
    assert numbers(read_mask(tmp_path)) == [1, 3, 0, 2]
    with pytest.raises(HdrError, match="A flat field is one"):
        read_flats(tmp_path)


def test_a_list_for_darks_must_say_whether_it_holds_inverses(tmp_path):
    save_frames(tmp_path, ["a.png", "b.png"])
    (tmp_path / "l.txt").write_text("a 2\nb 8")
    with pytest.raises(HdrError, match="t or 1/t"):
        read_darks(tmp_path)
