"""A site's entries and their bytes: what the reader, the server, `gcomp://` and the commands are built on."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xxhash

from gcomp.codecs.site.decoder import unpack_parameters
from gcomp.codecs.site.groups import GroupCoder, unpack_dictionary
from gcomp.codecs.site.index import (
    DICTIONARY,
    FILE,
    INDEX,
    LZW,
    MEMBER,
    SOLID,
    STORED,
    Entry,
    check_group,
    unpack_index,
)
from gcomp.codecs.site.paths import Paths
from gcomp.codecs.site.slow_groups import SlowGroups
from gcomp.container.archive import Archive
from gcomp.container.archive import Entry as SectionEntry
from gcomp.container.format import CHECK_BLOCK
from gcomp.container.nested import PART, NestedStorage
from gcomp.errors import BadInputError, corrupt
from gcomp.io.patterns import Pattern
from gcomp.options import suggest

if TYPE_CHECKING:
    from gcomp.codecs.site.lzw import Dictionary

_NAMES_TO_SUGGEST_FROM = 5000
_CODINGS = {STORED: "stored", LZW: "lzw", SOLID: "solid"}


class SiteFiles:
    """Safe to share between threads."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._bits = unpack_parameters(archive.header.parameters).bits
        self.index = unpack_index(archive.read(archive.only(INDEX)))
        self.paths = Paths(self.index.entries)
        sections = _sections_of_groups(archive)
        self._groups = [group[-1] for group in sections]
        if len(self._groups) != len(self.index.group_sizes):
            raise corrupt("the groups do not match the index")
        for group, size in zip(self._groups, self.index.group_sizes, strict=True):
            check_group(group.kind, size, archive.header.version)
        self._slow = SlowGroups(archive, sections, self.index.group_sizes)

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

    def matching(self, globs: Sequence[str]) -> list[Entry]:
        """The entries that any of the globs match. Each glob must match something."""
        found: set[Entry] = set()
        for pattern in map(Pattern, globs):
            if not (entries := [entry for entry in self.index.entries if pattern.matches(entry.name)]):
                known = (
                    one.name.decode(errors="replace") for one in self.index.entries[:_NAMES_TO_SUGGEST_FROM]
                )
                hint = suggest(pattern.text, filter(None, known))
                raise BadInputError(f"nothing in the archive matches {pattern.text!r}; {hint}")
            found.update(entries)
        return [entry for entry in self.index.entries if entry in found]

    def member(self, entry: Entry) -> NestedStorage | None:
        """A file's own archive, if it has one."""
        starts, base, size = self.index.group_starts, self.index.blob_starts[entry.blob], self.size(entry)
        group = bisect_right(starts, base) - 1
        if size and self._groups[group].kind == MEMBER and starts[group : group + 2] == [base, base + size]:
            return self._slow.storage(group)
        return None

    def coding(self, entry: Entry) -> tuple[str, int]:
        """How a file is coded, and the bytes that it takes: of a group that it shares, its part by length."""
        if member := self.member(entry):
            return Archive(member, member.size).header.codec, member.size
        starts, position = self.index.group_starts, self.index.blob_starts[entry.blob]
        name, taken, end = "-", 0.0, position + self.size(entry)
        while position < end:
            group = bisect_right(starts, position) - 1
            length, section = min(end, starts[group + 1]) - position, self._groups[group]
            name = _CODINGS.get(section.kind, "chain")
            taken += section.size * length / self.index.group_sizes[group]
            position += length
        return name, round(taken)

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
            elif section.kind == SOLID:
                yield self._slow.solid(group)[low:high]
            elif section.kind == MEMBER:
                yield from self._slow.member(group, low, high)
            else:
                yield self._coder.decode(section.kind, self._archive.read(section), high)[low:]
            position += high - low

    def unit_around(self, entry: Entry, position: int) -> tuple[int, int]:
        """The range of a file that is decoded or checked together with its byte at `position`."""
        starts, base = self.index.group_starts, self.index.blob_starts[entry.blob]
        group = bisect_right(starts, base + position) - 1
        low, high = starts[group] - base, starts[group + 1] - base
        if self._groups[group].kind in (STORED, MEMBER):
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


def _sections_of_groups(archive: Archive) -> list[list[SectionEntry]]:
    groups: list[list[SectionEntry]] = [[]]
    for entry in archive.entries:
        if groups[-1] and entry.kind not in (PART, MEMBER):
            raise corrupt("a member is cut short")
        if entry.kind >= STORED:
            groups[-1].append(entry)
            if entry.kind != PART:
                groups.append([])
    return groups[:-1]
