"""The Content-Type of a site's file."""

import mimetypes
import re

HTML, UNKNOWN = "text/html", "application/octet-stream"
# Python's own table, and not the system's, so that every machine answers alike.
_TYPES = mimetypes.MimeTypes().types_map[True] | {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".md": "text/markdown",
    ".xhtml": "application/xhtml+xml",
    ".webp": "image/webp",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
    ".ttf": "font/ttf",
    ".gz": "application/gzip",
}
# A mirror's file name may end in its URL's query. On Windows @ stands for ?, but logo@2x.png has no query.
_QUERY = re.compile(rb"\?|@(?=[^@=]*=)")


def type_by_name(path: bytes) -> str | None:
    """None if the name does not tell."""
    name = path.rpartition(b"/")[2]
    stem, *query = _QUERY.split(name, maxsplit=1)
    by_stem, by_end = _by_extension(stem), _by_extension(name)
    if query:
        # wget adds these two extensions after a query. Any other is part of the query, as in show?file=a.png.
        return by_stem or (by_end if by_end in (HTML, "text/css") else None)
    return by_end or _by_extension(name.partition(b"@")[0])


def is_text(media_type: str) -> bool:
    """True for a type that is worth a content coding."""
    return media_type.startswith("text/") or media_type.endswith(("xml", "json"))


def with_charset(media_type: str) -> str:
    """A page declares its own encoding. Plain text cannot, and is nearly always UTF-8."""
    return media_type + "; charset=utf-8" * (media_type in ("text/plain", "text/markdown"))


def _by_extension(name: bytes) -> str | None:
    _, dot, extension = name.rpartition(b".")
    return _TYPES.get((dot + extension).decode("latin-1").lower())
