"""Verification on write: who asks for it, and what happens when a coder is faulty."""

import io
import itertools
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from forging import forge, put_together, survive, take_apart

import gcomp
from corpora import generate
from gcomp.codecs.bdd import model, tree
from gcomp.codecs.cpd import GROUPS, ROWS, SLAB, tiles
from gcomp.codecs.graph_checks import Dijkstra
from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.site import index, lzw
from gcomp.codecs.site.groups import GroupCoder
from gcomp.codecs.splz import HIERARCHY, REGION, patches
from gcomp.graphs.graph import by_tail
from gcomp.registry import find_codec


@pytest.fixture
def asked(monkeypatch):
    """Whether each job that reached the zstd or cpd codec was to be verified."""
    seen = []

    def encode(self, source, writer, job):
        seen.append(job.verify)
        writer.begin(self.methods[0])

    monkeypatch.setattr(type(find_codec("cpd")), "check", lambda *given: None)
    for name in ("zstd", "cpd"):
        monkeypatch.setattr(type(find_codec(name)), "encode", encode)
    return seen


@pytest.mark.parametrize(
    ("level", "wish", "expected"),
    [
        ("default", None, True),
        ("max", None, True),
        ("fast", None, False),
        ("max", False, False),
        ("fast", True, True),
    ],
)
def test_every_way_of_writing_asks_for_verification(asked, cli, tmp_path, level, wish, expected):
    given = {} if wish is None else {"verify": wish}
    gcomp.compress(b"x", "zstd", level, **given)
    gcomp.compress_file(io.BytesIO(b"x"), io.BytesIO(), "zstd", level, **given)
    gcomp.index(b"x", io.BytesIO(), "cpd", level, **given)
    gcomp.open_file(io.BytesIO(), "wb", "zstd", level, **given).close()
    (tmp_path / "x").write_bytes(b"x")
    flags = ["--level", level, *{None: [], True: ["--verify"], False: ["--no-verify"]}[wish]]
    cli("compress", "-c", "--codec", "zstd", "x", *flags)
    cli("index", "-c", "x", *flags)
    assert asked == [expected] * 6


def test_the_filter_takes_no_verify(process):
    assert gcomp.decompress(process("--no-verify", input=b"text").stdout) == b"text"


def scrambled(data):
    middle = len(data) // 2
    return bytes(data[:middle]) + bytes(byte ^ 0x55 for byte in data[middle:])


def inject(monkeypatch, owner, name, spoil=scrambled, call=None):
    """Make a coder faulty: at every call, or only at the one of that number."""
    sound, calls = getattr(owner, name), itertools.count()

    def faulty(*arguments):
        result = sound(*arguments)
        return spoil(result) if call in (None, next(calls)) else result

    monkeypatch.setattr(owner, name, faulty)


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("method", "coder"), [("mixing", model), ("tree", tree)])
def test_a_faulty_diagram_coder_loses_nothing(method, coder, exact, monkeypatch, caplog):
    data = generate.choices(5)
    with gcomp.open(gcomp.compress(data, "bdd", method=method, exact=exact)) as reader:
        count = reader.diagram().count()
    assert not warnings_in(caplog)
    inject(monkeypatch, coder, "encode")
    with pytest.raises(gcomp.GcompError):
        gcomp.verify(gcomp.compress(data, "bdd", method=method, exact=exact, verify=False))
    archive = gcomp.compress(data, "bdd", method=method, exact=exact)
    assert ["verification failed" in text for text in warnings_in(caplog)] == [True]
    assert (gcomp.decompress(archive), gcomp.info(archive)["format_version"]) == (data, 2)
    with gcomp.open(archive) as reader:
        assert reader.diagram().count() == count
    chance = random.Random(method)
    for _ in range(50):
        survive(find_codec("bdd"), forge(archive, chance), data)


def test_the_command_warns_in_one_line_and_the_library_on_standard_error(tmp_path):
    (tmp_path / "a").write_bytes(generate.choices(5))
    fault = (
        "import gcomp, gcomp.cli.main, gcomp.codecs.bdd.model as model; model.encode = lambda *given: b'??'; "
    )
    for call, start in (("gcomp.compress_file('a', 'b', 'bdd')", ""), ("gcomp.cli.main.run()", "gcomp: ")):
        command = [sys.executable, "-c", fault + call, "compress", "a", "--codec", "bdd"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        (line,) = [line for line in done.stderr.splitlines() if "compil" not in line]
        assert line.startswith(f"{start}verification failed")


def spoil_group(group):
    return group[0], scrambled(group[1])


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({}, (GroupCoder, "encode", spoil_group)),
        ({}, (GroupCoder, "pack_dictionary")),
        ({"level": "max"}, (GroupCoder, "encode", spoil_group, 0)),
        ({"level": "max"}, (GroupCoder, "pack_dictionary")),
        ({"method": "lzw"}, (lzw.Dictionary, "encode", scrambled, 0)),
        ({"method": "lzw"}, (lzw.Dictionary, "encode", scrambled, 7)),
    ],
    ids=["zstd", "dictionary", "mixer", "mixed dictionary", "first lzw page", "later lzw page"],
)
def test_a_faulty_site_coder_loses_nothing(options, fault, monkeypatch, caplog, tmp_path):
    folder = generate.write_site(generate.manual(120), tmp_path / "site")
    # Or the trial would take the call that is to fail.
    monkeypatch.setattr("gcomp.codecs.site.trials.loses_to_files_apart", lambda *given: False)
    with monkeypatch.context() as patch:
        inject(patch, *fault)
        gcomp.compress_file(folder, tmp_path / "unverified", verify=False, **options)
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.verify(tmp_path / "unverified")
    inject(monkeypatch, *fault)
    gcomp.compress_file(folder, tmp_path / "archive", **options)
    assert ["verification failed" in text for text in warnings_in(caplog)] == [True]
    gcomp.verify(tmp_path / "archive")
    with gcomp.open(tmp_path / "archive") as site:
        assert {name: site.read(name) for name in site.names()} == {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in folder.rglob("*")
            if path.is_file()
        }
        assert site.cursor().visit(site.root) == (folder / site.root).read_bytes()


