"""Reads single files of a site."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcomp.codec import Reader
from gcomp.codecs.site.files import SiteFiles
from gcomp.codecs.site.index import FILE, Entry
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, corrupt

if TYPE_CHECKING:
    from gcomp.codecs.site.lzw import Dictionary


class SiteReader(Reader):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self._files = SiteFiles(archive)
        self._index = self._files.index

    def names(self) -> list[Any]:
        """The files' paths, without folders and symbolic links; for a graph, its nodes."""
        return [self._keys[entry.name] for entry in self._index.entries if entry.kind == FILE]

    def read(self, name: Any) -> bytes:
        """A symbolic link is followed, if it stays within the site."""
        return self._files.read(self._file(name))

    def links(self, name: Any) -> list[Any]:
        """The files that a page links to; for a graph, a node's successors."""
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
        """For one thread, to walk along links from the root."""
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
