"""Ways in which a command could lose data, or show it to others, and still exit with 0."""

import io
import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gcomp
from corpora import generate
from gcomp.container.writer import ArchiveWriter
from gcomp.io import files, source
from gcomp.registry import find_codec

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and GNU's tools")
TABLE = generate.trips(3000)


def write(contents):
    for name, data in contents.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)
    return contents


def files_in(folder="."):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def follow(advice):
    """Run each command that an error's message gives."""
    commands = re.findall(r"`([^`]+)`", advice)
    assert commands, advice
    for command in commands:
        subprocess.run(
            ["sh", "-c", f'gcomp() {{ "{sys.executable}" -m gcomp "$@"; }}; {command}'], capture_output=True
        )


@pytest.mark.parametrize(
    ("names", "arguments"),
    [
        (["a/x", "b/x"], ["compress", "a/x", "b/x", "-o", "out"]),
        (["a/x.gcomp", "b/x.gcomp"], ["decompress", "a/x.gcomp", "b/x.gcomp", "-o", "out"]),
        (["x", "y"], ["compress", "y", "x", "./x"]),
        (["x", "x.gcomp"], ["compress", "x", "x.gcomp"]),
        (["x.gcomp", "x.gcomp.gcomp"], ["decompress", "x.gcomp.gcomp", "x.gcomp"]),
    ],
)
def test_outputs_that_collide_are_refused_before_any_work(cli, names, arguments):
    os.mkdir("out")
    before = write({name: gcomp.compress(name.encode()) for name in names})
    done = cli(*arguments, "-f", "--rm")
    assert (done.returncode, done.stderr.count("\n"), files_in()) == (1, 1, before)


def test_outputs_that_a_link_joins_are_refused(cli):
    before = write({"x": b"one", "y": b"other"})
    os.symlink("x.gcomp", "y.gcomp")
    assert (cli("compress", "x", "y", "-f", "--rm").returncode, files_in()) == (1, before)


def test_outputs_that_only_the_file_system_joins_are_refused(cli, monkeypatch):
    """As where letter case does not count: the second name appears with the first."""
    write({"x": b"one", "X": b"other"})
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda old, new: (replace(old, new), os.link(new, "X.gcomp")))
    done = cli("compress", "x", "X", "-f", "--rm")
    assert done.returncode == 1 and "X.gcomp is also that of x" in done.stderr
    assert (gcomp.decompress(Path("x.gcomp").read_bytes()), Path("X").read_bytes()) == (b"one", b"other")


@pytest.mark.parametrize("inputs", ["dir n", "n dir", "n n dir n", "dir other n"])
def test_a_folder_among_concatenated_files_drops_nothing(cli, inputs):
    write({"dir/page": b"page", "other/more": b"more", "n": b"note"})
    write({"both.gcomp": (both := cli("compress", "-c", *inputs.split()).stdout)})
    before, done = files_in(), cli("decompress", "both.gcomp", "--rm")
    assert (done.returncode, files_in()) == (1, before) and not os.path.exists("both")
    offset = int(re.search(r"head -c (\d+)", done.stderr)[1])
    assert gcomp.decompress(both[:offset]) + gcomp.decompress(both[offset:]) == gcomp.decompress(both)


def test_concatenated_folders_are_restored_together(cli):
    write({"one/page": b"page", "other/more": b"more"})
    write({"both.gcomp": cli("compress", "-c", "one", "other").stdout})
    assert (cli("decompress", "both.gcomp").returncode, files_in("both")) == (
        0,
        {"page": b"page", "more": b"more"},
    )


def test_what_a_killed_restore_left_does_not_stop_the_next(cli):
    write({"dir/page": b"page"})
    cli("compress", "dir")
    os.makedirs("out/.gcomp-0123456789abcdef.tmp")
    assert (cli("decompress", "dir.gcomp", "-o", "out").returncode, files_in("out")) == (0, {"page": b"page"})


def shrink(path):
    os.truncate(path, 5000)


def shrink_behind_the_reader(path):
    os.truncate(path, 10)


def overwrite(path):
    with open(path, "r+b") as file:
        file.write(bytes(os.path.getsize(path)))


