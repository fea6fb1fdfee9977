import itertools
import math
import random
from pathlib import Path

import oxidd
import pytest
from dd import autoref

import gcomp
from corpora import generate
from gcomp.codecs.bdd.formats import listing, parsing

METHODS = ["mixing", "tree"]
NAMES = [f"v{index}" for index in range(7)]
ASSIGNMENTS = list(itertools.product([False, True], repeat=len(NAMES)))


@pytest.fixture(params=["autoref", "cudd"])
def manager(request):
    return pytest.importorskip(f"dd.{request.param}").BDD


def truth_tables(seed, count=3):
    rng = random.Random(seed)
    return [
        {bits for bits in ASSIGNMENTS if rng.random() < share}
        for share in rng.choices([0.05, 0.5, 0.9], k=count)
    ]


def function_of(bdd, table):
    bdd.declare(*NAMES)
    function = bdd.false
    for bits in table:
        function |= bdd.cube(dict(zip(NAMES, bits, strict=True)))
    return function


def diagram_in(archive):
    with gcomp.open(archive) as reader:
        return reader.diagram()


def tables_of(diagram):
    return [
        {bits for bits in ASSIGNMENTS if diagram.evaluate(dict(zip(NAMES, bits, strict=True)), root)}
        for root in range(len(diagram.roots))
    ]


def restored(data, **options):
    archive = gcomp.compress(data, "bdd", **options)
    assert gcomp.decompress(archive) == data
    return archive


def is_all_predicted(archive):
    return "odd spelling" not in gcomp.info(archive)["parts"]


