"""A WSGI application that serves a site, with Compression Dictionary Transport (RFC 9842) where it is offered."""

import base64
import gzip
import hashlib
import html
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache
from http import HTTPMethod, HTTPStatus
from typing import Any
from urllib.parse import quote_from_bytes

import zstandard
from werkzeug import exceptions
from werkzeug.datastructures import ContentRange
from werkzeug.utils import redirect
from werkzeug.wrappers import Request, Response

from gcomp.codecs.site import media_types
from gcomp.codecs.site.conditions import Validators, failed_precondition, range_to_send, wants_range
from gcomp.codecs.site.index import FILE, FOLDER, NANOSECONDS, Entry
from gcomp.codecs.site.markup import SNIFFED_BYTES, looks_like_html
from gcomp.codecs.site.reader import SiteReader, files_of
from gcomp.errors import GcompError

_DCZ_MAGIC = bytes.fromhex("5e2a4d1820000000")
_LARGEST_ENCODED = 4 << 20  # a larger file is sent as it is, in pieces, and not held in memory
_CACHED_BODIES = 64
_CACHED_TYPES = 4096
_SAFE_IN_QUERY = "%/?:@!$&'()*+,;=[]"


class SiteApplication:
    def __init__(self, reader: SiteReader) -> None:
        self._files = files = files_of(reader)
        self._version = files.version
        self._dictionary = files.dictionary or (
            files.read(files.root, 0, _LARGEST_ENCODED) if files.root else b""
        )
        self._digest = hashlib.sha256(self._dictionary).digest()
        self._dictionary_path = f"/.gcomp-dictionary-{self._digest.hex()[:16]}"
        self._encoded = lru_cache(_CACHED_BODIES)(self._encode)
        self._sniffed = lru_cache(_CACHED_TYPES)(self._sniff)

    def __call__(self, environ: Any, start_response: Any) -> Iterable[bytes]:
        response: Response | exceptions.HTTPException
        try:
            response = self._answer(Request(environ))
        except exceptions.HTTPException as error:
            response = error
        except GcompError as error:
            response = exceptions.InternalServerError(str(error))
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        if request.method not in HTTPMethod.__members__:
            raise exceptions.NotImplemented
        if request.method not in ("GET", "HEAD"):
            raise exceptions.MethodNotAllowed(["GET", "HEAD"])
        # WSGI hands over the path's bytes as Latin-1.
        path = request.environ.get("PATH_INFO", "").encode("latin-1") or b"/"
        name, paths, home = path.lstrip(b"/"), self._files.paths, self._files.root
        if path == self._dictionary_path.encode():
            response = self._send(request, None, media_types.UNKNOWN)
            response.headers.update(
                {"Use-As-Dictionary": 'match="/*"', "Cache-Control": "max-age=31536000, immutable"}
            )
            return response
        if page := paths.mirrored(name, request.query_string):
            return self._send(request, page, self._type_of(page, page.name))
        if path == b"/" and home and "home" in self._files.index.extras and paths.page_at(b"") != home:
            return _redirect(request, home.name, HTTPStatus.FOUND)
        entry = paths.resolve(name)
        if entry is None or (entry.kind == FILE and path.endswith(b"/")):
            raise exceptions.NotFound
        if entry.kind == FOLDER and not path.endswith(b"/"):
            return _redirect(request, name + b"/", HTTPStatus.MOVED_PERMANENTLY)
        page = paths.page_at(entry.name, (b"index.html", b"index.htm"))
        if page is None:
            return self._send_listing(request, entry)
        return self._send(request, page, self._type_of(page, page.name if entry.kind == FOLDER else name))

    def _type_of(self, page: Entry, name: bytes) -> str:
        """`name` is the one that was asked for, which may be a link's."""
        return media_types.type_by_name(name) or media_types.type_by_name(page.name) or self._sniffed(page)

    def _sniff(self, page: Entry) -> str:
        is_html = looks_like_html(self._files.read(page, 0, SNIFFED_BYTES))
        return media_types.HTML if is_html else media_types.UNKNOWN

    def _send(self, request: Request, page: Entry | None, media_type: str) -> Response:
        """A file, or with none the dictionary."""
        size = self._files.size(page) if page else len(self._dictionary)
        may_encode = (page is None or media_types.is_text(media_type)) and 0 < size <= _LARGEST_ENCODED
        encoding = self._choose_encoding(request, page) if may_encode else None
        tag = f"{self._version}-{page.blob if page else 'dictionary'}-{encoding or 'identity'}"
        current = _validators(tag, page.mtime if page else None)
        response = _begin(request, current, media_types.with_charset(media_type))
        response.headers.update({"Accept-Ranges": "bytes", "Vary": "Accept-Encoding, Available-Dictionary"})
        if self._dictionary and media_type.endswith(("html", "xhtml+xml")):
            response.headers["Link"] = f'<{self._dictionary_path}>; rel="compression-dictionary"'
        if response.status_code == HTTPStatus.NOT_MODIFIED:
            return response
        if encoding:
            response.content_encoding = encoding
            response.set_data(self._encoded(page, encoding))
            return response
        start, stop = (span := range_to_send(request, current, size)) or (0, size)
        if span:
            response.status_code = HTTPStatus.PARTIAL_CONTENT
            response.content_range = ContentRange("bytes", start, stop, size)
        pieces = self._files.pieces(page, start, stop) if page else iter([self._dictionary[start:stop]])
        # The first piece is read now, so that damage is a 500 and not a broken 200.
        response.response = _prepend(next(pieces, b""), pieces)
        response.content_length = stop - start
        return response

    def _choose_encoding(self, request: Request, page: Entry | None) -> str | None:
        if wants_range(request):
            return None
        headers = request.headers
        has_ours = (
            headers.get("Available-Dictionary", "").strip() == f":{base64.b64encode(self._digest).decode()}:"
        )
        # The RFC's rule for servers: another origin must not learn from the size what it may not read.
        is_readable = headers.get("Sec-Fetch-Site", "same-origin") == "same-origin" or headers.get(
            "Sec-Fetch-Mode", "navigate"
        ) in ("navigate", "same-origin")
        weights = {name.lower().removeprefix("x-"): weight for name, weight in request.accept_encodings}
        may_use_dictionary = page and self._dictionary and has_ours and is_readable
        others = weights.get("*", 0)
        # Among equal weights the first is taken, which is the smallest.
        choices = {
            "dcz": weights.get("dcz", 0) if may_use_dictionary else 0,
            "zstd": weights.get("zstd", others),
            "gzip": weights.get("gzip", others),
            None: weights.get("identity", others),
        }
        best = max(choices, key=choices.__getitem__)
        return best if choices[best] else None

    def _encode(self, page: Entry | None, encoding: str) -> bytes:
        data = self._files.read(page) if page else self._dictionary
        if encoding == "gzip":
            return gzip.compress(data, 6, mtime=0)
        if encoding == "zstd":
            return zstandard.compress(data, 12)
        prefix = zstandard.ZstdCompressionDict(self._dictionary, zstandard.DICT_TYPE_RAWCONTENT)
        return _DCZ_MAGIC + self._digest + zstandard.ZstdCompressor(12, dict_data=prefix).compress(data)

    def _send_listing(self, request: Request, folder: Entry) -> Response:
        response = _begin(request, _validators(f"{self._version}-listing", None), "text/html; charset=utf-8")
        items = []
        for entry in self._files.paths.children(folder):
            name = entry.name.rpartition(b"/")[2] + b"/" * (entry.kind == FOLDER)
            shown = html.escape(name.decode(errors="replace"))
            items.append(f'<li><a href="./{quote_from_bytes(name)}">{shown}</a></li>\n')
        title = html.escape("/" + folder.name.decode(errors="replace"))
        response.set_data(
            f"<!doctype html>\n<title>{title}</title>\n<h1>{title}</h1>\n<ul>\n{''.join(items)}</ul>\n"
        )
        return response


def _validators(tag: str, mtime: int | None) -> Validators:
    now = datetime.now(UTC).replace(microsecond=0)
    if mtime is None:
        return Validators(tag, None, now)
    # A server must not give a time that is later than its own clock.
    seconds = min(max(mtime // NANOSECONDS, 0), now.timestamp())
    return Validators(tag, datetime.fromtimestamp(seconds, UTC), now)


def _begin(request: Request, current: Validators, content_type: str) -> Response:
    """A 200 or a 304 that has its validators, and no content yet."""
    status = failed_precondition(request, current)
    if status == HTTPStatus.PRECONDITION_FAILED:
        raise exceptions.PreconditionFailed
    response = Response(status=status, content_type=content_type)
    response.set_etag(current.tag)
    response.date = current.now
    if current.modified:
        response.last_modified = current.modified
    response.headers.update({"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"})
    return response


def _redirect(request: Request, name: bytes, status: HTTPStatus) -> Response:
    query = quote_from_bytes(request.query_string, _SAFE_IN_QUERY)
    return redirect(f"/{quote_from_bytes(name)}{'?' * bool(query)}{query}", status)


def _prepend(first: bytes, rest: Iterable[bytes]) -> Iterable[bytes]:
    yield first
    yield from rest
