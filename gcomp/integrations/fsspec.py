"""The file system `gcomp://`, which shows a site archive, read-only."""

import errno
import io
from functools import cached_property
from typing import Any

import fsspec
from fsspec.archive import AbstractArchiveFileSystem

from gcomp import api
from gcomp.codecs.site.index import FILE, NANOSECONDS
from gcomp.container.remote import is_url
from gcomp.errors import BadInputError


class SiteFileSystem(AbstractArchiveFileSystem):  # type: ignore[misc]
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
        """`fo` is the archive: a path, a URL or a binary file."""
        super().__init__(**options)
        if not fo:
            raise BadInputError("name the archive after the file, as in gcomp://index.html::site.gcomp")
        if target_options or (not is_url(fo) and target_protocol not in (None, "file", "local")):
            options = {"protocol": target_protocol, **(target_options or {})}
            system, path = fsspec.core.url_to_fs(fo, **options)
            fo = system.open(path, "rb", cache_type="none")
        self._site = api.open(fo.open() if isinstance(fo, fsspec.core.OpenFile) else fo)
        if self._site.codec != "site":
            raise BadInputError(
                f"gcomp:// opens site archives, and this one is {self._site.codec}; use gcomp.open"
            )
        self.dir_cache: dict[str, dict[str, Any]] | None = None

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        return super()._strip_protocol(path).lstrip("/")

    def _get_dirs(self) -> None:
        if self.dir_cache is not None:
            return
        site, found = self._site, {}
        for entry in site._index.entries:
            # A link shows as what it leads to, and not at all if that is outside.
            if entry.name and (target := site._paths.resolve(entry.name)):
                name, is_file = entry.name.decode(errors="surrogateescape"), target.kind == FILE
                kind, size = ("file", site._size(target)) if is_file else ("directory", 0)
                found[name] = {"name": name, "type": kind, "size": size, "mtime": target.mtime / NANOSECONDS}
        implied = {name: {"name": name, "type": "directory", "size": 0} for name in self._all_dirnames(found)}
        self.dir_cache = implied | found

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        folder = self._strip_protocol(path)
        if folder and (found := self.info(folder))["type"] == "file":
            return [found if detail else folder]
        return [entry if detail else entry["name"] for entry in self._children.get(folder, [])]

    @cached_property
    def _children(self) -> dict[str, list[dict[str, Any]]]:
        self._get_dirs()
        children: dict[str, list[dict[str, Any]]] = {}
        for name, entry in sorted((self.dir_cache or {}).items()):
            children.setdefault(name.rpartition("/")[0], []).append(entry)
        return children

    def _open(self, path: str, mode: str = "rb", **options: Any) -> io.BytesIO:
        if mode != "rb":
            raise OSError(errno.EROFS, "a site archive is read-only", path)
        entry = self._site._paths.resolve(self._strip_protocol(path).encode(errors="surrogateescape"))
        if entry is None or entry.kind != FILE:
            raise OSError(errno.EISDIR if entry else errno.ENOENT, "the site has no such file", path)
        return io.BytesIO(b"".join(self._site._pieces(entry)))
