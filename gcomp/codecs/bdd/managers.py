"""Takes diagrams out of dd's managers, `dd.autoref` and `dd.cudd` alike."""

from typing import Any

import numpy as np

from gcomp.codecs.bdd.diagram import Diagram
from gcomp.errors import BadInputError


def from_dd(given: Any) -> Diagram:
    """`given` is a function, or a list or dictionary of them."""
    roots = (
        list(given.values())
        if isinstance(given, dict)
        else list(given)
        if isinstance(given, list | tuple)
        else [given]
    )
    manager = roots[0].bdd
    if any(root.bdd is not manager for root in roots) or "ZDD" in type(manager).__name__:
        raise BadInputError("give functions of one dd.autoref.BDD or dd.cudd.BDD")
    names = sorted(manager.vars, key=manager.level_of_var)
    rows = [(len(names), 0, 0), (len(names), 1, 1)]
    number = {int(manager.false): 0, int(manager.true): 1}
    stack = list(roots)
    while stack:
        function = stack[-1]
        if int(function) in number:
            stack.pop()
            continue
        children = [~child if function.negated else child for child in (function.low, function.high)]
        if waiting := [child for child in children if int(child) not in number]:
            stack += waiting
        else:
            number[int(function)] = len(rows)
            rows.append((function.level, number[int(children[0])], number[int(children[1])]))
    level, low, high = np.array(rows, np.int32).T.copy()
    tops = np.array([number[int(root)] for root in roots], np.int32)
    root_names = list(map(str, given)) if isinstance(given, dict) else None
    return Diagram("bdd", level, low, high, tops, list(map(str, names)), [False, True], root_names)
