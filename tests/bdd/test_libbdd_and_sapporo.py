import itertools
import random
import struct

import pytest

import gcomp
from corpora import generate

FAMILY = b"_i 2\n_o 1\n_n 2\n2 1 F T\n4 2 2 T\n4\n"
ONE_MODEL = b"|2,0,0|2,1,1|1,1,0|0,0,2|"


def restored(data, codec="bdd", **options):
    archive = gcomp.compress(data, codec, **options)
    assert gcomp.decompress(archive) == data
    return archive


def diagram_in(archive):
    with gcomp.open(archive) as reader:
        return reader.diagram()


def exported(data, format):
    with gcomp.open(gcomp.compress(data, "bdd")) as reader:
        return reader.export(format)


def as_text(entries):
    return b"|" + b"".join(b"%d,%d,%d|" % entry for entry in entries)


def as_bytes(entries):
    return b"".join(struct.pack("<HII", *entry) for entry in entries)


def messy_entries(rng, variables):
    """Unreduced, with nodes that the root does not reach."""
    entries = [(variables, 0, 0), (variables, 1, 1)][: rng.choice([1, 2, 2, 2, 2, 2])]
    for _ in range(rng.choice([0, 3, 60, 60]) * (len(entries) - 1)):
        variable = rng.randrange(variables)
        below = [node for node, entry in enumerate(entries) if entry[0] > variable]
        entries.append((variable, rng.choice(below), rng.choice(below[-4:])))
    return entries


def value_in(entries, bits):
    node = len(entries) - 1
    while node > 1:
        node = entries[node][1 + bits[entries[node][0]]]
    return bool(node)


@pytest.mark.parametrize("method", ["mixing", "tree"])
@pytest.mark.parametrize("write", [as_text, as_bytes])
def test_libbdd_files_mean_what_their_entries_say(write, method):
    assignments = list(itertools.product([0, 1], repeat=6))
    for seed in range(20):
        entries = messy_entries(random.Random(seed), 6)
        data, truth = write(entries), [value_in(entries, bits) for bits in assignments]
        archive = restored(data, method=method)
        facts = gcomp.info(archive)
        assert facts["format_version"] == 2 and "odd spelling" not in facts["parts"]
        assert diagram_in(archive).count() == sum(truth)
        renumbered = gcomp.decompress(gcomp.compress(data, "bdd", exact=False))
        for other in (data, renumbered, exported(data, "dddmp"), exported(data, "libbdd")):
            assert list(map(diagram_in(restored(other)).evaluate, assignments)) == truth
        written = list(struct.iter_unpack("<HII", exported(data, "libbdd-binary")))
        assert [value_in(written, bits) for bits in assignments] == truth


def test_lib_bdd_itself_agrees():
    aeon = pytest.importorskip("biodivine_aeon")
    variables = aeon.BddVariableSet([f"v{index}" for index in range(5)])
    for formula in ("(v0 ^ v3) | (v1 & !v4) | (v2 <=> v4)", "v1 & !v1", "v2 | !v2"):
        function = variables.eval_expression(formula)
        text, binary = function.data_string().encode(), bytes(function.data_bytes())
        assert (
            diagram_in(restored(text)).count()
            == diagram_in(restored(binary)).count()
            == function.cardinality()
        )
        assert exported(exported(binary, "dddmp"), "libbdd") == text
        assert exported(text, "libbdd-binary") == binary


def families_in(dump):
    """Each root's sets of levels, by SAPPOROBDD's rules for importing a ZDD."""
    words = dump.split()
    end, families = 6 + 4 * int(words[5]), {b"F": set(), b"T": {frozenset()}}
    for at in range(6, end, 4):
        id, level, low, high = words[at : at + 4]
        families[id] = families[low] | {members | {int(level)} for members in families[high]}
        families[b"%d" % (int(id) + 1)] = families[id] ^ {frozenset()}
    return [families[root] for root in words[end:]]


def messy_dump(rng, variables):
    levels, lines = {"F": 0, "T": 0}, []
    for id in rng.sample(range(0, 10 ** rng.randint(3, 12), 2), rng.choice([0, 2, 50, 50])):
        level = rng.randint(1, variables)
        below = [node for node in levels if levels[node] < level]
        lines.append(f"{id} {level} {rng.choice(below)} {rng.choice(below[-6:])}")
        levels[id] = levels[id + 1] = level
    roots = rng.choices(list(levels), k=rng.randint(1, 4))
    header = [f"_i {variables}", f"_o {len(roots)}", f"_n {len(lines)}"]
    return "".join(f"{line}\n" for line in [*header, *lines, *roots]).encode()


@pytest.mark.parametrize("method", ["mixing", "tree"])
def test_sapporo_dumps_hold_their_families(method):
    subsets = [frozenset(chosen) for size in range(7) for chosen in itertools.combinations(range(1, 7), size)]
    for seed in range(25):
        data = messy_dump(random.Random(seed), 6)
        archive, families = restored(data, method=method), families_in(data)
        facts, diagram = gcomp.info(archive), diagram_in(archive)
        assert facts["format_version"] == 2 and "odd spelling" not in facts["parts"]
        assert "ZDD" in facts["details"]["read_as"]
        for root, family in enumerate(families):
            assert diagram.count(root) == len(family)
            assert {one for one in subsets if diagram.evaluate({f"x{at}" for at in one}, root)} == family
        assert families_in(exported(data, "sapporo")) == families
        assert families_in(gcomp.decompress(gcomp.compress(data, "bdd", exact=False))) == families


