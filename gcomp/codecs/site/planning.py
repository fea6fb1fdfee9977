"""Decides which contents share a group, and in which order: by similarity, or by the paper's dominator tree."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import zstandard

from gcomp.codecs.site import trials
from gcomp.codecs.site.index import FILE, LZW, MAX_GROUP_BYTES, MIXED, SOLID, STORED, ZSTD
from gcomp.codecs.site.inputs import Site
from gcomp.codecs.site.members import SOLID_BYTES
from gcomp.codecs.site.paths import Paths
from gcomp.codecs.site.survey import PIECE_BYTES, Content, read_again, survey
from gcomp.errors import BadInputError
from gcomp.options import suggest
from gcomp.pipeline.job import Job

_SAMPLE_BYTES = 24 << 20
_STORED_GROUP_BYTES = 1 << 16
_LEAST_PAGE_SHARE = 0.25  # of the bytes of a folder that is likely to be browsed or served
_LARGER_DICTIONARY_GAIN = 0.995  # it takes longer to load, so it must save this much


class _Shape(NamedTuple):
    kind: int
    strength: int
    chain_bytes: int  # bounds a page's ancestors, and so the time to read it
    dictionary_share: int  # of the pages' bytes, as a divisor
    largest_dictionary: int


_SHAPES = {
    "fast": _Shape(ZSTD, 6, 128 << 10, 40, 256 << 10),
    "default": _Shape(ZSTD, 19, 128 << 10, 10, 1 << 20),
    "max": _Shape(MIXED, 19, 32 << 10, 8, 1 << 20),
}


class Batch(NamedTuple):
    """Contents that make one group, or one content that is long enough to make several."""

    kind: int
    contents: list[Content]
    depth: int = 0


class Plan(NamedTuple):
    batches: list[Batch]
    dictionary: bytes
    kind: int
    strength: int


def distinct_contents(site: Site) -> list[Content]:
    """The site's contents, with a sketch of each that may share a group."""
    from gcomp.codecs.site.similarity import sketch

    distinct: dict[bytes, Content] = {}
    for content, first in survey(site):
        if content.digest in distinct:
            distinct[content.digest].files += content.files
            continue
        distinct[content.digest] = content
        if content.is_compressible and content.size <= PIECE_BYTES:
            content.notes = sketch(first, len(site.entries))
    return list(distinct.values())


def plan_chains(site: Site, contents: list[Content], job: Job, may_be_solid: bool) -> Plan:
    """Chains, which are quick to read; or, if trials show that they cost too much room, solid groups."""
    shape = _SHAPES[job.level]
    texts = [content for content in contents if content.notes is not None]
    others = [content for content in contents if content.notes is None]
    batches = _chained(
        [text for text in texts if text.size <= shape.chain_bytes], shape.kind, shape.chain_bytes
    )
    batches += [Batch(shape.kind, [text]) for text in texts if text.size > shape.chain_bytes]
    plain = list(_plain_batches(others, SOLID if may_be_solid else ZSTD))
    dictionary = _train(site, texts, shape) if len(batches) + len(plain) > 1 else b""
    if texts and may_be_solid:
        sample = _sample(site, batches)
        is_losing = False
        if shape.kind == ZSTD:
            size = trials.trial_size(sample, dictionary, job)
            larger = dictionary and _train(site, texts, shape, growth=2)
            if (
                larger
                and (smaller := trials.trial_size(sample, larger, job)) < _LARGER_DICTIONARY_GAIN * size
            ):
                dictionary, size = larger, smaller
            is_losing = len(batches) > 1 and trials.loses_to_solid(
                sample, dictionary, size, shape.strength, job
            )
        if is_losing or trials.loses_to_files_apart(
            sample, dictionary, shape.kind, shape.strength, job.level
        ):
            batches, dictionary = solid_batches(site, texts), b""
    return Plan(batches + plain, dictionary, shape.kind, shape.strength)


def solid_batches(site: Site, texts: list[Content]) -> list[Batch]:
    """Groups for the general coder. Files that have little in common get one each."""
    groups = _chained(texts, SOLID, SOLID_BYTES) if texts else []
    return [Batch(SOLID, part) for group in groups for part in _parted(site, group.contents)]


def _parted(site: Site, contents: list[Content]) -> list[list[Content]]:
    """The longer files leave first, since one of them can hide what many short ones gain together."""
    read = {one.digest: b"".join(read_again(site, one)) for one in contents}
    apart = []
    while len(contents) > 1 and not trials.gain_together([read[one.digest] for one in contents]):
        longest = max(one.size for one in contents)
        apart += [[one] for one in contents if 2 * one.size >= longest]
        contents = [one for one in contents if 2 * one.size < longest]
    return [contents, *apart] if contents else apart


def _chained(pages: list[Content], kind: int, limit: int) -> list[Batch]:
    from gcomp.codecs.site.similarity import chains

    groups = chains([page.notes for page in pages], [page.size for page in pages], limit)
    return [Batch(kind, [pages[index] for index in group]) for group in groups]


