"""Decides a table's layout from the head of the input and the user's options."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gcomp.codecs.table.layouts import MAX_COLUMNS, SNIFFING_ORDER, layout_class
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.records import Records
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.errors import BadOptionError, LimitExceededError
from gcomp.io.source import Source

_GENOMIC = ("vcf", "gff", "sam", "fastq")


class _Detected(NamedTuple):
    options: Mapping[str, Any]
    layout: Layout


def detect_layout(source: Source, options: Mapping[str, Any], is_table: bool = False) -> Layout | None:
    """None if the input does not look like a table and the options do not make it one.

    If the user says that it `is_table`, less evidence will do.
    """
    if isinstance(earlier := source.recognised, _Detected) and earlier.options == options:
        return earlier.layout
    layout = _detect(source, options, is_table)
    if layout and not is_table:
        source.recognised = _Detected(dict(options), layout)
    return layout


def _detect(source: Source, options: Mapping[str, Any], is_table: bool) -> Layout | None:
    if options["delimiter"] is not None and (
        options["record_length"] or options["layout"] not in (None, "delimited")
    ):
        raise BadOptionError(
            "delimiter is for layout=delimited, so it cannot be used with record_length or another layout"
        )
    sample = Sample(source.head, source.is_whole, options)
    if sample.declared.is_foreign or (sample.declared.has_ascii_second_bytes and b"|" in sample.lines):
        # Its bytes cannot be split, so they are stored as they are, and a reader decodes them first.
        is_wanted = is_table or options["encoding"]
        return Records(cells=sample.cell_format, is_encoded=True) if is_wanted else None
    # Other files need not wait for these layouts to be imported.
    may_be_genomic = options["layout"] or b"\t" in sample.start or sample.start.lstrip()[:1] in (b"#", b"@")
    classes = [layout_class(name) for name in SNIFFING_ORDER if may_be_genomic or name not in _GENOMIC]
    asked = [kind for kind in classes if kind.name == options["layout"]]
    asked = asked or [kind for kind in classes if kind.is_implied(options)][:1]
    for kind in asked or classes:
        if layout := kind.sniff(sample, options, bool(asked)):
            if not (asked or is_table or layout.is_worthwhile(sample)):
                return None
            if layout.details().get("columns", 0) <= MAX_COLUMNS:
                return layout
            if asked:
                raise LimitExceededError(f"a table has at most {MAX_COLUMNS:,} columns; use the zstd codec")
            return None
    # The user says that this text is a table, so each line is at least one field.
    is_text = is_table and not asked and bool(sample.lines) and not sample.is_binary
    return layout_class("delimited").sniff(sample, options, True) if is_text else None
