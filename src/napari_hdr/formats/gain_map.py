"""The metadata of an Ultra HDR file: two JPEGs, an index of them, and the gain map's parameters."""

import struct

from .pictures import segment, segments_of, with_segments

ISO = b"urn:iso:std:iso:ts:21496:-1\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_INDEX, _ENTRIES = b"MPF\0", 0xB002  # CIPA DC-007, and its tag for the list of pictures
_APP1 = 0xE1
_EACH_CHANNEL = 0x80  # a flag of ISO 21496-1
_PER_CHANNEL = "GainMapMin", "GainMapMax", "Gamma", "OffsetSDR", "OffsetHDR"


def _index(jpeg: bytes) -> tuple[str, int, int] | None:
    """Its byte order, the place from which its offsets count, and that of its first entry."""
    for at, content in segments_of(jpeg):
        if content.startswith(_INDEX):
            start = at + len(_INDEX)
            order = ">" if jpeg.startswith(b"MM", start) else "<"
            tag = jpeg.index(struct.pack(f"{order}HH", _ENTRIES, 7), start)
            return order, start, start + struct.unpack_from(f"{order}I", jpeg, tag + 8)[0]
    return None


def split(file: bytes) -> tuple[bytes, bytes]:
    """The picture, and the gain map. An editor may have left the index behind, or dropped it."""
    if index := _index(file):
        order, start, entries = index
        at = start + struct.unpack_from(f"{order}I", file, entries + 24)[0]
        if file.startswith(b"\xff\xd8", at):
            return file[:at], file[at:]
    at = file.rindex(b"\xff\xd8\xff")
    return file[:at], file[at:]


def with_metadata(file: bytes, comment: bytes) -> bytes:
    """With that segment, and the XMP of Ultra HDR 1.0 for readers that do not know ISO 21496-1."""
    picture, gain_map = split(file)
    if _XMP not in gain_map:
        gain_map = with_segments(gain_map, _parameters_as_xmp(gain_map))
        picture = with_segments(picture, _directory_as_xmp(len(gain_map)))
    whole = bytearray(with_segments(picture, comment))
    index = _index(bytes(whole))
    assert index is not None
    order, start, entries = index
    struct.pack_into(f"{order}I", whole, entries + 4, len(whole))
    struct.pack_into(f"{order}II", whole, entries + 20, len(gain_map), len(whole) - start)
    return bytes(whole) + gain_map


def _parameters_as_xmp(gain_map: bytes) -> bytes:
    """ISO 21496-1 has two versions and flags, and then fractions. Both count in stops."""
    block = next(c for _, c in segments_of(gain_map) if c.startswith(ISO)).removeprefix(ISO)
    count = 3 if block[4] & _EACH_CHANNEL else 1
    fractions = struct.iter_unpack(">iI", block[5 : 5 + 8 * (2 + len(_PER_CHANNEL) * count)])
    least, most, *values = (above / below for above, below in fractions)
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
    return segment(_APP1, _XMP + packet.encode())
