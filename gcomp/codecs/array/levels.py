"""Every difference between the levels fast, default and max."""

from typing import NamedTuple


class Level(NamedTuple):
    name: str
    most_samples: int  # on which a predictor is fitted
    tries_alternatives: bool  # whether other mappings than the likeliest are tried, and channels apart
    # pcodec and strong zstd run on a whole tile if a quick trial comes within this factor of the best so far.
    doubt: float
    is_exhaustive: bool  # whether strong zstd then runs even if it loses on a sample
    pcodec_level: int
    zstd_strength: int
    # The same for the general coder on a band of the input; at 0 it never runs.
    general_doubt: float
    hasty_bytes: int = 0  # a tile up to this size gets only the coder of small tiles, and quick zstd


LEVELS = {
    "fast": Level("fast", 512, False, 1.0, False, 4, 3, 0.0),
    "default": Level("default", 2048, True, 1.12, False, 8, 9, 0.99),
    "max": Level("max", 16384, True, 100.0, True, 12, 19, 2.0),
}

# Chunks are read often, and the general coder is slow to decode. Small ones are very many, and each must take about
# as long as Zarr does to pass it on.
CHUNK_LEVELS = {
    name: level if name == "max" else level._replace(general_doubt=0.0, hasty_bytes=8 << 10)
    for name, level in LEVELS.items()
}
