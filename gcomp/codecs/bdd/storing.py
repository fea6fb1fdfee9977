"""A `Listing` as the sections of an archive. codecs/bdd/FORMAT.md specifies them."""

from collections.abc import Iterator, Mapping

import numpy as np

from gcomp.codecs.bdd import EDGES, HEADER, NUMBERING, PATCHES, Sizes, model, tree, words
from gcomp.codecs.bdd.formats import binary, headers, libbdd, sapporo
from gcomp.codecs.bdd.formats.kinds import BUDDY, DDDMP, DDDMP_BINARY, FORMATS, LIBBDD_FORMATS, SAPPORO, ZDD
from gcomp.codecs.bdd.formats.listing import MAX_CHUNK_BYTES, Listing
from gcomp.codecs.bdd.numbering import pack_numbering, unpack_numbering
from gcomp.codecs.bdd.structure import MAX_LEVELS, MAX_NODES, SLOTS
from gcomp.coding.chained import expand_after
from gcomp.coding.numbers import pack_sequence, unpack_sequence
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import BadInputError, corrupt

_METHODS = {"mixing": model, "tree": tree}
_ENDINGS = (b"\n", b"\r\n")


def sizes_of(listing: Listing, is_exact: bool) -> Sizes:
    structure = listing.structure
    return Sizes(
        FORMATS.index(listing.format), is_exact, len(structure.level), structure.levels, len(structure.roots)
    )


def pack_listing(listing: Listing, method: str, level: str) -> list[bytes]:
    """The parts in the order of HEADER, NUMBERING, PATCHES and EDGES."""
    structure, order = listing.structure, listing.order
    has_line = np.zeros(len(structure.level), np.bool_)
    has_line[order] = True
    line = np.zeros(len(has_line), np.int64)
    line[order] = np.arange(1, len(order) + 1)
    numbering = pack_numbering(structure, has_line, line, None) + pack_numbering(
        structure, has_line, listing.ids, order
    )
    patches = b"".join(pack_numbers(index) + pack_string(patch) for index, patch in listing.patches.items())
    slots = int(has_line[:SLOTS].sum())
    return [_pack_header(listing, slots), numbering, patches, _METHODS[method].encode(structure, level)]


def unpack_listing(sizes: Sizes, method: str, parts: Mapping[int, memoryview]) -> Listing:
    if (
        not SLOTS <= sizes.nodes <= MAX_NODES
        or sizes.levels > min(sizes.nodes, MAX_LEVELS)
        or sizes.roots > MAX_NODES
    ):
        raise corrupt("the diagram's size is impossible")
    structure = _METHODS[method].decode(Cursor(parts[EDGES]), sizes.nodes, sizes.levels, sizes.roots)
    cursor = Cursor(parts[HEADER])
    format = FORMATS[sizes.format]
    flags, hidden_roots = cursor.number(16 * binary.DIALECTS - 1), cursor.number(sizes.roots)
    variables = unpack_sequence(cursor, sizes.levels)
    has_line = np.arange(sizes.nodes) >= SLOTS
    has_line[: min(flags & 3, SLOTS)] = True
    numbering = Cursor(parts[NUMBERING])
    order = np.flatnonzero(has_line).astype(np.int32)
    order = order[np.argsort(unpack_numbering(numbering, structure, has_line, None)[order], kind="stable")]
    ids = unpack_numbering(numbering, structure, has_line, order)
    if (
        ids.min() < 0
        or variables.min(initial=0) < 0
        or variables.max(initial=0) >= MAX_LEVELS
        or (np.diff(variables) < 1).any()
    ):
        raise corrupt("an id or a variable is impossible")
    listing = Listing(
        format,
        structure,
        hidden_roots,
        variables,
        [],
        order,
        ids,
        b"",
        b"",
        _ENDINGS[flags >> 2 & 1],
        flags >> 4,
    )
    try:
        _unpack_header(cursor, listing, is_plain=bool(flags & 8))
    except (BadInputError, IndexError) as error:
        raise corrupt("the header does not fit the diagram") from error
    if format != DDDMP_BINARY and len(listing.labels) != sizes.levels + len(listing.terminals):
        raise corrupt("the labels do not fit the diagram")
    if format.version > 1 and len(listing.terminals):
        raise corrupt("a terminal has a line in a format that gives it none")
    cursor = Cursor(parts[PATCHES])
    while cursor.position < len(parts[PATCHES]):
        index = cursor.number()
        listing.patches[index] = cursor.string()
    return listing


