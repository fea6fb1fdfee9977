"""The decoders that format 1's page spells out in plain Python read the columns of its golden archives."""

from pathlib import Path

from test_specifications import spec  # noqa: F401

import gcomp
from gcomp.codecs.table.columns import mixed
from gcomp.codecs.table.format1 import counted
from gcomp.coding.varint import Cursor

GOLDEN = Path(__file__).parents[2] / "codecs/table/golden"


def calls_of(monkeypatch, module, name, files):
    """The arguments and the result of each call, while these archives are restored."""
    calls, function = [], getattr(module, name)

    def recorded(stream, *others):
        rest = bytes(stream._data[stream.position :]) if isinstance(stream, Cursor) else bytes(stream)
        calls.append((rest, *others, (result := function(stream, *others)).tolist()))
        return result

    monkeypatch.setattr(module, name, recorded)
    for file in files:
        gcomp.decompress((GOLDEN / file).read_bytes(), threads=1)
    return calls


def test_counted_symbols(spec, monkeypatch):  # noqa: F811
    modes, files = set(), ["v1-columns-2.gcomp", "v1-columns-trips-default.gcomp"]
    for stream, _, keys, rows, _, symbols in calls_of(monkeypatch, counted, "decode_counted", files):
        cursor = Cursor(stream)
        shape, different, _, state = (cursor.number() for _ in range(4))
        contexts = [None if key is None else key.tolist() for key in keys]
        read = spec.read_counted(
            *divmod(shape, 4), different, state, cursor.string(), cursor.string(), contexts, rows
        )
        assert list(read) == symbols
        modes.add(shape % 4)
    assert len(modes) > 2


def test_mixed_symbols(spec, monkeypatch):  # noqa: F811
    calls = calls_of(monkeypatch, mixed, "decode_mixed", ["v1-columns-trips-max.gcomp"])
    assert calls
    for stream, leaves, keys, rows, symbols in calls[:4]:
        contexts = [None if keys.left >> index & 1 else key.tolist() for index, key in enumerate(keys.values)]
        assert list(map(spec.SymbolModel(stream, rows, leaves, contexts).read, range(rows))) == symbols
