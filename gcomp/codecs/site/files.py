"""A site's entries and their bytes: what the reader, the server, `gcomp://` and the commands are built on."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xxhash

from gcomp.codecs.site.decoder import unpack_parameters
from gcomp.codecs.site.groups import GroupCoder, unpack_dictionary
from gcomp.codecs.site.index import DICTIONARY, FILE, INDEX, LZW, STORED, Entry, unpack_index
from gcomp.codecs.site.paths import Paths
from gcomp.container.archive import Archive
from gcomp.container.format import CHECK_BLOCK
from gcomp.errors import BadInputError, corrupt
from gcomp.options import suggest

if TYPE_CHECKING:
    from gcomp.codecs.site.lzw import Dictionary

_NAMES_TO_SUGGEST_FROM = 5000


class SiteFiles:
    """Safe to share between threads."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._bits = unpack_parameters(archive.header.parameters).bits
        self.index = unpack_index(archive.read(archive.only(INDEX)))
        self.paths = Paths(self.index.entries)
        self._groups = [entry for entry in archive.entries if entry.kind >= STORED]
        if len(self._groups) != len(self.index.group_sizes):
            raise corrupt("the groups do not match the index")

    @cached_property
    def version(self) -> str:
        """A hash that changes when any file does."""
        archive = self._archive
        return xxhash.xxh3_64_hexdigest(archive.original_digest + bytes(archive.read(archive.only(INDEX))))

    @property
    def dictionary(self) -> bytes:
        """The one that was trained on the pages; empty if there is none."""
        return self._coder.dictionary

    @property
    def root(self) -> Entry | None:
        """The entry page."""
        position: Any = self.index.extras.get("home", self.index.extras.get("root"))
        is_given = isinstance(position, int) and 0 <= position < len(self.index.entries)
        return self.index.entries[position] if is_given else self.paths.page_at(b"")

    def find(self, name: str) -> Entry:
        """The file at a path, or an error that suggests another path."""
        try:
            entry = self.paths.resolve(name.encode(errors="surrogateescape"))
        except UnicodeError:
            entry = None
        if entry is None:
            files = [entry for entry in self.index.entries if entry.kind == FILE][:_NAMES_TO_SUGGEST_FROM]
            known = (entry.name.decode(errors="surrogateescape") for entry in files)
            raise BadInputError(f"there is no file {name!r} in the site; {suggest(name, known)}")
        if entry.kind != FILE:
            raise BadInputError(f"{name!r} is a folder; name a file in it")
        return entry

    def size(self, entry: Entry) -> int:
        """Folders and links have size 0."""
        return self.index.blob_sizes[entry.blob] if entry.kind == FILE else 0

    def read(self, entry: Entry, start: int = 0, stop: int | None = None) -> bytes:
        """A file, or a range of it."""
        return b"".join(self.pieces(entry, start, stop))

    def pieces(self, entry: Entry, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """A file, or a range of it, in pieces of bounded size."""
        self._require_open()
        if (node := self.node(entry)) is not None:
            chain = [node]
            while self.dominators[chain[-1]] >= 0:
                chain.append(self.dominators[chain[-1]])
            phrases = self.new_phrases()
            for ancestor in chain[:0:-1]:
                self.decode_node(ancestor, phrases)
            yield self.decode_node(node, phrases)[start:stop]
            return
        starts, base, size = self.index.group_starts, self.index.blob_starts[entry.blob], self.size(entry)
        position, end = base + start, base + (size if stop is None else min(stop, size))
        while position < end:
            group = bisect_right(starts, position) - 1
            section = self._groups[group]
            low, high = position - starts[group], min(end, starts[group + 1]) - starts[group]
            if section.kind == STORED:
                yield bytes(self._archive.read(section, low, high - low))
            else:
                yield self._coder.decode(section.kind, self._archive.read(section), high)[low:]
            position += high - low

    def unit_around(self, entry: Entry, position: int) -> tuple[int, int]:
        """The range of a file that is decoded or checked together with its byte at `position`."""
        starts, base = self.index.group_starts, self.index.blob_starts[entry.blob]
        group = bisect_right(starts, base + position) - 1
        low, high = starts[group] - base, starts[group + 1] - base
        if self._groups[group].kind == STORED:
            low = position - (position - low) % CHECK_BLOCK
            high = min(high, low + CHECK_BLOCK)
        return max(low, 0), min(high, self.size(entry))

    def node(self, entry: Entry) -> int | None:
        """The group of a file that is a node of the dominator tree. Those come first, one blob each."""
        is_node = entry.blob < len(self.dominators) and self._groups[entry.blob].kind == LZW
        return entry.blob if is_node else None

    @cached_property
    def dominators(self) -> list[int]:
        """Of each group: the last before it that is one level higher, or -1."""
        dominators: list[int] = []
        chain = [-1]
        for group, depth in enumerate(self.index.depths):
            if depth > len(chain) or bool(depth) != (self._groups[group].kind == LZW):
                raise corrupt("a page's depth does not follow from the pages before it")
            dominators.append(chain[depth - 1] if depth else -1)
            chain[depth or len(chain) :] = [group] * bool(depth)
        return dominators

    def new_phrases(self) -> "Dictionary":
        """An empty LZW dictionary, for one thread."""
        from gcomp.codecs.site.lzw import Dictionary

        return Dictionary(self._bits)

    def decode_node(self, node: int, phrases: "Dictionary") -> bytes:
        """`phrases` must have decoded the node's dominators."""
        section = self._archive.read(self._groups[node])
        return phrases.decode(section, self.index.group_sizes[node], self.index.depths[node])

    @cached_property
    def _coder(self) -> GroupCoder:
        if all(entry.kind != DICTIONARY for entry in self._archive.entries[:2]):
            return GroupCoder(b"")
        return unpack_dictionary(self._archive.read(self._archive.only(DICTIONARY)))

    def _require_open(self) -> None:
        if self._archive.closed:
            raise BadInputError("the archive is closed; open it again")