def oxidd_counts(path, kind=oxidd.bcdd.BCDDManager):
    with oxidd.util.DDDMPFile(path) as file:
        manager = kind(1 << 20, 1 << 10, 1)
        manager.add_vars(file.num_vars)
        manager.set_var_order(file.support_var_order)
        return [root.sat_count(file.num_vars) for root in manager.import_dddmp(file)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_to_and_from_dd(manager, method, seed):
    tables, bdd, other = [*truth_tables(seed), set(), set(ASSIGNMENTS)], manager(), manager()
    functions = {f"f{index}": function_of(bdd, table) for index, table in enumerate(tables)}
    diagram = diagram_in(gcomp.compress(functions, method=method))
    assert (tables_of(diagram), diagram.root_names) == (tables, list(functions))
    assert [diagram.count(root) for root in range(5)] == list(map(len, tables))
    other.declare(*reversed(NAMES))
    assert diagram.to_dd(other) == [function_of(other, table) for table in tables]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("suffix", ["json", "dddmp"])
def test_files_that_dd_writes(method, suffix, tmp_path):
    bdd = pytest.importorskip("dd.cudd").BDD()
    (table,), path = truth_tables(4, 1), str(tmp_path / f"f.{suffix}")
    function = function_of(bdd, table)
    bdd.reorder(dict(zip(NAMES, [3, 0, 6, 1, 5, 2, 4], strict=True)))
    bdd.dump(path, [function])
    archive = restored(Path(path).read_bytes(), method=method)
    assert is_all_predicted(archive) and tables_of(diagram_in(archive)) == [table]
    Path(path).write_bytes(
        gcomp.decompress(gcomp.compress(Path(path).read_bytes(), exact=False, method=method))
    )
    assert bdd.load(path) == [function]


@pytest.mark.parametrize("kind", [oxidd.bdd.BDDManager, oxidd.bcdd.BCDDManager, oxidd.zbdd.ZBDDManager])
@pytest.mark.parametrize("is_text", [True, False])
@pytest.mark.parametrize("version", ["V2_0", "V3_0"])
def test_files_that_oxidd_writes(kind, is_text, version, tmp_path):
    manager, tables, path = kind(1 << 16, 1 << 10, 1), truth_tables(5), tmp_path / "f"
    manager.add_named_vars(NAMES)
    functions = [manager.false() for _ in tables]
    for index, table in enumerate(tables):
        for bits in table:
            literals = [manager.var(at) if bit else ~manager.var(at) for at, bit in enumerate(bits)]
            functions[index] |= (
                literals[0]
                & literals[1]
                & literals[2]
                & literals[3]
                & literals[4]
                & literals[5]
                & literals[6]
            )
    manager.export_dddmp(path, functions, ascii=is_text, version=getattr(oxidd.util.DDDMPVersion, version))
    archive = restored(path.read_bytes())
    assert is_all_predicted(archive) and tables_of(diagram_in(archive)) == tables
    path.write_bytes(gcomp.decompress(gcomp.compress(path.read_bytes(), exact=False)))
    with oxidd.util.DDDMPFile(path) as file:
        assert manager.import_dddmp(file) == functions


@pytest.mark.parametrize("format", ["dddmp", "dddmp-binary", "buddy", "json", "libbdd", "libbdd-binary"])
@pytest.mark.parametrize("table", [*truth_tables(6, 2), set(), set(ASSIGNMENTS)], ids=len)
def test_conversions(format, table, cli):
    bdd = autoref.BDD()
    function = function_of(bdd, table)
    Path("a.gcomp").write_bytes(gcomp.compress(function))
    assert cli("decompress", "a.gcomp", "--to", format, "-o", "out.json").returncode == 0
    archive = restored(Path("out.json").read_bytes())
    diagram = diagram_in(archive)
    assert gcomp.info(archive)["details"]["format"] == format
    assert {bits for bits in ASSIGNMENTS if diagram.evaluate(bits[: len(diagram.names)])} == table
    if format.startswith("dddmp"):
        assert oxidd_counts("out.json") == [len(table)]
    elif format == "json":
        assert bdd.load("out.json") == [function]


ADD = b""".ver DDDMP-2.0\n.add\n.mode A\n.varinfo 0\n.nnodes 5\n.nvars 2\n.nsuppvars 2\n.ids 0 1\n.permids 0 1
.nroots 1\n.rootids 5\n.nodes\n1 T 2.5 0 0\n2 T -1 0 0\n3 1 1 1 2\n4 T 0 0 0\n5 0 0 3 4\n.end\n"""
FAMILY = b"4 3 B T\n6 2 4 T\n8 1 6 4\n.\n"


def test_cudd_writes_a_variable_as_relative_on_a_tie():
    header = b".ver DDDMP-2.0\n.mode B\n.nnodes 4\n.nvars 3\n.nsuppvars 3\n.ids 0 1 2\n.permids 0 1 2\n"
    # The terminal; variable 2, one above it; variable 1, one above that, which is the tie; variable 0, absolute.
    nodes = b"\0\0" + b"\x64" + b"\x7c" + b"\x3c\0\0"
    archive = restored(header + b".nroots 1\n.rootids 4\n.nodes\n" + nodes + b".end\n")
    assert is_all_predicted(archive) and diagram_in(archive).count() == 1


def test_adds_and_zdds():
    add, zdd = restored(ADD), restored(FAMILY)
    assert [diagram_in(add).evaluate(bits) for bits in itertools.product([0, 1], repeat=2)] == [0, 0, -1, 2.5]
    members = [bits for bits in itertools.product([0, 1], repeat=3) if diagram_in(zdd).evaluate(bits)]
    assert (members, diagram_in(zdd).count()) == ([(0, 0, 1), (0, 1, 0), (1, 0, 1)], 3)
    assert diagram_in(zdd).evaluate({"x1", "x3"})
    for archive, allowed, refused in ((add, "dddmp", "buddy"), (zdd, "zdd", "json"), (zdd, "dddmp", "buddy")):
        with gcomp.open(archive) as reader:
            assert diagram_in(restored(reader.export(allowed))).count() == reader.diagram().count()
            with pytest.raises(gcomp.BadInputError, match="cannot hold"):
                reader.export(refused)


def messy_file(seed, format):
    """Unreduced, with unreachable nodes, long edges, any ids and any order that has children first."""
    rng = random.Random(seed)
    levels, ids = rng.randint(1, 30), rng.sample(range(2, 10 ** rng.randint(3, 14)), rng.randint(1, 400))
    is_dddmp = format == "dddmp"
    nodes = (
        [(1, levels)] if is_dddmp else list(zip("BT" if format == "zdd" else "01", [levels] * 2, strict=True))
    )
    lines = ["1 T 1 0 0"] if is_dddmp else []
    for id in ids:
        level = rng.randrange(levels)
        below = sorted((node for node in nodes if node[1] > level), key=lambda node: node[1])
        low, high = (rng.choice(below[: rng.choice([3, 999])])[0] for _ in range(2))
        lines.append(
            f"{id} my var {level} {level} {low} {rng.choice('- ').strip()}{high}"
            if is_dddmp
            else f"{id} {level} {low} {high}"
        )
        nodes.append((id, level))
    numbers = " ".join(map(str, range(levels)))
    if is_dddmp:
        header = f".ver DDDMP-2.0\n.varinfo 3\n.nnodes {len(lines)}\n.ids {numbers}\n"
        header += f".rootids -{ids[-1]} {ids[0]} 1\n.nodes"
        return "\n".join([header, *lines, ".end\n"]).encode()
    return "\n".join(
        [*lines, ".\n"] if format == "zdd" else [f"{len(ids)} {levels}\n{numbers} ", *lines, ""]
    ).encode()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("format", ["dddmp", "buddy", "zdd"])
def test_messy_diagrams(method, format, monkeypatch):
    monkeypatch.setattr("gcomp.codecs.bdd.tree._FEWEST_FORWARD_EDGES", 1)
    for seed in range(25):
        data = messy_file(seed, format)
        archive = restored(data, method=method)
        assert is_all_predicted(archive)
        renumbered = gcomp.decompress(gcomp.compress(data, "bdd", method=method, exact=False))
        assert diagram_in(restored(renumbered)).count() == diagram_in(archive).count()


@pytest.mark.parametrize(
    "save",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b" \n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: b"\xef\xbb\xbf" + data.rstrip(),
        lambda data: data.replace(b"6\n", b"6\n\n", 9).replace(b"2 ", b"2\t ", 9) + b"\n\n",
    ],
)
@pytest.mark.parametrize("format", ["buddy", "dddmp", "json"])
def test_files_as_people_save_them(save, format, monkeypatch):
    for module in (listing, parsing):
        monkeypatch.setattr(module, "CHUNK_NODES", 500)
    with gcomp.open(gcomp.compress(generate.choices(8))) as reader:
        clean, count = reader.export(format), reader.diagram().count()
    archive = gcomp.compress(save(clean))
    assert gcomp.decompress(archive) == save(clean)
    assert diagram_in(archive).count() == count
    assert len(archive) < len(gcomp.compress(clean)) + 400


