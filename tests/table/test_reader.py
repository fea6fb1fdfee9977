import csv
import io
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate

FIELD = st.text(',"\n\r ab1', max_size=6)


def parsed(text):
    return list(csv.reader(io.StringIO(text.decode(), newline="")))


@given(st.lists(st.tuples(FIELD, FIELD, FIELD), max_size=40), st.integers(0, 40), st.integers(0, 40))
def test_rows_and_columns_agree_with_the_csv_module(rows, start, stop):
    rows = [[str(index), *row] for index, row in enumerate(rows)]
    text = io.StringIO()
    csv.writer(text).writerows([["n", "a", "b", "c"], *rows])
    archive = gcomp.compress(text.getvalue().encode(), delimiter=",", header=True, block_bytes=128)
    with gcomp.open(archive) as table:
        assert table.num_rows == len(rows)
        assert parsed(table.read(slice(start, stop))) == rows[start:stop]
        assert parsed(table.read(slice(start, stop), ["c", 0])) == [
            [row[3], row[0]] for row in rows[start:stop]
        ]


def test_ragged_rows_are_rows_and_comments_are_not():
    data = b'a,b,c\n1,2,3\n\n# note\n4,"five\n5"\n6,7,8,9\n1,2,3\n1,2,3\n'
    with gcomp.open(gcomp.compress(data, delimiter=",")) as table:
        assert table.read(slice(0, 3)) == b'1,2,3\n4,"five\n5"\n6,7,8,9\n'
        assert table.read(slice(0, 3), ["c", "b"], header=True) == b'c,b\n3,2\n,"five\n5"\n8,7\n'


def test_rows_of_other_layouts():
    with gcomp.open(gcomp.compress(generate.records(500), "table", block_bytes=1000)) as table:
        assert table.read(slice(40, 90)) == generate.records(500)[40 * 23 : 90 * 23]
    with gcomp.open(gcomp.compress(generate.fasta(50), "table", block_bytes=1000)) as table:
        assert table.read(slice(7, 20)).splitlines() == generate.fasta(50).splitlines()[4 * 7 : 4 * 20]


def test_only_the_blocks_asked_for_are_read():
    data = generate.trips(4000)
    archive = bytearray(gcomp.compress(data, "table", block_bytes=20_000))
    archive[len(archive) // 2] ^= 1
    with gcomp.open(archive) as table:
        assert table.read(slice(0, 3)).splitlines() == data.splitlines()[1:4]
        with pytest.raises(gcomp.CorruptArchiveError):
            table.read()


def test_threads_share_a_reader():
    lines = generate.trips(4000).splitlines(keepends=True)
    starts = random.Random(1).sample(range(3990), 60)
    archive = io.BytesIO(gcomp.compress(b"".join(lines), "table", block_bytes=20_000))
    with gcomp.open(archive) as table, ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda start: table.read(slice(start, start + 9)), starts))
    assert found == [b"".join(lines[start + 1 : start + 10]) for start in starts]


def test_bad_queries():
    with gcomp.open(gcomp.compress(generate.trips(50), "table")) as table:
        for query in (
            {"rows": 5},
            {"rows": slice(0, 9, 2)},
            {"columns": [99]},
            {"columns": []},
            {"columns": [0, 0]},
        ):
            with pytest.raises(gcomp.BadInputError):
                table.read(**query)
    with pytest.raises(gcomp.BadInputError, match="closed"):
        table.read()
