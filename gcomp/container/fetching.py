"""Single requests for a remote file's bytes. Each answer says which version of the file it came from."""

import re
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple, Protocol

from gcomp.container.local import changed
from gcomp.errors import require

_CONNECT_SECONDS, _SILENT_SECONDS = 10, 30  # a request that waits longer is given up, and made again
_CONTENT_RANGE = re.compile(r"bytes[ =]([0-9]{1,19})-([0-9]{1,19})/([0-9]{1,19})", re.IGNORECASE)
# What file systems call the fact that changes with a file's contents, the most telling first.
_VERSION_KEYS = (
    *("ETag", "etag", "generation", "blob_id", "sha"),
    *("mtime", "LastModified", "last_modified", "Last-Modified", "modify", "modificationTime", "created"),
)
_COPY_BYTES = 8 << 20


class Version(NamedTuple):
    size: int
    tag: str | None  # the ETag, or else the modification time, if there is either


class Part(NamedTuple):
    """The start of a range that was asked for, or all of it."""

    data: bytes
    version: Version


class Fetcher(Protocol):
    def part(self, start: int, stop: int) -> Part | None:
        """None if the file has no ranges or no known size. The range may run past the file's end."""

    def whole(self, copy: BinaryIO) -> str | None:
        """Write all of one version to `copy`, and return its tag."""


def fetcher_for(url: str, options: Mapping[str, Any]) -> Fetcher:
    """`options` are those of `fsspec.open`."""
    require("fsspec", "fsspec")
    import fsspec

    system, path = fsspec.core.url_to_fs(url, **options)
    is_http = type(system).__module__ == "fsspec.implementations.http"
    return _HttpFetcher(system, path) if is_http else _FileSystemFetcher(system, path)


class _FileSystemFetcher:
    """Asks for the version after each read, so that bytes of a later version are never taken for the first."""

    def __init__(self, system: Any, path: str) -> None:
        self._system, self._path = system, path
        self._first: Version | None = None

    def part(self, start: int, stop: int) -> Part | None:
        self._first = self._first or self._version()
        # Files that are made as they are read, and some servers, claim a size of 0.
        if not self._first.size:
            return None
        try:
            data = self._system.cat_file(self._path, start=start, end=min(stop, self._first.size))
        finally:
            if self._version() != self._first:
                raise changed()
        is_all = len(data) == self._first.size  # from a server that ignores ranges
        return Part(data[start:stop] if is_all else data, self._first)

    def whole(self, copy: BinaryIO) -> str | None:
        before = self._version()
        if before.size:
            with self._system.open(self._path, "rb") as file:
                while piece := file.read(_COPY_BYTES):
                    copy.write(piece)
        else:
            copy.write(self._system.cat_file(self._path))
        if self._version() != before:
            raise changed()
        if copy.tell() < before.size:
            raise ConnectionError("the answer was cut short")
        return before.tag

    def _version(self) -> Version:
        self._system.invalidate_cache(self._path)
        facts = self._system.info(self._path)
        tag = next((str(facts[key]) for key in _VERSION_KEYS if facts.get(key)), None)
        return Version(facts.get("size") or 0, tag)


class _HttpFetcher:
    """Uses fsspec's session and settings, but reads the status and the headers, which fsspec drops.

    It takes the size from the answer to a GET, since many servers answer HEAD wrongly.
    """

    def __init__(self, system: Any, url: str) -> None:
        self._system, self._url = system, url

    def part(self, start: int, stop: int) -> Part | None:
        from fsspec.asyn import sync

        part: Part | None = sync(self._system.loop, self._get_part, start, stop)
        return part

    def whole(self, copy: BinaryIO) -> str | None:
        from fsspec.asyn import sync

        tag: str | None = sync(self._system.loop, self._get_whole, copy)
        return tag

    async def _get_part(self, start: int, stop: int) -> Part | None:
        async with await self._request("GET", {"Range": f"bytes={start}-{stop - 1}"}) as response:
            if response.status == 416:
                return None
            _check_status(response)
            span = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
            is_encoded = response.headers.get("Content-Encoding", "") not in ("", "identity")
            if response.status != 206 or not span or is_encoded:
                return None
            first, last, size = map(int, span.groups())
            if not first <= start <= last < size:
                return None
            data = (await response.read())[start - first : min(stop, last + 1) - first]
            return Part(data, Version(size, _tag_of(response)))

    async def _get_whole(self, copy: BinaryIO) -> str | None:
        async with await self._request("GET", {}) as response:
            _check_status(response)
            if response.status not in (200, 203, 204):
                raise OSError(
                    f"the server answers {response.status} {response.reason}, and not with the file"
                )
            async for piece in response.content.iter_any():
                copy.write(piece)
        # With neither header, a dropped connection looks like the end of the file.
        if "Content-Length" not in response.headers and "Transfer-Encoding" not in response.headers:
            async with await self._request("HEAD", {}) as head:
                if head.ok and copy.tell() < (head.content_length or 0):
                    raise ConnectionError("the answer was cut short")
        return _tag_of(response)

    async def _request(self, method: str, headers: dict[str, str]) -> Any:
        import aiohttp

        options = dict(self._system.kwargs)
        options["headers"] = {**options.get("headers", {}), "Accept-Encoding": "identity", **headers}
        if "timeout" not in self._system.client_kwargs:
            limits = aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=_SILENT_SECONDS)
            options.setdefault("timeout", limits)
        session = await self._system.set_session()
        return await session.request(method, self._system.encode_url(self._url), **options)


def _check_status(response: Any) -> None:
    if response.status == 404:
        raise FileNotFoundError
    response.raise_for_status()


def _tag_of(response: Any) -> str | None:
    # Proxies mark a tag as weak on some answers and not on others.
    tag: str = response.headers.get("ETag", "").removeprefix("W/") or response.headers.get("Last-Modified")
    return tag or None
