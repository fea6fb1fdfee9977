"""Every difference between the levels fast, default and max."""

from collections.abc import Mapping
from typing import NamedTuple


class Level(NamedTuple):
    name: str
    # Planning.
    sample_bytes: int  # of the input, on which the plan is made
    work_per_byte: float  # cells that the planner may look at for each byte of the input
    most_contexts: int  # for each column; with none, no column is predicted from another
    predictor_price: (
        float  # what a reader's decoding of one more column is worth, as a share of a column's size
    )
    tries_alternatives: bool  # whether other ways to lay out the columns are tried on the sample
    plans_fixed_fields: bool  # if not, fixed-length rows go to the partition, which needs no fields
    cells_per_block: int  # smaller blocks are quicker to query and to skip, and repeat their statistics
    # Coding.
    mixes_symbols: bool  # whether the context mixer is tried on columns' symbols
    packs_symbols: bool  # whether those of a long column may take a fixed number of bits, to be read faster
    # Of text in an input of one block that the mixer may take. Coding and verifying it takes 1.5 s.
    mixer_bytes: int
    pcodec_level: int
    tries_both_coders: bool  # for numbers: pcodec and histograms, and not only the likelier
    never_above: str | None  # a level whose archive is used instead, if it turns out smaller
    # The paper's method.
    search: str
    training_search: str
    strengths: Mapping[str, int]


_UNLIMITED = 1 << 40

LEVELS = {
    "fast": Level(
        name="fast",
        sample_bytes=256 << 10,
        work_per_byte=0,
        most_contexts=0,
        predictor_price=0,
        tries_alternatives=False,
        plans_fixed_fields=False,
        cells_per_block=1 << 20,
        mixes_symbols=False,
        packs_symbols=True,
        mixer_bytes=0,
        pcodec_level=5,
        tries_both_coders=False,
        never_above=None,
        search="greedy",
        training_search="greedy",
        strengths={"zstd": 3, "lz4": 0, "zlib": 1, "xz": 1},
    ),
    "default": Level(
        name="default",
        sample_bytes=3 << 20,
        work_per_byte=0.6,
        most_contexts=2,
        predictor_price=0.015,
        tries_alternatives=True,
        plans_fixed_fields=True,
        cells_per_block=1 << 20,
        mixes_symbols=False,
        packs_symbols=False,
        mixer_bytes=600 << 10,
        pcodec_level=8,
        tries_both_coders=True,
        never_above=None,
        search="greedy",
        training_search="tsp",
        strengths={"zstd": 7, "lz4": 6, "zlib": 6, "xz": 6},
    ),
    "max": Level(
        name="max",
        sample_bytes=8 << 20,
        work_per_byte=4,
        most_contexts=5,
        predictor_price=0,
        tries_alternatives=True,
        plans_fixed_fields=True,
        cells_per_block=_UNLIMITED,
        mixes_symbols=True,
        packs_symbols=False,
        mixer_bytes=_UNLIMITED,
        pcodec_level=12,
        tries_both_coders=True,
        never_above="default",
        search="tsp",
        training_search="tsp",
        strengths={"zstd": 19, "lz4": 12, "zlib": 9, "xz": 9},
    ),
}
# For the copy that a reader makes to read an archive under other options. It has the fields that the default finds.
LEVELS["scratch"] = LEVELS["fast"]._replace(plans_fixed_fields=True)
