"""Text logs: exactness, detection, fields and limits."""

import datetime
import random
import re
import shlex

import pytest

import gcomp
from gcomp.codecs.table.layouts.log import Log, templates

START = datetime.datetime(2024, 2, 28, 23, 50)
TRACE = "\njava.io.IOException: gone\n\tat a.B.run(B.java:12)\n\tat a.C.main(C.java:7)"


def moments(count):
    return [START + datetime.timedelta(seconds=7 * n + n % 5) for n in range(count)]


def entries(count, pattern="%Y-%m-%d %H:%M:%S"):
    chance = random.Random(count)
    messages = (
        lambda n: f"INFO served job {n} in {chance.randrange(900) / 10} ms",
        lambda n: f"WARN peer 10.0.{n % 4}.{n % 250} is slow, id {chance.getrandbits(64):016x}",
        lambda n: f"ERROR job {n} failed" + TRACE * (n % 2),
    )
    return [f"{time:{pattern}} {chance.choice(messages)(n)}" for n, time in enumerate(moments(count))]


def text_of(lines, ending="\n"):
    return "".join(line + "\n" for line in lines).replace("\n", ending).encode()


def layout_of(data):
    return gcomp.info(gcomp.compress(data))["details"].get("layout")


def table_of(data, **options):
    pytest.importorskip("pyarrow")
    packed = gcomp.compress(data, "table", **options)
    assert gcomp.decompress(packed) == data
    with gcomp.open(packed) as reader:
        return reader.to_arrow().to_pydict()


@pytest.mark.parametrize("seed", range(8))
def test_any_text_splits_and_joins_exactly(seed):
    chance = random.Random(seed)
    parts = [
        b"2024-01-02 03:04:05",
        b"\n",
        b"\r\n",
        b"\r",
        b"0x1f",
        b"1.2.3.4",
        b"k=",
        b"deadbeef-",
        b"\xff\0",
    ]
    parts += [bytes([byte]) for byte in b'   ""\\-.:[]=a7\t']
    for _ in range(40):
        lines = [b"".join(chance.choices(parts, k=chance.randrange(25))) for _ in range(6)]
        text = b"".join(chance.choices(lines, k=chance.randrange(80)))
        layout = Log(
            pattern=chance.choice([b"", b"YYYY-MM-DD hh:mm:ss"]),
            reach=chance.choice([1, 160]),
            keys=(b"k", b"a"),
            **{name: chance.random() < 0.5 for name in ("is_access", "keeps_words", "shares_variables")},
        )
        batch = layout.split(text)
        assert bytes(layout.join(batch)) == text
        assert {layout.field(batch, key).size for key in layout.field_keys(batch)} == {batch.rows}
        strings, codes = layout.field(batch, b"line").as_texts()
        assert re.sub(rb"[\r\n]", b"", b"".join(strings.take(codes).listed())) == re.sub(
            rb"[\r\n]", b"", text
        )


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S,000",
        "[%Y-%m-%dT%H:%M:%S.%f000Z]",
        "%y/%m/%d %H:%M:%S",
        "%y%m%d %H%M%S",
        "host-1 %d.%m.%Y %H:%M:%S",
        "[%a %b %d %H:%M:%S %Y]",
    ],
)
def test_entries_have_their_time_and_their_stack_trace(pattern):
    lines = entries(300, pattern)
    assert layout_of(text_of(lines)) == "log"
    assert table_of(text_of(lines)) == {"timestamp": moments(300), "line": lines}


def test_blocks_keep_entries_whole():
    lines = entries(400)
    found = table_of(text_of(lines, "\r\n"), block_bytes=3000)
    assert found["line"] == [line.replace("\n", "\r\n") for line in lines]


def test_a_coloured_line_is_an_entry():
    lines = [f"\x1b[1;31m{line}\x1b[0m" if "WARN" in line else line for line in entries(200)]
    assert table_of(text_of(lines)) == {"timestamp": moments(200), "line": lines}


def test_a_time_with_no_year_is_in_1972():
    found = table_of(text_of(entries(200, "%b %e %H:%M:%S")))
    assert found["timestamp"] == [time.replace(year=1972) for time in moments(200)]


