"""The coders of reads and genotypes restore any strings, follow their page, and survive damage."""

import random
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import pytest

from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.columns.genotypes import decode_genotypes, encode_genotypes
from gcomp.codecs.table.columns.reads import decode_reads, encode_reads
from gcomp.codecs.table.columns.streams import Reader, Text, Writer
from gcomp.coding import general
from gcomp.coding.varint import pack_string
from gcomp.errors import CorruptArchiveError

CODERS = {
    "bases": (lambda out, strings: encode_reads(out, strings, True), decode_reads),
    "scores": (lambda out, strings: encode_reads(out, strings, False), decode_reads),
    "genotypes": (encode_genotypes, decode_genotypes),
}


@pytest.fixture(scope="module")
def spec():
    names = {"defaultdict": defaultdict}
    for page in ("COLUMNS.md", "GENOMICS.md"):
        text = (Path(__file__).parents[2] / "codecs/table" / page).read_text(encoding="utf-8")
        for program in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            exec(program, names)
    return names


def cells_of(chance):
    """Overlapping pieces of one text, with errors."""
    alphabet = chance.choice([b"0", b"01", b"001|\t", b"ACGT", bytes(range(256))])
    source, width, cells = chance.choices(alphabet, k=400), chance.randrange(70), [alphabet[:1]]
    for _ in range(chance.randrange(80)):
        piece = source[chance.randrange(300) :][: width if chance.random() < 0.8 else chance.randrange(90)]
        cells.append(bytes(byte if chance.random() < 0.97 else alphabet[0] for byte in piece))
    return cells


def written(coder, cells):
    CODERS[coder][0](out := Writer(), strings_of(cells))
    body = (pack_string(general.pack(one.data, "fast")) if isinstance(one, Text) else one for one in out.body)
    return bytes(out.head), b"".join(body)


def reader(head, body):
    return Reader(head, lambda: body, 10_000)


@pytest.mark.parametrize("coder", CODERS)
def test_any_strings_restore(coder):
    chance = random.Random(1)
    for cells in [[b"", b"", b"x"], *(cells_of(chance) for _ in range(100))]:
        assert CODERS[coder][1](reader(*written(coder, cells)), len(cells)).listed() == cells


@pytest.mark.parametrize("coder", CODERS)
def test_damage_is_refused_or_gives_as_many_strings(coder):
    chance = random.Random(2)
    for _ in range(30):
        cells = cells_of(chance)
        whole = written(coder, cells)
        for _ in range(30):
            parts = list(map(bytearray, whole))
            if part := chance.choice(parts):
                part[chance.randrange(len(part))] = chance.choice([0, 1, 255, chance.randrange(256)])
            with suppress(CorruptArchiveError):
                assert CODERS[coder][1](reader(*map(bytes, parts)), len(cells)).size == len(cells)


@pytest.mark.parametrize("coder", ["bases", "scores"])
def test_the_page_decodes_reads(spec, coder):
    chance = random.Random(3)
    for cells in (cells_of(chance) for _ in range(12)):
        stream = reader(*written(coder, cells))
        stretches = [(length, 0) for length in stream.integers(len(cells)).tolist()]
        overlaps, kinds = stream.number(), stream.number()
        if overlaps:
            listed = zip(*(stream.integers(overlaps).tolist() for _ in range(3)), strict=True)
            stretches = [one for before, *overlap in listed for one in ((before, 0), overlap)]
        alphabet, bands = stream.planes(kinds).tolist(), stream.planes(4 * kinds).tolist()
        histograms = list(spec["read_shares"](stream.bulk(), 26 * kinds))
        assert spec["read_bytes"](histograms, stream.bulk(), stretches, alphabet, bands) == b"".join(cells)


def test_the_page_decodes_genotypes(spec):
    chance = random.Random(4)
    for cells in (cells_of(chance) for _ in range(12)):
        stream = reader(*written("genotypes", cells))
        width, others, varying, count = (stream.number() for _ in range(4))
        odd = list(zip(stream.integers(others), stream.strings(others).listed(), strict=True))
        places, text = stream.integers(varying).tolist(), bytes(stream.text(width + count))
        zeros = text.count(b"0", width)
        lengths = {True: iter(stream.integers(zeros)), False: iter(stream.integers(count - zeros))}
        runs = ((byte, next(lengths[byte == ord("0")])) for byte in text[width:])
        found = list(spec["read_genotypes"](text[:width], places, runs, len(cells) - others))
        for number, cell in odd:
            found.insert(number, cell)
        assert found == cells