def file_of(listing: Listing) -> Iterator[bytes]:
    for index, chunk in enumerate(listing.chunks()):
        yield (
            expand_after(chunk, listing.patches[index], MAX_CHUNK_BYTES)
            if index in listing.patches
            else chunk
        )


def _header_numbers(listing: Listing) -> list[int]:
    """What a plain header says that the diagram does not: BuDDy's levels, or the number of variables."""
    if listing.format in LIBBDD_FORMATS:
        return [libbdd.count_variables(listing.format, listing.header)]
    if listing.format == SAPPORO:
        return [sapporo.counts_in(listing.header).variables]
    return headers.buddy_levels(listing.header) if listing.format == BUDDY else []


def _plain_parts(listing: Listing, numbers: list[int]) -> tuple[bytes, bytes] | None:
    """The header and footer as the format's own library writes them, which need no text to be stored."""
    roots = listing.structure.roots[listing.hidden_roots :]
    if listing.format in LIBBDD_FORMATS:
        return libbdd.header_of(listing.format, numbers[0], has_true=bool(roots.any())), b""
    if listing.format == SAPPORO:
        return sapporo.header_of(
            sapporo.Counts(numbers[0], len(roots), len(listing.order)), listing.ending
        ), b""
    if listing.format == BUDDY:
        return headers.buddy_header(len(listing.order), numbers, listing.ending), b""
    return (b"", b"." + listing.ending) if listing.format == ZDD else None


def _pack_header(listing: Listing, slots: int) -> bytes:
    given = _header_numbers(listing)
    is_plain = listing.ending in _ENDINGS and _plain_parts(listing, given) == (
        listing.header,
        listing.footer,
    )
    flags = slots | (listing.ending == b"\r\n") << 2 | is_plain << 3 | listing.dialect << 4
    packed = pack_numbers(flags, listing.hidden_roots) + pack_sequence(listing.variables)
    if is_plain:
        return packed + pack_numbers(len(given)) + pack_sequence(np.array(given, np.int64))
    skeleton, lists = words.take_lists(listing.header)
    labels = listing.labels if listing.format == DDDMP else []
    # A level's label ends with its number. What stands before that is most often a list of the header's.
    numbers = [b"%d" % variable for variable in listing.variables.tolist()]
    extras = [
        label.removesuffix(number).removesuffix(b" ") for label, number in zip(labels, numbers, strict=False)
    ]
    strings = [skeleton, listing.footer, listing.ending]
    return packed + words.pack_words(strings, [*lists, extras if any(extras) else [], labels[len(numbers) :]])


def _unpack_header(cursor: Cursor, listing: Listing, is_plain: bool) -> None:
    extras: list[bytes] = []
    terminals: list[bytes] = []
    if is_plain:
        parts = _plain_parts(listing, unpack_sequence(cursor, cursor.number(MAX_LEVELS)).tolist())
        listing.header, listing.footer = parts or (b"", b"")
    else:
        (skeleton, listing.footer, listing.ending), lists = words.unpack_words(cursor, 3)
        listing.header, extras, terminals = words.put_lists(skeleton, lists[:-2]), lists[-2], lists[-1]
    numbers = listing.variables
    if listing.format == BUDDY:
        numbers = np.argsort(headers.buddy_levels(listing.header))[numbers]
    elif listing.format == SAPPORO:
        numbers = sapporo.counts_in(listing.header).variables - numbers
    listing.labels = [
        b"%s %d" % (extras[level], number) if extras and extras[level] else b"%d" % number
        for level, number in enumerate(numbers.tolist())
    ] + terminals
