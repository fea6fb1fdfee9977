"""A WSGI application that serves a site, with Compression Dictionary Transport (RFC 9842) where it is offered."""

import base64
import gzip
import hashlib
import html
import mimetypes
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any
from urllib.parse import quote_from_bytes

import xxhash
import zstandard
from werkzeug.datastructures import ContentRange
from werkzeug.exceptions import (
    HTTPException,
    InternalServerError,
    MethodNotAllowed,
    NotFound,
    RequestedRangeNotSatisfiable,
)
from werkzeug.http import is_resource_modified
from werkzeug.utils import redirect
from werkzeug.wrappers import Request, Response

from gcomp.codecs.site.index import FILE, FOLDER, INDEX, NANOSECONDS, Entry
from gcomp.codecs.site.reader import SiteReader
from gcomp.errors import GcompError

_DCZ_MAGIC = bytes.fromhex("5e2a4d1820000000")
_LARGEST_ENCODED = 4 << 20
_CACHED_BODIES = 64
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


class SiteApplication:
    def __init__(self, reader: SiteReader) -> None:
        self._reader = reader
        archive = reader._archive
        self._version = xxhash.xxh3_64_hexdigest(
            archive.original_digest + bytes(archive.read(archive.only(INDEX)))
        )
        self._dictionary = (
            reader._coder.dictionary
            or (b"" if reader.root is None else reader.read(reader.root))[:_LARGEST_ENCODED]
        )
        self._digest = hashlib.sha256(self._dictionary).digest()
        self._dictionary_path = f"/.gcomp-dictionary-{self._digest.hex()[:16]}"
        self._children: dict[bytes, list[Entry]] = defaultdict(list)
        for entry in reader._index.entries:
            if entry.name:
                self._children[entry.name.rpartition(b"/")[0]].append(entry)
        self._encoded = lru_cache(_CACHED_BODIES)(self._encode)

    def __call__(self, environ: Any, start_response: Any) -> Iterable[bytes]:
        response: Response | HTTPException
        try:
            response = self._answer(Request(environ))
        except HTTPException as error:
            response = error
        except GcompError as error:
            response = InternalServerError(str(error))
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        if request.method not in ("GET", "HEAD"):
            raise MethodNotAllowed(["GET", "HEAD"])
        # WSGI hands over the path's bytes as Latin-1.
        path, paths = request.environ.get("PATH_INFO", "").encode("latin-1"), self._reader._paths
        if path == self._dictionary_path.encode():
            response = self._send(request, None, "application/octet-stream")
            response.headers.update(
                {"Use-As-Dictionary": 'match="/*"', "Cache-Control": "max-age=31536000, immutable"}
            )
            return response
        if (
            path == b"/"
            and "home" in self._reader._index.extras
            and paths.page_at(b"") != (home := self._home())
        ):
            return redirect("/" + quote_from_bytes(home.name))
        entry = paths.resolve(path.lstrip(b"/"))
        if entry is None or (entry.kind == FILE and path.endswith(b"/")):
            raise NotFound
        if entry.kind == FOLDER and not path.endswith(b"/"):
            return redirect("/" + quote_from_bytes(path.lstrip(b"/")) + "/", 301)
        page = paths.page_at(entry.name, (b"index.html", b"index.htm"))
        if page is None:
            return Response(self._listing(entry), content_type="text/html; charset=utf-8")
        extension = (
            (page.name if entry.kind == FOLDER else path).rpartition(b".")[2].decode("latin-1").lower()
        )
        return self._send(request, page, _TYPES.get(f".{extension}", "application/octet-stream"))

    def _home(self) -> Entry:
        return self._reader._file(self._reader.root)

    def _send(self, request: Request, page: Entry | None, content_type: str) -> Response:
        """A file, or with none the dictionary."""
        size = self._reader._size(page) if page else len(self._dictionary)
        is_text = page is None or content_type.startswith("text/") or content_type.endswith(("xml", "json"))
        encoding = self._choose_encoding(request, page) if is_text and 0 < size <= _LARGEST_ENCODED else None
        # A page declares its own encoding. Plain text cannot, and is nearly always UTF-8.
        response = Response(
            content_type=content_type + "; charset=utf-8" * (content_type in ("text/plain", "text/markdown"))
        )
        tag = f"{self._version}-{page.blob if page else 'dictionary'}-{encoding or 'identity'}"
        response.set_etag(tag)
        response.headers.update(
            {
                "Accept-Ranges": "bytes",
                "Vary": "Accept-Encoding, Available-Dictionary",
                "X-Content-Type-Options": "nosniff",
            }
        )
        if page:
            response.last_modified = datetime.fromtimestamp(
                min(max(page.mtime // NANOSECONDS, 0), 2**33), UTC
            )
            response.cache_control.no_cache = True
        if self._dictionary and content_type.endswith(("html", "xhtml+xml")):
            response.headers["Link"] = f'<{self._dictionary_path}>; rel="compression-dictionary"'
        if not is_resource_modified(request.environ, tag, last_modified=response.last_modified):
            response.status_code = 304
        elif encoding:
            response.content_encoding = encoding
            response.set_data(self._encoded(page, encoding))
        else:
            start, stop = self._range(request, response, size)
            pieces = self._reader._pieces(page, start, stop) if page else iter([self._dictionary[start:stop]])
            # The first piece is read now, so that damage is a 500 and not a broken 200.
            response.response = _prepend(next(pieces, b""), pieces)
            response.content_length = stop - start
        return response

    def _range(self, request: Request, response: Response, size: int) -> tuple[int, int]:
        asked, condition = request.range, request.if_range
        is_stale = condition.etag not in (None, response.get_etag()[0]) or condition.date not in (
            None,
            response.last_modified,
        )
        if asked is None or asked.units != "bytes" or len(asked.ranges) != 1 or is_stale or not size:
            return 0, size
        start, stop = asked.ranges[0]
        start, stop = (
            (max(size + start, 0), size) if start < 0 else (start, min(size if stop is None else stop, size))
        )
        if start >= stop:
            raise RequestedRangeNotSatisfiable(size)
        response.status_code, response.content_range = 206, ContentRange("bytes", start, stop, size)
        return start, stop

    def _choose_encoding(self, request: Request, page: Entry | None) -> str | None:
        if "Range" in request.headers:
            return None
        headers = request.headers
        has_ours = (
            headers.get("Available-Dictionary", "").strip() == f":{base64.b64encode(self._digest).decode()}:"
        )
        # The RFC's rule for servers: another origin must not learn from the size what it may not read.
        is_readable = headers.get("Sec-Fetch-Site", "same-origin") == "same-origin" or headers.get(
            "Sec-Fetch-Mode", "navigate"
        ) in ("navigate", "same-origin")
        offered = {name.lower() for name, quality in request.accept_encodings if quality > 0}
        if page and self._dictionary and has_ours and is_readable and "dcz" in offered:
            return "dcz"
        return next((name for name in ("zstd", "gzip") if name in offered), None)

    def _encode(self, page: Entry | None, encoding: str) -> bytes:
        data = b"".join(self._reader._pieces(page)) if page else self._dictionary
        if encoding == "gzip":
            return gzip.compress(data, 6, mtime=0)
        if encoding == "zstd":
            return zstandard.compress(data, 12)
        prefix = zstandard.ZstdCompressionDict(self._dictionary, zstandard.DICT_TYPE_RAWCONTENT)
        return _DCZ_MAGIC + self._digest + zstandard.ZstdCompressor(12, dict_data=prefix).compress(data)

    def _listing(self, folder: Entry) -> str:
        items = []
        for entry in self._children[folder.name]:
            name = entry.name.rpartition(b"/")[2] + b"/" * (entry.kind == FOLDER)
            items.append(
                f'<li><a href="./{quote_from_bytes(name)}">{html.escape(name.decode(errors="replace"))}</a></li>'
            )
        title = html.escape("/" + folder.name.decode(errors="replace"))
        return (
            f"<!doctype html>\n<title>{title}</title>\n<h1>{title}</h1>\n<ul>\n"
            + "\n".join(items)
            + "\n</ul>\n"
        )


def _prepend(first: bytes, rest: Iterable[bytes]) -> Iterable[bytes]:
    yield first
    yield from rest
