"""Datasets of real archives, queried through DuckDB, Polars, DataFusion and pyarrow."""

import io
import pickle
import subprocess
import sys

import datafusion
import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.dataset as ds
import pytest
from polars.testing import assert_frame_equal

import gcomp
from gcomp.codecs.table.query.members import Member

field = pc.field
ROWS = 1200
TEXT = b"id,month,town,fare\n" + b"".join(
    b"%d,%d,%s,%s\n"
    % (n, n // 100 + 1, (b"Oslo", b"Bergen", b"")[n % 3], b"%d.5" % (n % 40) if n % 7 else b"")
    for n in range(ROWS)
)
TABLE = pyarrow.csv.read_csv(
    io.BytesIO(TEXT), convert_options=pyarrow.csv.ConvertOptions(strings_can_be_null=True)
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("engines") / "trips.gcomp"
    path.write_bytes(gcomp.compress(TEXT, "table", block_bytes=3000))
    return path


@pytest.fixture
def decoded(monkeypatch):
    """The name of each column that is decoded, once for each block."""
    names, array = [], Member.array

    def noting(self, block, name, *arguments, **options):
        names.append(name)
        return array(self, block, name, *arguments, **options)

    monkeypatch.setattr(Member, "array", noting)
    return names


def in_duckdb(table, query):
    database = duckdb.connect()
    database.register("trips", table)
    return database.execute(query).fetchall()


def in_datafusion(table, query):
    context = datafusion.SessionContext()
    context.register_dataset("trips", ds.dataset(table) if isinstance(table, pa.Table) else table)
    return [tuple(row.values()) for row in context.sql(query).to_pylist()]


@pytest.mark.parametrize("engine", [in_duckdb, in_datafusion])
@pytest.mark.parametrize(
    "query",
    [
        "select * from trips order by id",
        "select count(*), count(fare) from trips",
        "select town, month, sum(fare) from trips group by 1, 2 order by 1, 2",
        "select id from trips where month in (2, 5, 7, 11) and town = 'Oslo' order by id",
        "select id from trips where fare is null or town like 'B%' order by id desc limit 5",
        "select count(*) from trips where month > 50",
        "select count(*) from trips a join trips b on a.id = b.month where b.fare > 30",
    ],
)
def test_sql(archive, engine, query):
    assert engine(gcomp.dataset(archive), query) == engine(TABLE, query)


@pytest.mark.parametrize("engine", [in_duckdb, in_datafusion])
def test_sql_engines_push_columns_and_filters_down(archive, decoded, engine):
    assert engine(gcomp.dataset(archive), "select count(town) from trips where month = 3") == [(66,)]
    assert set(decoded) == {"month", "town"} and decoded.count("month") <= 2


def test_counting_decodes_nothing(archive, decoded):
    trips = gcomp.dataset(archive)
    assert trips.count_rows() == trips.count_rows(field("month") > 0) == trips.scanner().count_rows() == ROWS
    assert in_datafusion(trips, "select count(*) from trips") == [(ROWS,)]
    assert decoded == []


@pytest.mark.parametrize(
    "query",
    [
        lambda trips: trips,
        lambda trips: trips.select(pl.len()),
        lambda trips: trips.select("fare", "id").head(450),
        lambda trips: trips.head(450).filter(month=5),
        lambda trips: trips.filter(pl.col("month") > 5).head(3),
        lambda trips: trips.filter(pl.col("month") > 50).select("town"),
        lambda trips: trips.filter(pl.col("town").str.starts_with("B"), pl.col("id") < 7.5).select("fare"),
        lambda trips: trips.filter(pl.col("fare") > pl.col("fare").mean()),
        lambda trips: trips.filter(pl.col("id").map_elements({9}.__contains__, pl.Boolean)),
        lambda trips: trips.group_by("town").agg(pl.col("fare").sum()).sort("town"),
        lambda trips: trips.sort("fare", "id").head(4),
        lambda trips: trips.tail(2),
    ],
)
def test_polars(archive, query):
    assert_frame_equal(query(gcomp.scan_polars(archive)).collect(), query(pl.LazyFrame(TABLE)).collect())


@pytest.mark.parametrize(
    "predicate",
    [pl.col("month") == 3, pl.col("month").is_in([3]), pl.col("id").is_between(200, 300, "left")],
)
def test_polars_pushes_columns_and_filters_down(archive, decoded, predicate):
    assert gcomp.scan_polars(archive).filter(predicate).select(pl.col("town").count()).collect().item() == 66
    assert set(decoded) == {*predicate.meta.root_names(), "town"} and len(decoded) <= 6


OTHER = ds.dataset(pa.table({"month": [1, 2], "name": ["January", "February"]}))
USES = {
    "to_table": lambda data: data.to_table(["fare", "id"], field("town") == "Oslo"),
    "computed": lambda data: data.to_table(columns={"cents": field("fare") * 100}, use_threads=False),
    "no columns": lambda data: data.to_table(columns=[]).num_rows,
    "to_batches": lambda data: pa.Table.from_batches(data.to_batches(batch_size=64)),
    "batch_size": lambda data: {batch.num_rows <= 16 for batch in data.to_batches(batch_size=16)},
    "head": lambda data: [data.head(0), data.head(333, ["id"]), data.head(9, filter=field("month") == 7)],
    "take": lambda data: data.take([500, 3, 3, 260], columns=["town", "id"]),
    "take nothing": lambda data: data.take(pa.array([], pa.int64())).num_rows,
    "take filtered": lambda data: data.take(pa.array([150, 0]), filter=field("town") == "Oslo"),
    "count_rows": lambda data: [data.count_rows(), data.count_rows(filter=field("fare").is_null())],
    "filter": lambda data: (
        data.filter(field("id") < 900).filter(field("id") > 5).to_table(filter=field("fare") > 9)
    ),
    "schemas": lambda data: [
        data.schema,
        data.scanner(["id"]).projected_schema,
        data.scanner().dataset_schema,
    ],
    "to_reader": lambda data: data.scanner(columns=["id"]).to_reader().read_all(),
    "scan_batches": lambda data: sum(batch.num_rows for batch, _ in data.scanner().scan_batches()),
    "scanner twice": lambda data: [
        (scanner := data.scanner()).head(2),
        scanner.to_table(),
        scanner.count_rows(),
    ],
    "replace_schema": lambda data: data.replace_schema(
        pa.schema([("id", "int64"), ("new", "string")])
    ).to_table(),
    "partition_expression": lambda data: str(data.partition_expression),
    "sort_by": lambda data: data.sort_by([("id", "descending")]).to_table(),
    "join": lambda data: data.join(OTHER, "month").to_table().sort_by("id"),
    "joined to": lambda data: OTHER.join(data, "month").to_table().sort_by("id"),
    "from_dataset": lambda data: ds.Scanner.from_dataset(
        data, columns=["id"], filter=field("id") < 400
    ).to_table(),
    "scan_pyarrow_dataset": lambda data: pl.scan_pyarrow_dataset(data).filter(month=6).collect().to_dicts(),
}


@pytest.mark.parametrize("narrow", [None, field("fare") < 30], ids=["whole", "filtered"])
@pytest.mark.parametrize("use", USES)
def test_a_dataset_behaves_as_pyarrows_own(archive, use, narrow):
    ours, theirs = gcomp.dataset(archive), ds.dataset(TABLE)
    if narrow is not None:
        ours, theirs = ours.filter(narrow), theirs.filter(narrow)
    if use == "replace_schema" and narrow is not None:
        with pytest.raises(gcomp.BadInputError, match="no column 'fare'"):
            USES[use](ours)
    else:
        assert USES[use](ours) == USES[use](theirs)


def test_writing_and_uniting_datasets(archive, tmp_path):
    trips = gcomp.dataset(archive)
    ds.write_dataset(trips, tmp_path / "all", format="parquet")
    ds.write_dataset(trips.scanner(["id"]), tmp_path / "ids", format="parquet")
    assert ds.dataset(tmp_path / "all").to_table().sort_by("id") == TABLE
    assert ds.dataset(tmp_path / "ids").to_table().sort_by("id") == TABLE.select(["id"])
    assert ds.dataset([trips, ds.dataset(TABLE)]).to_table() == pa.concat_tables([TABLE, TABLE])


def test_fragments_are_the_blocks_that_may_match(archive):
    trips, march = gcomp.dataset(archive), field("month") == 3
    fragments = list(trips.get_fragments())
    assert len(fragments) > 4 and sum(fragment.count_rows() for fragment in fragments) == ROWS
    assert pa.concat_tables(fragment.to_table() for fragment in fragments) == TABLE
    assert fragments[0].head(2, ["id"]) == fragments[0].take([0, 1], ["id"]) == TABLE.select(["id"])[:2]
    chosen = pickle.loads(pickle.dumps(list(trips.filter(march).get_fragments())))
    assert len(chosen) <= 2 and pa.concat_tables(part.to_table() for part in chosen) == TABLE.filter(march)


def test_pickling_is_by_path_and_notices_a_change(archive, tmp_path):
    path = tmp_path / "copy.gcomp"
    path.write_bytes(archive.read_bytes())
    pickled = pickle.dumps(gcomp.dataset(path).filter(field("id") < 3))
    assert TEXT[:4] not in pickled and pickle.loads(pickled).to_table() == TABLE[:3]
    gcomp.compress_file(io.BytesIO(TEXT[:200]), path, "table")
    with pytest.raises(gcomp.BadInputError, match="has changed"):
        pickle.loads(pickled)


def test_wrong_arguments(archive):
    trips = gcomp.dataset(archive)
    for use in (
        lambda: trips.take([-1]),
        lambda: trips.take([0.5]),
        lambda: trips.head(-1),
        lambda: trips.filter("id > 3"),
        lambda: trips.filter(field("nothing") > 3),
        lambda: trips.scanner(batch_size=0),
        lambda: trips.replace_schema(None),
    ):
        with pytest.raises(gcomp.BadInputError):
            use()
    with pytest.raises(IndexError, match=f"no row {ROWS}"):
        trips.take([0, ROWS])


def test_a_process_may_end_in_the_middle_of_a_scan(archive):
    program = f"""
import duckdb, gcomp
trips = gcomp.dataset({str(archive)!r})
batches = trips.to_batches()
print(next(batches)["id"][0], duckdb.sql("select id from trips limit 1").fetchall()[0])
print(trips.sort_by("id").head(1)["id"][0])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=200)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"0 (0,)\n0\n", b"")


def test_damage_is_reported_with_the_archives_name(archive, tmp_path):
    damaged = bytearray(archive.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (path := tmp_path / "damaged.gcomp").write_bytes(damaged)
    with pytest.raises(gcomp.CorruptArchiveError, match=r"damaged\.gcomp"):
        gcomp.dataset([archive, path]).to_table()