def test_a_faulty_list_of_files_gives_no_archive(monkeypatch, tmp_path):
    folder = generate.write_site(generate.manual(3), tmp_path / "site")
    inject(monkeypatch, index.Index, "pack")
    with pytest.raises(gcomp.GcompError, match="verification failed"):
        gcomp.compress_file(folder, tmp_path / "archive")
    assert os.listdir(tmp_path) == ["site"]


@pytest.mark.parametrize(
    ("codec", "coder"), [("cpd", (tiles, "build_slab")), ("splz", (patches, "build_region"))]
)
def test_a_faulty_index_is_neither_published_nor_resumed(codec, coder, monkeypatch, tmp_path):
    inject(monkeypatch, *coder, lambda built: (scrambled(built[0]), built[1]))
    for target in (tmp_path / "index", io.BytesIO()):
        with pytest.raises(gcomp.GcompError, match="verification failed"):
            gcomp.index(generate.roads(200), target, codec)
    assert not os.listdir(tmp_path)


INDEXES = [
    ("cpd", "tiles", SLAB),
    ("cpd", "src", ROWS),
    ("cpd", "mrc", ROWS),
    ("splz", "patches", REGION),
    ("splz", "lz", REGION),
]


def with_last_section(archive, kind, change):
    header, sections, original = take_apart(archive)
    last = max(number for number, section in enumerate(sections) if section.kind == kind)
    sections[last] = sections[last]._replace(data=change(sections[last].data))
    return put_together(header, sections, original)


@pytest.mark.parametrize(("codec", "method", "kind"), INDEXES)
def test_verify_finds_a_zeroed_index_wherever_it_is_read_from(codec, method, kind, cli):
    sound = gcomp.compress(generate.roads(200), codec, method=method)
    zeroed = with_last_section(sound, kind, lambda data: bytes(len(data)))
    Path("a").write_bytes(sound + gcomp.compress(b"text"))
    assert cli("verify", "a").returncode == 0
    gcomp.verify(sound * 2)
    Path("a").write_bytes(gcomp.compress(b"text") + zeroed)
    for place in (zeroed, sound + zeroed, "a"):
        with pytest.raises(gcomp.CorruptArchiveError):
            gcomp.verify(place)
    assert gcomp.decompress(zeroed) == generate.roads(200)


@pytest.mark.parametrize(("codec", "method", "kind"), [*INDEXES, ("splz", "patches", HIERARCHY)])
def test_verify_finds_a_well_formed_index_of_other_weights(codec, method, kind):
    def archive_of(weights):
        arcs = [(node, (node + step) % 30) for node in range(30) for step in (1, 7, 29)]
        lines = (b"%d,%d,%d\n" % (*arc, weights.randint(1, 99)) for arc in arcs)
        order = {"order": "input"} if codec == "cpd" else {}
        return gcomp.compress(b"from,to,weight\n" + b"".join(lines), codec, method=method, **order)

    header, sections, original = take_apart(archive_of(random.Random(1)))
    _, others, _ = take_apart(archive_of(random.Random(2)))
    # The order and the groups go with the runs and the trees.
    taken = {kind} if (codec, kind) == ("splz", HIERARCHY) else {kind, ORDER, GROUPS}
    mixed = [one for one in sections if one.kind not in taken] + [one for one in others if one.kind in taken]
    with pytest.raises(gcomp.CorruptArchiveError, match="Dijkstra"):
        gcomp.verify(put_together(header, mixed, original))


def test_moves_round_a_cycle_of_zeros_are_no_tree():
    tails, heads = np.array([0, 1, 2], np.uint32), np.array([1, 2, 1], np.uint32)
    dijkstra = Dijkstra(by_tail(3, tails, heads, np.array([5, 0, 0])))
    dijkstra.check_tree(0, np.array([-1, 0, 1]), dijkstra.distances(0))
    with pytest.raises(gcomp.CorruptArchiveError):
        dijkstra.check_tree(0, np.array([-1, 2, 1]), dijkstra.distances(0))


@pytest.mark.parametrize("codec", ["cpd", "splz"])
@pytest.mark.parametrize(
    "weights",
    [
        (0, 1, 2),
        (0, 2**45 + 1, 2**46 + 3),
        (2**54 + 1, 3),
        (0.0, 0.1, 0.2, 0.3),
        (1 / 3, 2e5 / 7),
        (1e-200, 1e200, 0),
    ],
)
def test_awkward_weights_raise_no_false_alarm(codec, weights):
    chance = random.Random(repr(weights))
    lines = (f"{chance.randrange(60)},{chance.randrange(60)},{chance.choice(weights)}\n" for _ in range(150))
    data = ("from,to,weight\n" + "".join(lines)).encode()
    gcomp.verify(archive := gcomp.compress(data, codec))
    assert archive == gcomp.compress(data, codec, verify=False)
