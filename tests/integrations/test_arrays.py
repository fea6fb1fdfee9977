import contextlib
import subprocess
import sys
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import xarray
import zarr
from zarr.codecs import BytesCodec

import gcomp
from gcomp.integrations.numcodecs import Gcomp
from gcomp.integrations.zarr import GcompCodec

pytestmark = pytest.mark.filterwarnings("ignore:.*Zarr V3 specification")

RANDOM = np.random.default_rng(1)
TRIPS = np.zeros(
    6000,
    [("start", "<i8"), ("length", ">u2"), ("stop", "<i8"), ("town", "U5"), ("fare", "f8"), ("at", "i1", 2)],
)
TRIPS["start"], TRIPS["length"] = RANDOM.integers(0, 10**6, 6000), RANDOM.integers(0, 500, 6000)
TRIPS["stop"], TRIPS["town"] = TRIPS["start"] + TRIPS["length"], RANDOM.choice(["Oslo", "Bodø"], 6000)
TRIPS["fare"] = TRIPS["length"] / 10
WALKS = RANDOM.normal(size=(2000, 6)).cumsum(axis=0)
ARRAYS = {
    "structured": TRIPS,
    "padded": np.ones(100, np.dtype([("a", "u1"), ("b", "f8")], align=True)),
    "two dimensions": WALKS,
    "Fortran order": np.asfortranarray(WALKS.astype(np.float32)),
    "three dimensions": np.arange(6000, dtype=np.int16).reshape(10, 20, 30),
    "times": np.arange(500).astype("M8[s]"),
    "flags": RANDOM.random((300, 8)) < 0.1,
    "bytes": np.arange(256, dtype=np.uint8),
    "one": np.array([1.5]),
    "empty": np.zeros((0, 3)),
}


@pytest.mark.parametrize("level", ["fast", "default"])
@pytest.mark.parametrize("name", ARRAYS)
def test_numcodecs_round_trip(name, level):
    array, codec = ARRAYS[name], numcodecs.get_codec({"id": "gcomp", "level": level})
    assert codec.get_config() == {"id": "gcomp", "level": level}
    assert bytes(codec.decode(codec.encode(array))) == array.tobytes("A")
    if array.size:
        out = np.empty_like(array)
        codec.decode(codec.encode(array), out)
        assert np.array_equal(out, array)


def test_known_fields_beat_blosc():
    archive = numcodecs.get_codec({"id": "gcomp"}).encode(TRIPS)
    assert gcomp.info(archive)["codec"] == "table"
    assert len(archive) < 0.75 * len(numcodecs.Blosc("zstd", 9, numcodecs.Blosc.SHUFFLE).encode(TRIPS))


def test_bad_arguments():
    with pytest.raises(gcomp.BadOptionError, match="max"):
        numcodecs.get_codec({"id": "gcomp", "level": "maxx"})
    with pytest.raises(gcomp.BadInputError, match="objects"):
        numcodecs.get_codec({"id": "gcomp"}).encode(np.array([1, "a"], object))


def test_zarr_arrays_open_in_a_process_that_never_imported_gcomp(tmp_path):
    plain = TRIPS[["start", "stop", "fare"]].astype([("start", "i8"), ("stop", "i8"), ("fare", "f8")])
    words = np.array(["a", "bb", ""] * 50, np.dtypes.StringDType())
    named = {"name": "gcomp", "configuration": {}}
    for name, array, options in (
        ("structured", plain, {"chunks": (2500,), "compressors": named}),
        ("sharded", WALKS, {"chunks": (500, 6), "shards": (1000, 6), "compressors": named}),
        ("words", words, {"compressors": named}),
        ("old", WALKS, {"chunks": (700, 4), "compressors": {"id": "gcomp"}, "zarr_format": 2}),
    ):
        zarr.create_array(tmp_path / name, data=array, **options)
    assert gcomp.info(tmp_path / "structured/c/0")["details"]["columns"] == 24
    program = (
        "import zarr\nfor name in 'structured sharded words old'.split(): print(zarr.open(name)[:].tolist())"
    )
    child = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert child.stdout.splitlines() == [str(array.tolist()) for array in (plain, WALKS, words, WALKS)]


GRID = (RANDOM.normal(size=(6, 40, 50)).cumsum(axis=1).cumsum(axis=2) * 30).round(1)


def stored(array, **options):
    """The chunks of a Zarr array, which must read back."""
    store = {}
    written = zarr.create_array(store, shape=array.shape, dtype=array.dtype, **options)
    written[...] = array
    assert zarr.open(store)[...].astype(array.dtype).tobytes() == array.tobytes()
    return {
        name: data.to_bytes() for name, data in store.items() if "zarr" not in name and "zattrs" not in name
    }


