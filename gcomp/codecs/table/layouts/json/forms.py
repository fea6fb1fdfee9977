"""Stores a path's cells as several columns, where their parts are easier to predict than the whole."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Texts, blanks, texts_at
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.shapes import Outline, Shapes, ShapeTable
from gcomp.codecs.table.batch.strings import Strings, edges_of, padded, strings_of
from gcomp.codecs.table.layouts.json import doubles
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32s

_FEWEST_DISTINCT = 64  # a column with fewer values is cheap as it is
_EXAMPLES = 200
_MOST_FORMS = 200  # each takes a search when the file is compressed
_MOST_CUTS, _LONGEST_AFFIX = 16, 200
_LONG_DOUBLE = re.compile(rb"-?\d+\.\d*(?:00000|99999)\d{1,4}")
_LONG_SHARE, _FITTING_SHARE = (
    0.1,
    0.9,
)  # of a column's numbers: those with long tails, and those that must fit
# MongoDB's ids, which hold a time, a machine and a counter; and UUIDs.
_IDS = (
    (re.compile(rb'"[0-9a-f]{24}"'), (1, 9, 19, 25)),
    (re.compile(rb'"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"'), (1, 9, 14, 19, 24, 25, 37)),
)
_PREFIX, _SUFFIX = re.compile(rb".*[^0-9A-Za-z]", re.DOTALL), re.compile(rb"[^0-9A-Za-z].*", re.DOTALL)
_SHARED_CORES = 0.5  # the share of examples that two columns must have in common to lose their affixes
_TOKENS = "tokens"


class Form(NamedTuple):
    """Cells are cut at offsets, or after a prefix and before a suffix; or else they are long doubles."""

    path: bytes = b""
    cuts: tuple[int, ...] = ()
    prefix: bytes = b""
    suffix: bytes = b""
    decimals: int = 0
    digits: int = doubles.SHORTEST

    @property
    def is_double(self) -> bool:
        return not (self.cuts or self.prefix)

    @property
    def keys(self) -> list[bytes]:
        count = 2 if self.is_double else len(self.cuts) + 1 if self.cuts else 3
        return [self.path, *(b"%s part %d" % (self.path, part) for part in range(2, count + 1))]

    @property
    def is_possible(self) -> bool:
        return (
            0 <= self.decimals <= doubles.MOST_DECIMALS
            and 0 <= self.digits <= doubles.MOST_DIGITS
            and len(self.cuts) <= _MOST_CUTS
            and all(0 <= low < high <= _LONGEST_AFFIX for low, high in pairwise((0, *self.cuts)))
            and max(len(self.prefix), len(self.suffix)) <= _LONGEST_AFFIX
        )


def choose_forms(batch: Batch) -> tuple[Form, ...]:
    forms, framed = list[Form](), list[tuple[Form, set[bytes]]]()
    for index, path in enumerate(batch.keys):
        strings = batch.column(index).as_texts().strings
        if strings.size < _FEWEST_DISTINCT or len(forms) + len(framed) >= _MOST_FORMS:
            continue
        examples = strings.take(np.arange(0, strings.size, strings.size // _EXAMPLES + 1)).listed()
        if form := next(_forms_for(path, examples), None):
            forms.append(form)
        elif (form := _affixes(path, examples)).prefix:
            firsts = strings.take(np.arange(min(strings.size, _EXAMPLES))).listed()
            framed.append((form, {one.removeprefix(form.prefix).removesuffix(form.suffix) for one in firsts}))
    # Without their affixes, an id and the address that holds it are copies of each other.
    for form, cores in framed:
        if any(
            (form.prefix, form.suffix) != (other.prefix, other.suffix)
            and len(cores & theirs) > _SHARED_CORES * len(cores)
            for other, theirs in framed
        ):
            forms.append(form)
    return tuple(forms)


def _forms_for(path: bytes, examples: list[bytes]) -> Iterator[Form]:
    for pattern, cuts in _IDS:
        if sum(map(bool, map(pattern.fullmatch, examples))) > _FITTING_SHARE * len(examples):
            yield Form(path, cuts)
    if sum(map(bool, map(_LONG_DOUBLE.fullmatch, examples))) > _LONG_SHARE * len(examples):
        strings = strings_of(examples)
        fits = {
            way: np.count_nonzero(doubles.measure(strings, *way)[0] != EXCEPTION)
            for way in product(range(doubles.MOST_DECIMALS + 1), (doubles.SHORTEST, 17, 16))
        }
        decimals, digits = max(fits, key=fits.__getitem__)
        if fits[decimals, digits] > _FITTING_SHARE * len(examples):
            yield Form(path, decimals=decimals, digits=digits)


def _affixes(path: bytes, examples: list[bytes]) -> Form:
    """Of the strings among them. Neither ends within a word."""
    strings = [example for example in examples if example.startswith(b'"')] or [b""]
    prefix = _PREFIX.match(_shared_start(strings)[:_LONGEST_AFFIX])
    suffix = _SUFFIX.search(_shared_start([one[::-1] for one in strings])[:_LONGEST_AFFIX][::-1])
    return Form(path, prefix=prefix[0], suffix=suffix[0]) if prefix and suffix else Form(path)


def _shared_start(strings: list[bytes]) -> bytes:
    least, greatest = min(strings), max(strings)
    return least[: next((place for place, byte in enumerate(least) if byte != greatest[place]), len(least))]


def in_parts(tokens: Batch, forms: Sequence[Form]) -> Batch:
    """The batch as it is stored."""
    by_path = {form.path: form for form in forms}
    keys = [by_path[key].keys if key in by_path else [key] for key in tokens.keys]
    owners = [(index, part) for index, own in enumerate(keys) for part in range(len(own))]
    parts: dict[int, list[Column]] = {}

    def load(column: int) -> Column:
        index, part = owners[column]
        if len(keys[index]) == 1:
            return tokens.column(index)
        if index not in parts:
            parts[index] = _take_apart(tokens.column(index).as_texts(), by_path[tokens.keys[index]])
        return parts[index][part]

    outline = tokens.outline
    if len(owners) > len(keys):
        shapes = _widened(outline.shapes, np.array([len(own) for own in keys], np.int32))
        outline = Outline(ShapeTable(shapes, len(owners)), outline.ids)
    stored = Batch(outline, [key for own in keys for key in own], load, tokens.most_bytes)
    stored.derived(_TOKENS, lambda: tokens)
    return stored


def as_tokens(stored: Batch, forms: Sequence[Form]) -> Batch:
    """With each path's whole cells in its own column, and empty ones in those of any other parts."""

    def make() -> Batch:
        firsts = {index: form for form in forms if (index := stored.index_of(form.path)) is not None}
        others = {key for form in firsts.values() for key in form.keys[1:]}

        def load(index: int) -> Column:
            if stored.keys[index] in others:
                return blanks(stored.outline.cell_counts[index])
            return _put_together(stored, firsts[index]) if index in firsts else stored.column(index)

        return Batch(stored.outline, stored.keys, load, stored.most_bytes)

    return stored.derived(_TOKENS, make)


