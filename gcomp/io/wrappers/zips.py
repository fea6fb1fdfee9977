"""The members of a zip file."""

import calendar
import copy
import lzma
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from gcomp.errors import GcompError
from gcomp.io.wrappers.members import FILE_MODE, FOLDER_MODE, Member, Members, safe_name, safe_target, shown
from gcomp.io.wrappers.refusals import check_expansion, damaged, refused
from gcomp.io.wrappers.streams import PIECE_BYTES, expand

_IS_ENCRYPTED, _NAME_IS_UTF8 = 1, 1 << 11  # flags
_UNIX_SYSTEMS = (3, 19)
_UNIX_TIME = 0x5455  # the extra field that has the time in UTC
# zipfile sets no limit on what these methods give at once. So two go through `expand`, and LZMA is read in bites.
_STREAM_METHODS = {zipfile.ZIP_BZIP2: "bzip2", 93: "zstd"}
_LZMA_BITE_BYTES = 1 << 12
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA, *_STREAM_METHODS)
_LONGEST_LINK = 1 << 16
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, ValueError, OverflowError)


def zip_members(file: BinaryIO, spool: BinaryIO, wrapper_bytes: int) -> Iterator[Member]:
    """Each file is expanded into `spool`, once the whole directory has been checked."""
    try:
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
            members = [_member_for(entry, wrapper_bytes) for entry in entries]
            # Bytes before the first member are another zip's, or members that the directory has lost.
            if min((entry.header_offset for entry in entries), default=archive.start_dir):
                raise damaged("zip", "its directory does not list its first member")
            check_expansion(sum(entry.file_size for entry in entries), wrapper_bytes)
            Members(members)
            for entry, member in zip(entries, members, strict=True):
                if member.kind == stat.S_IFLNK:
                    target = b"".join(_contents(archive, entry)) if entry.file_size < _LONGEST_LINK else b""
                    yield member._replace(target=safe_target(member.name, target))
                elif member.kind == stat.S_IFREG:
                    offset = spool.tell()
                    spool.writelines(_contents(archive, entry))
                    yield member._replace(store=spool, offset=offset, size=entry.file_size)
                else:
                    yield member
    except GcompError:
        raise
    except NotImplementedError as error:
        raise refused(f"this zip file uses a feature that gcomp cannot read ({error})") from None
    except _DAMAGE as error:
        is_headless = str(error) in ("", "File is not a zip file")
        raise damaged("zip", "it is cut short" if is_headless else error) from None


def _member_for(entry: zipfile.ZipInfo, wrapper_bytes: int) -> Member:
    name = _name_of(entry)
    if entry.flag_bits & _IS_ENCRYPTED:
        raise refused(f"its member {shown(name)} is encrypted")
    if entry.compress_type not in _METHODS:
        method = zipfile.compressor_names.get(entry.compress_type, entry.compress_type)  # type: ignore[attr-defined]
        raise refused(f"its member {shown(name)} is packed with the method {method}, which gcomp cannot read")
    if not 0 <= entry.header_offset < wrapper_bytes:
        raise damaged("zip", f"{shown(name)} lies outside it")
    mode = entry.external_attr >> 16 if entry.create_system in _UNIX_SYSTEMS else 0
    is_folder = name.endswith(b"/") or stat.S_ISDIR(mode)
    if is_folder and entry.file_size:
        raise damaged("zip", f"the folder {shown(name)} has bytes of its own")
    kind = stat.S_IFDIR if is_folder else stat.S_IFLNK if stat.S_ISLNK(mode) else stat.S_IFREG
    mode = stat.S_IMODE(mode) or (FOLDER_MODE if is_folder else FILE_MODE)
    # Some tools write an entry for the top folder as "/".
    return Member(b"" if name == b"/" else safe_name(name), kind, mode, _seconds_of(entry) * 10**9)


def _name_of(entry: zipfile.ZipInfo) -> bytes:
    """In UTF-8, which macOS and Linux write without saying so. Other unmarked names are in code page 437."""
    name = entry.orig_filename
    if not entry.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return (name if entry.create_system in _UNIX_SYSTEMS else name.replace("\\", "/")).encode()


def _seconds_of(entry: zipfile.ZipInfo) -> int:
    """A time without a zone is taken as UTC, so that the archive is the same wherever it is made."""
    extra = entry.extra
    while len(extra) >= 4:
        field, size = struct.unpack_from("<HH", extra)
        if field == _UNIX_TIME and size >= 5 and extra[4] & 1:
            return int.from_bytes(extra[5:9], "little")
        extra = extra[4 + size :]
    year, month, *rest = entry.date_time
    return calendar.timegm((year, min(max(month, 1), 12), *rest))


def _contents(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Never more than the size that the directory gives."""
    opened, wrapper = entry, _STREAM_METHODS.get(entry.compress_type)
    if wrapper:
        opened = copy.copy(entry)
        opened.compress_type, opened.file_size = zipfile.ZIP_STORED, entry.compress_size
        del opened.CRC  # which is that of the contents, and is checked below
    size, checksum = 0, 0
    with archive.open(opened) as file:
        bite = _LZMA_BITE_BYTES if entry.compress_type == zipfile.ZIP_LZMA else PIECE_BYTES
        pieces = iter(lambda: file.read(bite), b"")
        for piece in expand(wrapper, pieces, entry.file_size) if wrapper else pieces:
            size, checksum = size + len(piece), zlib.crc32(piece, checksum)
            if size > entry.file_size:
                break
            yield piece
    if (size, checksum) != (entry.file_size, entry.CRC):
        raise damaged("zip", f"{entry.filename!r} fails its checksum")
