"""The two-layer JPEG, from writing to reading."""

import io
import json
import re

import numpy as np
import pytest
from cameras import LUMA, scene
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats import second_layer
from napari_hdr.formats.trial import try_format

LIGHT = scene()
GREY = LIGHT @ LUMA
PICTURE = (LIGHT / (GREY[..., None] + 16)).clip(0, 1) ** (1 / 2.2)


def written(folder, image=LIGHT, **settings):
    hdr.write(folder / "a.jpg", image, "two-layer-jpeg", **settings)
    return folder / "a.jpg"


def record_in(path):
    return json.loads(re.search(rb'\{"format".*', path.read_bytes())[0])


def colour_error(image=LIGHT, **settings):
    decoded = try_format(image, "two-layer-jpeg", **settings).decoded
    colours = decoded / (decoded @ LUMA)[..., None]
    return np.abs(colours - LIGHT / GREY[..., None]).mean()


def test_the_writer_predicts_with_its_fit():
    picture = GREY**0.8 / (GREY**0.8 + 10)
    parts = try_format(GREY, "two-layer-jpeg", base=picture, quality=100).parts
    assert np.median(np.abs(parts["residual"])) < 0.03
    assert hdr.metrics.stops_error(GREY, parts["prediction"]) < 0.2
    levels, luminances = parts["curve"]
    assert np.interp(0.5, levels, luminances) == pytest.approx(10 ** (1 / 0.8), 0.02)


def test_the_second_layer_mends_what_the_jpeg_lost():
    trial = try_format(GREY, "two-layer-jpeg", base=PICTURE[..., 1], quality=5, rate=8)
    assert np.median(trial.error) < 0.005


def test_the_baseline_predicts_by_undoing_the_srgb_curve():
    parts = try_format(GREY, "two-layer-jpeg", base=PICTURE[..., 1], mode="ratio").parts
    linear = ((parts["base"] + 0.055) / 1.055) ** 2.4
    np.testing.assert_allclose(parts["prediction"], np.median(GREY) * linear, 0.01)


@pytest.mark.parametrize(
    "settings", [{}, {"colour": "ward"}, {"mode": "ratio"}, {"operator": "durand"}]
)
def test_the_second_layer_keeps_to_its_rate_and_improves_with_it(settings):
    low, high = (try_format(LIGHT, "two-layer-jpeg", rate=rate, **settings) for rate in (0.5, 2))
    assert 0.7 < high.bits - low.bits < 1.8
    assert high.error.mean() < 0.8 * low.error.mean()


@pytest.mark.parametrize(("rate", "shares"), [(0.9, [1]), (4, [0.75, 0.125, 0.125])])
def test_chroma_gets_a_quarter_of_a_high_rate_and_none_of_a_low_one(tmp_path, rate, shares):
    planes = record_in(written(tmp_path, base=PICTURE, rate=rate, quality=50))["planes"]
    found = [8 * length / GREY.size / rate for length, _, _ in planes]
    assert found == pytest.approx(shares, 0.1)


def test_chroma_planes_bring_back_colours_that_the_picture_has_lost():
    colourless = PICTURE[..., [1, 1, 1]]
    assert colour_error(base=colourless, rate=8) < 0.1 * colour_error(base=colourless, rate=0.9)


@pytest.mark.parametrize("colour", ["polynomial", "ward"])
def test_either_compensation_undoes_a_loss_of_saturation(tmp_path, colour):
    colours = LIGHT / GREY[..., None]
    pale = 0.6 * colours ** (0.5 / 2.2)
    uncompensated = np.abs(np.sqrt(colours) - colours).mean()
    error = colour_error(colours, base=pale, colour=colour, rate=0.9, quality=100)
    assert error < 0.4 * uncompensated
    assert record_in(written(tmp_path, base=pale, colour=colour))["colour"] == colour


