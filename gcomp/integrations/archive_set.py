"""Finds and opens the archives of a dataset."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

from gcomp import api
from gcomp.codec import Reader, remedy_for_holder
from gcomp.codecs.table.query.blocks import TypedBlocks
from gcomp.codecs.table.query.members import Member, shared_schema, spans_of
from gcomp.codecs.table.query.reader import TableReader, typed_blocks
from gcomp.container.remote import is_url
from gcomp.errors import BadInputError, GcompError, about, require
from gcomp.io.files import name_of
from gcomp.io.patterns import Globs, as_texts

# An open archive holds a file descriptor, and a process often has only 256. Beyond this many, archives are
# closed and opened again as a scan reaches them.
_MOST_OPEN = 64
_SUFFIX = ".gcomp"


class _Reference(NamedTuple):
    """How to open an archive again, in any process. That fails if the archive has changed."""

    label: str
    reopen: Callable[..., Any]
    arguments: tuple[Any, ...]


class ArchiveSet:
    """Table archives under one schema. It pickles as their paths and URLs."""

    def __init__(self, archives: Any, member: Globs | None = None) -> None:
        self._sources = list(_expand(archives))
        if member is not None:
            globs = as_texts(member, "member")
            self._sources = [one for source in self._sources for one in _members(source, globs)]
        if not self._sources:
            raise BadInputError("the list of archives is empty; name at least one")
        opened = lru_cache(_MOST_OPEN)(partial(_open, self._sources))
        self.members = [
            Member(partial(opened, number), _label(source, number))
            for number, source in enumerate(self._sources)
        ]
        self.schema = shared_schema(self.members)
        self.spans = [span for member in self.members for span in spans_of(member)]

    def reference_to(self, member: Member) -> Any:
        """What an ArchiveSet of this member alone is made from, in any process."""
        return _reference(self._sources[self.members.index(member)], member.label)

    def __reduce__(self) -> tuple[Any, ...]:
        pairs = zip(self._sources, self.members, strict=True)
        return ArchiveSet, ([_reference(source, member.label) for source, member in pairs],)


def _members(source: Any, globs: tuple[str, ...]) -> list[_Reference]:
    from gcomp.codecs.site.index import FILE
    from gcomp.codecs.site.reader import files_of

    folder: Any = source if isinstance(source, Reader) else api.open(source)
    label = name_of(source)
    with about(label):
        if folder.codec != "site":
            remedy = remedy_for_holder(folder.codec) or "leave it out"
            raise BadInputError(
                f"member names a folder's files, and this archive is {folder.codec}; {remedy}"
            )
        names = [entry.name for entry in files_of(folder).matching(globs) if entry.kind == FILE]
    return [_Reference(os.path.join(label or "", os.fsdecode(name)), folder.open, (name,)) for name in names]


def _reference(source: Any, label: str | None) -> _Reference:
    return source if isinstance(source, _Reference) else _Reference(label or "", *source.__reduce__())


def _open(sources: list[Any], number: int) -> TypedBlocks:
    """Also replaces a place in `sources` by something that can give the same archive again."""
    source = sources[number]
    if isinstance(source, Reader):
        return _blocks_of(source)
    reader = source.reopen(*source.arguments) if isinstance(source, _Reference) else api.open(source)
    if isinstance(source, str | os.PathLike) and (is_url(source) or os.path.isfile(source)):
        sources[number] = _reference(reader, _label(source, number))
    elif not isinstance(source, _Reference):  # bytes, a file object or a pipe, which is read only once
        sources[number] = reader
    return _blocks_of(reader)


def _blocks_of(reader: Reader) -> TypedBlocks:
    if not isinstance(reader, TableReader):
        remedy = (
            remedy_for_holder(reader.codec) or "if it holds a table, compress that again with --codec table"
        )
        raise BadInputError(f"a dataset is made of table archives, and this one is {reader.codec}; {remedy}")
    return typed_blocks(reader)


def _label(source: Any, number: int) -> str:
    return source.label if isinstance(source, _Reference) else name_of(source) or f"archive {number + 1}"


def _expand(archives: Any) -> Iterator[Any]:
    if isinstance(archives, str | os.PathLike):
        yield from _matching(os.fsdecode(archives))
    elif isinstance(archives, api.Bytes | Reader | _Reference) or hasattr(archives, "read"):
        yield archives
    elif isinstance(archives, Iterable) and not hasattr(archives, "__arrow_c_stream__"):
        for archive in archives:
            yield from _expand(archive)
    else:
        raise BadInputError(
            f"expected a path, a URL, a glob, bytes, an open reader or a list of those, not {type(archives).__name__}"
        )


def _matching(place: str) -> list[str]:
    """The archives that a glob or a folder stands for, in the order of their names."""
    if is_url(place):
        found = _matching_urls(place)
    elif os.path.isdir(place):
        found = _matching_files(os.path.join(glob.escape(place), "**", "*" + _SUFFIX))
    else:
        found = [place] if os.path.exists(place) or not re.search(r"[*?[]", place) else _matching_files(place)
    if not found:
        with about(place):
            raise BadInputError("no archive matches this; check the path")
    return sorted(found)


def _matching_files(pattern: str) -> list[str]:
    return [path for path in glob.glob(pattern, recursive=True) if not os.path.isdir(path)]


def _matching_urls(url: str) -> list[str]:
    # In a chain such as simplecache::zip://*.gcomp::s3://bucket/a.zip, the first path is the pattern.
    parts = re.fullmatch(r"((?:\w+::)*)([^:]+)://(.*?)(::.*)?", url, re.DOTALL)
    if parts is None:
        return [url]
    wrappers, protocol, path, outer = parts.groups("")
    # On the web, ? begins a query and [ an IPv6 address.
    if not ("*" in path.partition("?")[0] if protocol in ("http", "https") else re.search(r"[*?[]", path)):
        return [url]
    require("fsspec", "fsspec")
    import fsspec

    try:
        system, pattern = fsspec.core.url_to_fs(url)
        entries = system.glob(pattern, detail=True)
    except Exception as error:  # each file system has errors of its own
        with about(url):
            raise GcompError(
                f"cannot list this ({' '.join(str(error).split())}); name each archive"
            ) from error
    names = [name for name, entry in entries.items() if entry.get("type") != "directory"]
    return [wrappers + (name if "://" in name else f"{protocol}://{name}") + outer for name in names]
