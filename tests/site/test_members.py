"""Files of a folder under their own codecs."""

import io
import os
import pickle
import random
import tarfile
from functools import cache
from pathlib import Path

import fsspec
import pyarrow.csv
import pytest
from forging import put_together, take_apart
from werkzeug.test import Client

import gcomp
from corpora import generate
from gcomp.codecs.site import encoder, groups, index, members
from gcomp.codecs.site.reader import files_of
from gcomp.codecs.site.server import SiteApplication
from gcomp.container import nested
from gcomp.container.format import Section
from gcomp.integrations.fsspec import SiteFileSystem
from gcomp.pipeline import families

FILES = {
    "data/trips.csv": generate.trips(3000),
    "data/again.csv": generate.trips(3000),
    "tiny.csv": b"id,name\n1,ant\n2,bee\n",
    "choices.dddmp": generate.choices(8),
    "notes.txt": b"Nothing but words. " * 40,
    "empty": b"",
}


def packed(folder, **options):
    gcomp.compress_file(folder, archive := io.BytesIO(), **options)
    return archive.getvalue()


def codings(archive):
    with gcomp.open(archive) as site:
        files = files_of(site)
        return {name: files.coding(files.find(name))[0] for name in site.names()}


def restored(archive, target):
    gcomp.decompress_file(io.BytesIO(archive), target)
    return {str(path.relative_to(target)): path.read_bytes() for path in target.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return packed(generate.write_site(FILES, tmp_path_factory.mktemp("members") / "folder"))


@cache
def long_table():
    return b"n,rest\n" + b"".join(b"%d,%d\n" % (10**9 + n, n * n % 1009) for n in range(300_000))


def days(count):
    head, *rows = generate.trips(300 * count).splitlines(keepends=True)
    return {f"{day:02}.csv": head + b"".join(rows[300 * day :][:300]) for day in range(count)}


def test_each_file_gets_its_codec_and_comes_back(archive, tmp_path):
    found = codings(archive)
    assert [found[name] for name in ("data/trips.csv", "data/again.csv", "choices.dddmp")] == [
        "table",
        "table",
        "bdd",
    ]
    assert restored(archive, tmp_path / "out") == FILES
    assert len(archive) < sum(len(gcomp.compress(data)) for data in set(FILES.values())) + 400
    assert gcomp.info(archive)["format_version"] == 2


def test_members_are_read_in_place(archive):
    with gcomp.open(archive) as site:
        assert {name: site.read(name) for name in site.names()} == FILES
        with site.open("data/trips.csv") as table:
            assert table.read(header=True) == FILES["data/trips.csv"]
            assert pickle.loads(pickle.dumps(table)).num_rows == 3000
        assert site.open("tiny.csv").to_arrow().to_pydict() == {"id": [1, 2], "name": ["ant", "bee"]}
        assert pickle.loads(pickle.dumps(site.open("tiny.csv"))).num_rows == 2
        alone = gcomp.open(gcomp.compress(FILES["choices.dddmp"]))
        assert site.open("choices.dddmp").diagram().count() == alone.diagram().count()
        table = site.open("data/trips.csv")
    with pytest.raises(gcomp.BadInputError, match="closed"):
        table.read()


def test_datasets_of_members_here_and_remote(archive):
    fares = pyarrow.csv.read_csv(io.BytesIO(FILES["data/trips.csv"]))["fare"].to_pylist()
    fsspec.filesystem("memory").pipe("/members/folder.gcomp", archive)
    for place in (archive, "memory://members/folder.gcomp"):
        both = gcomp.dataset(place, member="data/*.csv")
        assert pickle.loads(pickle.dumps(both)).to_table(columns=["fare"])["fare"].to_pylist() == fares * 2
        assert gcomp.dataset(gcomp.open(place).open("data/trips.csv")).count_rows() == 3000
    assert gcomp.scan_polars(archive, member="tiny.csv").collect()["name"].to_list() == ["ant", "bee"]


def test_the_commands(archive, cli):
    Path("a.gcomp").write_bytes(archive)
    lines = FILES["data/trips.csv"].splitlines(keepends=True)
    assert cli("rows", "a.gcomp", "--member", "data/trips.csv", "--range", "5:7").stdout == b"".join(
        lines[6:8]
    )
    assert cli("cat", "a.gcomp", "choices.dddmp").stdout == FILES["choices.dddmp"]
    _, size, taken, codec, *_ = cli("ls", "-l", "a.gcomp", "data/trips.csv").stdout.split()
    assert (int(size), codec) == (len(b"".join(lines)), b"table")
    assert int(taken) == len(gcomp.compress(FILES["data/trips.csv"]))


def test_a_large_member_streams_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(nested, "_PART_BYTES", 700)
    data = long_table()
    files = {"a.csv": data, "b.csv": data[:-3], "c.csv": generate.trips(2000)}
    assert len(data) > members.PIECE_BYTES
    archive = packed(generate.write_site(files, tmp_path / "in"))
    assert sum(section.kind == nested.PART for section in take_apart(archive)[1]) > 2
    assert restored(archive, tmp_path / "out") == files
    with gcomp.open(archive) as site:
        assert site.open("a.csv").read(slice(-1, None)) == data.splitlines(keepends=True)[-1]
        answer = Client(SiteApplication(site)).get("/a.csv", headers={"Range": "bytes=4000000-4000099"})
        assert answer.data == data[4_000_000:4_000_100]
    with SiteFileSystem(io.BytesIO(archive)).open("a.csv") as file:
        for start in (len(data) - 10, 5, 2_000_000, 2_100_000):
            file.seek(start)
            assert file.read(70_000) == data[start : start + 70_000]


def test_tables_of_one_shape_share_a_plan(tmp_path, monkeypatch):
    plans, code, files = [], families._code, days(16)
    files["00x.csv"] = files["00.csv"].partition(b"\n")[0] + b"\n" + generate.trips(200).replace(b",", b";")
    monkeypatch.setattr(families, "forecast", len)
    monkeypatch.setattr(families, "_PLAN_TOLERANCE", 2)
    monkeypatch.setattr(families, "_code", lambda job, task: plans.append(task[0]) or code(job, task))
    folder = generate.write_site(files, tmp_path / "in")
    archive = packed(folder, threads=1)
    assert len(set(plans) - {None}) == 1 and len(list(filter(None, plans))) >= 16
    assert archive == packed(folder, threads=3)
    assert restored(archive, tmp_path / "out") == files


def test_versions_of_one_table_stay_together(tmp_path):
    table = generate.trips(1500)
    files = {f"{number}.csv": table + table.splitlines(keepends=True)[number] for number in range(1, 11)}
    archive = packed(generate.write_site(files, tmp_path / "in"))
    assert len(archive) < 3 * len(gcomp.compress(table))
    assert gcomp.open(archive).open("3.csv").num_rows == 1501


def prose(seed, words):
    chance = random.Random(seed)
    known = [bytes(chance.choices(b"etaoinshrdlu", k=chance.randint(2, 9))) for _ in range(300)]
    return b" ".join(chance.choices(known, [1 / rank for rank in range(1, 301)], k=words))


def test_a_few_texts_take_no_more_than_they_do_alone(tmp_path):
    files = {f"{seed}.txt": prose(seed, 9000) for seed in range(3)}
    archive = packed(generate.write_site(files, tmp_path / "in"))
    assert set(codings(archive).values()) == {"solid"}
    assert len(archive) < 1.05 * sum(len(gcomp.compress(data)) for data in files.values())
    assert (
        restored(archive, tmp_path / "out")
        == files
        == {name: gcomp.open(archive).read(name) for name in files}
    )


def test_a_solid_group_that_fails_verification_is_stored(tmp_path, monkeypatch, caplog):
    files = {"a.txt": prose(1, 9000)}
    monkeypatch.setattr(groups, "pack_file", lambda data, level: groups.pack(data[::-1], "fast"))
    assert restored(packed(generate.write_site(files, tmp_path / "in")), tmp_path / "out") == files
    assert "verification failed for 1 block" in caplog.text


@pytest.mark.parametrize("verify", [True, False])
def test_members_are_verified_as_the_folder_is(tmp_path, monkeypatch, verify):
    from gcomp.codecs.table import TableCodec

    seen, encode = [], TableCodec.encode
    monkeypatch.setattr(TableCodec, "encode", lambda *given: seen.append(given[-1].verify) or encode(*given))
    packed(generate.write_site({"a.csv": generate.trips(500)}, tmp_path / "in"), verify=verify)
    assert set(seen) == {verify}


def test_a_cluster_gives_the_same_archive(tmp_path):
    distributed = pytest.importorskip("distributed")
    folder = generate.write_site(days(13) | {"a.txt": prose(1, 9000)}, tmp_path / "in")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert packed(folder, scheduler=client) == packed(folder)


def with_member(archive, change):
    header, sections, original = take_apart(archive)
    at = next(at for at, section in enumerate(sections) if section.kind == encoder.MEMBER)
    sections[at : at + 1] = change(sections[at])
    return put_together(header, sections, original)


@pytest.mark.parametrize(
    "change",
    [
        lambda section: [section._replace(data=section.data * 2)],
        lambda section: [section._replace(data=section.data[:-1])],
        lambda section: [section._replace(data=gcomp.compress(bytes(10**6), "zstd"))],
        lambda section: [section._replace(data=gcomp.compress(b"short"))],
        lambda section: [section._replace(kind=nested.PART), Section(index.STORED, b"x")],
    ],
)
def test_forged_members_are_refused(archive, change):
    forged = with_member(archive, change)
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.verify(forged)
    with pytest.raises(gcomp.CorruptArchiveError), gcomp.open(forged) as site:
        [site.read(name) for name in site.names()]


def test_a_folder_is_never_nested(archive):
    with pytest.raises(gcomp.CorruptArchiveError, match="nested where none may be"):
        gcomp.verify(with_member(archive, lambda section: [section._replace(data=archive)]))


def test_exclude(cli):
    names = ["a.py", "a.pyc", "src/b.pyc", "src/.git/x", ".git/y", "build/z", "src/build/kept", "[odd]"]
    os.mkfifo(generate.write_site(dict.fromkeys(names, b"x"), Path("in")) / "pipe")
    assert "--exclude" in cli("compress", "in").stderr
    globs = ["*.pyc", ".git/", "./build", "pipe", "[odd]"]
    assert cli("compress", "in", *(f"--exclude={glob}" for glob in globs)).returncode == 0
    assert cli("ls", "in.gcomp").stdout.split() == [b"a.py", b"src/build/kept"]
    assert Path("in.gcomp").read_bytes() == packed("in", exclude=globs)
    os.unlink("in/pipe")
    with tarfile.open("in.tar", "w") as tar:
        tar.add("in", ".")
    assert gcomp.open(packed("in.tar", unpack=True, exclude=globs)).names() == ["a.py", "src/build/kept"]
    assert "only to a folder" in cli("compress", "in.tar", "--exclude", "*.pyc").stderr
    assert not os.path.exists("in.tar.gcomp")


def test_follow_links(tmp_path, caplog):
    outside = generate.write_site({"far": b"far", "deep/er": b"deeper"}, tmp_path / "outside")
    folder = generate.write_site({"near": b"near"}, tmp_path / "in")
    links = {
        "file": outside / "far",
        "folder": "../outside/deep",
        "own": "near",
        "loop": ".",
        "broken": "none",
    }
    for name, target in links.items():
        (folder / name).symlink_to(target)
    assert gcomp.open(packed(folder)).names() == ["near"]
    assert "--follow-links would store: 'file' and 1 more" in caplog.text
    site = gcomp.open(packed(folder, follow_links=True))
    expected = {"file": b"far", "folder/er": b"deeper", "near": b"near", "own": b"near"}
    assert {name: site.read(name) for name in site.names()} == expected
    assert "a device: 'broken' and 1 more" in caplog.text


def test_only_and_the_filter_of_ls(archive, cli, process):
    Path("a.gcomp").write_bytes(archive)
    assert cli("ls", "a.gcomp", "data", "t*").stdout.split() == [
        b"data/again.csv",
        b"data/trips.csv",
        b"tiny.csv",
    ]
    assert cli("decompress", "a.gcomp", "--only", "data/trips.csv", "--only", "e*").returncode == 0
    assert sorted(map(str, Path("a").rglob("*"))) == ["a/data", "a/data/trips.csv", "a/empty"]
    assert Path("a/data/trips.csv").read_bytes() == FILES["data/trips.csv"]
    assert "did you mean 'tiny.csv'" in cli("decompress", "a.gcomp", "-o", "b", "--only", "tiny.tsv").stderr
    assert cli("decompress", "a.gcomp", "-o", "b", "--only", "data", "--max-output", "9K").returncode == 1
    assert cli("decompress", "a.gcomp", "-o", "b", "--only", "data", "--rm").returncode == 2
    assert sorted(os.listdir()) == ["a", "a.gcomp"]
    piped = process("decompress", "-c", "-", "--only", "*.txt", input=archive).stdout
    with tarfile.open(fileobj=io.BytesIO(piped)) as tar:
        assert tar.extractfile("notes.txt").read() == FILES["notes.txt"]


def test_sparse_files_come_back_sparse(tmp_path):
    (tmp_path / "in").mkdir()
    with open(original := tmp_path / "in" / "disk", "wb") as file:
        file.seek(3_000_001)
        file.write(b"island")
        file.truncate(20 << 20)
    if original.stat().st_blocks > 1000:
        pytest.skip("this file system has no holes")
    assert restored(packed(tmp_path / "in", level="fast"), tmp_path / "out") == {
        "disk": original.read_bytes()
    }
    assert (tmp_path / "out" / "disk").stat().st_blocks <= original.stat().st_blocks + 8


def test_a_long_file_does_not_part_the_short_ones(tmp_path):
    from gcomp.codecs.site import inputs, planning

    files = {f"{number}.txt": prose(1, 300) + b"%d" % number for number in range(9)}
    site = inputs.scan_folder(generate.write_site(files | {"long": prose(2, 200_000)}, tmp_path / "in"))
    batches = planning.solid_batches(site, planning.distinct_contents(site))
    assert [len(batch.contents) for batch in batches] == [9, 1]


def test_an_image_that_was_saved_without_compression_is_compressed(tmp_path):
    image = b"\x89PNG" + random.Random(1).randbytes(70_000) + bytes(200_000)
    assert len(packed(generate.write_site({"a.png": image}, tmp_path / "in"))) < 75_000
