"""The short form of an archive, which is a header with everything inside it. It saves about 25 bytes."""

from typing import NamedTuple

from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.container.format import CHECKSUM_BYTES, DIGEST_BYTES, Header, Section, pack_header
from gcomp.errors import corrupt

# From here up, the long form's extra bytes are under 1%.
LONGEST = 2560
SIZE_BYTES = 2  # just before the checksum: the archive's own size, for a reader that starts from the end

_VERSION = 2
# The order is part of the format. Other names are spelled out.
_NAMES = (("general", "blocks"), ("bdd", "mixing"), ("table", "columns"), ("array", "tiles"))


class Contents(NamedTuple):
    header: Header
    sections: list[Section]
    original_size: int
    original_digest: bytes


def pack_short(contents: Contents) -> bytes:
    """The short form, which says that it has format 2. Its sections hold at most LONGEST bytes."""
    header, sections = contents.header, contents.sections
    if header[:2] in _NAMES:
        body = pack_numbers(1 + _NAMES.index(header[:2]))
    else:
        body = pack_numbers(0) + pack_string(header.codec.encode()) + pack_string(header.method.encode())
    body += pack_numbers(contents.original_size) + contents.original_digest + pack_string(header.parameters)
    for section in sections[:-1]:
        body += pack_numbers(2 * section.kind) + pack_string(section.data)
    for section in sections[-1:]:
        body += pack_numbers(2 * section.kind + 1) + section.data

    def packed(size: int) -> bytes:
        return pack_header(Header("", "", body + size.to_bytes(SIZE_BYTES, "little")).in_version(_VERSION))

    return packed(len(packed(0)))


def unpack_short(outer: Header) -> tuple[Contents, list[int]]:
    """What the header of a short archive holds, and where in the archive each section's data starts."""
    size, body = len(pack_header(outer)), outer.parameters[:-SIZE_BYTES]
    if not outer.is_short_form or int.from_bytes(outer.parameters[-SIZE_BYTES:], "little") != size:
        raise corrupt("a short archive has the wrong size")
    cursor, body_start = Cursor(body), size - CHECKSUM_BYTES - len(outer.parameters)
    if name := cursor.number(len(_NAMES)):
        codec, method = _NAMES[name - 1]
    else:
        codec, method = (cursor.string().decode(errors="replace") for _ in range(2))
    original_size, digest = cursor.number(), bytes(cursor.take(DIGEST_BYTES))
    header = Header(codec, method, cursor.string()).in_version(outer.version)
    sections, offsets = [], []
    while cursor.position < len(body):
        kind, is_last = divmod(cursor.number(), 2)
        if not kind:
            raise corrupt("a section is of an unknown kind")
        sections.append(Section(kind, bytes(cursor.rest()) if is_last else cursor.string()))
        offsets.append(body_start + cursor.position - len(sections[-1].data))
    return Contents(header, sections, original_size, digest), offsets
