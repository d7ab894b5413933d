"""The segments that a JPEG file is made of (ITU-T T.81, annex B)."""

from collections.abc import Iterator
from typing import NamedTuple

START_OF_IMAGE = b"\xff\xd8"
END_OF_IMAGE = b"\xff\xd9"
_MARK = 0xFF  # begins each marker. Any number more may come before it, as filling.
_START_OF_SCAN = 0xDA
_HEAD = 4  # bytes: a marker, and a length that counts itself and the content


class Segment(NamedTuple):
    marker: int
    start: int  # of its content, in the file
    content: bytes


def segments_of(jpeg: bytes) -> Iterator[Segment]:
    """Those that come before the pixels."""
    at = len(START_OF_IMAGE)
    while at + _HEAD < len(jpeg) and jpeg[at] == _MARK and jpeg[at + 1] != _START_OF_SCAN:
        if jpeg[at + 1] == _MARK:
            at += 1
            continue
        length_at = at + 2
        end = length_at + int.from_bytes(jpeg[length_at : at + _HEAD])
        yield Segment(jpeg[at + 1], at + _HEAD, jpeg[at + _HEAD : end])
        at = end


def check_is_whole(jpeg: bytes) -> None:
    """libjpeg would fill a missing part with grey, and say nothing.

    The end is looked for after the segments, since a thumbnail among them has an end of its own.
    """
    ends = (each.start + len(each.content) for each in segments_of(jpeg))
    pixels_start = max(ends, default=len(START_OF_IMAGE))
    if jpeg.rfind(END_OF_IMAGE, pixels_start) < 0:
        raise EOFError("it ends early")
