"""The decoders that COLUMNS.md spells out in plain Python read what the column coders write."""

import itertools

import numpy as np
import pytest
from test_specifications import spec  # noqa: F401

from gcomp.codecs.table.columns import counted, mixed, packed
from gcomp.codecs.table.columns.predictors import LEFT_CONTEXT, Context
from gcomp.codecs.table.columns.recipe import ABOVE, LEFT
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.coding.varint import Cursor
from gcomp.errors import CorruptArchiveError

CELLS, KINDS = 1200, 7
UPPER = np.where(np.arange(CELLS) < 5, np.arange(CELLS) - 1, np.arange(CELLS) - 5).astype(np.int32)


def symbols_and_contexts(keys, spread=12, step=1, stays=0.0):
    generator = np.random.default_rng(1)
    columns = generator.integers(0, spread, (len(keys), CELLS), np.int32)
    symbols, last = [], {}
    for cell in range(CELLS):
        own = {LEFT: symbols[-1], ABOVE: symbols[UPPER[cell]]} if cell else {}
        context = tuple(own.get(key, columns[index, cell]) for index, key in enumerate(keys[:2]))
        if context not in last or generator.random() >= stays:
            last[context] = (sum(context) + 1 + (generator.random() < 0.2) * cell) % KINDS
        symbols.append(last[context])
    special = {LEFT: LEFT_CONTEXT, ABOVE: Context(ABOVE, UPPER)}
    contexts = [
        special.get(key) or Context(key, step * column) for key, column in zip(keys, columns, strict=True)
    ]
    return np.array(symbols, np.int32), contexts


def test_counted_symbols(spec, monkeypatch):  # noqa: F811
    seen = set()
    shapes = [[], [LEFT], [b"a"], [b"a", LEFT], [LEFT, ABOVE], [b"a", b"b", b"c"]]
    for keys, spread, step, stays, is_large, is_hurried in itertools.product(
        shapes, [2, 150], [1, 9], [0, 0.9], [False, True], [False, True]
    ):
        monkeypatch.setattr(counted, "_FEWEST_ROWS_FOR_LANES", 1 if is_large else 10**6)
        monkeypatch.setattr(counted, "_MOST_PLACES_BITS", 5 if is_large else 22)
        (symbols, contexts), out = symbols_and_contexts(keys, spread, step, stays), Writer()
        counted.encode_counted(out, symbols, KINDS, contexts, True, is_hurried)
        stream = Reader(bytes(out.head), lambda out=out: out.body[0], 0)
        assert counted.decode_counted(stream, KINDS, contexts, CELLS, CELLS).tolist() == symbols.tolist()
        cursor = Cursor(bytes(out.head))
        head = [cursor.number() for _ in range(6)]
        used = {context.key: context.values.tolist() for context in contexts[: head[0] & 3]}
        uses_left, above = used.pop(LEFT, None) is not None, used.pop(ABOVE, None)
        body = Cursor(out.body[0]).string()
        if head[0] >> 2 & 3 == 3:
            assert spec.read_misses(head, body, list(used.values()), CELLS) == symbols.tolist()
        else:
            read = spec.read_symbols(head, body, KINDS, list(used.values()), uses_left, above, CELLS)
            assert read == symbols.tolist()
        seen |= {
            ("used", head[0] & 3),
            ("mode", head[0] >> 2 & 3),
            *(bit for bit in (16, 32, 64) if head[0] & bit),
        }
    assert seen == {*itertools.product(["used", "mode"], range(3)), ("mode", 3), 16, 32, 64}


@pytest.mark.parametrize("gap", [0, 1, 62, 63, 64, 126, 127, 500])
def test_misses_after_any_gap(spec, monkeypatch, gap):  # noqa: F811
    monkeypatch.setattr(counted, "_FEWEST_ROWS_FOR_LANES", 1)
    monkeypatch.setattr(counted, "_MISSES_BONUS_BITS", 100)
    symbols, out = np.zeros(CELLS, np.int32), Writer()
    symbols[[gap + 1, 2 * gap + 3, -1]] = 1, 2, 1
    counted.encode_counted(out, symbols, 3, [], False, True)
    cursor = Cursor(bytes(out.head))
    head = [cursor.number() for _ in range(6)]
    assert spec.read_misses(head, Cursor(out.body[0]).string(), [], CELLS) == symbols.tolist()
    for count in (0, gap + 1, gap + 2, CELLS):
        stream = Reader(bytes(out.head), lambda: out.body[0], 0)
        assert counted.decode_counted(stream, 3, [], CELLS, count).tolist() == symbols[:count].tolist()


@pytest.mark.parametrize("kinds", [2, 3, 256, 257, 70_000])
def test_packed_symbols(kinds):
    symbols, width = np.random.default_rng(kinds).integers(0, kinds, 101, np.int32), (kinds - 1).bit_length()
    data = packed.pack_symbols(symbols, kinds)
    bits = int.from_bytes(data, "little")
    assert [bits >> width * row & 2**width - 1 for row in range(101)] == symbols.tolist()
    for count in (0, 1, 100, 101):
        assert packed.unpack_symbols(memoryview(data), kinds, 101, count).tolist() == symbols[:count].tolist()


def test_packed_symbols_that_are_too_high_or_too_few_are_refused():
    for data in (b"\xff", b""):
        with pytest.raises(CorruptArchiveError):
            packed.unpack_symbols(memoryview(data), 3, 4, 4)


@pytest.mark.parametrize("keys", [[], [LEFT], [b"a", ABOVE], [b"a", b"b", b"c"]])
def test_mixed_symbols(spec, keys):  # noqa: F811
    (symbols, contexts), leaves, read = symbols_and_contexts(keys), [0, 1, 0, 2, 4], []
    values = np.array([context.values if len(context.values) else UPPER for context in contexts], np.int64)
    left, above = (sum((key == own) << index for index, key in enumerate(keys)) for own in (LEFT, ABOVE))
    stream = mixed.encode_mixed(symbols.copy(), leaves, mixed.Keys(values.reshape(-1, CELLS), left, above))
    special = {LEFT: None, ABOVE: lambda cell: read[UPPER[cell]] if cell else 0}
    model = spec.SymbolModel(
        stream, CELLS, leaves, [special.get(one.key, one.values.tolist()) for one in contexts]
    )
    for cell in range(CELLS):
        read.append(model.read(cell))
    assert read == symbols.tolist()