@pytest.mark.parametrize("dtype", ["i2", "i4", "i8", "f4", "f8", "c8", "M8[s]"])
@pytest.mark.parametrize("chunks", [(1, 20, 25), (6, 40, 50)])
def test_byte_order_and_memory_order_cost_nothing(dtype, chunks):
    little, big = (GRID.astype("i8" if "M" in dtype else dtype).astype(order + dtype) for order in "<>")
    sizes = set()
    for array, options in (
        (little, {"compressors": GcompCodec()}),
        (big, {"compressors": GcompCodec()}),
        (little, {"compressors": GcompCodec(), "serializer": BytesCodec(endian="big")}),
        (big, {"compressors": Gcomp(), "zarr_format": 2}),
        (little, {"compressors": Gcomp(), "zarr_format": 2, "order": "F"}),
    ):
        pieces = stored(array, chunks=chunks, **options).values()
        assert {gcomp.info(piece)["codec"] for piece in pieces} == {"array"}
        sizes.add(sum(map(len, pieces)))
    # Zarr 2 hands times over as plain integers, whose type has a shorter name.
    assert max(sizes) - min(sizes) <= (3 * len(pieces) if "M" in dtype else 0)


@pytest.mark.parametrize(("version", "codec"), [(2, Gcomp()), (3, GcompCodec())])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_xarray_and_dask(version, codec, tmp_path):
    rain = np.where(GRID > 300, np.nan, GRID).astype("f4")
    days = np.arange(6).astype("M8[D]").astype("M8[ns]")
    data = xarray.Dataset({"rain": (("day", "y", "x"), rain)}, {"day": days}).chunk(day=2, y=25)
    data.to_zarr(tmp_path, zarr_format=version, encoding={"rain": {"compressors": [codec]}})
    xarray.testing.assert_identical(xarray.open_zarr(tmp_path).compute(), data.compute())
    first = tmp_path / "rain" / ("0.0.0" if version == 2 else "c/0/0/0")
    assert gcomp.info(first)["details"]["shape"] == [2, 25, 50]


def test_chunks_of_format_1_still_read():
    golden = Path(gcomp.__file__).parent.parent / "codecs"
    for path in (*golden.glob("table/golden/v1-columns-[0-9].gcomp"), *golden.glob("zstd/golden/v1-*.gcomp")):
        assert Gcomp().decode(path.read_bytes()) == gcomp.decompress(path.read_bytes())


@pytest.mark.parametrize("rows", [1, 6])
def test_a_damaged_chunk_is_refused_or_right(rows):
    chunk = Gcomp().encode(GRID[:rows])
    for place in range(0, len(chunk), len(chunk) // 60):
        with pytest.raises(gcomp.CorruptArchiveError):
            Gcomp().decode(chunk[:place])
        with contextlib.suppress(gcomp.CorruptArchiveError):
            assert Gcomp().decode(chunk[:place] + b"?" + chunk[place + 1 :]) == GRID[:rows].tobytes()


def test_a_trained_plan_serves_every_chunk_in_any_order(monkeypatch):
    codec, pieces = Gcomp.trained(TRIPS[:3000]), [TRIPS[3000:4500], TRIPS[4500:]]
    untrained = sum(len(Gcomp().encode(piece)) for piece in pieces)
    plain = TRIPS[["start", "stop"]].astype([("start", "i8"), ("stop", "i8")])
    for_zarr = GcompCodec.trained(plain)
    monkeypatch.setattr("gcomp.codecs.table.plan.inputs.choose_typing", None)  # so that a search would fail
    chunks = [codec.encode(piece) for piece in pieces]
    assert [numcodecs.get_codec(codec.get_config()).encode(piece) for piece in pieces[::-1]] == chunks[::-1]
    assert b"".join(map(codec.decode, chunks)) == TRIPS[3000:].tobytes()
    assert sum(map(len, chunks)) < 1.03 * untrained
    assert len(stored(plain, chunks=(2500,), compressors=for_zarr)) == 3
    assert Gcomp().decode(Gcomp().encode(TRIPS[:100])) == TRIPS[:100].tobytes()  # too few rows to search on
    with pytest.raises(gcomp.BadInputError, match="structured"):
        Gcomp.trained(GRID)
    with pytest.raises(gcomp.BadInputError, match="plan is for"):
        codec.encode(plain)
