"""A decision diagram as plain arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError


@dataclass(frozen=True, eq=False)
class Diagram:
    """The first len(values) nodes are terminals, and every other comes after its children. No edge is complemented."""

    kind: str  # "bdd" or "zdd", whose values are False and True; or "add"
    level: NDArray[np.int32]  # a terminal's is len(names)
    low: NDArray[np.int32]  # a terminal's children are itself
    high: NDArray[np.int32]
    roots: NDArray[np.int32]
    names: list[str]  # of the variable at each level
    values: list[Any]
    root_names: list[str] | None = None

    def evaluate(self, assignment: Mapping[str, Any] | Collection[Any], root: int = 0) -> Any:
        """Return the function's value for one assignment of its variables.

        Args:
            assignment: A mapping from names to truth values, the set of the true names, or a value for each level.
            root: Which of the diagram's roots to start from, counted from 0.

        Example:
            >>> diagram.evaluate({"roof": True, "rack": False})
            True
        """
        bits = self._bits(assignment)
        node, ones = self._root(root), sum(map(bool, bits.values()))
        while node >= len(self.values):
            level = int(self.level[node])
            if level not in bits:
                raise BadInputError(f"the assignment has no value for {self.names[level]!r}; add one")
            ones -= bits[level]
            node = int((self.high if bits[level] else self.low)[node])
        # A ZDD's path says that the variables it skips are false.
        return self.values[node] and not ones if self.kind == "zdd" else self.values[node]

    def count(self, root: int = 0) -> int:
        """Return exactly how many assignments to all of `names` give a value other than zero.

        Args:
            root: Which of the diagram's roots to start from, counted from 0.

        Example:
            >>> diagram.count()
            5
        """
        top, terminals = self._root(root), len(self.values)
        level, low, high = (
            array[: max(top + 1, terminals)].tolist() for array in (self.level, self.low, self.high)
        )
        free = self.kind != "zdd"
        # Paths flow down from the root, so that only the counts on the frontier are held.
        reaching = {top: 1 << free * level[top]}
        for node in range(top, terminals - 1, -1):
            if paths := reaching.pop(node, 0):
                for child in (low[node], high[node]):
                    reaching[child] = reaching.get(child, 0) + (
                        paths << free * (level[child] - level[node] - 1)
                    )
        return sum(paths for node, paths in reaching.items() if self.values[node])

    def to_dd(self, manager: Any) -> list[Any]:
        """Return the roots as functions of the package dd.

        Args:
            manager: A `dd.autoref.BDD` or a `dd.cudd.BDD`. Variables that it lacks are declared in it.

        Example:
            >>> [rules] = diagram.to_dd(dd.autoref.BDD())
        """
        if self.kind != "bdd":
            raise BadInputError(f"dd's managers hold BDDs, and this diagram is of the kind {self.kind}")
        if len(set(self.names)) < len(self.names):
            raise BadInputError("two variables share a name, which dd does not allow; rename one in the file")
        manager.declare(*self.names)
        variables, nodes = [manager.var(name) for name in self.names], [manager.false, manager.true]
        for level, low, high in zip(
            *(array[2:].tolist() for array in (self.level, self.low, self.high)), strict=True
        ):
            nodes.append(manager.ite(variables[level], nodes[high], nodes[low]))
        return [nodes[root] for root in self.roots.tolist()]

    def _root(self, root: int) -> int:
        if not isinstance(root, int | np.integer) or not 0 <= root < len(self.roots):
            raise BadInputError(f"root is a number below {len(self.roots)}, not {root!r}")
        return int(self.roots[root])

    def _bits(self, assignment: Any) -> dict[int, bool]:
        if isinstance(assignment, Mapping | set | frozenset):
            if strangers := set(assignment) - set(self.names):
                raise BadInputError(f"there is no variable {strangers.pop()!r}; see the diagram's names")
            if isinstance(assignment, Mapping) and self.kind != "zdd":
                return {
                    level: bool(assignment[name])
                    for level, name in enumerate(self.names)
                    if name in assignment
                }
            true = {name for name in assignment if not isinstance(assignment, Mapping) or assignment[name]}
            return {level: name in true for level, name in enumerate(self.names)}
        if not isinstance(assignment, Collection) or len(assignment) != len(self.names):
            raise BadInputError(
                f"give a mapping, a set of names, or a truth value for each of the {len(self.names)} levels"
            )
        return dict(enumerate(map(bool, assignment)))
