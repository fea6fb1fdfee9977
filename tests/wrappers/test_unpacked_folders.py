import gzip
import io
import os
import random
import stat
import struct
import subprocess
import tarfile
import warnings
import zipfile
from pathlib import Path

import pytest
from forging import mutate

import gcomp
from corpora import generate

FILES = {"trips.csv": generate.trips(200), "docs/deep/naïve.txt": b"words " * 50, "empty": b""}


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    """`files` are pairs of a name or a ZipInfo, and bytes."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, data in files:
            archive.writestr(zipfile.ZipInfo(name) if isinstance(name, str) else name, data, method)
    return file.getvalue()


def tar_of(files, mode="w:gz"):
    """`files` are pairs of a name, and bytes or the member's attributes."""
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, data in files:
            member = tarfile.TarInfo(name)
            for key, value in (data if isinstance(data, dict) else {"size": len(data)}).items():
                setattr(member, key, value)
            archive.addfile(member, None if isinstance(data, dict) else io.BytesIO(data))
    return file.getvalue()


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def restored(data, folder):
    gcomp.decompress_file(io.BytesIO(gcomp.compress(data, unpack=True)), folder)
    return folder


@pytest.mark.parametrize(
    ("name", "wrapper", "data"),
    [
        *(("a.zip", "zip", zip_of(FILES.items(), method)) for method in (0, 8, 12, 14)),
        ("a.whl", "zip", zip_of(FILES.items())),
        ("a.tar", "tar", tar_of(FILES.items(), "w")),
        ("a.tgz", "tar.gzip", tar_of(FILES.items())),
        ("a.tar.bz2", "tar.bzip2", tar_of(FILES.items(), "w:bz2")),
        ("a.tar.xz", "tar.xz", tar_of(FILES.items(), "w:xz")),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_folder_comes_back(name, wrapper, data, cli):
    Path(name).write_bytes(data)
    assert cli("compress", "--unpack", "--rm", name).returncode == 0 and os.listdir() == ["a.gcomp"]
    assert gcomp.info("a.gcomp")["details"]["unpacked_from"] == wrapper
    assert cli("cat", "a.gcomp", "trips.csv").stdout == FILES["trips.csv"]
    assert cli("decompress", "a.gcomp").returncode == 0 and files_in("a") == FILES


@pytest.mark.parametrize("write", [zip_of, tar_of])
def test_a_pipe_gives_the_same_archive(write, process):
    data = write(FILES.items())
    assert process("compress", "--unpack", "-", input=data).stdout == gcomp.compress(data, unpack=True)


def test_a_tars_modes_times_and_links(tmp_path):
    members = [
        ("./", {"type": tarfile.DIRTYPE, "mode": 0o750}),
        ("./run", {"mode": 0o755, "mtime": 1_600_000_000.25}),
        ("./a", b"text"),
        ("./hard", {"type": tarfile.LNKTYPE, "linkname": "./a"}),
        ("./soft", {"type": tarfile.SYMTYPE, "linkname": "a"}),
    ]
    folder = restored(tar_of(members), tmp_path / "out")
    assert files_in(folder) == {"run": b"", "a": b"text", "hard": b"text", "soft": b"text"}
    status = (folder / "run").stat()
    assert (stat.S_IMODE(status.st_mode), status.st_mtime) == (0o755, 1_600_000_000.25)
    assert os.readlink(folder / "soft") == "a" and stat.S_IMODE(folder.stat().st_mode) == 0o750


def test_a_sparse_member(tmp_path):
    with open(tmp_path / "holes", "wb") as file:
        file.seek(1 << 18)
        file.write(b"end")
    tar = subprocess.run(["tar", "-cSf", "-", "holes"], cwd=tmp_path, capture_output=True)
    if tar.returncode:
        pytest.skip("this tar writes no sparse members")
    assert files_in(restored(tar.stdout, tmp_path / "out")) == {"holes": bytes(1 << 18) + b"end"}


def test_zips_as_each_system_writes_them(tmp_path):
    windows, link, timed = (
        zipfile.ZipInfo(name, (2020, 1, 2, 3, 4, 6)) for name in ("w\\a.txt", "link", "run")
    )
    windows.create_system, link.external_attr = 0, (stat.S_IFLNK | 0o777) << 16
    timed.external_attr, timed.extra = 0o100755 << 16, struct.pack("<HHBI", 0x5455, 5, 1, 1_234_567_891)
    data = zip_of(
        [(windows, b"1"), (link, b"run"), (timed, b"2"), ("macXX", b"3"), ("dosX", b"4"), ("none/", b"")]
    )
    folder = restored(data.replace(b"macXX", "macé".encode()).replace(b"dosX", b"dos\x82"), tmp_path / "out")
    assert files_in(folder) == {"w/a.txt": b"1", "link": b"2", "run": b"2", "macé": b"3", "dosé": b"4"}
    assert (
        (folder / "none").is_dir() and (folder / "link").is_symlink() and os.access(folder / "run", os.X_OK)
    )
    assert [(folder / name).stat().st_mtime for name in ("w/a.txt", "run")] == [1_577_934_246, 1_234_567_891]
    assert files_in(restored(zip_of([]), tmp_path / "empty")) == {}


def with_directory_field(data, offset, value):
    at = data.index(b"PK\x01\x02") + offset
    return data[:at] + value + data[at + len(value) :]


ONE, PLAIN_TAR = zip_of([("a", b"text" * 99)]), tar_of([("a", b"1"), ("b", b"2" * 999)], "w")
REFUSED = [
    *(
        (write([(name, b"")]), "out of the folder")
        for write in (zip_of, tar_of)
        for name in ("../a", "/etc/a", "a/../../b", "C:/a", "a\\..\\..\\b")
    ),
    *((write([("a", b"1"), ("./a", b"2")]), "'a' twice") for write in (zip_of, tar_of)),
    *((write([("a/b/c", b"1"), ("a", b"2")]), "inside 'a'") for write in (zip_of, tar_of)),
    (tar_of([("a", {"type": tarfile.SYMTYPE, "linkname": ".."}), ("a/b", b"")]), "inside 'a'"),
    (tar_of([("a", {"type": tarfile.FIFOTYPE})]), "a pipe"),
    (tar_of([("a", {"type": tarfile.LNKTYPE, "linkname": "b"})]), "hard link to no file"),
    (tar_of([("a/" * 3000, b"")]), "more than 4,096"),
    (gzip.compress(PLAIN_TAR[:2000]), "cut short"),
    (gzip.compress(PLAIN_TAR[:1024] + b"?" + PLAIN_TAR[1025:]), "header is wrong"),
    (PLAIN_TAR + PLAIN_TAR, "other bytes follow"),
    (ONE[:-30], "cut short"),
    (ONE + ONE, "does not list its first member"),
    (with_directory_field(ONE, 8, b"\1"), "'a' is encrypted"),
    (with_directory_field(ONE, 10, b"\x09"), "deflate64"),
    (with_directory_field(ONE, 16, b"????"), "damaged"),
    (with_directory_field(ONE, 24, b"\0\0\0\x70"), "pass the limit"),
    (with_directory_field(zip_of([("a", bytes(1 << 22))], 12), 24, b"\1\0\0\0"), "checksum"),
]


@pytest.mark.parametrize(("data", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_write_nothing_and_their_advice_works(data, cause, cli):
    Path("a.zip").write_bytes(data)
    for flag in ("--rm", "-c"):
        result = cli("compress", "--unpack", flag, "a.zip")
        assert (result.returncode, result.stdout, os.listdir()) == (1, b"", ["a.zip"])
        assert cause in result.stderr and "plain `gcomp compress`" in result.stderr
    assert gcomp.decompress(gcomp.compress(data)) == data


def test_limits(monkeypatch):
    monkeypatch.setattr("gcomp.io.wrappers.refusals.ALWAYS_ALLOWED_BYTES", 1 << 20)
    copies = [(f"{number}", {"type": tarfile.LNKTYPE, "linkname": "a"}) for number in range(9)]
    with pytest.raises(gcomp.LimitExceededError, match="pass the limit"):
        gcomp.compress(tar_of([("a", bytes(1 << 18)), *copies]), unpack=True)
    monkeypatch.setattr("gcomp.io.wrappers.members.MAX_MEMBERS", 4)
    with pytest.raises(gcomp.LimitExceededError, match="members"):
        gcomp.compress(zip_of([("a/b/c/d", b"")]), unpack=True)


def test_a_codec_that_holds_no_folders():
    with pytest.raises(gcomp.BadInputError, match=r"holds a folder.*leave out --codec"):
        gcomp.compress(ONE, "table", unpack=True)


@pytest.mark.parametrize(
    "data",
    [*(zip_of([("d/a", b"text" * 9), ("b", b"")], method) for method in (8, 12, 14)), PLAIN_TAR[:3584]],
    ids=len,
)
def test_mutated_wrappers_are_refused_or_restore(data):
    chance, refused = random.Random(0), 0
    for _ in range(150):
        try:
            gcomp.verify(gcomp.compress(mutate(data, chance), level="fast", unpack=True))
        except (gcomp.BadInputError, gcomp.LimitExceededError):
            refused += 1
    assert 0 < refused < 150
