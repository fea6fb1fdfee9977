"""The ways in which a file's bytes divide into rows and columns."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gcomp.codecs.table.layouts.base import Layout

MAX_COLUMNS = 1 << 20

# Each layout's module in this folder, which calls its class LAYOUT. Archives name a layout by its position here.
_MODULES = {
    "records": "records",
    "delimited": "delimited",
    "lines": "fixed_lines",
    "fasta": "fasta",
    "stockholm": "stockholm",
    "vcf": "vcf",
    "gff": "gff",
    "sam": "sam",
    "fastq": "fastq",
    "json": "json",
    "log": "log",
}
LAYOUTS = tuple(_MODULES)
# Those that a file marks beyond doubt are asked first.
SNIFFING_ORDER = (
    "json",
    "records",
    "stockholm",
    "fasta",
    "vcf",
    "gff",
    "sam",
    "fastq",
    "log",
    "delimited",
    "lines",
)


def layout_class(name: str) -> "type[Layout]":
    found: type[Layout] = importlib.import_module(f"{__name__}.{_MODULES[name]}").LAYOUT
    return found
