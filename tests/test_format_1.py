"""Format 1's golden archives and plans open for good.

format_1.txt names each one, with hashes of the file, of its original and of a query's answer, all taken with the
release that wrote them. No line of it is ever changed or removed.
"""

import hashlib
from pathlib import Path

import pytest

import gcomp
from corpora import generate

CODECS = Path(__file__).parent.parent / "codecs"
LIST = Path(__file__).with_name("format_1.txt")
PINNED = {
    CODECS / codec / "golden" / name: hashes
    for codec, name, *hashes in map(str.split, LIST.read_text().splitlines())
}


def each(suffix):
    paths = [path for path in PINNED if path.suffix == suffix]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parts[-3]}/{path.name}")


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def answer_of(path):
    with gcomp.open(path) as reader:
        if reader.codec == "table":
            answer = reader.num_rows, reader.read(slice(1, 4)), reader.read(slice(-2, None), [0])
        elif reader.codec in ("cpd", "splz"):
            answer = [
                (reader.path(reader.nodes[0], node), reader.distance(reader.nodes[0], node))
                for node in reader.nodes
            ]
        elif reader.codec == "bdd":
            diagram = reader.diagram()
            answer = diagram.names, [diagram.count(root) for root in range(len(diagram.roots))]
        elif reader.codec == "site":
            answer = [(name, reader.read(name)) for name in reader.names()]
        else:
            answer = reader.codec, reader.method
    return repr(answer).encode()


def test_the_list_is_the_releases():
    assert (len(PINNED), digest(LIST.read_text().encode())) == (47, "b91b2cd4466c4f6f")


@each(".gcomp")
def test_an_archive_decodes_and_answers_as_it_did(path):
    archive = path.read_bytes()
    assert [digest(archive), digest(gcomp.decompress(archive)), digest(answer_of(path))] == PINNED[path]
    assert gcomp.info(path)["format_version"] == 1
    gcomp.verify(path)


@each(".plan")
def test_a_plan_still_compresses(path):
    assert [digest(path.read_bytes())] == PINNED[path]
    archive = gcomp.compress(data := generate.trips(300), plan=path)
    assert (gcomp.info(archive)["codec"], gcomp.decompress(archive)) == ("table", data)
