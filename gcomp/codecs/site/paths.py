"""Finds entries by path, following symbolic links within the site and never out of it."""

from collections.abc import Iterable
from functools import cached_property
from urllib.parse import unquote_to_bytes

from gcomp.codecs.site.index import FILE, FOLDER, LINK, Entry

FOLDER_PAGES = (b"index.html", b"index.htm", b"index.xhtml", b"index.md", b"README.md", b"readme.md")
_MOST_LINKS = 40


class Paths:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self.by_name = {entry.name: entry for entry in entries}

    def resolve(self, path: bytes) -> Entry | None:
        """A file or a folder."""
        if (entry := self.by_name.get(path)) and entry.kind != LINK:
            return entry
        walked: list[bytes] = []
        ahead, links = path.split(b"/")[::-1], 0
        while ahead:
            part = ahead.pop()
            if part == b"..":
                if not walked:
                    return None
                walked.pop()
            elif part not in (b"", b"."):
                may_be_link = len(walked) <= self._deepest_link
                entry = self.by_name.get(b"/".join([*walked, part])) if may_be_link else None
                if entry is None or entry.kind != LINK:
                    walked.append(part)
                elif entry.target.startswith(b"/") or (links := links + 1) > _MOST_LINKS:
                    return None
                else:
                    ahead += entry.target.split(b"/")[::-1]
        return self.by_name.get(b"/".join(walked))

    def page_at(self, path: bytes, names: Iterable[bytes] = FOLDER_PAGES) -> Entry | None:
        """A file; for a folder, its index page."""
        entry = self.resolve(path)
        if entry and entry.kind == FOLDER:
            pages = (self.resolve(entry.name + b"/" + name) for name in names)
            return next((page for page in pages if page and page.kind == FILE), None)
        return entry

    def mirrored(self, path: bytes, query: bytes) -> Entry | None:
        """The file in which wget keeps the answer to a URL with a query, such as `s.css?ver=5`.

        It writes @ for ? on Windows, and with --adjust-extension it adds .html or .css.
        """
        if not query:
            return None
        stem = path + b"index.html" * (not path or path.endswith(b"/"))
        names = (
            stem + mark + spelling.replace(b"/", b"%2F") + extension
            for spelling in dict.fromkeys((query, unquote_to_bytes(query)))
            for mark in (b"?", b"@")
            for extension in (b"", b".html", b".css")
        )
        return next((entry for entry in map(self.resolve, names) if entry and entry.kind == FILE), None)

    def children(self, folder: Entry) -> list[Entry]:
        """The entries directly in a folder, by name."""
        return self._children.get(folder.name, [])

    @cached_property
    def _children(self) -> dict[bytes, list[Entry]]:
        children: dict[bytes, list[Entry]] = {}
        for name, entry in sorted(self.by_name.items()):
            if name:
                children.setdefault(name.rpartition(b"/")[0], []).append(entry)
        return children

    @cached_property
    def _deepest_link(self) -> int:
        """How many folders lie above it. Not looking deeper keeps a very long path from taking quadratic time."""
        return max((name.count(b"/") for name, it in self.by_name.items() if it.kind == LINK), default=-1)
