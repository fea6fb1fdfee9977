"""VCF, GTF, GFF, SAM and FASTQ restore exactly, and read as the rows that they were written from."""

import random
import subprocess
import sys
from itertools import accumulate, pairwise

import pytest

import gcomp
from gcomp.codecs.table.layouts import layout_class
from gcomp.codecs.table.layouts.genomic_marks import MOST_KEYS
from gcomp.codecs.table.query.reader import typed_blocks

VCF_NAMES = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
GFF_NAMES = ["seqname", "source", "feature", "start", "end", "score", "strand", "frame", "attributes"]
SAM_NAMES = ["QNAME", "FLAG", "RNAME", "POS", "MAPQ", "CIGAR", "RNEXT", "PNEXT", "TLEN", "SEQ", "QUAL"]


def line(cells):
    return "\t".join("." if cell is None else str(cell) for cell in cells) + "\n"


def some(chance, entries):
    return {key: value for key, value in entries.items() if chance.random() < 0.7}


def vcf(chance, count, samples=3):
    names = [*VCF_NAMES, *(f"S{number}" for number in range(samples))][: 9 + samples if samples else 8]
    text, rows = '##fileformat=VCFv4.2\n##INFO=<ID=DP,Description="a, b">\n' + line(names), []
    for number in range(count):
        entries = some(chance, {"DP": chance.randrange(99), "AF": chance.randrange(8) / 8, "DB": True})
        entries |= {"LATE": "x,y"} if number == count - 1 else {}
        info = ";".join(key if value is True else f"{key}={value}" for key, value in entries.items())
        calls = ["0|1" if chance.random() < 0.2 else "0|0" for _ in range(samples)]
        is_panel = samples > 15 and number % 9
        calls = (
            calls
            if is_panel
            else [
                chance.choice(["./.", "0/1:3,4:.", f"1|1:.,{number}:9", "0/0:1:2:3"]) for _ in range(samples)
            ]
        )
        cells = ["chr2", 10 * number, f"rs{number}", "A", "C,G", chance.choice([None, 2.5]), "PASS"]
        cells = [*cells, info or ".", "GT" if is_panel else "GT:AD:GQ", *calls][: len(names)]
        text += line(cells)
        rows.append(dict(zip(names, cells, strict=True)) | {f"INFO.{key}": entries[key] for key in entries})
    return text, rows


def annotations(chance, count, is_gtf):
    text, rows = "##gff-version 3\n", []
    for number in range(count):
        entries = {"ID": f"G{number // 4}"} | some(chance, {"level": number % 3, "tag": "a,b", "note": "x y"})
        spelt = ";".join(f"{key}={value}" for key, value in entries.items())
        if is_gtf:
            entries |= some(chance, {"product": "one; two"})
            spelt = " ".join(
                f"{key} {value};" if key == "level" else f'{key} "{part}";'
                for key, value in entries.items()
                for part in str(value).split(",")
            )
        cells = ["chr1", "lab", "exon", 9 * number, 9 * number + 5, chance.choice([None, 0.5]), "+"]
        cells += [chance.choice([None, 0, 2]), spelt]
        text += line(cells) + "###\n" * (number % 9 == 0)
        rows.append(
            dict(zip(GFF_NAMES, cells, strict=True)) | {f"attributes.{k}": entries[k] for k in entries}
        )
    return text + "##FASTA\n>chr1\nACGT\n", rows


def reads(chance, count):
    genome = "".join(chance.choices("ACGT", k=3 * count + 60))
    for number in range(count):
        bases = genome[3 * number :][: chance.choice([60, 60, 41])]
        yield (
            f"M1:{number % 7}:{chance.randrange(9999)}",
            bases,
            "".join(chance.choices('@+"III', k=len(bases))),
        )


def sam(chance, count):
    text, rows = "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:9999\n", []
    for number, (name, bases, scores) in enumerate(reads(chance, count)):
        cells = [name, 99, "chr1", 3 * number + 1, 60, f"{len(bases)}M", "=", 7, -number, bases, scores]
        tags = some(chance, {"NM:i": number % 4, "RG:Z": "a b:c;d"})
        spelt = [f"{key}:{value}" for key, value in tags.items()]
        text += line([*cells, *spelt])
        row = dict(zip([*SAM_NAMES, "11", "12"], [*cells, *spelt], strict=False))
        rows.append(row | {f"tags.{key[:2]}": value for key, value in tags.items()})
    return text, rows


