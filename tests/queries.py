"""Every query that a reader answers, for the fuzzer. A test fails if a reader has a public member that is not here."""

from collections.abc import Iterator

import gcomp
from gcomp.codec import Reader
from gcomp.codecs.bdd.formats.kinds import FORMATS


def no_arguments(asked):
    return [()]


def some_nodes(reader):
    return [(reader.nodes[0],), (reader.nodes[len(reader.nodes) // 2],)]


def pairs_of_nodes(reader):
    return [(reader.nodes[0], reader.nodes[len(reader.nodes) // 2]), (reader.nodes[-1], reader.nodes[0])]


def positions(reader):
    return list(range(min(len(reader.nodes), 20)))


def some_pages(site):
    return [(name,) for name in site.names()[:3]]


def rows_and_columns(table):
    return [(), (slice(1, 3), table.columns[-1:]), (slice(-1, None), [0])]


class Named(dict):
    """Arguments that are given by name."""


def some_filter(table):
    from pyarrow.compute import field

    first = table.to_arrow(slice(0, 1), [len(table.columns) - 1])
    name, values = first.column_names[0], first.column(0)
    return field(name).is_null() | (field(name) >= values[0]) if len(values) else field(name).is_valid()


def one_root(diagram, *arguments):
    return [arguments] if len(diagram.roots) else []


def dd_manager(diagram):
    from dd.autoref import BDD

    return [(BDD(),)]


def rarely(array):
    """It codes the array again as a table, which is slow, so only the sample of rank zero is asked."""
    return [()] if not array.shape and array[()] == 1 - 2j else []


PROPERTY = None
_GRAPH = {"nodes": PROPERTY, "position": some_nodes, "path": pairs_of_nodes, "distance": pairs_of_nodes}
_GRAPH |= {
    "coordinates": PROPERTY,
    "nearest": lambda reader: [] if reader.coordinates is None else [(1, 2), ([1, 3], [2, 4])],
    "matrix": lambda reader: [(positions(reader),), (positions(reader), [0])],
    "pair_distances": lambda reader: [(positions(reader), positions(reader)[::-1])],
}

# For each codec's reader, and each class of object that a query gives: its members, with their lists of arguments.
QUERIES = {
    "table": {
        "columns": PROPERTY,
        "num_rows": PROPERTY,
        "read": lambda table: [*rows_and_columns(table), Named(filter=some_filter(table))],
        "read_chunks": no_arguments,
        "to_arrow": lambda table: [
            *rows_and_columns(table),
            (None, [0], some_filter(table)),
            (None, [0], None, {0: "string"}),
        ],
        "to_dask": no_arguments,
        "__arrow_c_stream__": no_arguments,
    },
    "array": {
        **dict.fromkeys(("shape", "ndim", "size", "dtype", "chunks"), PROPERTY),
        "to_numpy": no_arguments,
        "as_table": rarely,
    },
    "cpd": {
        **_GRAPH,
        "first_move": pairs_of_nodes,
        "first_moves": lambda reader: [(positions(reader), positions(reader)[::-1])],
        "row": some_nodes,
        "numba_first_move": no_arguments,
    },
    "splz": {
        **_GRAPH,
        "incoming": PROPERTY,
        "last_moves": some_nodes,
        "predecessors": some_nodes,
        "distances": some_nodes,
        "batch": lambda reader: [(query, positions(reader)[:9]) for query in ("predecessors", "distances")],
    },
    "bdd": {
        "diagram": no_arguments,
        "export": lambda reader: [(format.name,) for format in FORMATS],
    },
    "site": {
        "names": no_arguments,
        "root": PROPERTY,
        "read": some_pages,
        "open": some_pages,
        "links": some_pages,
        "cursor": no_arguments,
    },
    "Diagram": {
        "count": one_root,
        "evaluate": lambda diagram: one_root(diagram, [True] * len(diagram.names)),
        "to_dd": dd_manager,
    },
    "Cursor": {"visit": lambda cursor: [("index.html",), ("a/index.html",)]},
}


def kind_of(asked):
    return asked.codec if isinstance(asked, Reader) else type(asked).__name__


def ask_everything(asked, on_error):
    """Ask every query, and those of the objects that they give. Each GcompError goes to `on_error`.

    Gives the members that answered, as (kind, name).
    """
    answered = set()

    def attempt(action, *arguments):
        try:
            return action(*arguments)
        except gcomp.GcompError as error:
            on_error(error)

    def ask(name, arguments):
        member = getattr(asked, name)
        if arguments is not PROPERTY:
            member = member(**arguments) if isinstance(arguments, Named) else member(*arguments)
        answer = _read_to_the_end(member)
        answered.add((kind_of(asked), name))
        if kind_of(answer) in QUERIES:
            answered.update(ask_everything(answer, on_error))

    for name, arguments_for in QUERIES.get(kind_of(asked), {}).items():
        for arguments in [PROPERTY] if arguments_for is PROPERTY else attempt(arguments_for, asked) or ():
            attempt(ask, name, arguments)
    return answered


def _read_to_the_end(answer):
    """Lazy answers decode only now, and an Arrow table must be one that Arrow's own checks accept."""
    if isinstance(answer, Iterator):
        return list(answer)
    if type(answer).__name__ == "PyCapsule":
        return _read_stream(answer)
    if hasattr(answer, "compute"):
        return answer.compute(scheduler="synchronous")
    if hasattr(answer, "validate"):
        answer.validate(full=True)
    return answer


def _read_stream(capsule):
    import pyarrow

    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            return capsule

    try:
        pyarrow.RecordBatchReader.from_stream(Stream()).read_all().validate(full=True)
    except (pyarrow.ArrowException, OSError) as error:
        # Only the text of an error crosses Arrow's C interface.
        if "gcomp.errors." not in str(error):
            raise
