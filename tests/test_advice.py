"""What an error advises must then work on the same input."""

import tarfile
from pathlib import Path

import pytest

import gcomp
from corpora import generate

TABLE = generate.trips(300)

# The commands that set the scene, the one that fails, its advice, and the commands that follow that advice.
CASES = [
    (["compress in"], "rows in.gcomp", "--member", ["rows in.gcomp --member a.csv"]),
    ([], "compress in --codec table", "leave out --codec", ["compress in"]),
    ([], "compress in --set delimiter=,", "leave out --codec and --set", ["compress in"]),
    ([], "compress in.tar --codec site", "--unpack", ["compress in.tar --codec site --unpack"]),
    ([], "compress in/a.csv --codec site", "leave out --codec", ["compress in/a.csv"]),
    (["compress in.tar"], "ls in.tar.gcomp", "--unpack", ["compress in.tar --unpack -o b", "ls b"]),
    (
        ["compress in.tar -o b"],
        "rows b",
        "--unpack",
        ["compress in.tar --unpack -fo b", "rows b --member a.csv"],
    ),
    (["compress in/a.csv -o b"], "ls b", "compress a folder", ["compress in -fo b", "ls b"]),
    (["compress in/a.csv -o b"], "rows b --member a.csv", "leave it out", ["rows b"]),
    (["compress in/a.csv -o b"], "decompress b -o c --only a", "leave it out", ["decompress b -o c"]),
    (
        ["compress in/a.csv --codec zstd -o b"],
        "rows b",
        "--codec table",
        ["compress in/a.csv --codec table -fo b", "rows b"],
    ),
    (["compress in"], "rows in.gcomp --member b.dddmp", "gcomp cat", ["cat in.gcomp b.dddmp"]),
    (["compress in -o b"], "decompress b -o c --to csv", "leave it out", ["decompress b -o c"]),
    (["compress map -o b"], "path b 0 0", "gcomp index --codec cpd", ["index map --codec cpd -fo b"]),
    ([], "compress in --set bits=12", "method=lzw", ["compress in --set bits=12 --set method=lzw"]),
    ([], "compress in.tar --unpack --codec table", "leave out --codec", ["compress in.tar --unpack"]),
    ([], "compress in/a.csv --codec bdd", "--codec auto", ["compress in/a.csv --codec auto"]),
    ([], "compress in/a.csv --exclude x", "leave it out", ["compress in/a.csv"]),
    ([], "train in/a.csv --codec zstd -o b", "table codec", ["train in/a.csv --codec table -o b"]),
    (
        [],
        "index map --codec splz --set c=2",
        "method=lz",
        ["index map --codec splz --set c=2 --set method=lz"],
    ),
    (
        [],
        "compress in/a.csv --set method=columns --set backend=xz",
        "method=partition",
        ["compress in/a.csv --set method=partition --set backend=xz"],
    ),
]


@pytest.fixture
def inputs(cli):
    generate.write_site({"a.csv": TABLE, "b.dddmp": generate.choices(6)}, Path("in"))
    generate.write_site({"map": generate.rooms(12)}, Path())
    with tarfile.open("in.tar", "w") as tar:
        tar.add("in", ".")


@pytest.mark.parametrize(("before", "failing", "advice", "after"), CASES, ids=[case[1] for case in CASES])
def test_advice_works(cli, inputs, before, failing, advice, after):
    for command in before:
        assert cli(*command.split()).returncode == 0
    failed = cli(*failing.split())
    assert failed.returncode and advice in failed.stderr
    for command in after:
        assert (result := cli(*command.split())).returncode == 0, result.stderr


def test_the_library_points_to_members(inputs):
    gcomp.compress_file("in", "a")
    gcomp.compress_file("in.tar", "b")
    for place, advice in (("a", "member="), ("b", "--unpack")):
        for ask in (gcomp.dataset, lambda place: gcomp.open(place).to_arrow()):
            with pytest.raises(gcomp.BadInputError, match=advice):
                ask(place)
    assert gcomp.dataset("a", member="a.csv").count_rows() == gcomp.open("a").open("a.csv").num_rows == 300