def _sample(site: Site, batches: list[Batch]) -> trials.Sample:
    contents = [content for batch in batches for content in batch.contents]
    total, pages = sum(one.size for one in contents), sum(one.size for one in contents if one.is_page)
    chosen = batches[:: total // trials.SAMPLE_BYTES + 1]
    read = {one.files[0].name: b"".join(read_again(site, one)) for batch in chosen for one in batch.contents}
    return trials.Sample(
        [[read[one.files[0].name] for one in batch.contents] for batch in chosen],
        b"".join(read[name] for name in sorted(read)),
        sum(map(len, read.values())) / max(total, 1),
        pages >= _LEAST_PAGE_SHARE * total,
    )


def _plain_batches(contents: list[Content], kind: int) -> Iterator[Batch]:
    stored: list[Content] = []
    size = 0
    for content in contents:
        if content.is_compressible:
            yield Batch(kind, [content])
            continue
        if stored and size + content.size > _STORED_GROUP_BYTES:
            yield Batch(STORED, stored)
            stored, size = [], 0
        stored.append(content)
        size += content.size
    if stored:
        yield Batch(STORED, stored)


def _train(site: Site, texts: list[Content], shape: _Shape, growth: int = 1) -> bytes:
    total = sum(text.size for text in texts)
    pages = (b"".join(read_again(site, text)) for text in texts[:: total // _SAMPLE_BYTES + 1])
    samples: list[Any] = [
        page[start : start + (1 << 15)] for page in pages for start in range(0, len(page), 1 << 15)
    ]
    size = growth * min(total // shape.dictionary_share, shape.largest_dictionary)
    with suppress(zstandard.ZstdError):  # too little to learn from
        trained = zstandard.train_dictionary(
            size, samples, k=1024, d=8, f=22, split_point=1.0, steps=1, level=1
        )
        # Only the content is used, after a head of entropy tables.
        return trained.as_bytes()[160:]
    return b""


def plan_dominators(site: Site, root: bytes | None) -> Plan:
    from gcomp.codecs.site.dominators import immediate_dominators
    from gcomp.codecs.site.links import links_of

    paths = Paths(site.entries)
    graph: dict[bytes, list[bytes]] = {}
    contents = {}
    for position, (content, first) in enumerate(survey(site)):
        name = content.files[0].name
        contents[name] = content
        listed = site.extras.get("links")
        links = (
            [site.entries[other].name for other in listed[position]]
            if listed
            else links_of(name, first, paths)
        )
        graph[name] = list(dict.fromkeys(links))
        for link in links:
            graph.setdefault(link, [])
    if not contents:
        return Plan([], b"", LZW, 19)
    root = root if root is not None else _most_linked(graph)
    site.extras["root"] = [entry.name for entry in site.entries].index(root)
    dominator = immediate_dominators(graph, root)
    children: dict[bytes, list[bytes]] = {name: [] for name in contents}
    for name in contents:
        # A page that no path reaches has the entry page as its only context.
        if name != root:
            children[dominator.get(name, root)].append(name)
    return Plan(_preorder(root, children, contents), b"", LZW, 19)


def _preorder(
    root: bytes, children: Mapping[bytes, list[bytes]], contents: Mapping[bytes, Content]
) -> list[Batch]:
    batches = []
    assets: dict[Any, Content] = {}
    # Each level of the stack is a set of siblings. Equal siblings have equal codes, and become one node.
    stack = [([root], 1)]
    while stack:
        names, depth = stack.pop()
        content = contents[names[0]]
        content.files = [contents[name].files[0] for name in names]
        below = [child for name in names for child in children[name]]
        if content.size > MAX_GROUP_BYTES or not (content.is_compressible or below):
            if assets.setdefault(content.digest, content) is not content:
                assets[content.digest].files += content.files
        else:
            batches.append(Batch(LZW, [content], depth))
            depth += 1
        alike: dict[bytes, list[bytes]] = {}
        for name in below:
            alike.setdefault(contents[name].digest, []).append(name)
        stack += [(siblings, depth) for siblings in reversed(alike.values())]
    return [*batches, *_plain_batches(list(assets.values()), ZSTD)]


def _most_linked(graph: Mapping[bytes, list[bytes]]) -> bytes:
    """With no index page, the entry is the page that most others link to, and that links on."""
    linked = Counter(link for links in graph.values() for link in links)
    return max(graph, key=lambda name: linked[name] + len(graph[name]) if graph[name] else 0)


def find_root(site: Site, given: Any) -> bytes | None:
    """The entry page that was given, or else the top folder's index page."""
    paths = Paths(site.entries)
    if given is None:
        entry = (
            paths.page_at(b"")
            if site.root is None
            else paths.by_name.get(str(site.root).encode(errors="backslashreplace"))
        )
        return entry.name if entry else None
    entry = paths.page_at(str(given).encode(errors="surrogateescape"))
    if entry is None:
        names = (entry.name.decode(errors="replace") for entry in site.entries if entry.kind == FILE)
        raise BadInputError(f"the root {given!r} is not among the files; {suggest(given, names)}")
    return entry.name
