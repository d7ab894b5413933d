"""Where a two-layer JPEG keeps its second layer: in numbered segments, which viewers pass over."""

import struct
import zlib

from ..core import jpeg
from ..core.errors import HdrError, NotRadiance

_NAME = b"napari-hdr\0"  # with which each segment begins
_NUMBERING = struct.Struct(">HH")  # then its number, and how many there are
_PIECE = 65_000  # bytes of the layer, which fit in one segment
_CHECKSUM_BYTES = 4


def embed(picture: bytes, record: str, streams: bytes) -> bytes:
    """The JPEG with a layer of our record, a line feed, the streams and a checksum."""
    layer = record.encode() + b"\n" + streams
    layer += _checksum(layer)
    pieces = [layer[start : start + _PIECE] for start in range(0, len(layer), _PIECE)]
    segments = [
        jpeg.segment(jpeg.APP9, _NAME + _NUMBERING.pack(number, len(pieces)) + piece)
        for number, piece in enumerate(pieces)
    ]
    return jpeg.with_segments(picture, *segments)


def extract(file: bytes, name: str) -> tuple[str, bytes]:
    """Our record, and the streams."""
    pieces = {}
    count = 0
    for segment in jpeg.segments_of(file):
        if segment.marker == jpeg.APP9 and segment.content.startswith(_NAME):
            number, count = _NUMBERING.unpack_from(file, segment.start + len(_NAME))
            pieces[number] = segment.content[len(_NAME) + _NUMBERING.size :]
    if not pieces:
        raise NotRadiance(
            f"{name} has no second layer: it is an ordinary JPEG, or a program stripped the "
            "layer when it saved the file. Use the original."
        )
    layer = b"".join(pieces.get(number, b"") for number in range(count))
    content = layer[:-_CHECKSUM_BYTES]
    if not content or _checksum(content) != layer[-_CHECKSUM_BYTES:]:
        raise HdrError(f"The second layer of {name} is damaged. Copy the file again.")
    record, _, streams = content.partition(b"\n")
    return record.decode(), streams


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def checksum_of_picture(file: bytes) -> int:
    """Of the last scan alone, so that a change to the metadata does no harm."""
    end = file.rindex(jpeg.END_OF_IMAGE) + len(jpeg.END_OF_IMAGE)
    start = file.rindex(jpeg.START_OF_SCAN, 0, end)
    return zlib.crc32(file[start:end])
