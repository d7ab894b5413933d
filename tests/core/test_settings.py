"""Settings, the record that they go into, and the documents that hold it."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.core.documents import parse_document
from napari_hdr.core.notes import doubt, fact, once
from napari_hdr.core.record import Record
from napari_hdr.core.settings import About, check_settings, checked, settings_of


@checked
def method(
    *,
    count: Annotated[int, About("", 1, 9)] = 1,
    share: Annotated[float | None, About("", 0, 1)] = None,
    way: Annotated[Literal["fast", "exact"], About("")] = "fast",
    numbers: Annotated[str | None, About("")] = None,
    file: Annotated[Path | None, About("")] = None,
):
    return count


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"count": 0}, "from 1 to 9"),
        ({"count": 10}, "from 1 to 9"),
        ({"count": 2.5}, "a whole number"),
        ({"count": True}, "a whole number"),
        ({"count": None}, "a whole number"),
        ({"share": np.nan}, "from 0 to 1"),
        ({"way": "Exakt"}, "Did you mean 'exact'"),
        ({"way": "zzz"}, "Choose from: fast, exact"),
    ],
)
def test_a_value_that_a_setting_cannot_take_is_refused(given, words):
    with pytest.raises(HdrError, match=words):
        method(**given)


def test_values_become_plain_python():
    given = {"count": np.int8(9), "share": 1, "numbers": np.array([1, 2]), "file": Path("a")}
    plain = check_settings(given, settings_of(method))
    assert repr(plain) == "{'count': 9, 'share': 1.0, 'numbers': '1.0 2.0', 'file': 'a'}"


def test_a_record_knows_when_no_recipe_has_its_order():
    merged = Record().then("align", {}).then("merge", {})
    assert merged.lacks == ()
    assert merged.then("align", {}).lacks == merged.then("merge", {}).lacks == ("order",)


def test_an_input_that_is_named_is_no_longer_lacking():
    record = Record().lacking("correct.dark", "correct.flat")
    assert record.amended("correct", {"dark": "a.tif", "flat": None}).lacks == ("correct.flat",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 3", "Upgrade"),
        ("version = true", "no valid format version"),
        ("", "no valid format version"),
        ('format = "napari-hdr response"\nversion = 1', "not a recipe"),
    ],
)
def test_a_document_of_another_kind_or_a_later_version_is_refused(text, words):
    with pytest.raises(HdrError, match=words):
        parse_document(text, "a.toml", "recipe", 2)


def test_a_later_stage_has_the_last_word_on_a_subject():
    early = [doubt("times", "Perhaps."), fact("alpha", "Left out.")]
    late = [fact("times", "Fine."), fact("times", "Fine.")]
    assert once(early, late) == ("Left out.", "Fine.")


@pytest.mark.parametrize(
    ("height", "width", "bytes_per_pixel", "words"),
    [(0, 5, 1, "no pixels"), (40_000, 40_000, 1, "claims"), (30_000, 30_000, 48, "40 GiB")],
)
def test_an_image_past_a_limit_is_refused_by_its_size_alone(height, width, bytes_per_pixel, words):
    with pytest.raises(HdrError, match=words):
        limits.check_size("a.tif", height, width, bytes_per_pixel)
