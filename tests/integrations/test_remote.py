"""Archives and inputs at a URL, from servers that fail, lie, or replace the file."""

import errno
import io
import itertools
import os
import pickle
import random

import fsspec
import pytest

import gcomp
from corpora import generate

NOISE = random.Random(1).randbytes(150_000)
LONG = 34 << 20  # more than an encoder reads at once
each_validator = pytest.mark.parametrize("validator", ["ETag", "Last-Modified", None])


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("gcomp.container.retrying.sleep", taken.append)
    return taken


@pytest.fixture
def site_of(tmp_path):
    def archive_of(data):
        archive = io.BytesIO()
        folder = generate.write_site({"noise": data}, tmp_path / "site")
        for path in (folder / "noise", folder):
            os.utime(path, (0, 0))
        gcomp.compress_file(folder, archive)
        return archive.getvalue()

    return archive_of


def read_as_input(url):
    archive = io.BytesIO()
    gcomp.compress_file(url, archive, "zstd", "fast")
    return gcomp.decompress(archive.getvalue())


def test_a_query_fetches_only_its_ranges(server, cli):
    chance = random.Random(1)
    lines = [b"%d,%d\n" % (n, chance.getrandbits(56)) for n in range(200_000)]
    archive = server.files["a"] = gcomp.compress(b"".join(lines), "table", "fast", block_bytes=200_000)
    with gcomp.open(f"{server.url}/a") as table:
        assert table.read(slice(90_000, 90_100)) == b"".join(lines[90_000:90_100])
        assert 0 < server.sent < 0.15 * len(archive)
        assert pickle.loads(pickle.dumps(table)).read(slice(5, 6)) == lines[5]
    assert cli("rows", f"{server.url}/a", "--range", "7:8").stdout == lines[7]
    gcomp.verify(f"{server.url}/a")


def test_a_path_over_http(server):
    archive = server.files["a"] = gcomp.compress(generate.roads(4000), "cpd", method="src")
    with gcomp.open(f"{server.url}/a") as remote, gcomp.open(archive) as local:
        assert remote.path(1, 2) == local.path(1, 2)


def test_servers_that_fall_short(server):
    server.files["a"], server.has_ranges = gcomp.compress(generate.trips(3000)), False
    with gcomp.open(f"{server.url}/a") as table:
        assert table.read(header=True) == generate.trips(3000)
    with gcomp.open_file(f"{server.url}/a") as file:
        assert (file.seek(-9, 2), file.read()) == (len(generate.trips(3000)) - 9, generate.trips(3000)[-9:])
    for read in (gcomp.open, gcomp.verify):
        with pytest.raises(gcomp.FileError, match="/missing"):
            read(f"{server.url}/missing")
    with pytest.raises(gcomp.FileError, match="nonsense"):
        gcomp.open("nonsense://a")


@each_validator
@pytest.mark.parametrize("fault", [503, 429, 502, "silence", "dropped", "short", "narrowed", "hollow"])
def test_a_passing_fault_is_ridden_out(server, site_of, pauses, fault, validator):
    server.files.update(archive=site_of(NOISE), input=NOISE)
    server.validator, server.faults = validator, itertools.cycle([fault, fault, None])
    with gcomp.open(f"{server.url}/archive") as site:
        assert site.read("noise") == NOISE
    assert read_as_input(f"{server.url}/input") == NOISE


@pytest.mark.parametrize("fault", [503, "silence", "dropped", "hollow"])
def test_a_lasting_fault_ends_in_an_error(server, site_of, pauses, fault):
    server.files["a"], server.validator = site_of(NOISE), "ETag"
    with gcomp.open(f"{server.url}/a") as site:
        server.faults = itertools.repeat(fault)
        with pytest.raises(gcomp.FileError, match=r"/a: .*tried 6 times"):
            site.read("noise")
        assert pauses == [0.1, 0.2, 0.4, 0.8, 1.6]
        server.faults = iter(())
        assert site.read("noise") == NOISE


@pytest.mark.parametrize(("asked", "taken"), [("2", 2), ("86400", 5), ("soon", 0.1)])
def test_retry_after_is_heeded_within_bounds(server, pauses, asked, taken):
    server.files["a"], server.faults, server.error_headers = b"data", iter([503]), {"Retry-After": asked}
    assert (read_as_input(f"{server.url}/a"), pauses) == (b"data", [taken])


@pytest.mark.parametrize(("status", "cause"), [(403, "403"), (404, "No such file")])
def test_a_refusal_is_not_tried_again(server, status, cause):
    server.faults = itertools.repeat(status)
    with pytest.raises(gcomp.FileError, match=cause):
        gcomp.open(f"{server.url}/a")
    assert server.requests == 1


@pytest.mark.parametrize("chain", ["", "simplecache::"])
@pytest.mark.parametrize("has_ranges", [True, False])
@pytest.mark.parametrize("data", [NOISE, b"a", b""], ids=len)
def test_a_head_that_says_empty(server, data, has_ranges, chain):
    server.files.update(input=data, archive=gcomp.compress(data, "zstd"))
    server.head_says_empty, server.has_ranges = True, has_ranges
    assert read_as_input(f"{chain}{server.url}/input") == data
    assert gcomp.info(f"{chain}{server.url}/archive") == gcomp.info(server.files["archive"])


def test_a_dropped_answer_that_never_gave_its_length(server, pauses):
    server.files["a"], server.has_ranges, server.tells_length = NOISE, False, False
    server.faults = iter(["dropped"] * 3)
    assert read_as_input(f"{server.url}/a") == NOISE


@each_validator
@pytest.mark.parametrize("size", [LONG, LONG + 1, 100])
@pytest.mark.parametrize("after", [1, 2])
def test_an_input_is_never_a_blend(server, validator, size, after):
    old, new = b"a" * LONG, b"b" * size
    server.files["a"], server.validator = old, validator
    server.faults = iter([*[None] * after, lambda: server.files.update(a=new)])
    try:
        is_one_version = read_as_input(f"{server.url}/a") in (old, new)
    except gcomp.FileError as error:
        assert "changed" in str(error)
    else:
        assert is_one_version and not validator


@each_validator
@pytest.mark.parametrize("other", [NOISE[::-1], NOISE * 2, b""], ids=["same size", "longer", "shorter"])
def test_a_replaced_archive_is_changed_and_not_corrupt(server, site_of, validator, other):
    server.files["a"], server.validator = site_of(NOISE), validator
    with gcomp.open(f"{server.url}/a") as site:
        server.files["a"] = site_of(other)
        with pytest.raises(gcomp.FileError, match="/a: it changed") as failure:
            site.read("noise")
    assert failure.value.errno == errno.ESTALE


def test_other_file_systems_are_pinned_and_retried(site_of, tmp_path, monkeypatch, pauses):
    system, url = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    system.pipe(url, site_of(NOISE))
    cat_file, faults = type(system).cat_file, itertools.cycle(["reset", "short", None])

    def flaky(*arguments, **options):
        if (fault := next(faults)) == "reset":
            raise ConnectionResetError
        return cat_file(*arguments, **options)[: 1000 if fault else None]

    monkeypatch.setattr(type(system), "cat_file", flaky)
    with gcomp.open(url) as site, gcomp.open(url) as later:
        assert site.read("noise") == NOISE and pauses
        system.pipe(url, site_of(NOISE[::-1]))
        with pytest.raises(gcomp.FileError, match="changed"):
            later.read("noise")
    system.rm(url)
