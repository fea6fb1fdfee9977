"""The file system `gcomp://`, which shows a site archive, read-only."""

import errno
import io
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import fsspec
from fsspec.archive import AbstractArchiveFileSystem
from fsspec.utils import tokenize

from gcomp import api
from gcomp.codecs.site.files import SiteFiles
from gcomp.codecs.site.index import FILE, FOLDER, LINK, NANOSECONDS, Entry
from gcomp.codecs.site.paths import Paths
from gcomp.codecs.site.reader import files_of
from gcomp.container.remote import RemoteFile, is_url
from gcomp.errors import BadInputError


class SiteFileSystem(AbstractArchiveFileSystem):  # type: ignore[misc]
    """A symbolic link shows as what it leads to, and not at all if that is outside the archive."""

    protocol = "gcomp"
    root_marker = ""
    cachable = False

    def __init__(
        self,
        fo: Any = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        """`fo` is the archive: a path, a URL or a binary file. The other two say how fsspec reaches it."""
        super().__init__(**options)
        if not fo:
            raise BadInputError("name the archive after the file, as in gcomp://index.html::site.gcomp")
        if options.get("mode", "r") not in ("r", "rb"):
            raise _read_only(str(fo))
        self.fo = fo
        if isinstance(fo, fsspec.core.OpenFile):
            fo = fo.open()
        elif isinstance(fo, str | os.PathLike) and (
            target_options or (not is_url(fo) and target_protocol not in (None, "file", "local"))
        ):
            reach = {"protocol": target_protocol, **(target_options or {})}
            fo = RemoteFile(os.fspath(fo), reach, is_archive=True)
        self._site = api.open(fo)
        if self._site.codec != "site":
            self._site.close()
            raise BadInputError(
                f"gcomp:// opens site archives, and this one is {self._site.codec}; use gcomp.open"
            )
        self._files = files_of(self._site)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return stripped if isinstance(stripped, list) else stripped.lstrip("/")

    def close(self) -> None:
        self._site.close()

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        return self._describe(*self._find(path))

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        name, entry = self._find(path)
        found = [(name, entry)] if entry.kind == FILE else self._children(name, entry)
        return [self._describe(*child) if detail else _text(child[0]) for child in found]

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self.info(path)["mtime"], UTC)

    def ukey(self, path: str) -> str:
        return str(tokenize(self._find(path)[0], self._files.version))

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **options: Any) -> bytes:
        entry = self._find_file(path)
        start, end, _ = slice(start, end).indices(self._files.size(entry))
        return self._files.read(entry, start, end)

    def _open(self, path: str, mode: str = "rb", **options: Any) -> "_MemberFile":
        if mode != "rb":
            raise _read_only(path)
        return _MemberFile(self, self._strip_protocol(path))

    @cached_property
    def _paths(self) -> Paths:
        """With the folders that names imply, since the archive of a graph lists none."""
        entries = {b"": Entry(b"", FOLDER, 0o755, 0)} | self._files.paths.by_name
        for name in list(entries):
            while (name := name.rpartition(b"/")[0]) not in entries:
                entries[name] = Entry(name, FOLDER, 0o755, 0)
        return Paths(entries.values())

    def _find(self, path: str) -> tuple[bytes, Entry]:
        name = self._strip_protocol(path).encode(errors="surrogateescape")
        if (entry := self._paths.resolve(name)) is None:
            raise FileNotFoundError(errno.ENOENT, "the site has no such file", path)
        return name, entry

    def _find_file(self, path: str) -> Entry:
        if (entry := self._find(path)[1]).kind != FILE:
            raise IsADirectoryError(errno.EISDIR, "this is a folder of the site", path)
        return entry

    def _children(self, path: bytes, folder: Entry) -> Iterator[tuple[bytes, Entry]]:
        """Without any link back to a folder that `path` goes through, which would make a walk endless."""
        parts = path.split(b"/") if path else []
        above = {self._paths.resolve(b"/".join(parts[:depth])) for depth in range(len(parts) + 1)}
        for child in self._paths.children(folder):
            name, target = child.name.rpartition(b"/")[2], self._paths.resolve(child.name)
            if name and target and not (child.kind == LINK and target in above):
                yield b"/".join([*parts, name]), target

    def _describe(self, name: bytes, entry: Entry) -> dict[str, Any]:
        return {
            "name": _text(name),
            "type": "file" if entry.kind == FILE else "directory",
            "size": self._files.size(entry),
            "mtime": entry.mtime / NANOSECONDS,
        }


class _MemberFile(io.BufferedReader):
    """A file of the site, with the `size` that fsspec expects of an open file."""

    def __init__(self, system: SiteFileSystem, path: str) -> None:
        member = _Member(system._files, system._find_file(path), path)
        super().__init__(member)
        self.fs, self.path, self.size = system, path, member.size

    def read(self, size: int | None = -1, /) -> bytes:
        # Not the size that was asked for, as a buffer of that size is made first.
        return super().read(-1 if size is None or size < 0 else min(size, self.size))

    def __reduce__(self) -> tuple[Any, ...]:
        return _MemberFile, (self.fs, self.path), self.tell()

    def __setstate__(self, position: int) -> None:
        self.seek(position)


class _Member(io.RawIOBase):
    """Decodes only what is read, and keeps the last unit that it decoded."""

    mode = "rb"

    def __init__(self, files: SiteFiles, entry: Entry, name: str) -> None:
        self.name, self.size = name, files.size(entry)
        self._files, self._entry = files, entry
        self._position = self._unit_start = 0
        self._unit = memoryview(b"")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """As in a zip file, a seek stops at either end."""
        self._position = min(max(offset + (0, self._position, self.size)[whence], 0), self.size)
        return self._position

    def readall(self) -> bytes:
        data = self._files.read(self._entry, self._position)
        self._position = self.size
        return data

    def readinto(self, buffer: Any) -> int:
        if self._position == self.size:
            return 0
        if not 0 <= self._position - self._unit_start < len(self._unit):
            start, stop = self._files.unit_around(self._entry, self._position)
            stop = max(stop, self._position + len(buffer))
            self._unit_start, self._unit = start, memoryview(self._files.read(self._entry, start, stop))
        data = self._unit[self._position - self._unit_start :][: len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _text(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def _read_only(path: str) -> OSError:
    return OSError(errno.EROFS, "a site archive is read-only", path)