def rewrite_longer(path):
    Path(path).write_bytes(bytes(2 * os.path.getsize(path)))


def grow(path):
    with open(path, "ab") as file:
        file.write(b"a new line\n")


def touch(path):
    os.utime(path)


@pytest.fixture
def meanwhile(monkeypatch, cli):
    """Writes the file `a`, and changes it once its head has been read."""

    def arrange(change):
        write({"a": TABLE})
        os.utime("a", (0, 0))
        begin = ArchiveWriter.begin
        monkeypatch.setattr(source, "HEAD_BYTES", 1000)
        monkeypatch.setattr(
            ArchiveWriter, "begin", lambda *given, **named: (change("a"), begin(*given, **named))
        )

    return arrange


@pytest.mark.parametrize("change", [shrink, shrink_behind_the_reader, overwrite, rewrite_longer])
def test_a_file_that_changes_while_it_is_read_gives_no_archive(cli, meanwhile, change):
    meanwhile(change)
    done = cli("compress", "a", "--codec", "lz4")
    assert (done.returncode, os.listdir()) == (1, ["a"]) and "a: it changed while" in done.stderr


def test_an_open_file_is_watched_too(meanwhile):
    meanwhile(shrink)
    with open("a", "rb") as file, pytest.raises(gcomp.BadInputError, match="changed while"):
        gcomp.compress_file(file, io.BytesIO(), "lz4")


@pytest.mark.parametrize("change", [grow, touch])
def test_a_file_that_only_grows_is_compressed_and_never_deleted(cli, meanwhile, change, caplog):
    meanwhile(change)
    done = cli("compress", "a", "--codec", "lz4", "--rm")
    assert done.returncode == 1 and "not deleted" in done.stderr
    assert gcomp.decompress(Path("a.gcomp").read_bytes()) == Path("a").read_bytes()
    assert ("grew" in caplog.text) == (change is grow)


def test_an_archive_that_grows_while_it_is_restored_is_not_deleted(cli, monkeypatch):
    write({"a.gcomp": gcomp.compress(b"old")})
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *names: (grow("a.gcomp"), replace(*names)))
    assert (cli("decompress", "a.gcomp", "--rm").returncode, sorted(os.listdir())) == (1, ["a", "a.gcomp"])


@pytest.mark.parametrize("is_being_read", [False, True])
def test_a_member_of_a_folder_that_shrinks_gives_no_archive(cli, monkeypatch, is_being_read):
    from gcomp.codecs.site import inputs

    write({"dir/a": TABLE})
    scan, watched = inputs.scan_folder, getattr(inputs, "watched", None)
    if is_being_read:
        monkeypatch.setattr(inputs, "watched", lambda *given: (watched(*given), shrink("dir/a"))[0])
    else:
        monkeypatch.setattr(inputs, "scan_folder", lambda *given: (scan(*given), shrink("dir/a"))[0])
    done = cli("compress", "dir")
    assert (done.returncode, os.listdir()) == (1, ["dir"]) and "dir/a: it changed" in done.stderr


@on_linux
@pytest.mark.parametrize("kept", [2, 9, 30, -1])
def test_nothing_is_appended_to_a_torn_archive(cli, kept):
    torn = gcomp.compress(b"first\n") + gcomp.compress(random.Random(1).randbytes(99))[:kept]
    write({"my log": torn, "x": b"later"})
    with pytest.raises(gcomp.CorruptArchiveError, match="killed append") as raised:
        gcomp.open_file("my log", "ab")
    with open("my log", "ab") as log, pytest.raises(gcomp.CorruptArchiveError, match="killed append"):
        gcomp.compress_file("x", log)
    assert Path("my log").read_bytes() == torn
    follow(str(raised.value))
    assert Path("PART").read_bytes().startswith(b"first\n")


def test_appending_takes_an_empty_file_and_one_writer_but_no_other_file(cli):
    write({"empty": b"", "text": b"no archive"})
    with gcomp.open_file("empty", "ab") as file:
        with pytest.raises(gcomp.BadInputError, match="another writer"):
            gcomp.open_file("empty", "ab")
        file.write(b"line")
    assert gcomp.decompress(Path("empty").read_bytes()) == b"line"
    with pytest.raises(gcomp.CorruptArchiveError, match="not a gcomp archive"):
        gcomp.open_file("text", "ab")


