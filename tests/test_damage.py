"""Caps, limits, a full disk, and the fuzzer's findings."""

import os
import resource
import signal
from pathlib import Path

import pytest
from forging import parse_or_refuse, put_together, survive, take_apart
from queries import QUERIES, ask_everything

import gcomp
from corpora import generate
from gcomp.codec import Reader
from gcomp.codecs.bdd import unpack_sizes
from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.site.reader import Cursor
from gcomp.registry import all_codecs, find_codec

FINDINGS = sorted(Path(__file__).with_name("findings").glob("*-*"))


@pytest.mark.parametrize("path", FINDINGS, ids=lambda path: path.name)
def test_findings(path):
    codec = find_codec(path.name.partition("-")[0])
    if path.suffix == ".input":
        parse_or_refuse(codec, path.read_bytes(), list(codec.samples())[int(path.suffixes[0][1:])][1])
    else:
        survive(codec, path.read_bytes())


def queries_of(kind):
    members = {name for name in dir(kind) if not name.startswith("_") or name.startswith("__arrow")}
    return members - set(dir(Reader)) - set(getattr(kind, "__dataclass_fields__", ()))


def test_the_fuzzer_asks_every_query():
    """A new public member of a reader needs a line in tests/queries.py, with arguments that it answers."""
    kinds, answered = {"Diagram": Diagram, "Cursor": Cursor}, set()
    for codec in all_codecs():
        for data, options in codec.samples():
            with gcomp.open(gcomp.compress(data, codec.name, "fast", **options)) as reader:
                kinds[codec.name] = type(reader)
                answered |= ask_everything(reader, lambda error: None)
    assert answered == {(name, query) for name, kind in kinds.items() for query in queries_of(kind)}
    assert set(QUERIES) <= set(kinds)


def test_the_cap_on_output(cli):
    archive = gcomp.compress(bytes(3000))
    assert gcomp.decompress(archive, max_output=3000) == bytes(3000)
    with pytest.raises(gcomp.LimitExceededError, match="5,999"):
        gcomp.decompress(archive * 2, max_output=5999)
    Path("a.gcomp").write_bytes(archive)
    refused = cli("decompress", "a.gcomp", "--max-output", "2K")
    assert (refused.returncode, os.listdir()) == (1, ["a.gcomp"]) and "2,048 bytes" in refused.stderr
    assert cli("decompress", "a.gcomp", "--max-output", "lots").returncode == 2


def test_the_cap_does_not_trust_the_stated_size():
    header, sections, (_, digest) = take_apart(gcomp.compress(bytes(1 << 20), "lz4"))
    with pytest.raises(gcomp.LimitExceededError):
        gcomp.decompress(put_together(header, sections * 1000, (10, digest)), max_output=5 << 20)


def test_the_cap_refuses_a_diagram_before_it_is_built():
    header, sections, original = take_apart(gcomp.compress(generate.choices(4)))
    sizes = unpack_sizes(header.parameters)._replace(nodes=1 << 26)
    with pytest.raises(gcomp.LimitExceededError, match="cap of 1,000,000"):
        gcomp.decompress(
            put_together(header._replace(parameters=sizes.pack()), sections, original), max_output=10**6
        )


def capped(limit, size):
    def cap():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(limit, (size, size))

    return {"preexec_fn": cap, "env": {**os.environ, "OPENBLAS_NUM_THREADS": "1"}}


def test_a_full_disk_keeps_the_source_and_leaves_nothing(process, tmp_path):
    (tmp_path / "a").write_bytes(data := generate.trips(20_000))
    done = process("compress", "a", "--rm", "--codec", "lz4", **capped(resource.RLIMIT_FSIZE, 10_000))
    assert done.returncode == 1 and done.stderr.startswith(b"gcomp: a.gcomp: ")
    assert (os.listdir(tmp_path), (tmp_path / "a").read_bytes()) == (["a"], data)


def test_rm_keeps_a_source_whose_archive_fails_its_check(cli, monkeypatch):
    Path("a").write_bytes(b"precious")
    monkeypatch.setattr(type(find_codec("lz4")), "decode", lambda *given: iter([b"other"]))
    assert cli("compress", "a", "--rm", "--codec", "lz4").returncode == 1
    assert Path("a").read_bytes() == b"precious"


@pytest.mark.parametrize(
    ("arguments", "data"),
    [
        (["index"], b"p sp 4000000000 1\na 1 2 3\n"),
        (["index"], b"type octile\nheight 900000\nwidth 900000\nmap\n..\n"),
        (["compress", "--codec", "bdd"], b"4000000000 4000000000\n0\n"),
        (["compress", "--codec", "table", "--set", "delimiter=,"], b"," * (1 << 20) + b"\n"),
    ],
    ids=["nodes", "grid", "diagram", "columns"],
)
def test_past_a_limit_the_refusal_needs_little_memory(arguments, data, process, tmp_path):
    (tmp_path / "a").write_bytes(data)
    done = process(*arguments, "a", **capped(resource.RLIMIT_AS, 3 << 30))
    assert done.returncode == 1 and done.stderr.splitlines()[-1].startswith(b"gcomp: a: ")
    assert b"out of memory" not in done.stderr and os.listdir(tmp_path) == ["a"]
