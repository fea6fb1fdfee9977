"""Finds entries by path, following symbolic links within the site and never out of it."""

from collections.abc import Iterable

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
                entry = self.by_name.get(b"/".join([*walked, part]))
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
