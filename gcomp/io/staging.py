"""The hidden folder in which a restore is prepared, and the move from there into a folder that exists."""

import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from gcomp.errors import BadInputError, FileError, about
from gcomp.io.files import temporary_beside

_HIDDEN_NAME = re.compile(r"\.gcomp-[0-9a-f]{16}\.tmp")


def is_staging(entry: os.DirEntry[str]) -> bool:
    """True for the hidden folder of a restore, running or killed."""
    return bool(_HIDDEN_NAME.fullmatch(entry.name)) and entry.is_dir(follow_symlinks=False)


class Staging:
    """A private folder inside `parent`. The restored files are made in its folder `new`."""

    def __init__(self, parent: str) -> None:
        self._parent = parent
        self._held = ExitStack()

    def __enter__(self) -> "Staging":
        _remove_abandoned(self._parent)
        while True:
            self._top = temporary_beside(os.path.join(self._parent, ""))
            os.mkdir(self._top, 0o700)
            self._held.enter_context(_locked(self._top, wait=True))
            self.new, self._old = os.path.join(self._top, "new"), os.path.join(self._top, "old")
            # Another restore may have taken it for abandoned, just before it was locked.
            if os.path.isdir(self._top):
                break
        try:
            os.mkdir(self.new, 0o700)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with self._held:
            shutil.rmtree(self._top, ignore_errors=True)

    def merge(self) -> set[str]:
        """Move everything in `new` into the parent, or on any failure nothing.

        Returns the paths of the folders that were there already.
        """
        names, shared = _plan_merge(self.new, self._parent)
        begun: list[str] = []
        try:
            for name in names:
                begun.append(name)
                with about(os.path.join(self._parent, name)):
                    self._move_in(name)
        except BaseException as error:
            self._undo(begun, error)
            for folder, status in shared.items():
                put_back_times(folder, status)
            raise
        return set(shared)

    def _move_in(self, name: str) -> None:
        place, backup = os.path.join(self._parent, name), os.path.join(self._old, name)
        if os.path.lexists(place):
            os.makedirs(os.path.dirname(backup), exist_ok=True)
            try:
                # With a second link as the backup, the name is never missing.
                os.link(place, backup, follow_symlinks=False)
            except (OSError, NotImplementedError):
                os.rename(place, backup)
        os.replace(os.path.join(self.new, name), place)

    def _undo(self, names: list[str], cause: BaseException) -> None:
        is_whole = True
        for name in reversed(names):
            new, backup, place = (os.path.join(top, name) for top in (self.new, self._old, self._parent))
            was_moved = not os.path.lexists(new)
            try:
                if os.path.lexists(backup) and (was_moved or not os.path.lexists(place)):
                    os.replace(backup, place)
                elif was_moved:
                    os.rename(place, new)
            except OSError:
                is_whole = False
        if not is_whole:
            # Forgetting the folder keeps it from being removed, and a new name keeps later restores off it.
            kept, self._top = self._top, ""
            with suppress(OSError):
                os.rename(kept, f"{kept}.kept")
                kept += ".kept"
            raise FileError(
                f"the restore failed ({cause}) and could not be undone; "
                f"the files that it replaced are in {os.path.join(kept, 'old')}"
            ) from cause


def put_back_times(path: str, status: os.stat_result) -> None:
    with suppress(OSError):
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def _is_folder(path: str) -> bool:
    return os.path.lexists(path) and stat.S_ISDIR(os.lstat(path).st_mode)


def _plan_merge(new: str, old: str) -> tuple[list[str], dict[str, os.stat_result]]:
    """The relative paths to move, and the status of each folder of `old` that they move into."""
    names, shared, pending = [], {old: os.stat(old)}, [""]
    while pending:
        folder = pending.pop()
        for child in sorted(os.listdir(os.path.join(new, folder))):
            name = os.path.join(folder, child)
            ours, theirs = os.path.join(new, name), os.path.join(old, name)
            if os.path.lexists(theirs) and _is_folder(ours) != _is_folder(theirs):
                raise BadInputError(
                    f"{theirs!r} is in the way, since a file cannot replace a folder, nor a folder a file; move it"
                )
            if _is_folder(theirs):
                shared[theirs] = os.stat(theirs)
                pending.append(name)
            else:
                names.append(name)
    return names, shared


@contextmanager
def _locked(folder: str, wait: bool) -> Iterator[bool]:
    """Whether the lock was taken. It goes with its process, which tells a killed restore from a running one."""
    with ExitStack() as stack:
        is_locked = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # someone holds it, or the file system has no locks
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
                stack.callback(os.close, descriptor)
                if os.fstat(descriptor).st_uid == os.geteuid():
                    fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                    is_locked = True
        yield is_locked


def _remove_abandoned(parent: str) -> None:
    with suppress(OSError), os.scandir(parent) as entries:
        for path in [entry.path for entry in entries if is_staging(entry)]:
            with _locked(path, wait=False) as is_abandoned:
                if is_abandoned and not _holds_only_copy(os.path.join(path, "old"), parent):
                    shutil.rmtree(path, ignore_errors=True)


def _holds_only_copy(backups: str, parent: str) -> bool:
    """True if a restore was killed between setting a file aside and moving the new one in."""
    return any(
        not os.path.lexists(os.path.join(parent, os.path.relpath(folder, backups), name))
        for folder, _, names in os.walk(backups)
        for name in names
    )
