"""Tries a request again after a failure that may pass, and gives any other as an OSError of one line."""

import errno
import os
import sys
from collections.abc import Callable
from time import sleep
from typing import TypeVar

from gcomp.errors import GcompError

Result = TypeVar("Result")

# Seconds before each further try: enough for a server to restart, and short enough to wait for.
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6)
_LONGEST_RETRY_AFTER = 5
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


def retried(request: Callable[[], Result]) -> Result:
    """The result of the first call of `request` that succeeds, out of at most six."""
    pauses = list(_PAUSES)
    while True:
        try:
            return request()
        except (GcompError, MemoryError):
            raise
        except Exception as error:  # each file system has errors of its own
            # fsspec calls any failure to reach a URL a missing file.
            cause = (isinstance(error, FileNotFoundError) and error.__cause__) or error
            if isinstance(cause, FileNotFoundError):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT)) from error
            if not _may_pass(cause):
                raise OSError(errno.EIO, _one_line(cause)) from error
            if not pauses:
                raise OSError(errno.EIO, f"{_one_line(cause)}; tried {len(_PAUSES) + 1} times") from error
            sleep(max(pauses.pop(0), _retry_after(cause)))


def _may_pass(error: BaseException) -> bool:
    if aiohttp := sys.modules.get("aiohttp"):
        if isinstance(error, aiohttp.ClientResponseError):
            return error.status in _PASSING_STATUSES
        # A bad certificate or an unknown host stays so.
        if isinstance(error, aiohttp.ClientConnectorError):
            return not isinstance(error, aiohttp.ClientSSLError) and _may_pass(error.os_error)
        if isinstance(error, aiohttp.ClientConnectionError | aiohttp.ClientPayloadError):
            return True
    return isinstance(error, ConnectionError | TimeoutError)


def _retry_after(error: BaseException) -> float:
    try:
        return min(int((getattr(error, "headers", None) or {})["Retry-After"]), _LONGEST_RETRY_AFTER)
    except (KeyError, ValueError):
        return 0


def _one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