def _widened(shapes: Shapes, widths: Int32s) -> Shapes:
    """With so many slots in place of each column's one."""
    counts = np.append(widths, np.int32(1)).take(shapes.columns)
    edges = edges_of(counts)
    parts = np.arange(edges[-1], dtype=np.int32) - np.repeat(edges[:-1], counts)
    columns = np.repeat(np.append(edges_of(widths)[:-1], np.int32(-1)).take(shapes.columns), counts) + parts
    starts = np.append(np.int32(0), np.repeat(shapes.literals.starts[1:], counts))
    return Shapes(
        shapes.roles, edges.take(shapes.first_slots), Strings(shapes.literals.data, starts), columns
    )


def _take_apart(column: Texts, form: Form) -> list[Column]:
    if form.is_double:
        return doubles.take_apart(column, form.decimals, form.digits)
    data, starts, stops = column.strings.data, column.strings.starts[:-1], column.strings.starts[1:]
    cuts = [np.minimum(starts + np.int32(cut), stops) for cut in form.cuts]
    if not cuts:
        fits = stops - starts >= len(form.prefix) + len(form.suffix)
        for affix, first in ((form.prefix, starts), (form.suffix, stops - len(form.suffix))):
            for offset, byte in enumerate(affix):
                fits &= data.take(first + offset, mode="clip") == byte
        cuts = [starts + fits * np.int32(len(form.prefix)), stops - fits * np.int32(len(form.suffix))]
    return [texts_at(data, low, high).take(column.codes) for low, high in pairwise([starts, *cuts, stops])]


def _put_together(stored: Batch, form: Form) -> Column:
    parts = [stored.column(index) for index in map(stored.index_of, form.keys) if index is not None]
    if len(parts) != len(form.keys) or len({part.size for part in parts}) > 1:
        raise corrupt("a column lacks some of its parts")
    if form.is_double:
        return doubles.put_together(parts[0], parts[1], form.decimals, form.digits)
    texts, count = [part.as_texts() for part in parts], parts[0].size
    starts = edges_of(np.sum([part.strings.lengths.take(part.codes) for part in texts], axis=0))
    joined = joining.join(joining.side_by_side(texts, b"", [b""], np.zeros(count, np.int32)))
    return Texts(Strings(padded(joined), starts), np.arange(count, dtype=np.int32))
