"""An output may be read only by those who could read its input."""

import os
import stat
from contextlib import suppress

PRIVATE = 0o600
ANYONE = 0o666  # less the umask
_GROUP, _OTHERS = 0o060, 0o006


def mode_for_folder(top: str) -> int:
    """The mode of a folder's archive: closed to the group, or to others, if anything in the folder is."""
    mode = PRIVATE | os.stat(top).st_mode & ANYONE
    waiting = [os.path.realpath(top)]
    while waiting and mode != PRIVATE:
        with suppress(FileNotFoundError):  # another program's temporary file
            status = os.lstat(path := waiting.pop())
            if not stat.S_ISLNK(status.st_mode):
                mode &= _open_to(status)
            if stat.S_ISDIR(status.st_mode):
                waiting += [os.path.join(path, name) for name in os.listdir(path)]
    return mode


def copy_permissions(model: os.stat_result, path: str) -> None:
    """Give `path` the model's mode and group. If the group cannot be set, its members count as others."""
    mode = stat.S_IMODE(model.st_mode) & 0o777
    if hasattr(os, "chown") and os.stat(path).st_gid != model.st_gid:
        with suppress(OSError):
            os.chown(path, -1, model.st_gid)
        if os.stat(path).st_gid != model.st_gid:
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    os.chmod(path, mode)


def _open_to(status: os.stat_result) -> int:
    """The mode bits that one file or folder allows its archive to have."""
    needed = stat.S_IROTH | (stat.S_IXOTH if stat.S_ISDIR(status.st_mode) else 0)
    others_may = status.st_mode & needed == needed
    # The archive will belong to this process's group, which need not be the file's.
    is_our_group = not hasattr(os, "getegid") or status.st_gid == os.getegid()
    group_may = status.st_mode >> 3 & needed == needed and (is_our_group or others_may)
    return PRIVATE | _GROUP * group_may | _OTHERS * others_may
