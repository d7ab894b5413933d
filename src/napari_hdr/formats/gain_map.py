"""The metadata of an Ultra HDR file: two JPEGs, an index of them, and the gain map's parameters."""

import struct
from typing import NamedTuple

from ..core import jpeg

_XMP = b"http://ns.adobe.com/xap/1.0/\0"

# The index is a multi-picture segment (CIPA DC-007), which is laid out like a TIFF.
_INDEX = b"MPF\0"
_LIST_TAG = 0xB002  # for the list of pictures
_UNDEFINED = 7  # that tag's type
_VALUE_IN_TAG = 8  # bytes from the start of a tag
# Bytes from the start of that list, whose entries each take 16.
_PICTURE_SIZE = 4
_GAIN_MAP_SIZE = 20
_GAIN_MAP_OFFSET = 24

# The segment of ISO 21496-1 has two versions, a byte of flags, and then fractions.
_ISO = b"urn:iso:std:iso:ts:21496:-1\0"
_FLAGS_AT = 4
_EACH_CHANNEL = 0x80  # the flag for three sets of parameters, and not one
_FRACTION = struct.Struct(">iI")
_PER_CHANNEL = "GainMapMin", "GainMapMax", "Gamma", "OffsetSDR", "OffsetHDR"  # by XMP's names


class _Index(NamedTuple):
    number: struct.Struct  # in its byte order
    origin: int  # the place in the file from which its offsets count
    entries: int  # the place of the list of pictures


def _index_of(file: bytes) -> _Index | None:
    for segment in jpeg.segments_of(file):
        if segment.content.startswith(_INDEX):
            origin = segment.start + len(_INDEX)
            order = ">" if file.startswith(b"MM", origin) else "<"
            number = struct.Struct(f"{order}I")
            tag = file.index(struct.pack(f"{order}HH", _LIST_TAG, _UNDEFINED), origin)
            (offset,) = number.unpack_from(file, tag + _VALUE_IN_TAG)
            return _Index(number, origin, origin + offset)
    return None


def split(file: bytes) -> tuple[bytes, bytes]:
    """The picture, and the gain map."""
    start = _start_of_gain_map(file)
    return file[:start], file[start:]


def _start_of_gain_map(file: bytes) -> int:
    """An editor may have left the index behind, or dropped it. Then it is the last JPEG."""
    if index := _index_of(file):
        (offset,) = index.number.unpack_from(file, index.entries + _GAIN_MAP_OFFSET)
        if file.startswith(jpeg.START_OF_IMAGE, index.origin + offset):
            return index.origin + offset
    return file.rindex(jpeg.START_OF_IMAGE + b"\xff")


def with_metadata(file: bytes, comment: bytes) -> bytes:
    """With that segment, and the XMP of Ultra HDR 1.0 for readers that do not know ISO 21496-1."""
    picture, gain_map = split(file)
    if _XMP not in gain_map:
        gain_map = jpeg.with_segments(gain_map, _parameters_as_xmp(gain_map))
        picture = jpeg.with_segments(picture, _directory_as_xmp(len(gain_map)))
    return _joined(jpeg.with_segments(picture, comment), gain_map)


def _joined(picture: bytes, gain_map: bytes) -> bytes:
    """With the index brought up to date."""
    index = _index_of(picture)
    assert index is not None
    updated = bytearray(picture)
    index.number.pack_into(updated, index.entries + _PICTURE_SIZE, len(picture))
    index.number.pack_into(updated, index.entries + _GAIN_MAP_SIZE, len(gain_map))
    index.number.pack_into(updated, index.entries + _GAIN_MAP_OFFSET, len(picture) - index.origin)
    return bytes(updated) + gain_map


def _iso_parameters(gain_map: bytes) -> list[float]:
    """The least and the most headroom, and then those `_PER_CHANNEL`, a channel at a time."""
    block = jpeg.content_named(gain_map, _ISO)
    channels = 3 if block[_FLAGS_AT] & _EACH_CHANNEL else 1
    count = 2 + len(_PER_CHANNEL) * channels
    fractions = block[_FLAGS_AT + 1 :][: count * _FRACTION.size]
    return [above / below for above, below in _FRACTION.iter_unpack(fractions)]


def _parameters_as_xmp(gain_map: bytes) -> bytes:
    """Both standards count in stops. What the channels share is an attribute, the rest a list."""
    least, most, *values = _iso_parameters(gain_map)
    attributes = f'hdrgm:HDRCapacityMin="{least:f}" hdrgm:HDRCapacityMax="{most:f}"'
    attributes += ' hdrgm:BaseRenditionIsHDR="False"'
    elements = ""
    for n, name in enumerate(_PER_CHANNEL):
        channels = values[n :: len(_PER_CHANNEL)]
        if len(set(channels)) == 1:
            attributes += f' hdrgm:{name}="{channels[0]:f}"'
        else:
            items = "".join(f"<rdf:li>{value:f}</rdf:li>" for value in channels)
            elements += f"<hdrgm:{name}><rdf:Seq>{items}</rdf:Seq></hdrgm:{name}>"
    return _xmp(attributes, elements)


def _directory_as_xmp(gain_map_length: int) -> bytes:
    namespaces = (
        'xmlns:Container="http://ns.google.com/photos/1.0/container/" '
        'xmlns:Item="http://ns.google.com/photos/1.0/container/item/"'
    )
    items = "".join(
        '<rdf:li rdf:parseType="Resource">'
        f'<Container:Item {about} Item:Mime="image/jpeg"/></rdf:li>'
        for about in (
            'Item:Semantic="Primary"',
            f'Item:Semantic="GainMap" Item:Length="{gain_map_length}"',
        )
    )
    directory = f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"
    return _xmp(namespaces, directory)


def _xmp(attributes: str, elements: str) -> bytes:
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" '
        f"{attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    return jpeg.segment(jpeg.APP1, _XMP + packet.encode())
