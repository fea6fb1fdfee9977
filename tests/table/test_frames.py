"""Arrow tables and streams go in as typed columns, and come back as they were."""

import csv
import decimal
import io
import subprocess
import sys

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate
from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.spelling import FLOAT, Spelling
from gcomp.codecs.table.layouts.delimited import Delimited


def back(given, **options):
    with gcomp.open(gcomp.compress(given, verify=False, **options)) as table:
        return table.to_arrow()


@pytest.mark.parametrize("width", [4, 8])
def test_floats_are_spelt_as_arrow_spells_them(width):
    generator, whole, real = np.random.default_rng(1), f"i{width}", f"f{width}"
    edges = np.concatenate(
        [2.0 ** np.arange(-149, 128), 10.0 ** np.arange(-45, 39), [0, -0.0, np.inf, np.nan]]
    )
    edges = edges.astype(real).view(whole)
    noise = np.frombuffer(generator.bytes(width * 50_000), whole)
    usual = np.round(generator.normal(0, 1000, 5000), 2).astype(real).view(whole)
    bits = np.concatenate([edges, edges + 1, edges - 1, noise, usual, np.arange(1, 200, dtype=whole)])
    bits = bits[bits.astype(np.int64) < numerals.EXCEPTION]
    spelt = numerals.render(bits.astype(np.int64), Spelling(FLOAT, width)).listed()
    assert spelt == pa.array(bits.view(real)).cast(pa.string()).cast(pa.binary()).to_pylist()


VALUES = {
    pa.int64(): st.integers(-(2**63), 2**63 - 1) | st.integers(0, 2400),
    pa.uint64(): st.integers(0, 2**64 - 1),
    pa.int8(): st.integers(-128, 127),
    pa.float64(): st.floats() | st.integers(-(10**6), 10**6).map(lambda cents: cents / 100),
    pa.float32(): st.floats(width=32) | st.integers(-999, 999).map(lambda eighths: eighths / 8),
    pa.decimal128(12, 3): st.integers(-(10**11), 10**11).map(lambda units: decimal.Decimal(units).scaleb(-3)),
    pa.decimal128(38, 20): st.integers(-(10**20), 10**20).map(
        lambda units: decimal.Decimal(units).scaleb(-20)
    ),
    pa.duration("ms"): st.integers(-(10**12), 10**12),
    pa.string_view(): st.text('a,"\n\0 é1', max_size=5),
    pa.dictionary(pa.int8(), pa.string()): st.sampled_from(["x", "", "y,z"]),
    pa.list_(pa.int32()): st.lists(st.integers(0, 9), max_size=3),
}


@given(
    st.data(),
    st.sampled_from(list(VALUES)),
    st.sampled_from([{}, {"block_bytes": 200}, {"method": "partition"}]),
)
def test_values_and_nulls_come_back(data, kind, options):
    values = data.draw(st.lists(st.none() | VALUES[kind], min_size=20, max_size=60))
    given = pa.table({"a": pa.array([None, *values], kind)[1:], "n": range(len(values))})
    found = back(given, **options)
    assert found.schema == given.schema
    assert str(found.to_pylist()) == str(given.to_pylist())


def test_the_original_is_the_csv():
    given = pa.table(
        {"n": [1, None], "x": [0.5, 1e20], "s": ['a"b', ""], "c": pa.array(["u", None]).dictionary_encode()}
    )
    assert gcomp.decompress(gcomp.compress(given)) == b'"n","x","s","c"\n1,0.5,"a""b","u"\n,1e+20,"",\n'


def test_only_the_sample_is_read_as_text(monkeypatch):
    given, sizes, split = pyarrow.csv.read_csv(io.BytesIO(generate.trips(20_000))), [], Delimited.split
    monkeypatch.setattr(
        Delimited, "split", lambda layout, text: (sizes.append(len(text)), split(layout, text))[1]
    )
    assert back(given, level="fast", block_bytes=100_000) == given
    assert sum(sizes) < 300_000


def test_a_table_is_as_small_as_its_csv_and_doubles_smaller_than_their_bytes():
    data = generate.trips(5000)
    assert len(gcomp.compress(pyarrow.csv.read_csv(io.BytesIO(data)))) < 1.05 * len(gcomp.compress(data))
    given = pa.table({"x": np.random.default_rng(1).normal(100, 1, 20_000)})
    assert back(given) == given and len(gcomp.compress(given)) < 0.8 * given.nbytes


def test_long_strings_and_shared_names():
    given = pa.table([["x" * (5 << 20), "y"], [1, 2]], names=["a", "a"])
    assert back(given) == given


def test_a_query_result_goes_to_a_file(tmp_path):
    gcomp.compress_file(duckdb.sql("select range n, range % 7 = 0 seventh from range(3000)"), tmp_path / "a")
    assert gcomp.dataset(tmp_path / "a").count_rows(filter=pc.field("seventh")) == 429
    assert list(csv.reader(io.StringIO(gcomp.decompress((tmp_path / "a").read_bytes()).decode())))[8] == [
        "7",
        "true",
    ]


def test_a_stream_that_fails_leaves_no_file(tmp_path):
    batch = pa.record_batch({"n": range(1000)})

    def batches():
        yield batch
        raise OSError("the source went away")

    with pytest.raises(gcomp.BadInputError, match="the source went away"):
        gcomp.compress_file(pa.RecordBatchReader.from_batches(batch.schema, batches()), tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_a_stream_is_not_held_in_memory(tmp_path):
    script = """
import sys, gcomp, pyarrow as pa
peak = 0
def batches():
    global peak
    for number in range(150):
        peak = max(peak, pa.total_allocated_bytes())
        yield pa.record_batch({"text": pa.repeat(str(number % 10) * 1000, 1000)})
schema = pa.schema({"text": pa.string()})
gcomp.compress_file(pa.RecordBatchReader.from_batches(schema, batches()), sys.argv[1], level="fast", threads=1)
assert gcomp.open(sys.argv[1]).num_rows == 150_000 and peak < 75e6, peak
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a"], check=True)