@on_linux
def test_the_advice_after_damage_gives_all_that_is_intact(cli):
    archive = gcomp.compress(TABLE, "table", "fast", block_bytes=9000)
    write({"-a.gcomp": archive[: len(archive) * 3 // 4] + gcomp.compress(b"appended later")})
    messages = {cli("decompress", "-T", threads, "--", "-a.gcomp").stderr for threads in (1, 8)}
    assert len(messages) == 1 and os.listdir() == ["-a.gcomp"]
    follow(message := messages.pop())
    intact = int(re.search(r"first ([\d,]+) bytes", message)[1].replace(",", ""))
    assert intact > len(TABLE) // 2
    assert (Path("PART").read_bytes(), Path("REST").read_bytes()) == (TABLE[:intact], b"appended later")


@on_linux
@pytest.mark.skipif(not shutil.which("tar"), reason="needs tar")
def test_the_advice_for_a_damaged_folder_gives_its_first_files(cli):
    chance = random.Random(1)
    write({f"dir/{number}": chance.randbytes(70_000) for number in range(6)})
    write({"a.gcomp": cli("compress", "-c", "dir").stdout[:-50_000]})
    follow(cli("decompress", "a.gcomp").stderr)
    assert len(files_in("PART").items() & files_in("dir").items()) == 5


@on_linux
@pytest.mark.parametrize("force", [["-f"], []])
def test_a_link_to_standard_output_appends_to_the_log(cli, force):
    write({"a.gcomp": gcomp.compress(b"new\n"), "log": b"old\n"})
    os.symlink("/proc/self/fd/1", "stdout")
    os.symlink("stdout", "out")
    with open("log", "ab") as log:
        command = [sys.executable, "-m", "gcomp", "decompress", "a.gcomp", "-o", "out", "--rm", *force]
        subprocess.run(command, stdout=log, check=True)
        log.write(b"after\n")
    assert Path("log").read_bytes() == b"old\nnew\nafter\n" and os.path.exists("a.gcomp")


@pytest.fixture
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.mark.parametrize(
    ("name", "mode", "expected"),
    [
        ("dir", 0o755, 0o644),
        ("dir", 0o777, 0o644),
        ("dir", 0o700, 0o600),
        ("dir", 0o750, 0o640),
        ("dir/inner", 0o744, 0o600),
        ("dir/inner/key", 0o600, 0o600),
    ],
)
def test_a_folders_archive_is_as_private_as_anything_in_it(cli, usual_umask, name, mode, expected):
    write({"dir/inner/key": b"secret"})
    os.chmod(name, mode)
    cli("compress", "dir")
    assert os.stat("dir.gcomp").st_mode & 0o777 == expected


def test_replacing_a_private_file_keeps_it_private(cli, usual_umask):
    write({"a": b"old"})
    os.chmod("a", 0o600)
    gcomp.compress_file(io.BytesIO(b"secret"), "a")
    assert os.stat("a").st_mode & 0o777 == 0o600


@on_linux
def test_no_file_is_deleted_or_renamed_while_open_as_on_windows(cli, monkeypatch):
    def only_when_closed(operation):
        def guarded(*paths, **named):
            is_open = {os.readlink(link) for link in Path("/proc/self/fd").iterdir() if link.exists()}
            if is_open & set(map(os.path.realpath, paths)):
                raise PermissionError(13, "The file is being used by another process")
            operation(*paths, **named)

        return guarded

    for name in ("unlink", "replace"):
        monkeypatch.setattr(os, name, only_when_closed(getattr(os, name)))
    monkeypatch.setattr(files, "_DESCRIPTORS", "nowhere")  # so that outputs have temporary names
    write({"map": (data := next(find_codec("cpd").samples())[0])})
    assert (cli("index", "map", "--rm").returncode, os.listdir()) == (0, ["map.gcomp"])
    assert (cli("decompress", "map.gcomp", "--rm").returncode, files_in()) == (0, {"map": data})
