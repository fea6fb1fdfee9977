"""Restores a tar stream as a folder, never writing outside it, and leaving nothing if anything fails."""

import io
import os
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from decimal import Decimal
from typing import Any, BinaryIO

from gcomp.errors import BadInputError, about, corrupt
from gcomp.io.files import FilePath
from gcomp.io.pieces import PieceReader
from gcomp.io.staging import Staging, is_staging, put_back_times

_SAFE_MODE_BITS = 0o1777  # an archive must not make programs that run as their restorer
_HOLE = bytes(4096)  # a block of most file systems
_COPIED_BYTES = 256 * len(_HOLE)


def mtime_of(member: tarfile.TarInfo) -> int:
    """In nanoseconds, which tarfile's float cannot hold."""
    return int(Decimal(member.pax_headers.get("mtime", member.mtime)) * 10**9)


def has_contents(path: FilePath) -> bool:
    """True for a folder that holds anything besides what a killed restore left."""
    if not os.path.isdir(path):
        return False
    with os.scandir(path) as entries:
        return not all(map(is_staging, entries))


def unpack_folder(pieces: Iterator[bytes], target: FilePath) -> None:
    """A folder that exists keeps its mode and its other files; its files of the same names are replaced."""
    final = os.path.realpath(target)
    with about(os.fspath(target)):
        before = os.stat(final) if os.path.exists(final) else None
        if before and not os.path.isdir(final):
            raise BadInputError(
                "this is a file, and the archive holds a folder; remove it, or choose another name"
            )
    try:
        with ExitStack() as stack:
            with about(os.fspath(target)):
                # Inside a folder that exists, since it may be a mount point.
                staging = stack.enter_context(Staging(final if before else os.path.dirname(final)))
            folders = _extract(pieces, staging.new)
            with about(os.fspath(target)):
                existing = staging.merge() if before else set()
                if not before:
                    os.rename(staging.new, final)
    except BaseException:
        if before:
            put_back_times(final, before)
        raise
    # Last and deepest first, as filling a folder changes its time and needs its write permission.
    for parts, member in sorted(folders.items(), reverse=True):
        path = os.path.join(final, *parts)
        _set_time(path, member)
        if path not in existing:
            _set_mode(path, member)
    if hasattr(os, "sync"):
        os.sync()


def _extract(pieces: Iterator[bytes], top: str) -> dict[tuple[str, ...], tarfile.TarInfo]:
    """Gives the folders, which are yet to get their modes and times."""
    made: dict[tuple[str, ...], tarfile.TarInfo | None] = {(): None}
    try:
        with tarfile.open(fileobj=PieceReader(pieces), mode="r|", ignore_zeros=True, bufsize=1 << 16) as tar:
            while member := tar.next():
                tar.members.clear()  # type: ignore[attr-defined]
                parts = _parts(member.name, member.isdir())
                for depth in range(len(parts)):
                    _require_folder(top, parts[:depth], made)
                if parts:
                    with about(member.name):
                        _create(tar, member, top, parts, made)
                made[parts] = member
    except tarfile.TarError as error:
        raise corrupt("its folder is malformed") from error
    for _ in pieces:  # the last checks come at the end
        pass
    return {parts: member for parts, member in made.items() if member and member.isdir()}


def _parts(name: str, is_folder: bool) -> tuple[str, ...]:
    parts = () if name == "." and is_folder else tuple(name.split("/"))
    if any(part in ("", ".", "..") or os.path.basename(part) != part or "\0" in part for part in parts):
        raise BadInputError(f"the name {name!r} would lead out of the folder; read that file with gcomp cat")
    return parts


def _require_folder(
    top: str, parts: tuple[str, ...], made: dict[tuple[str, ...], tarfile.TarInfo | None]
) -> None:
    if parts not in made:
        os.mkdir(os.path.join(top, *parts))
        made[parts] = None
    elif (member := made[parts]) and not member.isdir():
        raise BadInputError(f"{member.name!r} is both a folder and not one; read its files with gcomp cat")


def _create(
    tar: tarfile.TarFile, member: tarfile.TarInfo, top: str, parts: tuple[str, ...], made: dict[Any, Any]
) -> None:
    path = os.path.join(top, *parts)
    try:
        if member.isdir():
            os.mkdir(path, 0o700)
            return
        if member.issym():
            os.symlink(member.linkname, path)
        else:
            with open(path, "xb") as file, _contents(tar, member, top, made) as contents:
                _copy_with_holes(contents, file)
    except FileExistsError:
        twin = next(
            (other for other in made if "/".join(other).casefold() == member.name.casefold()),
            ("another name",),
        )
        raise BadInputError(
            f"this file system cannot hold both it and {'/'.join(twin)!r}; restore to one that tells them apart"
        ) from None
    _stamp(path, member)


def _copy_with_holes(source: BinaryIO, file: BinaryIO) -> None:
    """Blocks of zeros are skipped and not written, so a file system that has holes gives them no room."""
    while data := source.read(_COPIED_BYTES):
        start, view = 0, memoryview(data)
        for block in range(0, len(data), len(_HOLE)):
            if data.startswith(_HOLE, block):
                if start < block:
                    file.write(view[start:block])
                file.seek(len(_HOLE), os.SEEK_CUR)
                start = block + len(_HOLE)
        file.write(view[start:])
    file.truncate()


def _contents(tar: tarfile.TarFile, member: tarfile.TarInfo, top: str, made: dict[Any, Any]) -> Any:
    if not member.islnk():
        return tar.extractfile(member) or io.BytesIO()
    parts = _parts(member.linkname, False)
    if not (made.get(parts) and made[parts].isreg()):
        raise corrupt("a copy of a file has no original")
    path = os.path.join(top, *parts)
    os.chmod(path, 0o600)  # its own mode may forbid reading
    try:
        return open(path, "rb")
    finally:
        _stamp(path, made[parts])


def _stamp(path: str, member: tarfile.TarInfo) -> None:
    _set_time(path, member)
    if not member.issym():
        _set_mode(path, member)


def _set_time(path: str, member: tarfile.TarInfo) -> None:
    times = (mtime_of(member),) * 2
    # Some file systems keep no times, and Windows cannot set a link's own.
    with suppress(OSError, NotImplementedError):
        os.utime(path, ns=times, follow_symlinks=not member.issym())


def _set_mode(path: str, member: tarfile.TarInfo) -> None:
    with suppress(OSError):  # some file systems keep no modes
        os.chmod(path, member.mode & _SAFE_MODE_BITS)
