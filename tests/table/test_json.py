"""JSON Lines and JSON documents as tables. Python's json is the oracle."""

import json
import math
import random
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from json_texts import is_equal, maker

import gcomp
from gcomp.codecs.table.batch.column import texts_of
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.columns.block import Block
from gcomp.codecs.table.layouts.json import doubles, paths, records
from gcomp.codecs.table.layouts.json.layout import Json
from gcomp.codecs.table.layouts.json.tokens import FRAMINGS
from gcomp.codecs.table.query.json.table import JsonTable
from gcomp.codecs.table.query.reader import typed_blocks
from gcomp.errors import BadInputError, LimitExceededError

EVENTS = [
    {"at": f"2024-03-01T{n // 60 % 24:02}:{n % 60:02}:07Z", "n": n, "status": 500 if n % 97 == 0 else 200}
    | {"user": {"id": n * 7 % 101, "name": f"u{n * n % 53}"}, "tags": ["a", "b"][: n % 3]}
    for n in range(1400)
]


def lines(values):
    return "".join(json.dumps(value) + "\n" for value in values).encode()


@pytest.fixture(autouse=True)
def no_block_fails_verification(caplog):
    yield
    assert not [record for record in caplog.get_records("call") if "verification" in record.message]


def packed(data, **options):
    archive = gcomp.compress(data, "table", **options)
    assert gcomp.decompress(archive) == data
    assert gcomp.info(archive)["details"]["layout"] == "json"
    return archive


def opened(data, **options):
    return gcomp.open(packed(data, **options))


def assert_statistics_hold(blocks):
    for block, rows in enumerate(blocks.rows_in_blocks):
        opened_block = blocks.open_block(block)
        for column in range(len(blocks.columns) if rows else 0):
            if known := blocks.statistics(block, column):
                array = opened_block.array(column, 0, rows)
                assert known.nulls in (None, array.null_count)
                values = [] if known.low is None else array.drop_null().to_pylist()
                assert all(known.low <= value <= known.high for value in values)


