"""Reads single files of a site."""

import os
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from gcomp.codec import Reader
from gcomp.codecs.site.decoder import unpack_parameters
from gcomp.codecs.site.groups import GroupCoder, unpack_dictionary
from gcomp.codecs.site.index import DICTIONARY, FILE, INDEX, LZW, STORED, Entry, unpack_index
from gcomp.codecs.site.paths import Paths
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, corrupt
from gcomp.options import suggest

_NAMES_TO_SUGGEST_FROM = 5000


class SiteReader(Reader):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self._bits = unpack_parameters(archive.header.parameters).bits
        self._index = unpack_index(archive.read(archive.only(INDEX)))
        self._paths = Paths(self._index.entries)
        self._groups = [entry for entry in archive.entries if entry.kind >= STORED]
        if len(self._groups) != len(self._index.group_sizes):
            raise corrupt("the groups do not match the index")

    def names(self) -> list[Any]:
        """The files' paths, without folders and symbolic links; for a graph, its nodes."""
        return [self._keys[entry.name] for entry in self._index.entries if entry.kind == FILE]

    def read(self, name: Any) -> bytes:
        """A symbolic link is followed, if it stays within the site."""
        return b"".join(self._pieces(self._file(name)))

    def links(self, name: Any) -> list[Any]:
        """The files that a page links to; for a graph, a node's successors."""
        from gcomp.codecs.site.links import links_of

        entry = self._file(name)
        if "links" not in self._index.extras:
            return [self._keys[link] for link in links_of(entry.name, self.read(name), self._paths)]
        try:
            successors = self._index.extras["links"][self._positions[entry.name]]
            return [self._keys[self._index.entries[position].name] for position in successors]
        except (LookupError, TypeError) as error:
            raise corrupt("the graph's edges are malformed") from error

    @property
    def root(self) -> Any:
        """The entry page; None if there is none."""
        position: Any = self._index.extras.get("home", self._index.extras.get("root"))
        is_given = isinstance(position, int) and 0 <= position < len(self._index.entries)
        entry = self._index.entries[position] if is_given else self._paths.page_at(b"")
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

    @cached_property
    def _coder(self) -> GroupCoder:
        if all(entry.kind != DICTIONARY for entry in self._archive.entries[:2]):
            return GroupCoder(b"")
        return unpack_dictionary(self._archive.read(self._archive.only(DICTIONARY)))

    @cached_property
    def _dominators(self) -> list[int]:
        """Of each group: the last before it that is one level higher, or -1."""
        dominators: list[int] = []
        chain = [-1]
        for group, depth in enumerate(self._index.depths):
            if depth > len(chain) or bool(depth) != (self._groups[group].kind == LZW):
                raise corrupt("a page's depth does not follow from the pages before it")
            dominators.append(chain[depth - 1] if depth else -1)
            chain[depth or len(chain) :] = [group] * bool(depth)
        return dominators

    def _file(self, name: Any) -> Entry:
        self._require_open()
        text = (
            name
            if isinstance(name, str)
            else os.fsdecode(name)
            if isinstance(name, bytes | os.PathLike)
            else str(name)
        )
        try:
            entry = self._paths.resolve(text.encode(errors="surrogateescape"))
        except UnicodeError:
            entry = None
        if entry is None:
            known = map(str, self.names()[:_NAMES_TO_SUGGEST_FROM])
            raise BadInputError(f"there is no file {name!r} in the site; {suggest(text, known)}")
        if entry.kind != FILE:
            raise BadInputError(f"{name!r} is a folder; name a file in it")
        return entry

    def _size(self, entry: Entry) -> int:
        return self._index.blob_sizes[entry.blob]

    def _node(self, entry: Entry) -> int | None:
        """The group of a file that is a node of the dominator tree. Those come first, one blob each."""
        is_node = entry.blob < len(self._dominators) and self._groups[entry.blob].kind == LZW
        return entry.blob if is_node else None

    def _pieces(self, entry: Entry, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """A file, or a range of it."""
        if (node := self._node(entry)) is not None:
            chain = [node]
            while self._dominators[chain[-1]] >= 0:
                chain.append(self._dominators[chain[-1]])
            cursor = Cursor(self)
            for ancestor in chain[:0:-1]:
                cursor._step(ancestor)
            yield cursor._step(node)[start:stop]
            return
        starts, base = self._index.group_starts, self._index.blob_starts[entry.blob]
        position, end = (
            base + start,
            base + (self._size(entry) if stop is None else min(stop, self._size(entry))),
        )
        while position < end:
            group = bisect_right(starts, position) - 1
            section, low, high = (
                self._groups[group],
                position - starts[group],
                min(end, starts[group + 1]) - starts[group],
            )
            if section.kind == STORED:
                yield bytes(self._archive.read(section, low, high - low))
            else:
                yield self._coder.decode(section.kind, self._archive.read(section), high)[low:]
            position += high - low


class Cursor:
    """Under the method `lzw`, it decodes only the pages that it visits, as each one's dominators came before."""

    def __init__(self, reader: SiteReader) -> None:
        self._reader = reader
        self._dictionary: Any = None
        self._chain = [-1]  # the groups whose phrases are in the dictionary

    def visit(self, name: Any) -> bytes:
        reader = self._reader
        node = reader._node(reader._file(name))
        if node is None:
            return reader.read(name)
        depth = reader._index.depths[node]
        if self._chain[depth - 1 : depth] != [reader._dominators[node]]:
            raise BadInputError(f"no link leads to {name!r} from here; walk from the root, or use read")
        return self._step(node)

    def _step(self, group: int) -> bytes:
        from gcomp.codecs.site.lzw import Dictionary

        reader, depth = self._reader, self._reader._index.depths[group]
        self._dictionary = self._dictionary or Dictionary(reader._bits)
        del self._chain[depth:]
        data: bytes = self._dictionary.decode(
            reader._archive.read(reader._groups[group]), reader._index.group_sizes[group], depth
        )
        self._chain.append(group)
        return data
