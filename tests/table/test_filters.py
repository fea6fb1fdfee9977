"""Filtered answers from real archives, compared with DuckDB's from the original."""

import random
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from query_cases import ARROW_DOMAINS, DOMAINS, random_predicate, random_table

import gcomp

ROWS, FILTERS = 400, 25
SQL_TYPES = {"whole": "bigint", "real": "double", "day": "date", "moment": "timestamp", "flag": "boolean"}
GOLDEN = Path(__file__).parents[2] / "codecs" / "table" / "golden"


def cell(rng, name, value):
    """Now and then in a spelling that the column's usual one does not cover."""
    is_odd = rng.random() < 0.06
    if value is None:
        return rng.choice(["NA", "NaN", "null"]) if is_odd and name != "word" else ""
    text = str(value)
    if is_odd and name == "real" and abs(value) < 1:
        return rng.choice([f"{value:.3e}", f"{value:.4f}"])
    if is_odd or any(letter in text for letter in ',"\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


def as_messy_csv(rng, table):
    lines = [",".join(table.column_names)]
    for row in table.to_pylist():
        cells = [cell(rng, name, value) for name, value in row.items()]
        lines.append(",".join(cells[: rng.randint(2, 6)] if row["id"] and rng.random() < 0.02 else cells))
    return "".join(line + "\n" for line in lines).encode()


def check_filters(rng, archive, database, domains):
    """Returns the share of blocks that were skipped."""
    dataset, frame = gcomp.dataset(archive), gcomp.scan_polars(archive)
    everything = pl.DataFrame(database.execute("from original").to_arrow_table())
    blocks = [
        set(fragment.to_table(columns=["id"])["id"].to_pylist()) for fragment in dataset.get_fragments()
    ]
    assert len(blocks) > 3
    skipped = 0
    with gcomp.open(archive) as reader:
        for _ in range(FILTERS):
            arrow, sql, polars = random_predicate(rng, domains)
            query = f"select id from {{}} where {sql} order by id"
            rows = database.execute(query.replace("{}", "original", 1)).fetchall()
            expected = [number for (number,) in rows]
            assert reader.to_arrow(columns=["id"], filter=arrow)["id"].to_pylist() == expected, sql
            assert [
                int(line.strip(b'"')) for line in reader.read(columns=["id"], filter=arrow).split()
            ] == expected
            assert database.execute(query.replace("{}", "dataset", 1)).fetchall() == rows, sql
            assert dataset.count_rows(filter=arrow) == len(expected), sql
            kept = [part.head(1, ["id"])["id"][0].as_py() for part in dataset.get_fragments(arrow)]
            for block in blocks:
                assert not block.isdisjoint(kept) or block.isdisjoint(expected), sql
            skipped += len(blocks) - len(kept)
            assert frame.filter(polars).collect()["id"].equals(everything.filter(polars)["id"]), polars
    return skipped / len(blocks) / FILTERS


@pytest.mark.parametrize(
    ("seed", "options"), enumerate([{}, {}, {"level": "fast"}, {"level": "max"}, {"method": "partition"}])
)
def test_text_with_nulls_odd_spellings_and_short_rows(tmp_path, seed, options):
    rng, path, database = random.Random(seed), tmp_path / "table.csv", duckdb.connect()
    path.write_bytes(as_messy_csv(rng, random_table(rng, DOMAINS, ROWS, with_nan=False)))
    typed = ", ".join(
        f"(case when {name} not in ('NA', 'NaN', 'null') then {name} end)::{kind} as {name}"
        for name, kind in SQL_TYPES.items()
    )
    settings = (
        "all_varchar=true, null_padding=true, header=true, delim=',', quote='\"', escape='\"', parallel=false"
    )
    database.execute(
        f"create table original as select id::bigint id, word, {typed} from read_csv('{path}', {settings})"
    )
    archive = gcomp.compress(path.read_bytes(), "table", block_bytes=1500, **options)
    skipped = check_filters(rng, archive, database, DOMAINS)
    assert skipped > 0.1 or options == {"method": "partition"}


@pytest.mark.parametrize("seed", range(3))
def test_arrow_input_with_nan(seed):
    rng, database = random.Random(seed), duckdb.connect()
    table = random_table(rng, ARROW_DOMAINS, ROWS, with_nan=True)
    database.from_arrow(table).create("original")
    assert check_filters(rng, gcomp.compress(table, block_bytes=1500), database, ARROW_DOMAINS) > 0.1


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("v1-*.gcomp")), ids=lambda path: path.stem)
def test_format_1_archives_answer_filters(path):
    with gcomp.open(path) as reader:
        whole = reader.to_arrow()
        assert gcomp.dataset(path).count_rows() == whole.num_rows
        if whole.num_rows:
            filter = pc.field(whole.column_names[0]) >= whole[0][whole.num_rows // 2]
            expected = whole.filter(filter).to_pylist()
            assert str(reader.to_arrow(filter=filter).to_pylist()) == str(expected)
            assert str(gcomp.dataset(reader).to_table(filter=filter).to_pylist()) == str(expected)


def test_rows_are_chosen_before_the_filter_is_applied():
    with gcomp.open(
        gcomp.compress(pa.table({"n": range(50), "half": [n // 2 for n in range(50)]}))
    ) as reader:
        assert reader.to_arrow(slice(5, 30), [0], filter=pc.field("half") < 4).to_pydict() == {"n": [5, 6, 7]}
        with pytest.raises(gcomp.BadInputError, match="did you mean 'half'"):
            reader.to_arrow(filter=pc.field("halff") < 4)