@pytest.mark.parametrize("seed", range(32))
def test_generated_json_restores_and_reads_as_python_does(seed):
    chance, framing = random.Random(seed), FRAMINGS[seed % 4]
    spaces = ["", "", " ", "\t"] + ["\n", "\r\n  "] * (framing != "lines")
    make = maker(chance, spaces if seed % 3 else [""], kind="object")
    texts = [make() for _ in range(60)]
    values = list(map(json.loads, texts))
    text = {
        "lines": chance.choice(["\n", "\r\n", "\n\n"]).join(texts),
        "values": chance.choice(["", " ", "\n"]).join(texts),
        "array": '{"n": [1], "data": {"rows": [' + " ,".join(texts) + ']}, "more": [{"a": 1}, {"a": 2}]}\n',
        "object": "{" + ",".join(f'"r{n}" :{text}' for n, text in enumerate(texts)) + "}",
    }[framing]
    data = text.encode(["utf-8", "utf-8-sig", "utf-8", "utf-16", "utf-8"][seed % 5])
    reader = opened(data, **({"block_bytes": max(len(data) // 5, 64)} if seed % 8 > 3 else {}))
    table = reader.to_arrow()
    table.validate(full=True)
    assert table.num_rows == len(values)
    kind = pa.struct(list(table.schema)[framing == "object" :])
    for row, value in zip(table.to_pylist(), values, strict=True):
        assert is_equal(row, kind, value)
    assert reader.to_arrow(slice(7, 41)).equals(table.slice(7, 34))
    assert_statistics_hold(typed_blocks(reader))
    if framing == "object":
        assert table.column(0).to_pylist() == [f"r{n}" for n in range(60)]
    if seed % 5 != 3:
        chosen = reader.read(columns=kind.names).splitlines()
        assert list(map(json.loads, chosen)) == values


@pytest.mark.parametrize("framing", range(len(FRAMINGS)))
def test_damaged_text_is_given_back_and_lines_are_judged_as_python_does(framing):
    chance, layout = random.Random(framing), Json(framing=framing)
    for _ in range(300):
        make = maker(chance, ["", " "], 2, "object")
        text = bytearray("".join(make() + chance.choice(["\n", ",", "\n"]) for _ in range(4)).encode())
        for _ in range(chance.randrange(4)):
            place = chance.randrange(len(text))
            text[place : place + chance.randrange(2)] = bytes([chance.choice(b'{}[]",:\\\n\0-.e0u\t')])
        data = bytes(text[: chance.choice([len(text), chance.randrange(len(text))])])
        for given in (data, records.Outside(data)):
            assert layout.join(layout.split(given)) == data
        if FRAMINGS[framing] == "lines":
            assert layout.split(data).rows == sum(map(is_json, data.split(b"\n")))


def is_json(line):
    try:
        json.loads(line.decode("utf-8", "replace"))
    except ValueError:
        return False
    return True


def test_auto_takes_records_and_leaves_a_configuration():
    for data in (lines(EVENTS), json.dumps(EVENTS, indent=2).encode()):
        assert gcomp.info(gcomp.compress(data))["details"]["layout"] == "json"
    settings = {f"option{n}": {"on": True, "size": n} for n in range(40)}
    assert gcomp.info(gcomp.compress(json.dumps(settings, indent=2).encode()))["codec"] != "table"


def test_auto_leaves_a_large_document_whose_paths_hardly_repeat():
    tree = "leaf" * 20
    for _ in range(5):
        tree = dict.fromkeys("abcd", tree)
    data = json.dumps({"rules": [tree, tree]}).encode()
    assert gcomp.info(gcomp.compress(data))["codec"] != "table"
    assert opened(data, level="fast").to_arrow().to_pylist() == [tree, tree]


def test_auto_leaves_a_document_of_several_sections():
    named = {f"event{n}": event for n, event in enumerate(EVENTS)}
    for before, codec in (([], "table"), (EVENTS[:400], "general")):
        data = json.dumps({"before": before, "named": named}).encode()
        assert gcomp.info(gcomp.compress(data))["codec"] == codec


@pytest.mark.parametrize("frame", ["// exported on Monday\n%s\n", "```json\n%s\n```\n"])
def test_a_comment_or_a_fence_around_a_document(frame):
    assert opened((frame % json.dumps(EVENTS[:30], indent=1)).encode()).to_arrow().to_pylist() == EVENTS[:30]


def test_a_faulty_record_costs_only_itself(caplog):
    for data in (
        lines(EVENTS[:9]) + b'{"at": "cut off\n' + lines(EVENTS[9:]),
        json.dumps([*EVENTS[:9], "?", *EVENTS[9:]]).encode().replace(b'"?"', b'{"n": 01,}'),
    ):
        assert opened(data).to_arrow().to_pylist() == EVENTS
    assert "not valid JSON" in caplog.text


def test_what_follows_the_records_is_no_row_however_many_blocks_it_takes():
    reader = opened(json.dumps({"rows": EVENTS, "others": EVENTS[:300]}).encode(), block_bytes=9000)
    assert reader.to_arrow().to_pylist() == EVENTS
    assert list(map(json.loads, reader.read(slice(1398, None)).splitlines())) == EVENTS[1398:]


def test_a_member_is_read_without_the_other_columns(monkeypatch):
    reader, decoded, batch = opened(lines(EVENTS), level="fast"), set(), Block.batch

    def watched(block, rows=None):
        found = batch(block, rows)
        column = found.column
        found.column = lambda index: decoded.add(found.keys[index]) or column(index)
        return found

    monkeypatch.setattr(Block, "batch", watched)
    assert reader.to_arrow(columns=["user.id"])["user.id"].to_pylist() == [e["user"]["id"] for e in EVENTS]
    assert decoded == {b'$."user"', b'$."user"."id"'}
    found = reader.read(columns=["n"], filter=pc.field("user", "id") == 7)
    assert list(map(json.loads, found.splitlines())) == [
        {"n": e["n"]} for e in EVENTS if e["user"]["id"] == 7
    ]
    assert decoded == {b'$."user"', b'$."user"."id"', b'$."n"'}
    assert reader.read(slice(1, 2), ["user.id", "status"]) == b'{"user.id":7,"status":200}\n'


def test_statistics_bound_each_block_closely():
    blocks = typed_blocks(opened(lines(EVENTS), block_bytes=40_000))
    assert len(blocks.rows_in_blocks) > 2
    for name in ("at", "n"):
        column, last = blocks.names.index(name), None
        for block, rows in enumerate(blocks.rows_in_blocks):
            low, high = pc.min_max(blocks.open_block(block).array(column, 0, rows)).as_py().values()
            known = blocks.statistics(block, column)
            assert known.low <= low <= high <= known.high
            assert last is None or last < known.low
            last = known.high


def test_a_filter_on_a_member_skips_blocks(monkeypatch):
    reader, seen = opened(lines({"event": event} for event in EVENTS), block_bytes=20_000), []
    open_block = JsonTable.open_block
    monkeypatch.setattr(
        JsonTable, "open_block", lambda self, block: seen.append(block) or open_block(self, block)
    )
    found = reader.to_arrow(filter=pc.field("event", "n") > 1390)
    assert found["event"].to_pylist() == EVENTS[1391:]
    assert seen == [len(typed_blocks(reader).rows_in_blocks) - 1] != [0]


def test_the_command_chooses_members_and_rows(tmp_path):
    (path := tmp_path / "events.gcomp").write_bytes(packed(lines(EVENTS)))
    command = [sys.executable, "-m", "gcomp", "rows", path, "--columns", "user.id", "--where", "status=500"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    assert list(map(json.loads, printed)) == [{"user.id": e["user"]["id"]} for e in EVENTS[::97]]
    with pytest.raises(BadInputError, match="there is no column"):
        gcomp.open(path).read(columns=["user.age"])


def test_types():
    data = b'{"i":1,"f":1,"mixed":1,"big":1,"wide":0.5,"twice":1,"twice":2,"s":"\\ud800"}\n'
    data += b'{"i":null,"f":2.5,"mixed":"1","big":18446744073709551616,"wide":9007199254740993,"s":"\xe9"}\n'
    assert opened(data).to_arrow().to_pydict() == {
        "i": [1, None],
        "f": [1.0, 2.5],
        "mixed": ["1", '"1"'],
        "big": ["1", "18446744073709551616"],
        "wide": ["0.5", "9007199254740993"],
        "twice": [2, None],
        "s": ["\ufffd", "\ufffd"],
    }
    assert opened(b"[[1, 2], [3], null]").to_arrow().to_pydict() == {"value": [[1, 2], [3], None]}


def test_a_map_makes_no_column_for_each_key():
    values = [{"stock": {f"item{n * 3 + k}": {"left": k} for k in range(3)}} for n in range(500)]
    archive = packed(lines(values))
    assert len(gcomp.info(archive)["parts"]) < 15
    stock = gcomp.open(archive).to_arrow()["stock"].to_pylist()
    assert list(map(dict, stock)) == [value["stock"] for value in values]


@pytest.mark.parametrize("spell", [repr, "{:.17g}".format, "{:.16g}".format])
def test_long_doubles_cost_little_more_than_short_ones(spell):
    chance, at, short, long = random.Random(1), -65_000_000, [], []
    for _ in range(4000):
        at += chance.randrange(-4000, 4000)
        short.append(f"[{at / 1e6},{-at / 1e6}]")
        long.append("[{},{}]".format(*(spell(math.nextafter(x / 1e6, 0)) for x in (at, -at))))
    sizes = [len(packed(f"[{','.join(points)},[0,1e-9]]".encode())) for points in (short, long)]
    assert sizes[1] < 1.5 * sizes[0]
    text = f"[{','.join(long)}]"
    assert opened(text.encode()).to_arrow()["value"].to_pylist() == json.loads(text)


def test_ids_and_addresses_are_stored_in_parts():
    chance = random.Random(2)
    codes = [f"c{chance.getrandbits(40):x}" for _ in range(2000)]
    values = [
        {"_id": f"55a0f1d420a4d760b5{n:06x}", "code": code, "url": f"https://example.org/{code}.json"}
        for n, code in enumerate(codes)
    ]
    values[5] = {"_id": None, "code": "", "url": "elsewhere"}
    archive = packed(lines(values))
    assert len(archive) < 7 * len(values)
    assert gcomp.open(archive).to_arrow().to_pylist() == values


def test_past_the_limits_on_depth_and_keys_values_are_still_right():
    deep = b'{"a":' + b"[" * 100_000 + b"]" * 100_000 + b"}\n"
    [value, _] = opened(deep * 2).to_arrow()["a"].to_pylist()
    for _ in range(paths.MOST_DEPTH - 1):
        [value] = value
    assert value == "[" * (100_001 - paths.MOST_DEPTH) + "]" * (100_001 - paths.MOST_DEPTH)
    wide = [{f"a{a}": {f"b{b}": {f"c{c}": [c] for c in range(20)} for b in range(20)} for a in range(20)}] * 3
    batch = Json().split(lines(wide))
    assert len(batch.keys) < paths.MOST_PATHS + paths.MOST_KEYS
    reader = opened(lines(wide), level="fast")
    assert json.loads(reader.read(slice(1), reader.columns)) == wide[0]


@pytest.mark.parametrize("spell", [lines, lambda values: json.dumps(values).encode()])
def test_a_record_longer_than_any_block_restores_and_refuses_queries(spell, monkeypatch):
    values = [*EVENTS[:50], {"all": EVENTS[:200]}, *EVENTS[:50]]
    assert opened(spell(values), block_bytes=2000).num_rows == len(values)
    monkeypatch.setattr(records, "MAX_BLOCK_BYTES", 8000)
    reader = opened(spell(values), block_bytes=2000)
    for query in (reader.to_arrow, reader.read, lambda: reader.num_rows):
        with pytest.raises(LimitExceededError, match="a record is longer"):
            query()


@pytest.mark.parametrize("digits", [doubles.SHORTEST, 16, 17])
def test_the_specified_function_writes_long_doubles_as_the_kernel_does(digits):
    page, names = Path(__file__).parents[2] / "codecs/table/JSON.md", {}
    exec(page.read_text(encoding="utf-8").split("```python")[1].split("```")[0], names)
    chance = random.Random(digits)
    decimals = [f"{chance.choice([-1, 1]) * 10 ** chance.uniform(-2, 9):.3f}" for _ in range(500)] + [
        "10.000"
    ]
    steps = [chance.randrange(-3, 4) for _ in decimals]
    columns = [texts_of(strings_of(str(cell).encode() for cell in cells)) for cells in (decimals, steps)]
    written = doubles.put_together(*columns, 3, digits).strings.listed()
    expected = [names["long_double"](*pair, 3, digits).encode() for pair in zip(decimals, steps, strict=True)]
    assert written == expected
