"""The folder in which the build and the JIT keep compiled code.

Each file's name holds a digest of all that it was made from, so any number of installs can share the folder.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import xxhash

_CHECKSUM_BYTES = 8
# Other versions of the same code stay this long, for other checkouts and for going back.
_KEPT_SECONDS = 7 * 24 * 3600


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept; None if nowhere is writable."""
    for root in _roots():
        folder = root / "kernels"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # A cache that was filled ahead of time serves even where it cannot be written.
            if os.access(folder, os.W_OK) or any(folder.iterdir()):
                return folder
    return None


def read_cached(name: str, key: object) -> bytes | None:
    """What was kept under a name and a key, unless it is damaged."""
    with suppress(OSError):
        if path := _path(name, key):
            content = path.read_bytes()
            if content[:_CHECKSUM_BYTES] == _checksum(key, content[_CHECKSUM_BYTES:]):
                return content[_CHECKSUM_BYTES:]
    return None


def write_cached(name: str, key: object, data: bytes) -> None:
    """A full or read-only disk costs only the next run's time."""
    with suppress(OSError):
        if path := _path(name, key):
            replace_file(path, _checksum(key, data) + data)
            for other in path.parent.glob(f"{name}-*"):
                if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    other.unlink()


def replace_file(path: Path, data: bytes) -> None:
    """Nobody sees a part of the file, and a process that has loaded the old one keeps it."""
    partial = path.with_name(f"{path.name}.{os.urandom(6).hex()}.part")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _path(name: str, key: object) -> Path | None:
    folder = cache_folder()
    return folder and folder / f"{name}-{xxhash.xxh3_64_hexdigest(repr(key).encode())}"


def _checksum(key: object, data: bytes) -> bytes:
    return xxhash.xxh3_64_digest(repr(key).encode() + data)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("GCOMP_CACHE_DIR"):
        yield Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gcomp")
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gcomp")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"gcomp-cache-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            status = shared.lstat()
            # The cache is code: never load it from a folder that someone else could have filled.
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield shared