@pytest.mark.parametrize("method", METHODS)
def test_a_hundred_thousand_levels(method):
    count = 100_000
    lines = [
        f"{count - level + 1} {level} 1 {count - level if level < count - 1 else 0}"
        for level in reversed(range(count))
    ]
    data = "\n".join(
        [f"{count} {count}", "".join(f"{level} " for level in range(count)), *lines, ""]
    ).encode()
    archive = restored(data, method=method)
    assert len(archive) < 400
    assert diagram_in(archive).count() == 2**count - 1


def test_the_model_finds_paths_that_commute():
    data = generate.choices(10)
    assert len(restored(data)) < 0.6 * min(
        len(restored(data, level="fast")), len(restored(data, method="tree"))
    )
    assert 0 < diagram_in(restored(data)).count() < math.factorial(10)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"3 2\n0 1\n2 1 0 1\n3 0 2 4\n4 0 3 1\n", "line 4.*cycle"),
        (b"2 2\n0 1\n2 1 0 1\n3 0 2 9\n", "line 4.*child 9.*not in the file"),
        (b"5 2\n0 1\n2 1 0 1\n3 0 2 1\n", "line 1 gives 5 nodes, but 2"),
        (b"2 2\n0 1\n2 0 0 1\n3 1 2 1\n", "line 4.*not below"),
        (b"2 2\n0 1\n2 1 0 1\n2 0 0 1\n", "line 4.*twice"),
        (b"1 2\n0 1\n2 7 0 1\n", "line 3.*variable"),
        (b"2 2\n0 1\n2 1 0 1\n3 0 2\n", "line 4 is no node"),
        (ADD.replace(b".nnodes 5", b".nnodes 6"), "line 5 gives 6"),
        (ADD.replace(b"rootids 5", b"rootids 8"), "line 11.*root 8"),
        (FAMILY[:-2], "line 4"),
        (b"some prose", "no whole DDDMP"),
    ],
)
def test_faulty_files_are_errors_and_auto_keeps_their_bytes(data, cause):
    with pytest.raises(gcomp.BadInputError, match=cause):
        gcomp.compress(data, "bdd")
    archive = gcomp.compress(data)
    assert gcomp.info(archive)["codec"] != "bdd" and gcomp.decompress(archive) == data


def test_real_diagrams(real_input):
    product_bit = oxidd_counts(real_input("bdd/oxidd-bcdd-bin-multapart.dddmp"))
    for path in sorted(real_input("bdd").iterdir()):
        archive = gcomp.compress(path.read_bytes())
        assert gcomp.decompress(archive) == path.read_bytes()
        assert gcomp.info(archive)["codec"] == "bdd", path.name
        if "multapart" in path.name:
            assert is_all_predicted(archive) and [diagram_in(archive).count()] == product_bit
        elif path.name == "oxiddvis-b03.dddmp":
            assert [diagram_in(archive).count()] == oxidd_counts(path, oxidd.bdd.BDDManager)
    paths = gcomp.compress(real_input("bdd/graphillion-grid8x8-paths.zdd").read_bytes())
    assert diagram_in(paths).count() == 3266598486981642  # OEIS A007764
    assert is_all_predicted(gcomp.compress(real_input("bdd/cudd-binary-fiasco.dddmp").read_bytes()))
    assert diagram_in(gcomp.compress(real_input("bdd-paper/8x8queen.bdd").read_bytes())).count() == 92
