"""The members of a tar file."""

import io
import shutil
import stat
import tarfile
from collections.abc import Iterator
from typing import BinaryIO

from gcomp.errors import GcompError
from gcomp.io.folders import mtime_of
from gcomp.io.wrappers.members import Member, safe_name, safe_target, shown
from gcomp.io.wrappers.refusals import check_expansion, damaged, refused
from gcomp.io.wrappers.streams import PIECE_BYTES

_LATEST_TIME = (1 << 63) - 1  # in nanoseconds


def tar_members(file: BinaryIO, spool: BinaryIO, wrapper_bytes: int) -> Iterator[Member]:
    """Members are read from `file` in place. Only sparse ones are written out, to `spool`."""
    size, total = file.seek(0, io.SEEK_END), 0
    files: dict[bytes, Member] = {}
    file.seek(0)
    try:
        with tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as tar:
            while entry := tar.next():
                tar.members.clear()  # type: ignore[attr-defined]
                if entry.size < 0 or not entry.offset < tar.offset <= size:
                    raise damaged("tar", "it is cut short")
                member = _member_for(entry, file, files)
                check_expansion(total := total + member.size, wrapper_bytes)
                if entry.issparse():
                    member = member._replace(store=spool, offset=spool.tell())
                    shutil.copyfileobj(tar.extractfile(entry) or io.BytesIO(), spool)
                if member.kind == stat.S_IFREG:
                    files[member.name] = member
                yield member
            file.seek(tar.offset)
    except GcompError:
        raise
    except (tarfile.TarError, ValueError, ArithmeticError, IndexError, RecursionError) as error:
        raise damaged("tar", error) from None
    # tarfile takes a damaged header for the end, which would lose the members after it.
    while piece := file.read(PIECE_BYTES):
        if piece.strip(b"\0"):
            raise damaged("tar", "a member's header is wrong, or other bytes follow its end")


def _member_for(entry: tarfile.TarInfo, file: BinaryIO, files: dict[bytes, Member]) -> Member:
    name, target = (text.encode(errors="surrogateescape") for text in (entry.name, entry.linkname))
    mtime = max(-_LATEST_TIME, min(mtime_of(entry), _LATEST_TIME))
    member = Member(safe_name(name or b"/" * entry.isdir()), stat.S_IFREG, entry.mode & 0o7777, mtime)
    if entry.isdir():
        return member._replace(kind=stat.S_IFDIR)
    if entry.issym():
        return member._replace(kind=stat.S_IFLNK, target=safe_target(name, target))
    if entry.isreg():
        return member._replace(store=file, offset=entry.offset_data, size=entry.size)
    if not entry.islnk():
        raise refused(f"{shown(name)} is a device, a pipe or the like, which a folder's archive cannot hold")
    if not (original := files.get(safe_name(target))):
        raise damaged("tar", f"{shown(name)} is a hard link to no file in it")
    return original._replace(name=member.name)
