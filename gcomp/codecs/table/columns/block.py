"""A Batch to and from a block of typed columns. codecs/table/COLUMNS.md specifies it."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import accumulate

import numpy as np

from gcomp.caching import lazy_property
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, blanks, look_up_codes
from gcomp.codecs.table.batch.distinct import distinct_numbers
from gcomp.codecs.table.batch.shapes import Outline
from gcomp.codecs.table.columns.coding import decode_column, encode_column
from gcomp.codecs.table.columns.forms import MOST_COLUMNS, Forms, StoredRecipe, pack_form
from gcomp.codecs.table.columns.pool import Pool, encode_pool
from gcomp.codecs.table.columns.predictors import LEFT_CONTEXT, Predictors
from gcomp.codecs.table.columns.recipe import NUMBER, POOLED, Recipe, in_order, pack_recipe
from gcomp.codecs.table.columns.streams import Reader, Text, Writer
from gcomp.codecs.table.columns.symbols import Modelling, decode_symbols, encode_symbols
from gcomp.codecs.table.format import MOST_TEXT_BYTES
from gcomp.codecs.table.levels import Level
from gcomp.coding import general
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

_CELLS_PER_BYTE, _SPARE_CELLS = 4, 1 << 16  # short lines have empty cells, which take no bytes
_MOST_CELLS = 1 << 25
_HEAD_BYTES_PER_COLUMN = 2000
_OPENING_BYTES = 16  # three numbers
_SHAPES, _POOL, _FIRST_COLUMN = range(3)  # streams
_FEWEST_MIXED_BYTES = 200
# A head that is this share of its block, or less, is left to zstd. Every query decodes it, whatever its columns.
_QUICK_HEAD_SHARE = 0.015
# So are texts in a table of several blocks, while that adds about this share or less. LZMA is ten times as slow.
_QUICK_TEXT_SHARE = 0.02
_USUAL_QUICK_LOSS = 0.4  # the share of zstd's size that a stronger coder might have saved


def fits_a_block(batch: Batch) -> bool:
    outline = batch.outline
    most = _most_cells(batch.most_bytes)
    return (
        len(batch.keys) <= MOST_COLUMNS and max(sum(outline.cell_counts), len(outline.shapes.columns)) <= most
    )


def _most_cells(size: int) -> int:
    return min(_CELLS_PER_BYTE * size + _SPARE_CELLS, _MOST_CELLS)


class Draft:
    """A coded block whose texts are still to be compressed."""

    def __init__(self, batch: Batch, recipes: Mapping[bytes, Recipe], level: Level) -> None:
        """Every column of `batch` has a recipe, and its dictionary has only the strings that it uses."""
        outline, self._level, self._size = batch.outline, level, batch.most_bytes
        self._streams = [Writer(level.pcodec_level) for _ in range(_FIRST_COLUMN + len(batch.keys))]
        self._outline = pack_numbers(len(outline.ids)) + pack_form(batch.keys, outline.shapes)
        self._encode_ids(outline)
        indexes = {key: index for index, key in enumerate(batch.keys) if outline.cell_counts[index]}
        numbers = {key for key in indexes if recipes[key].type == NUMBER}
        usable = {index: recipes[key].using_only(indexes, numbers) for key, index in indexes.items()}
        predictors = Predictors(outline, indexes)
        sources = {indexes[key] for recipe in usable.values() for key in recipe.sources}
        for index in in_order(usable, lambda index: map(indexes.__getitem__, usable[index].sources)):
            recipe, column, out = usable[index], batch.column(index), self._streams[_FIRST_COLUMN + index]
            if recipe.type != POOLED:
                recipe, column = encode_column(out, column, recipe, index, predictors, level)
            out.head[:0] = pack_recipe(recipe, index, indexes)
            if index in sources:
                predictors.columns[index] = column
        if members := [index for index, recipe in usable.items() if recipe.type == POOLED]:
            encode_pool(
                self._streams[_POOL], outline, members, [batch.column(index).as_texts() for index in members]
            )

    def _encode_ids(self, outline: Outline) -> None:
        out, modelling = self._streams[_SHAPES], Modelling([LEFT_CONTEXT], True, self._level.mixes_symbols)
        used, codes = distinct_numbers(outline.ids.astype(np.int64))
        out.integers(used[encode_symbols(out, codes, len(used), None, modelling)])

    @lazy_property
    def _texts(self) -> list[Text]:
        return [piece for stream in self._streams for piece in stream.body if isinstance(piece, Text)]

    @property
    def text_bytes(self) -> int:
        """Those of its texts, as they are."""
        return sum(len(text.data) for text in self._texts)

    @lazy_property
    def text_size(self) -> int:
        """About what its texts take, unmixed."""
        heads = b"".join([self._outline, *(stream.head for stream in self._streams)])
        return sum(general.estimate(text.data, self._level.name) for text in [*self._texts, Text(heads)])

    @property
    def size(self) -> int:
        """About that of the block, with nothing mixed."""
        return self.text_size + sum(stream.size - len(stream.head) + 2 for stream in self._streams)

    def pack(self, mixer_bytes: int, is_lone: bool = True) -> bytes:
        """The mixer takes the longest texts that fit in `mixer_bytes` together."""
        coded = sum(stream.size for stream in self._streams)
        spare = _QUICK_TEXT_SHARE * coded if self._level.predictor_price and not is_lone else 0
        left = mixer_bytes - len(self._outline) - sum(len(stream.head) for stream in self._streams)
        mixes_head, left, packed = left >= 0, left if left >= 0 else mixer_bytes, {}
        for text in sorted(self._texts, key=lambda text: -len(text.data)):
            may_mix = len(text.data) <= left
            left -= len(text.data) * may_mix
            quick = general.pack(text.data, "fast") if spare else b""
            if spare and (loss := _USUAL_QUICK_LOSS * len(quick)) <= spare:
                stream, spare = quick, spare - loss
            else:
                stream = general.pack(text.data, self._level.name, may_mix)
            packed[id(text)] = pack_string(stream)
        bodies = [
            b"".join(packed[id(piece)] if isinstance(piece, Text) else piece for piece in stream.body)
            for stream in self._streams
        ]
        sizes = Writer()
        sizes.planes(np.array([len(stream.head) for stream in self._streams]))
        sizes.planes(np.array([len(body) for body in bodies]))
        head = b"".join([self._outline, sizes.head, *(stream.head for stream in self._streams)])
        stored = general.pack(head, "fast")
        if self._level.mixes_symbols or len(stored) > _QUICK_HEAD_SHARE * sum(map(len, bodies)):
            stored = general.pack(head, self._level.name, mixes_head and len(head) > _FEWEST_MIXED_BYTES)
        return b"".join([pack_numbers(self._size, len(head), len(stored)), stored, *bodies])


class Block:
    """A stored block. `read(start, size)` is asked only for the parts of its section that are needed."""

    def __init__(
        self, read: Callable[[int, int], bytes | memoryview], section_size: int, forms: Forms
    ) -> None:
        opening = Cursor(read(0, min(_OPENING_BYTES, section_size)))
        self.size = opening.number(MOST_TEXT_BYTES)
        head_size = opening.number(
            16 * self.size + _HEAD_BYTES_PER_COLUMN * min(MOST_COLUMNS, _most_cells(self.size))
        )
        stored = opening.number(section_size - opening.position)
        head = general.unpack(read(opening.position, stored), head_size)
        stream = Reader(head, None, head_size + self.size)
        self._pieces = stream.number(self.size)
        self.form = forms.take(stream, head, self._pieces, _most_cells(self.size))
        self.keys, self.shapes = self.form.keys, self.form.shapes
        self._head_edges, self.body_edges = (
            list(accumulate(stream.planes(_FIRST_COLUMN + len(self.keys)).tolist(), initial=first))
            for first in (0, opening.position + stored)
        )
        self._heads, self._read = head[stream.head.position :], read
        if (self._head_edges[-1], self.body_edges[-1]) != (len(self._heads), section_size):
            raise corrupt("a block's streams have impossible sizes")

    @lazy_property
    def outline(self) -> Outline:
        stream = self._stream(_SHAPES)
        codes, distinct = decode_symbols(stream, [LEFT_CONTEXT], self._pieces, self._pieces)
        listed = stream.integers(distinct)
        if listed.view(np.uint64).max() >= self.shapes.count:
            raise corrupt("a row has a shape that its block lacks")
        outline = Outline(
            self.shapes, look_up_codes(listed.astype(np.int32), codes) if listed.any() else codes * 0
        )
        if sum(outline.cell_counts) > _most_cells(self.size):
            raise corrupt("a block has more cells than fit in one")
        return outline

    def batch(self, rows: int | None = None) -> Batch:
        """Of at least its first `rows`. Each column is decoded when it is first used."""
        outline = self.outline
        if rows is not None and rows < outline.rows:
            outline = outline.part(0, outline.piece_of_row(rows))
        return Batch(outline, self.keys, _Decoding(self, outline).column, self.size)

    def recipe(self, index: int) -> StoredRecipe:
        return self.form.recipe(index, self._head(_FIRST_COLUMN + index))

    def column_stream(self, index: int, recipe: StoredRecipe) -> Reader:
        """What follows the column's recipe."""
        return self._stream(_FIRST_COLUMN + index, len(recipe.stored))

    def body_sizes(self) -> tuple[int, int, list[int]]:
        """Those of the shapes, the pool, and each column."""
        sizes: list[int] = np.diff(self.body_edges).tolist()
        return sizes[_SHAPES], sizes[_POOL], sizes[_FIRST_COLUMN:]

    @lazy_property
    def pool(self) -> Pool:
        return Pool(self._stream(_POOL), self.outline, self.size)

    def _head(self, number: int) -> bytes:
        return self._heads[self._head_edges[number] : self._head_edges[number + 1]]

    def _stream(self, number: int, skipped: int = 0) -> Reader:
        start, stop = self.body_edges[number : number + 2]
        return Reader(self._head(number)[skipped:], partial(self._read, start, stop - start), self.size)


class _Decoding:
    """The columns of a block's first pieces."""

    def __init__(self, block: Block, outline: Outline) -> None:
        self._block, self._counts = block, outline.cell_counts
        self._predictors = Predictors(outline, block.form.indexes)

    def column(self, wanted: int) -> Column:
        done = self._predictors.columns
        try:
            order = in_order([wanted], self._sources_of, done)
        except ValueError as error:
            raise corrupt(str(error)) from error
        for index in order:
            done[index] = self._decode(index)
        return done[wanted]

    def _sources_of(self, index: int) -> list[int]:
        return self._block.recipe(index).sources if self._counts[index] else []

    def _decode(self, index: int) -> Column:
        block, count = self._block, self._counts[index]
        if not count:
            return blanks(0)
        stored = block.recipe(index)
        if stored.recipe.type == POOLED:
            return block.pool.column(index, count)
        rows = block.outline.cell_counts[index]
        return decode_column(
            block.column_stream(index, stored), stored.recipe, index, self._predictors, rows, count
        )
