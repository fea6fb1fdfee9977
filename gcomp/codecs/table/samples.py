"""A small table of each layout, for `gcomp warm` and the conformance tests."""

import random
import struct
from collections.abc import Iterator
from typing import Any


def sample_tables() -> Iterator[tuple[bytes, dict[str, Any]]]:
    towns = [b"Oslo", b'"Paris, TX"', b"Lima"]
    numbers = range(24)
    rows = b"".join(b"%03d,%s,%d.50\r\n" % (n, towns[n % 3], n % 3) for n in numbers)
    yield b"id,town,price\r\n" + rows + b"an odd row\n", {"partition": "tsp"}
    many = b"".join(
        b"%d,%s,2024-01-%02d,%d.%d5,%d\n" % (n * n, towns[n % 3], n % 28 + 1, n % 15, n % 3, n * n + n % 15)
        for n in range(100)
    )
    yield b"id,town,day,price,total\n" + many, {}
    yield _visits(towns), {}
    yield from ((text, {}) for text in _json())
    yield from ((text, {}) for text in _genomics())
    yield from ((text, {}) for text in _logs())
    yield b"".join(b"%s%4d%6.2f\n" % ((b"ATOM  ", b"HETATM")[n % 2], n, n / 8) for n in range(40)), {}
    yield b"".join(struct.pack("<IH", 1000 + n * n, n % 3) for n in range(60)), {"record_length": 6}
    yield b"".join(b">s%d\nACG-%s\n" % (n, b"ACGT"[n % 3 : n % 3 + 2]) for n in numbers), {}
    yield (b"id,town,price\r\n" + rows).decode().encode("utf-16"), {"block_bytes": 400, "method": "partition"}
    yield (
        b"".join(b"%4d %-11s %5.1f\n" % (n, towns[n % 3][1:-1], n / 3) for n in numbers),
        {"backend": "zlib"},
    )
    yield (
        b"".join(b">s%d\nACG-%s\nTT\n" % (n, b"ACGT"[n % 3 : n % 3 + 2]) for n in numbers),
        {"backend": "lz4"},
    )
    alignment = b"".join(b"s%-4d AC..GU%s\n" % (n, b"ACGU"[n % 3 : n % 3 + 2]) for n in numbers)
    yield b"# STOCKHOLM 1.0\n" + alignment + b"//\n", {"backend": "xz"}
    # Too wide for every pair of columns to be compressed.
    yield b"".join(b"%d" % (n % 3) * 120 + b"\n" for n in range(9)), {"partition": "tsp", "backend": "zlib"}
    records = b"".join(struct.pack("<IH", 1000 + n, n % 3) for n in numbers)
    yield b"LEAD" + records + b"\x1a", {"record_length": 6, "header_bytes": 4, "partition": "dp"}
    yield from _as_people_save_them(numbers)


def _as_people_save_them(numbers: range) -> Iterator[tuple[bytes, dict[str, Any]]]:
    rows = b"".join(b'%d Mar 2024;%d.%03d,5;"a \\"b\\" c"\n' % (n + 1, n + 1, n * n) for n in numbers)
    yield b"Sales\nday;price;note\n;(EUR);\n" + rows + b"Total;1;\n", {}
    yield b"x  y\n" + b"".join(b" %d%s %d.5\n" % (n * n, b" " * (n % 3), n) for n in numbers), {}
    yield b"id town      rain\n" + b"".join(b"%2d New York %5.1f\n" % (n, n / 3) for n in numbers), {}
    rows = b"".join(b"%d/1/24|'\xc4|%d'|%s\n" % (n + 1, n, b"?1"[n % 2 :][:1]) for n in numbers)
    yield rows, {"quote": "'", "encoding": "cp1251", "null": "?", "date_format": "%d/%m/%y", "names": "day"}


def _visits(towns: list[bytes]) -> bytes:
    """Columns that follow from one or two others, or stay as they last were for the same guest."""
    chance, rooms, lines = random.Random(1), [0] * 40, [b"guest,town,day,rate,room,season\n"]
    for row in range(600):
        guest, town, day = (int(chance.random() * count) for count in (40, 3, 4))
        rooms[guest] = int(chance.random() * 30) if chance.random() < 0.2 else rooms[guest]
        cells = guest, towns[town], day, (town + 1) * (day + 1) % 5, rooms[guest], row // 20 % 9
        lines.append(b"g%d,%s,d%d,r%d,n%d,s%d\n" % cells)
    return b"".join(lines)


def _genomics() -> Iterator[bytes]:
    """VCF, GTF, SAM and FASTQ."""
    chance, numbers = random.Random(2), range(60)
    genome = bytes(b"ACGT"[int(4 * chance.random())] for _ in range(400))
    scores = bytes(b"III5#"[int(5 * chance.random())] for _ in range(2400))
    reads = [(n, genome[5 * n : 5 * n + 40], scores[40 * n : 40 * n + 40]) for n in numbers]
    names = b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tA\tB\n"
    call = b"1\t%d\t.\tA\tC\t.\tPASS\tDP=%d%s\tGT:AD\t0/1:%d,2\t./.:.\n"
    yield names + b"".join(call % (n * n, n % 17, b";DB" * (n % 2), n % 5) for n in numbers)
    panel = names[:-1] + b"".join(b"\tS%d" % n for n in range(20)) + b"\n"
    founders = [[b"01"[chance.random() < 0.3] for _ in range(4)] for _ in numbers]
    calls = (b"".join(b"\t%c|%c" % (site[n % 4], site[n % 3]) for n in range(22)) for site in founders)
    yield panel + b"".join(b"1\t%d\t.\tA\tC\t.\t.\t.\tGT%s\n" % row for row in enumerate(calls))
    exon = b'1\tsource\texon\t%d\t%d\t.\t+\t.\tgene_id "G%d";%s\n'
    yield b"".join(exon % (n * n, n * n + 90, n // 7, b' tag "a";' * (n % 3)) for n in numbers)
    aligned = b"r.%d\t0\t1\t%d\t60\t40M\t*\t0\t0\t%s\t%s\tNM:i:0\n"
    yield b"@HD\tVN:1.6\n" + b"".join(aligned % (n, 5 * n + 1, *read) for n, *read in reads)
    yield b"".join(b"@run:7:%d\n%s\n+\n%s\n" % read for read in reads)


def _json() -> Iterator[bytes]:
    """JSON Lines, and a document."""
    event = b'{"id":"%024x","user":{"n":%d,"seen":{"k%d":null}},"tags":[%s],"at":[%.17g,%d]}'
    records = [
        event % (n * n << 40, n % 7, n, b'"a\\n",2' * (n % 2), 1.1 + n * n / 1000, n % 5) for n in range(150)
    ]
    yield b"\n".join([*records, b"no JSON"])
    yield b'{"events": [\n' + b",\n".join(records) + b'\n], "count": 150}\n'


def _logs() -> Iterator[bytes]:
    """A program's log with pairs and stack traces, and an access log."""
    times = [(n, n // 9, n * 7 % 60) for n in range(150)]
    entry = b"2024-03-01 08:%02d:%02d INFO job=%d took %d.5 ms\n%s"
    yield b"".join(entry % (*time, n * n, n % 7, b"\tat Job.run\n" * (n % 9 == 0)) for n, *time in times)
    visit = b'10.0.0.%d - - [01/Mar/2024:08:%02d:%02d +0000] "GET /%d HTTP/1.1" 200 %d\n'
    yield b"".join(visit % (n % 5, *time, n % 3, n * n) for n, *time in times)