def test_the_picture_is_the_operators_at_the_quality_that_was_asked():
    def miss(**settings):
        base = try_format(LIGHT, "two-layer-jpeg", rate=0.1, **settings).parts["base"]
        return np.abs(base - hdr.tonemap(LIGHT, "log").image).mean()

    assert miss(operator="log") < 0.5 * miss(operator="log", quality=10)
    assert miss(operator="log") < 0.5 * miss()


def test_any_viewer_shows_the_users_own_picture(tmp_path):
    hdr.write(tmp_path / "own.png", np.uint8(255 * PICTURE))
    for base in PICTURE, tmp_path / "own.png":
        with Image.open(written(tmp_path, base=base)) as shown:
            assert np.abs(np.array(shown) / 255 - PICTURE).mean() < 0.01
    with pytest.raises(hdr.HdrError, match="picture has the shape"):
        written(tmp_path, base=PICTURE[1:])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_radiances_unit_does_not_matter(unit):
    trial = try_format(unit * GREY, "two-layer-jpeg", base=PICTURE[..., 1])
    assert np.median(trial.error) < 0.01


def test_a_scene_that_is_mostly_black_comes_back():
    image = np.where(np.arange(160) < 100, 0, GREY)
    decoded = try_format(image, "two-layer-jpeg", base=image / (image + 16)).decoded
    assert decoded[:, :90].max() < 1e-3 * image.max()
    assert np.median(np.abs(decoded / GREY - 1)[:, 110:]) < 0.02


def test_a_tiny_image_gets_more_than_its_rate():
    assert try_format(GREY[:12, :12], "two-layer-jpeg", rate=0.1).error.max() < 0.01


def test_a_long_layer_is_cut_into_segments_and_joined_again():
    picture = io.BytesIO()
    Image.new("L", (8, 8)).save(picture, "JPEG")
    streams = np.random.default_rng(0).bytes(150_000)
    file = second_layer.embed(picture.getvalue(), "{}", streams)
    assert [name for name, _ in Image.open(io.BytesIO(file)).applist] == ["APP0", *["APP9"] * 3]
    assert second_layer.extract(file, "a.jpg") == ("{}", streams)


def test_a_stripped_layer_a_damaged_one_and_a_changed_picture_are_told_apart(tmp_path):
    path = written(tmp_path, base=PICTURE)
    whole = path.read_bytes()
    for place, message in (1500, "second layer .* damaged"), (-100, "no longer fits"):
        changed = bytearray(whole)
        changed[place] ^= 1
        (tmp_path / "changed.jpg").write_bytes(changed)
        with pytest.raises(hdr.HdrError, match=message):
            hdr.read(tmp_path / "changed.jpg")
    with Image.open(path) as picture:
        picture.save(tmp_path / "stripped.jpg")
    with pytest.raises(hdr.HdrError, match="stripped the layer"):
        hdr.read(tmp_path / "stripped.jpg")


@pytest.mark.parametrize("rate", [1, 8])
def test_pure_colours_come_back_with_their_luminance_and_no_negative_channel(rate):
    stripes = np.eye(3, dtype=np.float32)[np.arange(160) // 20 % 3] / LUMA
    trial = try_format(GREY[..., None] * stripes, "two-layer-jpeg", base=PICTURE, rate=rate)
    assert trial.decoded.min() == 0
    luminance = trial.parts["prediction"] * 2 ** trial.parts["residual"]
    np.testing.assert_allclose(trial.decoded @ LUMA, luminance, 1e-4)
    if rate == 8:
        colours = trial.decoded / luminance[..., None]
        assert np.median(np.abs(colours - stripes)) < 0.005


def test_the_baseline_has_wards_colours_whatever_is_asked(tmp_path):
    assert record_in(written(tmp_path, base=PICTURE, mode="ratio"))["colour"] == "ward"


def test_a_lamp_that_the_picture_misses_does_not_take_the_bits_of_the_rest():
    """Eq. 11's γ draws in the range of the residual."""
    image = GREY.copy()
    image[0, 0] = 1e8
    assert np.median(try_format(image, "two-layer-jpeg", base=PICTURE[..., 1]).error) < 0.01
