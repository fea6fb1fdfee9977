import random

import networkx as nx
import pytest

import gcomp
from corpora import generate
from gcomp.codecs.site import lzw
from gcomp.codecs.site.index import FILE, FOLDER, LINK, Entry
from gcomp.codecs.site.links import links_of
from gcomp.codecs.site.paths import Paths

ALPHA, BETA = b"\0", b"\1"


def codes_in(packed, count):
    return [int.from_bytes(packed, "little") >> 9 * index & 511 for index in range(count)]


def phrases_of(dictionary):
    size = dictionary.end_of_adapt[-1]
    return list(
        zip(dictionary.table.parent[:size].tolist(), dictionary.table.suffix[:size].tolist(), strict=True)
    )


def test_figure_2_of_the_paper():
    text = ALPHA + ALPHA + BETA + ALPHA + ALPHA + BETA
    encoder, decoder = lzw.Dictionary(3, alphabet=2), lzw.Dictionary(3, alphabet=2)
    packed = encoder.encode(text, 1)
    assert codes_in(packed, 5) == [0, 0, 1, 2, 1]
    assert decoder.decode(packed, len(text), 1) == text
    assert phrases_of(encoder) == phrases_of(decoder) == [(-1, 0), (-1, 1), (0, 0), (0, 1), (1, 0), (2, 1)]


def random_site(seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(40, rng.choice([0.01, 0.03, 0.1]), seed, directed=True)
    graph.add_edges_from((rng.randrange(max(node - 3, 0), node), node) for node in range(1, 36))
    for node in graph:
        graph.nodes[node]["data"] = bytes(rng.choices(b"aab", k=rng.choice([0, 1, 30, 3000])))
    return graph


@pytest.mark.parametrize("bits", [9, 12, 16])
@pytest.mark.parametrize("seed", range(5))
def test_random_walks_decode_only_the_nodes_on_them(seed, bits, monkeypatch):
    graph, rng, decoded = random_site(seed), random.Random(seed), []
    site = gcomp.open(gcomp.compress(graph, method="lzw", bits=bits, root=0))
    assert [site.read(node) for node in site.names()] == [data for _, data in graph.nodes(data="data")]
    decode = lzw.Dictionary.decode
    monkeypatch.setattr(lzw.Dictionary, "decode", lambda *arguments: decoded.append(1) or decode(*arguments))
    cursor, node = site.cursor(), site.root
    for step in range(300):
        assert cursor.visit(node) == graph.nodes[node]["data"]
        assert len(decoded) == step + 1
        assert site.links(node) == list(graph[node])
        node = rng.choice(site.links(node) or [0])


def test_a_cursor_cannot_jump_past_a_dominator():
    graph = nx.path_graph("abc", nx.DiGraph)
    nx.set_node_attributes(graph, b"the same words " * 50, "data")
    archive = gcomp.compress(graph, method="lzw")
    cursor = gcomp.open(archive).cursor()
    cursor.visit("a")
    with pytest.raises(gcomp.BadInputError, match="no link leads to 'c'"):
        cursor.visit("c")
    assert gcomp.info(archive)["parts"]["pages"] < 0.7 * 3 * len(
        lzw.Dictionary(16).encode(graph.nodes["a"]["data"], 1)
    )


def test_a_graph_under_the_default_method():
    graph = nx.relabel_nodes(random_site(1), lambda node: (node, "page"))
    with gcomp.open(gcomp.compress(graph)) as site:
        assert {name: site.read(name) for name in site.names()} == dict(graph.nodes(data="data"))
    with pytest.raises(gcomp.BadInputError, match="node 0 has no bytes"):
        gcomp.compress(nx.path_graph(2))


def test_the_entry_page_is_guessed(tmp_path):
    files = dict.fromkeys(("a.html", "b.html"), b"<a href=tool.html>") | {
        "tool.html": b"<a href=a.html><a href=b.html>"
    }
    folder = generate.write_site(files, tmp_path / "site")
    assert gcomp.open(gcomp.compress(folder, method="lzw")).root == "tool.html"
    assert gcomp.open(gcomp.compress(folder, method="lzw", root="b.html")).root == "b.html"


NAMES = [
    b"index.html",
    b"docs/index.html",
    b"docs/a b.html",
    "docs/é.html".encode(),
    b"docs/\xe9x.html",
    b"docs/q&a.html",
]
PATHS = Paths(
    [
        *(Entry(name, FILE, 0, 0) for name in NAMES),
        Entry(b"", FOLDER, 0, 0),
        Entry(b"docs", FOLDER, 0, 0),
        Entry(b"d", LINK, 0, 0, b"docs"),
    ]
)


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        (b"<A HREF = 'a%20b.html?x=1#top'>", b"docs/a b.html"),
        (b'<a href="q&amp;a.html">', b"docs/q&a.html"),
        (b'<a href="&eacute;.html">', "docs/é.html".encode()),
        (b'<meta charset="iso-8859-1"><a href="\xe9.html">', "docs/é.html".encode()),
        (b'<meta charset="iso-8859-1"><a href="\xe9x.html">', b"docs/\xe9x.html"),
        ('<a href="é.html">'.encode("utf-16"), "docs/é.html".encode()),
        (b'<base href="/"><a href="index.html">', b"index.html"),
        (b'<a href="..">', b"index.html"),
        (b'<a href="../../../docs">', b"docs/index.html"),
        (b'<iframe src="/d/">', b"docs/index.html"),
        (b'<meta http-equiv="Refresh" content="0; URL=\'../\'">', b"index.html"),
        (b'<!-- <a href="index.html"> --><script>"<a href=index.html>"</script><a href="http://[">', None),
        (
            b'<a href="https://example.org/index.html"><a href="mailto:x"><a href="gone.html"><a href="#top">',
            None,
        ),
    ],
)
def test_links(page, expected):
    assert links_of(b"docs/page.html", page, PATHS) == ([expected] if expected else [])


def test_markdown_links():
    page = b"[up](../index.html#top) and [this][ref]\n\n    [code](q&a.html)\n\n[ref]: <a b.html>\n"
    assert links_of(b"docs/notes.md", page, PATHS) == [b"index.html", b"docs/a b.html"]
