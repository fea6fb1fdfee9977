"""Reads single files of a site."""

import os
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from gcomp.codec import Reader
from gcomp.codecs.site.files import SiteFiles
from gcomp.codecs.site.index import FILE, Entry
from gcomp.container.archive import Archive
from gcomp.container.local import map_or_empty
from gcomp.container.storage import MemoryStorage, Storage
from gcomp.errors import BadInputError, about, corrupt
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Job, count_threads

if TYPE_CHECKING:
    from gcomp.codecs.site.lzw import Dictionary

_RECOGNISED_BYTES = 4 << 20


class SiteReader(Reader):
    """What `gcomp.open` gives for a folder, or for a graph of pages."""

    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self._files = SiteFiles(archive)
        self._index = self._files.index

    def names(self) -> list[Any]:
        """Return the files' paths, without folders and symbolic links. For a graph, return its nodes.

        Example:
            >>> site.names()
            ['guide/start.html', 'index.html']
        """
        return [self._keys[entry.name] for entry in self._index.entries if entry.kind == FILE]

    def read(self, name: Any) -> bytes:
        """Return one file's bytes. A symbolic link is followed, if it stays within the folder.

        Args:
            name: The file's path in the folder, or a graph's node.

        Example:
            >>> site.read("index.html")[:15]
            b'<!doctype html>'
        """
        return self._files.read(self._file(name))

    def open(self, name: Any, **options: Any) -> Any:
        """The reader of one file, such as a table or a decision diagram. It needs this archive to stay open.

        A file with an archive of its own is read in place. Any other is decoded, and coded again for the reader.

        Args:
            name: The file's path in the folder.
            options: For a table, any option that says how it is read, as for `gcomp.open`.

        Example:
            >>> gcomp.open("feed.gcomp").open("stops.txt").to_arrow(columns=["stop_name"])
        """
        entry, outer = self._file(name), self._archive
        with about(entry.name.decode(errors="backslashreplace")):
            storage = self._files.member(entry)
            archive, reader = outer.members.open(storage) if storage else (None, None)
            # The general codec may have been the smaller for a table, but it answers no queries.
            if archive is None or type(reader) is Reader:
                archive, reader = outer.members.open(self._coded_again(entry))
            if options:
                reader = outer.members.reader_of(archive, options)
        archive.place = outer.place
        if outer.reopen:
            archive.reopen = partial(
                _reopen_member, outer.reopen, outer.size, outer.original_digest, entry.name
            )
        return reader

    def _coded_again(self, entry: Entry) -> Storage:
        import tempfile

        job = Job("fast", threads=count_threads(None), members=self._archive.members)
        head = self._files.read(entry, 0, _RECOGNISED_BYTES)
        # The table codec takes any bytes, and on request needs less evidence, as a table of a few rows has.
        codec = job.member_coder.recognise(head, len(head) == self._files.size(entry)) or "table"
        with tempfile.SpooledTemporaryFile(_RECOGNISED_BYTES) as file:
            job.member_coder.encode(file_of(self._files.pieces(entry)), file, job, codec)
            if file.tell() > _RECOGNISED_BYTES:
                return MemoryStorage(map_or_empty(cast(BinaryIO, file)))
            file.seek(0)
            return MemoryStorage(file.read())

    def links(self, name: Any) -> list[Any]:
        """Return the files that an HTML or Markdown page links to or embeds. For a graph, return a node's successors.

        Args:
            name: The file's path in the folder, or a graph's node.

        Example:
            >>> site.links("index.html")
            ['guide/start.html']
        """
        entry = self._file(name)
        if "links" not in self._index.extras:
            from gcomp.codecs.site.links import links_of

            links = links_of(entry.name, self._files.read(entry), self._files.paths)
            return [self._keys[link] for link in links]
        try:
            successors = self._index.extras["links"][self._positions[entry.name]]
            return [self._keys[self._index.entries[position].name] for position in successors]
        except (LookupError, TypeError) as error:
            raise corrupt("the graph's edges are malformed") from error

    @property
    def root(self) -> Any:
        """The entry page; None if there is none."""
        entry = self._files.root
        return entry and self._keys[entry.name]

    def cursor(self) -> "Cursor":
        """Return a cursor, with which one thread can walk along links from the entry page.

        Example:
            >>> site.cursor().visit(site.root)
        """
        return Cursor(self)

    @cached_property
    def _keys(self) -> dict[bytes, Any]:
        names, keys = [entry.name for entry in self._index.entries], self._index.extras.get("keys")
        if keys is None:
            return {name: name.decode(errors="surrogateescape") for name in names}
        from gcomp.graphs.names import as_key

        try:
            return dict(zip(names, map(as_key, keys), strict=True))
        except (ValueError, TypeError, RecursionError) as error:
            raise corrupt("the graph's keys are malformed") from error

    @cached_property
    def _positions(self) -> dict[bytes, int]:
        return {entry.name: position for position, entry in enumerate(self._index.entries)}

    def _file(self, name: Any) -> Entry:
        self._require_open()
        return self._files.find(os.fsdecode(name) if isinstance(name, bytes | os.PathLike) else str(name))


def _reopen_member(reopen: Any, size: int, digest: bytes, name: bytes, place: str | bytes, *own: Any) -> Any:
    """What a pickled reader of a member calls. The outer archive's size and digest vouch for the member's."""
    _, _, *options = own
    return reopen(place, size, digest).open(name, **(options[0] if options else {}))


def files_of(reader: SiteReader) -> SiteFiles:
    """The internal interface of an open site. It is a function so as to stay off the reader's public surface."""
    return reader._files


class Cursor:
    """Under the method `lzw`, it decodes only the pages that it visits, as each one's dominators came before."""

    def __init__(self, reader: SiteReader) -> None:
        self._reader = reader
        self._phrases: Dictionary | None = None
        self._chain = [-1]  # the groups whose phrases are in the dictionary

    def visit(self, name: Any) -> bytes:
        """Go to a page, and return its bytes. Under `lzw`, the walk must follow links from the entry page.

        Args:
            name: The file's path in the folder, or a graph's node.

        Example:
            >>> pages = [cursor.visit(name) for name in ("index.html", "guide/start.html")]
        """
        files, entry = files_of(self._reader), self._reader._file(name)
        node = files.node(entry)
        if node is None:
            return files.read(entry)
        depth = files.index.depths[node]
        if self._chain[depth - 1 : depth] != [files.dominators[node]]:
            raise BadInputError(f"no link leads to {name!r} from here; walk from the root, or use read")
        self._phrases = self._phrases or files.new_phrases()
        del self._chain[depth:]
        data = files.decode_node(node, self._phrases)
        self._chain.append(node)
        return data
