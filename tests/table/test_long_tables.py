"""What makes a long table quick to read: short chains of predictors, and the coders for long columns."""

import random

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from forging import as_if_long, forge, survive

import gcomp
from corpora import generate
from gcomp.codecs.table.batch.distinct import distinct_pairs
from gcomp.codecs.table.columns import block, misses, packed
from gcomp.codecs.table.plan import thresholds
from gcomp.registry import find_codec


def as_csv(columns):
    pyarrow.csv.write_csv(pa.table(columns), out := pa.BufferOutputStream())
    return out.getvalue().to_pybytes()


def counting(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: (calls.append(given), function(*given))[1])
    return calls


def test_a_column_that_many_need_is_stored_by_itself(monkeypatch):
    chance, rows = np.random.default_rng(1), 20_000
    left, delay = np.sort(chance.integers(1000, 1900, rows)), chance.geometric(0.05, rows)
    columns = {"left": left, "due": left - delay, "delay": delay, "noise": chance.integers(0, 999, (rows,))}
    for number in range(14):
        columns[f"gate{number}"] = chance.integers(0, 50, 2000)[columns["due"]] + chance.integers(0, 16, rows)
    data, decoded = as_csv(columns), counting(monkeypatch, block, "decode_column")
    monkeypatch.setattr(thresholds, "FEWEST_PRICED_ROWS", 1)

    def decoding_each_column():
        with gcomp.open(gcomp.compress(data)) as table:
            decoded.clear()
            for name, values in columns.items():
                assert table.to_arrow(columns=[name])[name].to_pylist() == values.tolist()
        return len(decoded)

    with_trials = decoding_each_column()
    monkeypatch.setattr(thresholds, "ROOT_TRIALS", 0)
    assert with_trials < decoding_each_column()


@pytest.mark.parametrize(
    ("level", "module", "name"), [("fast", packed, "_unpack"), ("default", misses, "decode")]
)
def test_long_columns_read_back_from_any_row(monkeypatch, level, module, name):
    chance, rows = np.random.default_rng(2), 41_001
    shop, towns = chance.integers(0, 50, rows), chance.integers(0, 30, (50, 10))
    # Each shop moves nine times.
    town = np.array(list("abcdefghijklmnopqrstuvwxyzABCD"))[
        towns[shop, (np.arange(rows) + 80 * shop) // 5000]
    ]
    data, calls = as_csv({"shop": shop, "town": town}), counting(monkeypatch, module, name)
    archive = gcomp.compress(data, level=level)
    assert gcomp.decompress(archive) == data and calls
    with gcomp.open(archive) as table:
        for first in (0, 1, 62, 20_001, rows - 3):
            found = table.to_arrow(slice(first, first + 3)).to_pydict()
            assert found == {"shop": shop[first:][:3].tolist(), "town": town[first:][:3].tolist()}


@pytest.mark.parametrize("level", ["fast", "default"])
def test_forged_long_columns_are_refused_or_right(level):
    with as_if_long():
        archive = gcomp.compress(data := generate.trips(300), "table", level)
    for case in range(150):
        survive(find_codec("table"), forge(archive, random.Random(case)), data, is_queried=False)


def test_blocks_that_differ_in_shape_and_coding_are_read_in_any_order():
    rows = [b"%d,x\n" % n for n in range(400)] + [b"%d.5,%d\r\n" % (n % 5, n) for n in range(400)]
    with gcomp.open(gcomp.compress(b"".join(rows), "table", block_bytes=1500, header=False)) as table:
        for row in (0, 799, 1, 500, 399, 400, 250):
            assert table.read(slice(row, row + 1)) == rows[row]


@pytest.mark.parametrize("spread", [3, 40, 10**6], ids=["direct", "nearly direct", "hashed"])
@pytest.mark.parametrize("most", [5, 1000])
def test_pairs_are_numbered_as_they_are_met(spread, most):
    first, second = np.random.default_rng(3).integers(0, spread, (2, 40), np.int32).repeat(25, axis=1)
    met = {}
    codes = [met.setdefault(pair, len(met)) for pair in zip(first, second, strict=True)]
    assert distinct_pairs(first, second, most).tolist() == [code if code < most else 0 for code in codes]