def test_auto_keeps_a_tiny_diagram_as_one():
    binary = as_bytes([(2, 0, 0), (2, 1, 1), (1, 1, 0), (0, 0, 2)])
    assert [diagram_in(restored(data, "auto")).count() for data in (ONE_MODEL, binary, FAMILY)] == [1, 1, 2]


def test_zdds_convert_both_ways():
    assert exported(FAMILY, "zdd") == b"2 2 B T\n4 1 2 T\n.\n"
    assert exported(exported(FAMILY, "zdd"), "sapporo") == FAMILY
    for data, format in ((FAMILY, "libbdd"), (ONE_MODEL, "sapporo")):
        with pytest.raises(gcomp.BadInputError, match="cannot hold"):
            exported(data, format)


@pytest.mark.parametrize(
    "save",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b" \n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: b"\xef\xbb\xbf" + data.rstrip(),
        lambda data: data + b"\r\n\n",
    ],
)
@pytest.mark.parametrize(
    ("data", "count"), [(FAMILY, 2), (ONE_MODEL, 1), (b"|3,0,0|", 0), (b"|3,0,0|3,1,1|", 8)]
)
def test_files_as_people_save_them(save, data, count):
    assert diagram_in(restored(save(data))).count() == count


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (ONE_MODEL[:-3], "node 3 is not"),
        (ONE_MODEL[:-1], "node 3 is not"),
        (ONE_MODEL.replace(b"|1,1,0", b"|1,1,1,0"), "node 2 is not"),
        (ONE_MODEL.replace(b"0,0,2", b"0,0,9"), "node 3.*child 9.*not in the file"),
        (ONE_MODEL.replace(b"0,0,2", b"0,0,-2"), "node 3.*not in the file"),
        (ONE_MODEL.replace(b"0,0,2", b"0,0,3"), "node 3.*cycle"),
        (ONE_MODEL.replace(b"0,0,2", b"2,0,1"), "node 3.*from 0 to 1"),
        (b"|70000,0,0|70000,1,1|", "at most 65,535"),
        (as_bytes([(2, 0, 0), (2, 1, 1), (1, 0, 1)])[:-3], "node 2 has only 7"),
        (FAMILY.replace(b"_n 2", b"_n 3"), "line 3 gives 3 nodes, but 2"),
        (FAMILY[:-2], "gives 1 roots, but 0"),
        (FAMILY[:-2] + b"8\n", "line 6: the root"),
        (FAMILY.replace(b"4 2 2", b"5 2 2"), "line 5.*odd"),
        (FAMILY.replace(b"4 2 2", b"4 3 2"), "line 5.*from 1 to 2"),
        (FAMILY.replace(b"4 2 2", b"4 1 2"), "line 5.*not below"),
        (FAMILY.replace(b"_i 2", b"_i 99999999999"), "_i below"),
    ],
)
def test_faulty_files_are_errors_and_auto_keeps_their_bytes(data, cause):
    with pytest.raises(gcomp.BadInputError, match=cause):
        gcomp.compress(data, "bdd")
    assert gcomp.info(restored(data, "auto"))["codec"] != "bdd"


def test_files_of_several_chunks(monkeypatch):
    for module in ("listing", "parsing"):
        monkeypatch.setattr(f"gcomp.codecs.bdd.formats.{module}.CHUNK_NODES", 100)
    count = diagram_in(gcomp.compress(generate.choices(7))).count()
    for format in ("libbdd", "libbdd-binary"):
        archive = restored(exported(generate.choices(7), format), "auto")
        assert diagram_in(archive).count() == count and "odd spelling" not in gcomp.info(archive)["parts"]


def test_info_says_when_ids_take_most_of_an_archive():
    ids = ["T", *random.Random(0).sample(range(0, 10**9, 2), 300)]
    lines = "".join(f"{ids[level]} {level} F {ids[level - 1]}\n" for level in range(1, 301))
    data = f"_i 300\n_o 1\n_n 300\n{lines}{ids[-1]}\n".encode()
    exact, renumbered = restored(data), gcomp.compress(data, exact=False)
    assert "exact=false" in gcomp.info(exact)["details"]["advice"] and len(renumbered) < len(exact) / 2
    assert "advice" not in gcomp.info(renumbered)["details"] | gcomp.info(restored(FAMILY))["details"]


def test_real_files(real_input):
    text, binary = (real_input(f"bdd/libbdd-q8.{suffix}").read_bytes() for suffix in ("txt", "bin"))
    assert diagram_in(restored(text, "auto")).count() == 92  # the solutions of eight queens
    assert (exported(text, "libbdd-binary"), exported(binary, "libbdd")) == (binary, text)
    dump = real_input("bdd/tdzdd-knapsack.zdd").read_bytes()
    *nodes, (root,) = (line.split() for line in dump.splitlines()[3:])
    sizes = {b"F": 0, b"T": 1}
    for id, _, low, high in nodes:
        sizes[id] = sizes[low] + sizes[high]
    assert diagram_in(restored(dump, "auto")).count() == sizes[root]
