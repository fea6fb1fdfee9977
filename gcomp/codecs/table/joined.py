"""A tiny table as one section, since separate sections and an index would be much of its size."""

import io

from gcomp.codecs.table import format
from gcomp.codecs.table.block_coding import Coded, Coder, facts_of, verified
from gcomp.codecs.table.index import IndexWriter
from gcomp.codecs.table.parameters import unpack_parameters
from gcomp.coding.varint import pack_numbers
from gcomp.container.archive import Archive
from gcomp.container.format import Fingerprint, Section
from gcomp.container.storage import MemoryStorage
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import corrupt


def joined_section(coder: Coder, coded: list[Coded], original: bytes) -> Section | None:
    """None unless the table is one block of whole rows, with any lead and tail."""
    blocks = [one.section.kind for one in coded if one.facts]
    if blocks != [format.WHOLE] or coder.parameters.partition or any(one.has_failed for one in coded):
        return None
    tail = sum(one.size for one in coded if one.section.kind == format.TAIL)
    packed = format.pack_bytes(original, coder.level.name, len(original) <= coder.mixer_budget(len(original)))
    joined = verified(
        coder, Coded(Section(format.JOINED, pack_numbers(tail) + packed), len(original), None), original
    )
    return None if joined.has_failed else joined.section


def taken_apart(archive: Archive) -> Archive:
    """A copy in memory of a joined table, with the usual sections."""
    layout = unpack_parameters(archive.header.parameters).layout
    tail_bytes, original = format.unpack_joined(archive.read(archive.entries[0]))
    lead, stop = original[: layout.lead_bytes], len(original) - tail_bytes
    rows = original[layout.lead_bytes : max(stop, 0)]
    if not rows or len(rows) % layout.unit:
        raise corrupt("a table's rows are not where its header says")
    index = IndexWriter(layout)
    index.add_lead(lead)
    text = layout.block_text(rows)
    index.add(facts_of(layout, layout.split(text), text, is_lone=True, may_summarise=False))
    index.add_tail(original[stop:])
    writer, fingerprint = ArchiveWriter(file := io.BytesIO(), archive.header.codec), Fingerprint()
    writer.begin(archive.header.method, archive.header.parameters, format.VERSION)
    for kind, data in ((format.LEAD, lead), (format.WHOLE, rows), (format.TAIL, original[stop:])):
        writer.add(kind, format.pack_bytes(data, "fast"))
    writer.add(format.INDEX, index.pack())
    fingerprint.update(original)
    writer.finish(fingerprint)
    archive.copies.append(copy := Archive(MemoryStorage(file.getvalue()), writer.size))
    return copy
