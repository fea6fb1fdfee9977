import errno
import io
import os
import random
import threading
import tracemalloc

import pytest
import zstandard
from forging import put_together, take_apart
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate
from gcomp.io.source import HEAD_BYTES
from gcomp.pipeline.job import Job


def assert_keeps_up_with_zstd(data, **options):
    archive = gcomp.compress(data, **options)
    assert gcomp.decompress(archive) == data
    assert len(archive) <= len(zstandard.compress(data, 3)) * 1.001 + 64
    return archive


@given(st.binary(max_size=300), st.integers(1, 40), st.sampled_from(["fast", "default", "max"]))
def test_any_bytes_round_trip_and_keep_up_with_zstd(piece, times, level):
    assert_keeps_up_with_zstd(piece * times, level=level)


@pytest.mark.parametrize(
    ("data", "codec"),
    [
        (generate.trips(3000), "table"),
        (generate.records(3000), "table"),
        (random.Random(1).randbytes(100_000), "general"),
        (bytes(100_000), "general"),
        (b"", "general"),
    ],
    ids=["csv", "records", "noise", "zeros", "empty"],
)
def test_auto_picks_by_content(data, codec):
    assert gcomp.info(assert_keeps_up_with_zstd(data))["codec"] == codec


def test_long_inputs_keep_up_with_zstd():
    assert_keeps_up_with_zstd(bytes(3 * HEAD_BYTES))
    assert_keeps_up_with_zstd(random.Random(1).randbytes(1 << 20) * 40)


def test_a_long_table_that_turns_into_something_else():
    noise = random.Random(2).randbytes(1 << 18)
    table = b"".join(b"%d,%d,%d\n" % (n, n % 7, n * n % 1009) for n in range(400_000))
    archive = assert_keeps_up_with_zstd(table * 6 + noise * 128 + b"\n" + table[-5000:], level="fast")
    assert gcomp.info(archive)["parts"]["rows stored whole"] > 0
    with gcomp.open(archive) as reader:
        assert reader.read(slice(-2, None), [2]).split() == [
            row.split(b",")[-1] for row in table.split()[-2:]
        ]


def test_an_option_of_one_codec_is_not_overruled_by_size():
    facts = gcomp.info(gcomp.compress(generate.trips(20), backend="lz4"))
    assert (facts["codec"], facts["details"]["backend"]) == ("table", "lz4")
    assert gcomp.info(gcomp.compress(b"no table", backend="lz4"))["codec"] == "general"


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"partiton": "dp"}, "'partition'"),
        ({"partition": "gredy"}, "'greedy'"),
        ({"codec": "tabel"}, "'table'"),
        ({"level": "best"}, "fast"),
        ({"codec": "zstd", "backend": "xz"}, "strength"),
        ({"record_length": "many"}, "whole number"),
        ({"record_length": 0}, "from 1"),
        ({"header": "maybe"}, "true or false"),
        ({"threads": -1}, "threads"),
        ({"backend": "zlib", "strength": 12}, "1 to 9"),
        ({"delimiter": "::"}, "one ASCII character"),
        ({"tsp": "patch", "partition": "dp"}, "partition=tsp"),
    ],
)
def test_a_wrong_option_names_the_right_one(options, hint):
    with pytest.raises(gcomp.BadOptionError, match=hint):
        gcomp.compress(generate.trips(20), **options)


def test_wrong_types_are_bad_input():
    for call in (lambda: gcomp.compress("text"), lambda: gcomp.open(5), lambda: gcomp.verify(io.StringIO())):
        with pytest.raises(gcomp.BadInputError):
            call()


def test_files_keep_mode_and_mtime(tmp_path):
    source = tmp_path / "in"
    source.write_bytes(b"data")
    source.chmod(0o640)
    os.utime(source, ns=(1, 1_234_567_890_000_000_000))
    gcomp.compress_file(source, tmp_path / "archive")
    gcomp.decompress_file(tmp_path / "archive", tmp_path / "out")
    status = (tmp_path / "out").stat()
    assert (status.st_mode & 0o777, status.st_mtime) == (0o640, 1_234_567_890)


def test_file_errors_name_the_file_at_fault(tmp_path):
    source = tmp_path / "in"
    with pytest.raises(gcomp.FileError, match="in: No such file") as raised:
        gcomp.compress_file(source, tmp_path / "out")
    assert raised.value.errno == errno.ENOENT
    source.write_bytes(b"data")
    with pytest.raises(gcomp.FileError, match="nowhere/out: No such file"):
        gcomp.compress_file(source, tmp_path / "nowhere" / "out")
    with pytest.raises(gcomp.BadInputError, match="replace the input"):
        gcomp.compress_file(source, source)
    assert source.read_bytes() == b"data"


def test_a_failure_keeps_the_old_target(tmp_path):
    target = tmp_path / "out"
    target.write_bytes(b"precious")
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.decompress_file(io.BytesIO(gcomp.compress(b"data")[:-1]), target)
    assert target.read_bytes() == b"precious"


def test_tasks_run_together_and_are_drawn_only_as_needed():
    drawn = []
    both_running = threading.Barrier(2, timeout=30)

    def tasks():
        for task in range(100):
            drawn.append(task)
            yield task

    results = Job(threads=2).map(lambda task: (both_running.wait(), task)[1], tasks())
    assert next(results) == 0
    assert len(drawn) == 3
    assert list(results) == list(range(1, 100))


def test_many_cores_do_not_multiply_memory():
    assert Job(threads=128).workers(100 << 20) * (100 << 20) < 1 << 30


def test_decompress_does_not_depend_on_the_size_that_the_last_archive_states():
    chance = random.Random(1)
    parts = [chance.randbytes(size) for size in (3 << 20, 5, 2 << 20)]
    for chosen in (parts[:1], parts[:2], parts):
        archive = b"".join(gcomp.compress(part, "zstd") for part in chosen)
        assert gcomp.decompress(archive) == b"".join(chosen)
    assert gcomp.decompress(gcomp.compress(bytes(9 << 20), "zstd")) == bytes(9 << 20)


def test_a_forged_size_reserves_little_memory():
    header, sections, (_, digest) = take_apart(gcomp.compress(b"rain", "zstd"))
    forged = put_together(header, sections, (1 << 31, digest))
    tracemalloc.start()
    try:
        with pytest.raises(gcomp.CorruptArchiveError):
            gcomp.decompress(forged)
        assert tracemalloc.get_traced_memory()[1] < 1 << 28
    finally:
        tracemalloc.stop()