def fastq(chance, count):
    rows = [{"name": f"{n} 1:N", "sequence": b, "quality": q} for n, b, q in reads(chance, count)]
    record = "@{name}\n{sequence}\n+{0}\n{quality}\n"
    return "".join(record.format(chance.choice(["", row["name"]]), **row) for row in rows), rows


MAKERS = {
    "vcf": vcf,
    "vcf of one sample": lambda chance, count: vcf(chance, count, 1),
    "vcf of a panel": lambda chance, count: vcf(chance, count, 20),
    "vcf of sites": lambda chance, count: vcf(chance, count, 0),
    "gff 2": lambda chance, count: annotations(chance, count, True),
    "gff 3": lambda chance, count: annotations(chance, count, False),
    "sam": sam,
    "fastq": fastq,
}


def filled(table):
    return [{name: cell for name, cell in row.items() if cell is not None} for row in table]


def opened(text, **options):
    data = text.encode()
    archive = gcomp.compress(data, "table", verify=False, **options)
    assert gcomp.decompress(archive) == data
    return gcomp.open(archive)


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize(
    ("ending", "options"), [("\n", {}), ("\r\n", {"block_bytes": 9000}), ("\r", {"level": "fast"})]
)
def test_a_file_reads_as_the_rows_it_was_written_from(kind, ending, options):
    text, rows = MAKERS[kind](random.Random(1), 500)
    reader = opened(text.replace("\n", ending), **options)
    assert filled(reader.to_arrow().to_pylist()) == filled(rows)
    assert filled(reader.to_arrow(slice(7, 90)).to_pylist()) == filled(rows[7:90])
    first, *_, last = [name for name in rows[0] if "." not in name and not name.isdigit()]
    expected = "".join(line([row[last], row[first]]) for row in rows[3:200])
    assert reader.read(slice(3, 200), [last, first]).decode() == expected.replace("\n", ending)


@pytest.mark.parametrize("kind", MAKERS)
def test_auto_finds_the_layout_behind_a_byte_order_mark(kind):
    text, rows = MAKERS[kind](random.Random(2), 300)
    details = gcomp.info(gcomp.compress(text.encode("utf-8-sig")))["details"]
    assert (details["layout"], details["rows"]) == (kind.split()[0], len(rows))


@pytest.mark.parametrize("kind", MAKERS)
def test_any_bytes_restore_and_every_view_of_a_field_agrees(kind):
    chance = random.Random(3)
    text = MAKERS[kind](chance, 6)[0].encode()
    for _ in range(60):
        data = bytearray(text[: chance.randrange(len(text))] if chance.random() < 0.5 else text)
        for _ in range(chance.randrange(30)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.randrange(4)] = chance.choices(
                b'\t\t\n\r;:=," .#@+\0\xff', k=chance.randrange(3)
            )
        layout = layout_class(kind.split()[0])(
            columns=3 if kind == "fastq" else 29 if "panel" in kind else 12
        )
        batch = layout.split(bytes(data))
        assert layout.join(batch) == data
        # A part has lost the text, as a stored block has.
        part = batch.part(0, max(batch.rows - 1, 0))
        for key in layout.field_keys(batch):
            assert cells_of(layout.field(part, key)) == cells_of(layout.field(batch, key))[: part.rows]


def cells_of(column):
    strings, codes = column.as_texts()
    return strings.take(codes).listed()


def test_blocks_have_true_statistics_of_keys():
    text, rows = vcf(random.Random(4), 900)
    blocks = typed_blocks(opened(text, block_bytes=2000))
    edges = list(accumulate(blocks.rows_in_blocks, initial=0))
    for block, (first, stop) in enumerate(pairwise(edges)):
        depths = [row["INFO.DP"] for row in rows[first:stop] if "INFO.DP" in row]
        known = blocks.statistics(block, blocks.names.index("INFO.DP"))
        assert known[:3] == (min(depths), max(depths), stop - first - len(depths))
        assert blocks.statistics(block, blocks.names.index("INFO.LATE")).nulls == stop - first - (stop == 900)


