"""The segments that come before a JPEG's pixels and hold its metadata (ITU-T T.81, annex B)."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

START_OF_IMAGE = b"\xff\xd8"
START_OF_SCAN = b"\xff\xda"
END_OF_IMAGE = b"\xff\xd9"
# The markers of segments.
APP0 = 0xE0
APP1 = 0xE1
APP2 = 0xE2
APP9 = 0xE9
COMMENT = 0xFE
# The names with which contents begin.
EXIF = b"Exif\0\0"
ICC = b"ICC_PROFILE\0\1\1"  # part 1 of 1

_MARK = 0xFF  # begins each marker. Any number more may come before it, as filling.
_HEAD = struct.Struct(">BBH")  # the mark, the marker, and a length
_LENGTH_BYTES = 2  # which that length includes


class Segment(NamedTuple):
    marker: int
    start: int  # of the content, in the file
    content: bytes


def segment(marker: int, content: bytes) -> bytes:
    return _HEAD.pack(_MARK, marker, _LENGTH_BYTES + len(content)) + content


def segments_of(jpeg: bytes) -> Iterator[Segment]:
    at = len(START_OF_IMAGE)
    while at + _HEAD.size < len(jpeg):
        lead, marker, length = _HEAD.unpack_from(jpeg, at)
        if lead != _MARK or jpeg.startswith(START_OF_SCAN, at):
            return
        if marker == _MARK:
            at += 1
            continue
        start = at + _HEAD.size
        at = start + length - _LENGTH_BYTES
        yield Segment(marker, start, jpeg[start:at])


def check_is_whole(jpeg: bytes) -> None:
    """libjpeg would fill a missing part with grey, and say nothing.

    The end is looked for after the segments, since a thumbnail among them has an end of its own.
    """
    ends = (each.start + len(each.content) for each in segments_of(jpeg))
    pixels_start = max(ends, default=len(START_OF_IMAGE))
    if jpeg.rfind(END_OF_IMAGE, pixels_start) < 0:
        raise EOFError("it ends early")


def content_named(jpeg: bytes, name: bytes) -> bytes:
    """What follows that name in the first segment that begins with it, or nothing."""
    for each in segments_of(jpeg):
        if each.content.startswith(name):
            return each.content.removeprefix(name)
    return b""


def with_segments(jpeg: bytes, *segments: bytes) -> bytes:
    """Put them after the JFIF or EXIF segment, which must stay first."""
    first = next(segments_of(jpeg))
    at = first.start + len(first.content) if first.marker in (APP0, APP1) else len(START_OF_IMAGE)
    return b"".join([jpeg[:at], *segments, jpeg[at:]])
