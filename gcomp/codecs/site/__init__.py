"""Folders of linked pages, of which any one can be read alone."""

import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gcomp.codec import Codec, Description, Reader
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.nested import PART
from gcomp.container.writer import ArchiveWriter
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job


class SiteCodec(Codec):
    name = "site"
    summary = "folders: linked pages, and files under their own codecs"
    methods = ("chains", "lzw")
    options = (
        Option(
            "root", "the page at which a visit starts [the index page, or else the most linked one]", object
        ),
        Option("bits", "for method=lzw, the most bits in a code [16]", int, limits=(9, 16)),
    )
    largest_input = 1 << 30
    holds_folders = True
    holds_members = True

    def accepts(self, given: Any) -> bool:
        return hasattr(given, "is_multigraph") or (isinstance(given, os.PathLike) and os.path.isdir(given))

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        from gcomp.codecs.site import inputs

        if not self.accepts(given):
            raise inputs.not_a_site()
        if isinstance(given, os.PathLike):
            return inputs.scan_folder(given, job.exclude, job.follows_links), b""
        return inputs.from_graph(given), b""

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS if method == "chains" else ("default",)

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.site.encoder import encode_site

        encode_site(source, writer, job)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        from gcomp.codecs.site.decoder import decode_site

        return decode_site(header, sections, job)

    def describe(self, archive: Archive) -> Description:
        from gcomp.codecs.site import decoder, index

        parameters = decoder.unpack_parameters(archive.header.parameters)
        names = {
            index.INDEX: "names and index",
            index.DICTIONARY: "dictionary",
            index.STORED: "stored as they are",
            index.SOLID: "solid groups",
            index.MEMBER: "files under their own codecs",
            PART: "files under their own codecs",
        }
        parts: Counter[str] = Counter()
        for entry in archive.entries:
            parts[names.get(entry.kind, "pages")] += entry.size
        return Description({"entries": parameters.entries, "distinct_files": parameters.blobs}, dict(parts))

    def open(self, archive: Archive) -> Reader:
        from gcomp.codecs.site.reader import SiteReader

        return SiteReader(archive)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        from gcomp.codecs.site.index import FILE, FOLDER, LINK, Entry, Index
        from gcomp.codecs.site.tar import tar_of

        pages = [
            b"<html><a href=%s>Read on, and on, and on.</a>" % link * 3 for link in (b"index.html", b"a/")
        ]
        entries = [
            Entry(b"", FOLDER, 0o755, 0),
            Entry(b"a", FOLDER, 0o700, 1_500_000_000_123_456_789),
            Entry(b"a/index.html", FILE, 0o644, 0, blob=0),
            Entry(b"home", LINK, 0o777, 0, b"index.html"),
            Entry(b"index.html", FILE, 0o644, 0, blob=1),
        ]
        for method, turn in (("chains", 1), ("lzw", -1)):
            stored = [entry._replace(blob=[0, 1][::turn][entry.blob]) for entry in entries]
            index = Index(stored, [len(page) for page in pages[::turn]], [], [])
            yield b"".join(tar_of(index, iter(pages[::turn]))), {"method": method}
        table = b"n,multiple\n" + b"".join(b"%d,%d\n" % (n, 7 * n) for n in range(300))
        entries = [entries[0], Entry(b"a.csv", FILE, 0o644, 0)]
        yield b"".join(tar_of(Index(entries, [len(table)], [], []), iter([table]))), {}

    def exercise(self, reader: Any) -> None:
        for name in reader.names()[:5]:
            reader.read(name)
            reader.links(name)
        if reader.root is not None:
            reader.cursor().visit(reader.root)


CODEC = SiteCodec()
