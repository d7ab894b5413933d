import numpy as np
import pytest

import napari_hdr as hdr

FRAMES = np.zeros((2, 8, 8), np.uint8)


@pytest.mark.parametrize(
    ("frames", "times", "words"),
    [
        (FRAMES[:1], [1], "at least two"),
        ([FRAMES[0], FRAMES[0, :4]], [1, 2], "one size"),
        (FRAMES, None, "Give one for each"),
        (FRAMES, [1, 0], "frame 1 .* above zero"),
        (FRAMES, [1, np.nan], "above zero"),
        (np.zeros((1001, 2, 2)), np.ones(1001), "limit"),
    ],
)
def test_bad_input_says_what_to_do(frames, times, words):
    with pytest.raises(hdr.HdrError, match=words):
        hdr.Bracket(frames, times)


@pytest.mark.parametrize("top", [1023, 4095, 16383, 15000])
def test_white_is_where_the_values_pile_up(top):
    ramp = np.linspace(0, 2 * top, 20_000).reshape(2, 100, 100)
    assert hdr.Bracket(np.uint16(ramp.clip(0, top)), [1, 2]).white == top


def test_frames_that_never_clip_have_the_white_of_their_bits():
    assert hdr.Bracket(np.uint16(np.arange(3000).reshape(2, 30, 50)), [1, 2]).white == 4095


def test_alpha_is_dropped_and_not_taken_for_columns():
    rgba = np.ones((2, 8, 9, 4), np.uint8)
    assert hdr.Bracket(rgba, [1, 2]).size == (8, 9)
    assert hdr.tonemap(rgba[0]).image.shape == (8, 9, 3)


@pytest.mark.parametrize("stage", [hdr.align, hdr.recover_response, hdr.merge, hdr.deghost])
def test_a_stage_asks_for_a_bracket(stage):
    with pytest.raises(hdr.HdrError, match="Expected a Bracket"):
        stage(FRAMES)


@pytest.mark.parametrize(("corner", "words"), [(255, "is even"), (7, "If its planes are channels")])
def test_a_fourth_plane_is_left_out_with_a_note(corner, words):
    frames = np.full((2, 8, 8, 4), [1, 2, 3, 255], np.uint8)
    frames[:, 0, 0, 3] = corner
    bracket = hdr.Bracket(frames, [1, 2])
    assert bracket.rgb and bracket.frames[0, 0, 0].tolist() == [1, 2, 3]
    assert [words in str(note) for note in bracket.notes] == [True]
