"""Finding links and dominators: against other implementations, and on pages that make those quadratic."""

import random
import subprocess
import sys

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from selectolax.lexbor import LexborHTMLParser

from gcomp.codecs.site.dominators import immediate_dominators
from gcomp.codecs.site.index import FILE, Entry
from gcomp.codecs.site.links import links_of
from gcomp.codecs.site.markup import start_tags
from gcomp.codecs.site.paths import Paths

FRAGMENTS = [
    *("<img ", "<IMG/", "<img src=", "<img src='a'", " SRC = ", "src", "alt=", "=", '"', "'", ">", " ", "\n"),
    *("<", "</", "</p ", "<div>", "<!--", "-->", "--!>", "<!", "<?", "x", "&amp;", "&amp", "&#65", "&#x80;"),
    *("&copy", "&nothing;", "<style>", "</style>", "<textarea>", "</TEXTAREA ", "<script>", "</script>"),
]


@given(st.randoms(use_true_random=True))
def test_tags_are_those_that_a_browser_sees(chance):
    for _ in range(30):
        page = "".join(chance.choices(FRAGMENTS, k=14))
        # In a script, a comment can hide the closing tag. The scanner does without that rule.
        page = page.replace("<script>", "", page.count("<script>") if "<!--" in page else 0)
        ours = [attributes.get("src") for tag, attributes in start_tags(page) if tag == "img"]
        theirs = [image.attributes.get("src") for image in LexborHTMLParser(page).css("img")]
        assert list(filter(None, ours)) == list(filter(None, theirs)), page


def test_a_link_with_a_query_finds_its_mirrored_file():
    paths = Paths(Entry(name, FILE, 0, 0) for name in (b"s.css", b"s.css?ver=5&x=1"))
    page = b'<p><link href="s.css?ver=5&amp;x=1"><link href="s.css?ver=6">'
    assert links_of(b"about", page, paths) == [b"s.css?ver=5&x=1", b"s.css"]


@pytest.mark.parametrize("seed", range(40))
def test_dominators_are_those_of_networkx(seed):
    graph = networkx.gnm_random_graph(40, random.Random(seed).randrange(40, 120), seed, directed=True)
    expected = {node: above for node, above in networkx.immediate_dominators(graph, 0).items() if node}
    assert immediate_dominators({node: list(graph[node]) for node in graph}, 0) == expected


# Each takes about a second at most. Quadratic work would take many minutes, far beyond the timeout.
HARD_PAGES = """
from gcomp.codecs.site.dominators import immediate_dominators
from gcomp.codecs.site.index import FILE, LINK, Entry
from gcomp.codecs.site.links import links_of
from gcomp.codecs.site.paths import Paths

paths, n = Paths([Entry(b"to", FILE, 0, 0), Entry(b"a/link", LINK, 0, 0, b"x")]), 400_000
for page in [
    b"<div>" * n,
    b"<b " + b" ".join(b"a%d=1" % number for number in range(n // 2)) + b">",
    b"<a " * n,
    b"<a b='" * n,
    b"<!-- >" * n,
    b"<script></scrip" * n,
    b"<a href" + b" " * n + b">",
    b"<a href='&#" + b"9" * n + b"'>",
    b"<a href='" + b"a/" * n + b"'>",
    b"<meta http-equiv=refresh content='" + b" " * n + b"'>",
    b"<base href=" + b"a/" * n + b">" + b"".join(b"<a href=%d>" % number for number in range(n // 20)),
    b"<meta charset=punycode>-" + b"a9" * n,
]:
    assert links_of(b"a.html", b"<a href=http://site.invalid/to>" + page, paths) == [b"to"], page[:40]
for page in [
    b"> ```\\na\\n" * (n // 40),
    b"a <!--" * n,
    b"[" * n,
    b"[a]: " + b"b" * n + b"\\n\\n" + b"[a]\\n\\n" * (n // 100),
]:
    assert links_of(b"a.md", b"[link](to)\\n\\n" + page, paths) == [b"to"], page[:40]
chain = {page: [page + 1, -1] for page in range(n // 4)} | {n // 4: [], -1: []}
assert immediate_dominators(chain, 0) == {page + 1: page for page in range(n // 4)} | {-1: 0}
"""


def test_no_page_takes_quadratic_time():
    subprocess.run([sys.executable, "-c", HARD_PAGES], check=True, timeout=120)
