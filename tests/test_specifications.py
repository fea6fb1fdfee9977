"""The decoders that the format's pages spell out in plain Python read what gcomp's encoders write."""

import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from forging import take_apart
from test_docs import examples

import gcomp
from corpora import generate
from gcomp.codecs.bdd import DIAGRAM, EDGES, model, split_parts, unpack_sizes
from gcomp.codecs.bdd.words import _USUAL_TEXT
from gcomp.coding.general import streams
from gcomp.coding.numbers import pack_sequence
from gcomp.coding.text import TextModel
from gcomp.coding.varint import Cursor
from gcomp.registry import find_codec

PAGES = (
    "container/MIXING.md",
    "table/COLUMNS-1.md",
    "table/COLUMNS.md",
    "bdd/MIXING.md",
    "bdd/FORMAT.md",
    "general/FORMAT.md",
)
PRIMER = Path(__file__).parent.parent / "gcomp/coding/general/primer.txt"


@pytest.fixture(scope="module")
def spec():
    names = {"PRIMER": PRIMER.read_bytes()}
    for page in PAGES:
        exec("\n".join(examples(Path(__file__).parent.parent / "codecs" / page, "python")), names)
    return SimpleNamespace(**names)


@pytest.mark.parametrize("is_tabular", [False, True])
def test_text(spec, is_tabular):
    text = generate.trips(40) + generate.stockholm(8)[:900] + random.Random(1).randbytes(200)
    ours, theirs = TextModel(len(text), is_tabular), spec.TextModel(len(text), is_tabular)
    ours.learn(_USUAL_TEXT)
    theirs.learn(spec.USUAL_TEXT)
    assert theirs.decode(ours.encode(text), len(text)) == text


def test_numbers(spec):
    steps = random.Random(1).choices([1, 2, 0, -7, 10**12], [40, 2, 1, 1, 1], k=3000)
    cursor = Cursor(pack_sequence(np.cumsum([0, *steps])))
    assert (cursor.number(), cursor.number()) == (0, 3)
    assert list(spec.read_steps(cursor.string(), len(steps))) == steps


def tangled(nodes):
    chance, levels = random.Random(1), 12
    lines = ["1 1 0 0"]
    for node in range(nodes):
        level, below = levels - 1 - node * levels // nodes, 1 + node - node % (nodes // levels)
        lines.append(
            f"{node + 2} {level} {chance.randint(1, below)} {chance.choice([1, -1]) * chance.randint(1, below)}"
        )
    header = f".ver DDDMP-2.0\n.varinfo 3\n.nnodes {nodes + 1}\n.ids {' '.join(map(str, range(levels)))}\n"
    return f"{header}.rootids -{nodes + 1}\n.nodes\n{chr(10).join(lines)}\n.end\n".encode()


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize(
    "data", [generate.choices(6), tangled(600), next(find_codec("bdd").samples())[0]], ids=len
)
def test_edges(spec, data, width):
    with gcomp.open(gcomp.compress(data, "bdd")) as reader:
        sizes = unpack_sizes(reader._archive.header.parameters)
        edges = split_parts(reader._archive.read(reader._archive.only(DIAGRAM)))[EDGES]
    structure = model.decode(Cursor(edges), sizes.nodes, sizes.levels, sizes.roots)
    decoder = spec.EdgeModel(
        model._encode(structure, width, True, None), sizes.nodes, sizes.levels, width, True
    )
    assert decoder.decode(sizes.roots) == structure.roots.tolist()
    assert [node.level for node in decoder.nodes] == structure.level.tolist()
    assert [node.edges for node in decoder.nodes[2:]] == structure.edges[2:].tolist()


def test_general_streams(spec):
    data = generate.trips(60) * 2 + bytes(70_000) + bytes(range(256))
    made = [
        streams.stored_stream(data),
        streams.zstd_stream(data, 3),
        *(streams.lzma_stream(data, streams.LzmaModel(is_x86=flag), 4) for flag in (False, True)),
        *(streams.sorted_stream(data, [shortest]) for shortest in (0, 32)),
    ]
    assert [stream[0] for stream in made] == [0, 1, 2, 3, 4, 4]
    assert all(spec.read_general(stream, len(data)) == data for stream in made)
    for is_tabular in (False, True):
        assert spec.read_general(streams.mixed_stream(data[:300], is_tabular), 300) == data[:300]
    assert spec.read_general(streams.primed_stream(data[:300]), 300) == data[:300]


def test_a_sorted_stream_with_several_stretches(spec):
    chance = random.Random(1)
    data = b"".join(bytes([chance.randrange(5)]) * chance.randrange(4000) for _ in range(150))
    assert len(data) > 270_000 and spec.read_general(streams.sorted_stream(data, [0]), len(data)) == data


def test_general_sections(spec):
    data, options = list(find_codec("general").samples())[1]
    sections = take_apart(gcomp.compress(data, "general", **options))[1]
    assert {section.kind for section in sections} == {1, 2}
    assert spec.read_general_sections(sections) == data
