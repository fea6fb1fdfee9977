"""Restoring over a folder that exists, and after a restore that failed or was killed."""

import errno
import io
import os
import signal
import stat
import subprocess
import sys
from itertools import count

import pytest

import gcomp
from corpora import generate

NEW = {"a": b"new a", "added/x": b"x", "sub/b": b"new b", "sub/c": b"c", "z": b"new z"}
OLD = {"a": b"old a", "mine": b"kept", "sub/b": b"old b", "z": b"old z"}


@pytest.fixture
def archive(tmp_path):
    site = generate.write_site(NEW, tmp_path / "site")
    for path in [*site.rglob("*"), site]:
        path.chmod(0o755 if path.is_dir() else 0o640)
        os.utime(path, (1e9, 1e9))
    gcomp.compress_file(site, tmp_path / "site.gcomp", level="fast")
    return tmp_path / "site.gcomp"


def files_in(top):
    return {str(path.relative_to(top)): path.read_bytes() for path in top.rglob("*") if path.is_file()}


def state_of(top):
    statuses = {path: path.lstat() for path in [top, *top.rglob("*")]}
    return files_in(top), {path: (it.st_mode, it.st_mtime_ns, it.st_ino) for path, it in statuses.items()}


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o700, 0o1777, 0o2770])
def test_folders_that_exist_keep_their_modes(archive, tmp_path, mode):
    out = generate.write_site(OLD, tmp_path / "out")
    out.chmod(mode)
    (out / "sub").chmod(mode)
    gcomp.decompress_file(archive, out)
    assert files_in(out) == OLD | NEW
    assert (mode_of(out), mode_of(out / "sub"), mode_of(out / "added") & 0o777) == (mode, mode, 0o755)


def refuse(*arguments, **options):
    raise OSError(errno.EPERM, "Operation not permitted")


def failing_replace(failure, fails_at):
    calls, replace = count(), os.replace

    def fail_or_replace(source, target):
        if fails_at(next(calls)):
            raise failure
        replace(source, target)

    return fail_or_replace


@pytest.mark.parametrize("has_hard_links", [True, False])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()], ids=repr)
def test_a_failure_at_any_move_leaves_the_old_contents(
    archive, tmp_path, monkeypatch, failure, has_hard_links
):
    out = generate.write_site(OLD, tmp_path / "out")
    before = state_of(out)
    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse)
    for step in range(len(NEW)):
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", failing_replace(failure, step.__eq__))
            with pytest.raises(type(failure)):
                gcomp.decompress_file(archive, out)
        assert state_of(out) == before
    gcomp.decompress_file(archive, out)
    assert files_in(out) == OLD | NEW


def test_a_damaged_archive_leaves_the_old_contents(archive, tmp_path):
    out = generate.write_site(OLD, tmp_path / "out")
    before = state_of(out)
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.decompress_file(io.BytesIO(archive.read_bytes()[:-1]), out)
    assert state_of(out) == before


def test_what_cannot_be_put_back_is_kept_and_named(archive, tmp_path, monkeypatch):
    out = generate.write_site(OLD, tmp_path / "out")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing_replace(OSError(errno.EIO, "I/O error"), bool))
        with pytest.raises(gcomp.FileError, match="could not be undone") as failure:
            gcomp.decompress_file(archive, out)
    gcomp.decompress_file(archive, out)
    assert (out / str(failure.value).rpartition(" are in ")[2] / "a").read_bytes() == b"old a"


def kill_a_restore(archive, target, at, setup=""):
    script = (
        f"import os, sys, signal, gcomp\n{setup}\n"
        f"{at} = lambda *arguments, **options: os.kill(os.getpid(), signal.SIGKILL)\n"
        "gcomp.decompress_file(*sys.argv[1:])"
    )
    assert subprocess.run([sys.executable, "-c", script, archive, target]).returncode == -signal.SIGKILL


@pytest.mark.parametrize("exists", [True, False])
def test_the_retry_clears_up_after_a_killed_restore(archive, tmp_path, exists):
    from gcomp.io.folders import has_contents

    out = tmp_path / "place" / "out"
    (out if exists else out.parent).mkdir(parents=True)
    kill_a_restore(archive, out, "os.utime")
    assert list(out.parent.rglob(".gcomp-*")) and not has_contents(out)
    gcomp.decompress_file(archive, out)
    assert files_in(out) == NEW and has_contents(out) and not list(out.parent.rglob(".gcomp-*"))


def test_the_only_copy_of_a_file_is_not_cleared_up(archive, tmp_path):
    out = generate.write_site(OLD, tmp_path / "out")
    kill_a_restore(archive, out, "os.replace", "os.link = lambda *arguments, **options: os.stat('')")
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.decompress_file(io.BytesIO(archive.read_bytes()[:-1]), out)
    assert b"old a" in files_in(out).values()


def test_a_running_restore_is_left_alone(archive, tmp_path):
    from gcomp.io.folders import unpack_folder

    def pieces():
        tar = gcomp.decompress(archive.read_bytes())
        yield tar[:4096]
        gcomp.decompress_file(archive, tmp_path / "second")
        yield tar[4096:]

    unpack_folder(pieces(), tmp_path / "first")
    assert files_in(tmp_path / "first") == files_in(tmp_path / "second") == NEW


def test_a_system_that_always_follows_links(tmp_path, monkeypatch, archive):
    """As on Windows, where `follow_symlinks=False` raises NotImplementedError."""
    outside = tmp_path / "outside"
    outside.touch()
    (tmp_path / "site" / "link").symlink_to(outside)
    os.utime(tmp_path / "site" / "link", (5, 5), follow_symlinks=False)
    gcomp.compress_file(tmp_path / "site", archive, level="fast")
    out, untouched = generate.write_site(OLD, tmp_path / "out"), outside.stat()

    def always_following(function):
        def call(*arguments, follow_symlinks=True, **options):
            if not follow_symlinks:
                raise NotImplementedError("follow_symlinks unavailable on this platform")
            return function(*arguments, **options)

        return call

    for name in ("utime", "chmod", "link"):
        monkeypatch.setattr(os, name, always_following(getattr(os, name)))
    gcomp.decompress_file(archive, out)
    assert {(out / name).stat().st_mtime for name in [*NEW, "sub", "added"]} == {1e9}
    assert {mode_of(out / name) for name in NEW} == {0o640}
    assert os.readlink(out / "link") == str(outside) and outside.stat() == untouched


def test_the_command_needs_no_force_after_a_killed_restore(archive, tmp_path, cli):
    (tmp_path / "out").mkdir()
    kill_a_restore(archive, tmp_path / "out", "os.utime")
    assert cli("decompress", archive, "-o", "out").returncode == 0
    assert files_in(tmp_path / "out") == NEW
