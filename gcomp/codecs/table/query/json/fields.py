"""The tree of an archive's key paths, and the Arrow type that each part of it has."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import or_
from typing import Any

from gcomp.codecs.table.layouts.json.paths import (
    MAP_KEY,
    MAP_VALUE,
    MOST_DEPTH,
    MOST_NAMED_PATHS,
    RECORD,
    RECORD_KEY,
    ROOT_KEYS,
    STEP,
    STEP_KEYS,
)
from gcomp.codecs.table.query.json import facts
from gcomp.errors import corrupt

_SCALARS = {
    0: "null",
    facts.BOOLEAN: "bool",
    facts.INTEGER: "int64",
    facts.INTEGER | facts.WIDE: "int64",
    facts.FLOAT: "float64",
    facts.FLOAT | facts.INTEGER: "float64",
    facts.STRING: "string",
}


def text_of(token: bytes) -> str:
    """A string's value. What Arrow's text cannot hold, such as half a surrogate pair, becomes U+FFFD."""
    try:
        value = json.loads(token.decode("utf-8", "replace"))
        return str(value.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))
    except (ValueError, AttributeError, RecursionError):
        raise corrupt("a cell is no JSON string") from None


@dataclass(eq=False)
class Node:
    """One path, which is one column of the blocks."""

    key: bytes
    number: int = 0  # in the index
    kinds: int = 0
    name: bytes = b""  # a member's key, as it is spelt
    members: list["Node"] = field(default_factory=list)
    elements: list["Node"] = field(default_factory=list)
    map_keys: "Node | None" = None  # on the path of a map's values, that of its keys


def tree_of(keys: Sequence[bytes], traits: Sequence[int]) -> tuple[Node, Node | None]:
    """The records' path, and that of their keys if they have any."""
    nodes = {key: Node(key, number, facts.kinds_in(traits[number])) for number, key in enumerate(keys)}
    root = ROOT_KEYS[RECORD]
    for key, node in nodes.items():
        if key.startswith(root) and key != root:
            steps = STEP.findall(key)
            parent = nodes.get(root + b"".join(steps[:-1]))
            if parent is None or not 0 < len(steps) <= MOST_DEPTH or parent.key + steps[-1] != key:
                raise corrupt("the index has an impossible key path")
            if steps[-1].startswith(b"["):
                parent.elements.append(node)
            elif steps[-1] == STEP_KEYS[MAP_VALUE]:
                node.map_keys = nodes.get(parent.key + STEP_KEYS[MAP_KEY]) or Node(b"")
                parent.members.append(node)
            elif steps[-1] != STEP_KEYS[MAP_KEY]:
                node.name = steps[-1][1:]
                parent.members.append(node)
    return nodes.get(root) or Node(root), nodes.get(ROOT_KEYS[RECORD_KEY])


class Field:
    """Paths that a reader sees as one, such as the positions of an array or the spellings of a key."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nodes = list(nodes)
        self.kinds = reduce(or_, (node.kinds for node in self.nodes), 0)

    @cached_property
    def elements(self) -> "Field":
        return Field(element for node in self.nodes for element in node.elements)

    @cached_property
    def values(self) -> "Field":
        """Of all members, whatever their keys."""
        return Field(member for node in self.nodes for member in node.members)

    @cached_property
    def members(self) -> dict[str, "Field"]:
        """Empty if its objects are maps."""
        if len(self.values.nodes) > MOST_NAMED_PATHS or any(node.map_keys for node in self.values.nodes):
            return {}
        named: dict[str, list[Node]] = {}
        for node in self.values.nodes:
            named.setdefault(text_of(node.name), []).append(node)
        return {name: Field(nodes) for name, nodes in named.items()}

    @cached_property
    def form(self) -> str:
        """One of Arrow's types; or "json", for values that no one type holds."""
        if self.kinds == facts.OBJECT:
            return "struct" if self.members else "map"
        return "list" if self.kinds == facts.LIST else _SCALARS.get(self.kinds, "json")

    @cached_property
    def type(self) -> Any:
        import pyarrow as pa

        if self.form == "struct":
            return pa.struct([(name, member.type) for name, member in self.members.items()])
        if self.form == "map":
            return pa.map_(pa.string(), self.values.type)
        if self.form == "list":
            return pa.list_(self.elements.type)
        return pa.type_for_alias("string" if self.form == "json" else self.form)
