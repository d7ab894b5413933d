import dask.array as da
import numpy as np
import pytest
from cameras import TIMES, gamma_frames, jpeg_folder, linear_frames, scene

import napari_hdr as hdr

RECIPES = [
    {},
    {
        "align": {"method": "mtb", "crop": True},
        "merge": {"weighting": "hat"},
        "tonemap": {"operator": "drago"},
    },
    {
        "ghosts": {"enabled": True},
        "flare": {"enabled": True, "threshold": 5},
        "finish": {"auto_gamma": "entropy"},
    },
    {"merge": {"method": "fusion"}},
    {"merge": {"method": "luma-chroma"}, "response": {"refine_times": True}},
    {"correct": {"hot_pixels": True}, "align": {"method": "flow"}},
]


@pytest.mark.parametrize("stages", RECIPES)
def test_with_dask_in_dask_comes_out_with_the_same_numbers(stages):
    light = scene(64, 80)
    frames = np.stack(
        [gamma_frames([light * k, np.roll(light * k, 2, 1), light * k, light * k]) for k in (1, 2)],
        1,
    )
    eager, lazy = (
        hdr.run(hdr.Bracket(f, TIMES), hdr.Recipe(**stages)).picture.image
        for f in (frames, da.from_array(frames))
    )
    assert isinstance(lazy, da.Array) and eager.std() > 0.03
    np.testing.assert_allclose(lazy, eager, atol=1e-5)


def test_browsing_computes_only_the_plane_in_view():
    frames, read = linear_frames(scene(rgb=False))[:, None], set()

    def load(block_id):
        read.add(block_id[1])
        return frames

    stack = da.map_blocks(load, chunks=((4,), (1,) * 50, (120,), (160,)), meta=frames[:0])
    picture = hdr.run(hdr.Bracket(stack, TIMES)).picture.image
    read.clear()
    picture[17].compute()
    assert read == {17}


@pytest.mark.parametrize("name", ["a.exr", "a.hdr", "a.tif", "a.zarr"])
def test_outputs_carry_their_recipe(tmp_path, name):
    recipe = hdr.Recipe(tonemap={"operator": "drago", "bias": 0.7}, load={"times": "1 4 16 64 ms"})
    hdr.run(jpeg_folder(tmp_path / "in"), recipe).write(tmp_path / name)
    assert hdr.Recipe.load(tmp_path / name) == recipe


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 1\n[merge]\nwieghting = 'hat'", "'wieghting'. Did you mean 'weighting'"),
        ("version = 1\n[tonmap]", "Did you mean 'tonemap'"),
        ("version = 1\n[tonemap]\nsaturation = 9", "from 0 to 2"),
        ("version = 1\n[tonemap]\noperator = ['a']", "operator"),
        ("version = 1\nalign = 3", "table"),
        ("version = 3", "Upgrade"),
        ("version = ", "not valid TOML"),
    ],
)
def test_a_wrong_recipe_is_explained(tmp_path, text, words):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(hdr.HdrError, match=rf"r\.toml.*{words}"):
        hdr.Recipe.load(tmp_path / "r.toml")


def test_a_recipes_paths_start_at_its_folder(tmp_path):
    hdr.Response.srgb().save(tmp_path / "camera.toml")
    (tmp_path / "r.toml").write_text("version = 1\n[response]\nfile = 'camera.toml'")
    assert hdr.run(jpeg_folder(tmp_path / "in"), tmp_path / "r.toml").response.method == "srgb"


def test_an_input_is_never_overwritten(tmp_path):
    with pytest.raises(hdr.HdrError, match="overwrite"):
        hdr.run(jpeg_folder(tmp_path)).write(tmp_path / "img0.jpg")