def test_a_key_is_still_read_in_a_block_with_too_many():
    early, late = ["DP=1"] * 2000, [*(f"K{number}=1" for number in range(MOST_KEYS + 50)), "DP=7"]
    infos = [*early, *late]
    text = line(VCF_NAMES[:8]) + "".join(line([1, 5, None, "A", "C", None, None, info]) for info in infos)
    reader = opened(text, block_bytes=len(line([1, 5, None, "A", "C", None, None, "DP=1"])) * len(early) + 1)
    assert reader.to_arrow(columns=["INFO"])["INFO"].to_pylist() == infos
    assert reader.to_arrow(columns=["INFO.DP"])["INFO.DP"].to_pylist()[-2:] == [None, 7]
    assert typed_blocks(reader).statistics(1, reader.columns.index("INFO.DP")) is None
    assert len(reader.columns) == 8 + 1 + MOST_KEYS


@pytest.mark.parametrize("kind", ["sam", "fastq"])
def test_many_reads_take_their_own_coder(kind):
    text, rows = MAKERS[kind](random.Random(9), 11_000)
    archive = gcomp.compress(text.encode(), verify=False)
    coders = {label.rpartition(": ")[2] for label in gcomp.info(archive)["parts"]}
    assert {"bases", "quality scores"} <= coders
    assert gcomp.decompress(archive) == text.encode()
    assert filled(gcomp.open(archive).to_arrow(slice(5, 50)).to_pylist()) == filled(rows[5:50])


def test_thousands_of_samples_have_statistics():
    text, rows = vcf(random.Random(10), 12, 2100)
    blocks = typed_blocks(opened(text, block_bytes=60_000))
    assert blocks.statistics(0, blocks.names.index("POS")).low == rows[0]["POS"]
    assert blocks.statistics(0, blocks.names.index("S2099")).nulls == 0


@pytest.mark.parametrize("ending", ["", "\t", "\t\n"])
def test_a_sample_that_a_row_lacks_is_counted(ending):
    text, _ = vcf(random.Random(11), 60, 20)
    blocks = typed_blocks(opened(text.rpartition("\t")[0] + ending, block_bytes=3000))
    assert blocks.statistics(len(blocks.rows_in_blocks) - 1, blocks.names.index("S19")).nulls == 1


def test_reads_are_text_even_if_they_look_like_numbers():
    text = "".join(f"@{number}\nACGT\n+\n{5000 + number}\n" for number in range(999))
    found = opened(text, block_bytes=9000).to_arrow().to_pylist()
    assert found == [{"name": str(n), "sequence": "ACGT", "quality": str(5000 + n)} for n in range(999)]


@pytest.mark.parametrize("kind", MAKERS)
def test_blank_lines_are_no_rows(kind):
    text, rows = MAKERS[kind](random.Random(12), 20)
    assert filled(opened(f" \n{text}\n \t \n").to_arrow().to_pylist()) == filled(rows)


def test_the_command_filters_by_a_key(tmp_path):
    text, rows = sam(random.Random(13), 300)
    (path := tmp_path / "reads.gcz").write_bytes(gcomp.compress(text.encode(), block_bytes=5000))
    command = [sys.executable, "-m", "gcomp", "rows", path, "--columns", "POS", "--where", "tags.NM>2"]
    found = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert list(map(int, found)) == [row["POS"] for row in rows if row.get("tags.NM", 0) > 2]


def test_a_long_header_is_set_aside():
    text, rows = vcf(random.Random(5), 30)
    reader = opened("".join(f"##contig=<ID=scaffold{number}>\n" for number in range(9000)) + text)
    assert reader.num_rows == len(rows)
    assert reader.read(slice(0, 0), ["POS", "INFO.DP"], header=True) == b"POS\tINFO.DP\n"


@pytest.mark.parametrize("options", [{"delimiter": "tab"}, {"method": "partition"}, {"header": True}])
def test_options_of_delimited_text_ask_for_it(options):
    archive = gcomp.compress(vcf(random.Random(6), 200)[0].encode(), "table", **options)
    assert gcomp.info(archive)["details"]["layout"] == "delimited"


@pytest.mark.parametrize("kind", ["vcf", "fastq"])
def test_a_plan_serves_another_file(kind, tmp_path):
    (sample := tmp_path / "sample").write_text(MAKERS[kind](random.Random(7), 200)[0])
    gcomp.train([sample], plan := tmp_path / "plan.json")
    text, rows = MAKERS[kind](random.Random(8), 200)
    assert filled(opened(text, plan=str(plan)).to_arrow().to_pylist()) == filled(rows)
