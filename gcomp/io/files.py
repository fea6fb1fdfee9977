"""Opens inputs, and writes outputs so that a failure leaves nothing under the final name."""

import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, TypeAlias

from gcomp.container.remote import RemoteFile, is_url
from gcomp.errors import BadInputError, about
from gcomp.io.permissions import ANYONE, PRIVATE, copy_permissions, mode_for_folder

FilePath: TypeAlias = str | os.PathLike[str]
PathOrFile: TypeAlias = FilePath | BinaryIO

_REMOTE_BUFFER_BYTES = 8 << 20
_DESCRIPTORS = "/proc/self/fd"
_MOST_LINKS = 40  # that the system follows in one path


def name_of(place: object) -> str | None:
    name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", None)
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else None


class Output:
    """A file being written, whose failures name it rather than the input."""

    def __init__(self, file: BinaryIO, name: str | None, is_draft: bool = False) -> None:
        # The new file that is not published yet, and can be read back. A stream has none.
        self.draft = file if is_draft else None
        self._file = file
        self._name = name

    def write(self, data: bytes | memoryview) -> None:
        with about(self._name):
            written = self._file.write(data)
            # An unbuffered file may take only a part.
            while written is not None and written < len(data):
                data = memoryview(data)[written:]
                written = self._file.write(data)


@contextmanager
def reading(source: PathOrFile) -> Iterator[BinaryIO]:
    with about(name_of(source)):
        if is_url(source):
            with io.BufferedReader(RemoteFile(source), _REMOTE_BUFFER_BYTES) as remote:
                yield remote
        elif isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                yield file
        else:
            yield _binary_file(source, "read")


@contextmanager
def writing(target: PathOrFile, source: PathOrFile | None = None) -> Iterator[Output]:
    """Write under a temporary name, sync, and rename. A `source` path gives its permissions and mtime."""
    name = name_of(target)
    if not isinstance(target, str | os.PathLike):
        file = _binary_file(target, "write")
        yield Output(file, name)
        with about(name):
            file.flush()
        return
    if is_url(target):
        raise BadInputError(
            f"cannot write to the URL {target}; give a local path, or a file from fsspec.open"
        )
    refuse_to_replace(source, target)
    # Renaming onto a device or a pipe would replace it.
    in_place = is_device(target) or os.path.isdir(target)
    final = os.path.realpath(target)
    temporary = temporary_beside(final)
    model = _regular_file_status(source)
    try:
        with about(name):
            file = _open_in_place(target) if in_place else _create(temporary, _first_mode(source, final))
        try:
            yield Output(file, name, is_draft=not in_place)
            with about(name):
                file.flush()
                if not in_place:
                    _publish(file, temporary, final, model)
        finally:
            with suppress(OSError):
                file.close()
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def temporary_beside(path: str) -> str:
    return os.path.join(os.path.dirname(path), f".gcomp-{os.urandom(8).hex()}.tmp")


def is_device(path: FilePath) -> bool:
    """True for a device, a pipe or an open descriptor, which cannot be replaced by renaming."""
    if not os.path.exists(path) or os.path.isdir(path):
        return False
    return not os.path.isfile(path) or descriptor_named(path) is not None


def descriptor_named(place: object) -> int | None:
    """The descriptor of this process that a path such as /dev/stdout stands for, if it does."""
    if not isinstance(place, str | os.PathLike):
        return None
    path = os.fsdecode(place)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.realpath(os.path.dirname(path)), os.path.basename(path)
        if re.fullmatch(
            rf"(/dev|/proc/{os.getpid()}(/task/\d+)?)/fd/\d{{1,9}}", f"{folder}/{last}", re.ASCII
        ):
            return int(last)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def try_lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed. False if another holds it; True also where there are no locks."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True


def is_folder(place: object) -> bool:
    return isinstance(place, str | os.PathLike) and os.path.isdir(place)


def _binary_file(file: Any, operation: str) -> BinaryIO:
    if not hasattr(file, operation) or hasattr(file, "encoding"):
        raise BadInputError(f"expected a path or a file opened in binary mode, not {type(file).__name__}")
    binary: BinaryIO = file
    return binary


def refuse_to_replace(source: PathOrFile | None, target: PathOrFile) -> None:
    one, other = _regular_file_status(source), _regular_file_status(target)
    if one and other and os.path.samestat(one, other):
        with about(name_of(target)):
            raise BadInputError("the output would replace the input; choose another name")


def _regular_file_status(source: PathOrFile | None) -> os.stat_result | None:
    return os.stat(source) if isinstance(source, str | os.PathLike) and os.path.isfile(source) else None


def _open_in_place(target: FilePath) -> BinaryIO:
    # Opening a descriptor's path anew would empty the file behind it, and forget that it appends.
    descriptor = descriptor_named(target)
    return open(target, "wb") if descriptor is None else open(descriptor, "wb", closefd=False)


def _first_mode(source: PathOrFile | None, final: str) -> int:
    """The mode that an output is made with, which is never more open than its input or the file it replaces."""
    if _regular_file_status(source):
        return PRIVATE  # until it is complete, and takes the input's mode
    mode = mode_for_folder(os.fsdecode(source)) if is_folder(source) else ANYONE  # type: ignore[arg-type]
    replaced = _regular_file_status(final)
    return mode & (PRIVATE | replaced.st_mode) if replaced else mode


def _create(path: str, mode: int) -> BinaryIO:
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_DESCRIPTORS):
        with suppress(OSError):  # a file with no name goes with its process, even after SIGKILL
            return open(os.open(os.path.dirname(path), os.O_TMPFILE | os.O_RDWR, mode), "w+b")
    return open(path, "x+b", opener=lambda name, flags: os.open(name, flags, mode))


def _give_name(file: BinaryIO, path: str) -> None:
    descriptors = os.open(_DESCRIPTORS, os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=descriptors, follow_symlinks=True)
    except OSError:  # some sandboxes forbid it
        import shutil

        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, PRIVATE)) as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.chmod(path, stat.S_IMODE(os.fstat(file.fileno()).st_mode))
            os.fsync(copy.fileno())
    finally:
        os.close(descriptors)


def _publish(file: BinaryIO, temporary: str, final: str, model: os.stat_result | None) -> None:
    os.fsync(file.fileno())
    if isinstance(file.name, int):
        _give_name(file, temporary)
    if model is not None:
        with suppress(OSError):  # some file systems keep neither
            os.utime(temporary, ns=(model.st_atime_ns, model.st_mtime_ns))
            copy_permissions(model, temporary)
    file.close()
    os.replace(temporary, final)
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(os.path.dirname(final), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
