import subprocess
import sys

import numcodecs
import numpy as np
import pytest
import zarr

import gcomp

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
