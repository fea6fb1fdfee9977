"""Immediate dominators, by the simple form of Lengauer and Tarjan's algorithm (1979).

networkx's iterative one is quadratic on a manual whose pages form a chain and share a style sheet.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
_NONE = -1


def immediate_dominators(successors: Mapping[Node, Iterable[Node]], root: Node) -> dict[Node, Node]:
    """For each node that a path from `root` reaches, other than `root`: the last node on all such paths."""
    nodes, parents, predecessors = _search(successors, root)
    semi, lowest = list(range(len(nodes))), list(range(len(nodes)))
    ancestors, dominators = [_NONE] * len(nodes), [0] * len(nodes)
    waiting: list[list[int]] = [[] for _ in nodes]

    def lowest_above(node: int) -> int:
        """The node with the earliest semidominator on the linked path up from `node`, which is compressed."""
        path, top = [], node
        while ancestors[top] != _NONE and ancestors[ancestors[top]] != _NONE:
            path.append(top)
            top = ancestors[top]
        for step in reversed(path):
            above = ancestors[step]
            if semi[lowest[above]] < semi[lowest[step]]:
                lowest[step] = lowest[above]
            ancestors[step] = ancestors[above]
        return lowest[node]

    for node in range(len(nodes) - 1, 0, -1):
        semi[node] = min(semi[lowest_above(other)] for other in predecessors[node])
        waiting[semi[node]].append(node)
        parent = ancestors[node] = parents[node]
        while waiting[parent]:
            other = waiting[parent].pop()
            best = lowest_above(other)
            dominators[other] = best if semi[best] < semi[other] else parent
    for node in range(1, len(nodes)):
        if dominators[node] != semi[node]:
            dominators[node] = dominators[dominators[node]]
    return {nodes[node]: nodes[dominators[node]] for node in range(1, len(nodes))}


def _search(
    successors: Mapping[Node, Iterable[Node]], root: Node
) -> tuple[list[Node], list[int], list[list[int]]]:
    """The nodes in depth-first order; then, as positions in that order, each one's parent and predecessors."""
    numbers, parents = {root: 0}, [_NONE]
    predecessors: list[list[int]] = [[]]
    stack = [(0, iter(successors[root]))]
    while stack:
        number, links = stack[-1]
        for link in links:
            if link in numbers:
                predecessors[numbers[link]].append(number)
                continue
            numbers[link] = len(parents)
            parents.append(number)
            predecessors.append([number])
            stack.append((numbers[link], iter(successors[link])))
            break
        else:
            stack.pop()
    return list(numbers), parents, predecessors
