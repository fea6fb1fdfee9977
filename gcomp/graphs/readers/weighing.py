"""An edge list's weights: which column holds them, and how its numbers are written."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import bad_weight
from gcomp.graphs.readers import scanning
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import Rows, Values, as_number
from gcomp.graphs.readers.spellings import is_never_weight, plain, weight_rank
from gcomp.graphs.readers.tables import Table

HOPS = "none: each arc counts 1"
_MARKS = scanning.POINT | scanning.COMMA


def weight_column(table: Table, taken: Collection[int], reading: Reading) -> int | None:
    """`taken` has the columns that are known to hold something else."""
    if reading.counts_hops:
        return None
    if name := reading.option("weight"):
        return table.named(name)
    if not table.has_header:
        return _unnamed_weight(table, taken)
    free = [column for column in range(len(table.names)) if column not in taken]
    ranks = {column: rank for column in free if (rank := weight_rank(table.names[column])) is not None}
    if ranks:
        best, *others = sorted(ranks, key=lambda column: (not table.cells(column), ranks[column]))
        warn_of_rivals(
            table.names[best], [table.names[other] for other in others if table.is_numeric(other)], reading
        )
        return best
    numeric = [column for column in free if table.names[column] and table.is_numeric(column)]
    possible = [column for column in numeric if not is_never_weight(table.names[column])]
    names = listed(table.names[column] for column in possible or numeric)
    if len(possible) > 1:
        raise BadInputError(
            f"it is unclear which column is the weight; set weight to one of {names}, or to none to count hops"
        )
    if possible:
        reading.warn(f"no column is named as a weight, so {names} is taken; set weight=none to count hops")
        return possible[0]
    if passed := [table.names[column] for column in free if table.names[column]]:
        warn_of_hops(passed, reading)
    return None


def _unnamed_weight(table: Table, taken: Collection[int]) -> int | None:
    free = [column for column in range(len(table.names)) if column not in taken]
    if len(free) > 1 and set(taken) != {0, 1}:
        raise BadInputError("it is unclear which column is the weight; set weight to its number, or to none")
    return free[0] if free else None


def warn_of_rivals(chosen: object, others: Sequence[object], reading: Reading) -> None:
    if others:
        reading.warn(f"the weight is {listed([chosen])}, and not {listed(others)}; set weight to choose")


def warn_of_hops(passed: Sequence[object], reading: Reading) -> None:
    reading.warn(
        f"distances count hops, as nothing among {listed(passed)} is known as a weight; "
        "set weight to one of them, or to none"
    )


def is_pgrouting(table: Table, column: int) -> bool:
    """There a negative cost means that there is no arc."""
    return plain(table.names[column]).startswith("cost") and all(
        table.find(*names) is not None for names in (("id", "gid"), ("source",), ("target",))
    )


def read_weights(
    rows: Rows,
    column: int,
    reading: Reading,
    delimiter: str = "",
    is_used: NDArray[np.bool_] | None = None,
    negative_closes: bool = False,
) -> NDArray[Any]:
    """inf stands for no arc. Only the rows that `is_used` marks need a weight."""
    cells = rows[column]
    values = cells.values()
    if decimal := reading.option("decimal"):
        marked = np.flatnonzero(values.kinds & _MARKS)
        thousands = "," if decimal == "point" else "."
        texts = (text.replace(thousands, "").replace(",", ".") for text in cells.texts(marked))
        values.real[marked], values.kinds[marked] = list(map(as_number, texts)), scanning.OTHER_NUMBER
    else:
        _check_marks(rows, column, values, delimiter, reading)
    weights = cells.numbers(values)
    if negative_closes and (weights < 0).any():
        weights = np.where(weights < 0, np.inf, weights)
    is_bad = ~(weights >= 0) if is_used is None else ~(weights >= 0) & is_used
    if is_bad.any():
        row = int(is_bad.argmax())
        raise bad_weight(f"line {rows.line_number(row)}", cells.text(row))
    return weights


def _check_marks(rows: Rows, column: int, values: Values, delimiter: str, reading: Reading) -> None:
    """Refuse a column in which a point or a comma may separate thousands."""
    kinds, cells = values.kinds, rows[column]
    has_point, has_comma = (kinds & scanning.POINT) > 0, (kinds & scanning.COMMA) > 0
    is_marked = has_point | has_comma
    if not (has_comma.any() or (delimiter == ";" and has_point.any())):
        return
    row = int(next(marks for marks in (has_comma & has_point, has_comma, has_point) if marks.any()).argmax())
    found = f"line {rows.line_number(row)} has the weight {cells.text(row)!r}"
    remedy = "set decimal=point or decimal=comma to say which is the decimal mark"
    is_ambiguous = bool(has_point.any() and has_comma.any())
    if not is_ambiguous and (kinds[is_marked] & scanning.GROUPED).all():
        # Whoever writes 850 with no decimals would write 1.2, and not 1.200.
        is_padded = (np.frombuffer(cells.data, np.uint8)[cells.stops[is_marked] - 1] == ord("0")).any()
        has_bare = (kinds == scanning.WHOLE).any()
        is_ambiguous = delimiter != ";" or bool(is_padded and has_bare)
        if not is_ambiguous:
            reading.warn(f"{found}, which is read as a fraction and not as thousands; {remedy}")
    if is_ambiguous:
        raise BadInputError(f"{found}, which is ambiguous; {remedy}")