def test_an_impossible_time_is_null():
    found = table_of(text_of([*entries(50), "2024-02-31 00:00:00 INFO odd"]))
    assert found["timestamp"] == [*moments(50), None]


def test_a_time_range_skips_blocks(monkeypatch):
    from gcomp.codecs.table.contents import Contents

    compute = pytest.importorskip("pyarrow.compute")
    lines, times, opened, open_block = entries(2000), moments(2000), set(), Contents.open_block
    packed = gcomp.compress(text_of(lines), "table", block_bytes=20_000)
    monkeypatch.setattr(Contents, "open_block", lambda self, n: opened.add(n) or open_block(self, n))
    with gcomp.open(packed) as reader:
        found = reader.to_arrow(filter=compute.field("timestamp") >= times[1950])
    assert found["line"].to_pylist() == lines[1950:]
    assert 0 < len(opened) <= 2 < gcomp.info(packed)["details"]["blocks"] - 4


def test_access_logs_have_named_columns():
    line = '10.0.0.{} - {} [{:%d/%b/%Y:%H:%M:%S} +0000] "GET /a?n={} HTTP/1.1" {} {} "-" "Tool/1 (x; y)"'
    rows = [(n % 9, "-u"[n % 2], time, n, 200 + n % 3, n or "-") for n, time in enumerate(moments(100))]
    found = table_of(text_of(line.format(*row) for row in rows))
    assert found["timestamp"] == moments(100)
    assert found["host"] == [f"10.0.0.{n % 9}" for n in range(100)]
    assert found["path"] == [f"/a?n={n}" for n in range(100)]
    assert found["status"] == [200 + n % 3 for n in range(100)]
    assert found["bytes"] == [None, *range(1, 100)]
    assert set(zip(found["method"], found["protocol"], found["user_agent"], strict=True)) == {
        ("GET", "HTTP/1.1", "Tool/1 (x; y)")
    }


def test_pairs_have_named_columns():
    lines = [
        f'time="{time:%Y-%m-%dT%H:%M:%SZ}" msg="sent n=0 to {n}" line=x{n}' + f" n={n}" * (n % 2)
        for n, time in enumerate(moments(100))
    ]
    pairs = [dict(word.split("=", 1) for word in shlex.split(line)) for line in lines]
    found = table_of(text_of(lines))
    assert found["line"] == lines
    assert found["line="] == [own["line"] for own in pairs]
    assert found["msg"] == [own["msg"] for own in pairs]
    assert found["n"] == [int(own["n"]) if "n" in own else None for own in pairs]


@pytest.mark.parametrize(
    "row",
    [
        "{time},INFO,job {n} done",
        '{n},"{time}",some words',
        "{time} UTC;alpha;{n}",
        "{time}\tINFO\tjob {n}",
        "{time}|alpha|{n}",
        "{time} {n} 1.5",
        "{time} alpha {n}",
        "{time} station {n:6d}",
        "    total = add(total, {n})",
        "It was past 10:30:00 on day {n}, and nobody had come.",
    ],
)
def test_other_text_is_no_log(row):
    assert layout_of(text_of(row.format(time=time, n=n) for n, time in enumerate(moments(200)))) != "log"


def test_the_papers_method_still_takes_a_log():
    data = text_of(entries(100))
    assert gcomp.decompress(gcomp.compress(data, "table", method="partition")) == data


def test_a_log_with_no_times_can_be_asked_for():
    found = table_of(b"one\n  more\ntwo 2", layout="log")
    assert found["line"] == ["one\n  more", "two 2"]
    assert not any(found["timestamp"])


def test_templates_and_variables_are_limited():
    names = ["".join(chr(103 + n // 20**place % 20) for place in range(3)) for n in range(5000)]
    words = text_of(names * 9)
    assert Log().split(words).outline.table.count < 50  # a few rare lines share a count
    numbered = text_of([f"{name} 1" for name in names[:900]] * 9)
    batch = Log().split(numbered)
    assert len(batch.keys) == templates.MOST_VARIABLES + 1
    assert bytes(Log().join(batch)) == numbered
