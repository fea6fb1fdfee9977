"""Judges, without coding them, whether a block's rows might be smaller whole than as columns."""

from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.levels import Level
from gcomp.codecs.table.plan import thresholds
from gcomp.coding import general


def columns_over_whole(columns_size: int, data: bytes, layout: Layout, level: Level, may_mix: bool) -> float:
    """About how large the columns are, as a share of the rows stored whole."""
    if repeats_itself(data):
        return 1.0
    gain = (thresholds.ALIGNED_MIXED_SHARE if layout.is_aligned else thresholds.MIXED_SHARE) if may_mix else 1
    gain /= 1 if may_mix else layout.columns_factor
    step = len(data) // thresholds.GLANCES
    glances = (
        b"".join(data[at : at + thresholds.GLANCE_BYTES] for at in range(0, len(data), step))
        if step > 2 * thresholds.GLANCE_BYTES
        else data
    )
    ratio = columns_size * len(glances) / (general.estimate(glances, level.name) * len(data) * gain)
    if ratio < thresholds.SURELY_COLUMNS_AT_A_GLANCE or not level.tries_alternatives:
        return ratio
    return columns_size / (general.forecast(data) * gain)


def repeats_itself(data: bytes) -> bool:
    """Whether long stretches stand twice, as in a table that was appended to itself. Columns cannot see that."""
    places = (len(data) * (2 * probe + 1) // (2 * thresholds.PROBES) for probe in range(thresholds.PROBES))
    probes = ((at, data[at : at + thresholds.PROBE_BYTES]) for at in places)
    found = sum(
        data.find(probe, max(at - thresholds.PROBE_REACH, 0), at) >= 0
        for at, probe in probes
        if len(probe) == thresholds.PROBE_BYTES
    )
    return found >= thresholds.REPEATED_PROBES
