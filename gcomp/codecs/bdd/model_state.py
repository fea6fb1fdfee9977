"""What the method `mixing` knows of the diagram so far, and how it asks the mixer a question."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.bdd.structure import SLOTS, Structure
from gcomp.coding.mixing import Mixer, mix, slot_of
from gcomp.coding.mixing_vectors import INPUTS
from gcomp.native.arrays import Int32Buffer, Int32GridBuffer, Int64Buffer, Int64GridBuffer
from gcomp.native.decorators import helper, kernel, signed

FALSE, TRUE, NEW, OLD, LONG = 0, 1, 2, 3, 4  # kinds of edge; LONG is a flag
GUESSES, SUFFIXES = 10, 4
MEMORY_ROWS = 1 << 16
USE_COUNT = (1 << 28) - 1

# What is kept about a node.
PLACE, PARENT, SHADOW, KINDS, USES, AFTER, ACROSS, PARTNER = range(8)
# About a level.
START, SIZE = 0, 1
# Registers.
COUNT, POOL_USED, LEVEL, INDEX, HISTORY, LAST_HIT = range(6)
LAST_LEVEL, PREVIOUS, LAST_OLD = 6, 8, 10  # one for each side
# Sets of weights.
KIND_SETS, GUESS_SETS, PLACE_SETS, OWN_SETS, NUMBER_SET = 8, 128, 160, 200, 328


class Model(NamedTuple):
    structure: Structure
    width: int
    has_complements: bool
    facts: Int32GridBuffer
    path: Int64Buffer  # a bit for each level, of the path on which the node was met
    levels: Int64GridBuffer  # each one's nodes are a range of the pool
    pool: Int32Buffer
    memory: Int32GridBuffer  # by the hash of a path's end: the last node that it led to, and its last kinds
    registers: Int64Buffer
    remembered: Int64Buffer  # rows of `memory` for this edge
    contexts: Int64Buffer
    guesses: Int64Buffer
    scores: Int64GridBuffer  # how often each guess was right of late, for each side
    turns: Int64GridBuffer  # the order in which kinds are asked about, for each side
    rates: Int64GridBuffer  # how common each kind was of late, for each side


def new_model(structure: Structure, width: int, has_complements: bool) -> Model:
    nodes = len(structure.level)
    registers = np.zeros(12, np.int64)
    registers[[COUNT, LEVEL]] = SLOTS, -1
    return Model(
        structure,
        width,
        has_complements,
        np.zeros((nodes, 8), np.int32),
        np.zeros(nodes, np.int64),
        np.zeros((structure.levels + 1, 2), np.int64),
        np.empty(4 * nodes, np.int32),
        np.zeros((MEMORY_ROWS, 2), np.int32),
        registers,
        np.zeros(SUFFIXES, np.int64),
        np.zeros(INPUTS, np.int64),
        np.zeros(GUESSES, np.int64),
        np.zeros((2, GUESSES), np.int64),
        np.array([[FALSE, NEW, OLD, TRUE]] * 2),
        np.zeros((2, 4), np.int64),
    )


@helper
def child(model: Model, node: int, side: int) -> int:
    """0 where that is not known yet."""
    is_known = node >= SLOTS and model.facts[node, KINDS] >> (4 * side) & 8
    return signed(model.structure.edges[node, side] >> 1) if is_known else 0


@helper
def next_after(model: Model, node: int) -> int:
    """The node that was met next on the same level; 0 if none."""
    level, place = model.structure.level[node], model.facts[node, PLACE] + 1
    exists = node >= SLOTS and place < model.levels[level, SIZE]
    return signed(model.pool[model.levels[level, START] + place]) if exists else 0


@helper
def add_node(model: Model, node: int, level: int, parent: int, side: int, path: int) -> None:
    facts, levels, registers = model.facts, model.levels, model.registers
    size = levels[level, SIZE]
    if size & (size - 1) == 0:
        # A full level moves to the end of the pool, with twice the room.
        for place in range(size):
            model.pool[registers[POOL_USED] + place] = model.pool[levels[level, START] + place]
        levels[level, START] = registers[POOL_USED]
        registers[POOL_USED] += max(2 * size, 1)
    model.pool[levels[level, START] + size] = node
    levels[level, SIZE] += 1
    registers[COUNT] += 1
    model.structure.level[node], model.path[node] = level, path
    facts[node, PLACE], facts[node, PARENT] = size, 2 * parent + side
    # The shadow is where this block's bits lead from one block higher.
    shadow = child(model, signed(facts[parent, SHADOW]), side)
    if level % model.width == 0:
        shadow = parent
        while shadow >= SLOTS and model.structure.level[shadow] > level - model.width:
            shadow = facts[shadow, PARENT] >> 1
    facts[node, SHADOW] = shadow


@helper
def remember(model: Model, node: int, side: int, kind: int, edge: int) -> None:
    facts, registers, target = model.facts, model.registers, edge >> 1
    before, across = registers[PREVIOUS + 1 - side] >> 1, registers[PREVIOUS + side] >> 1
    for row in model.remembered:
        model.memory[row, 1] = (model.memory[row, 1] << 3 | kind) & 0xFFFFFF
        if target >= SLOTS:
            model.memory[row, 0] = target
    if target >= SLOTS:
        facts[before, AFTER] = facts[across, ACROSS] = target
        if side:
            facts[before, PARTNER], facts[target, PARTNER] = target, before
        # The count of uses, below the last use's complement.
        facts[target, USES] = (facts[target, USES] + 1) & USE_COUNT | (edge & 1) << 28
    if kind & 3 == OLD:
        registers[LAST_OLD + side] = target
    if node:
        facts[node, KINDS] |= (8 | kind) << (4 * side)
    registers[PREVIOUS + side] = edge
    registers[HISTORY] = registers[HISTORY] << 3 | kind


@helper
def choose_counters(mixer: Mixer, model: Model, count: int, salt: int) -> None:
    """Give each context four counters side by side, for as many questions."""
    for index in range(count):
        mixer.slots[index] = slot_of(mixer, (model.contexts[index] << 8) + 16 * salt + index) & -4


@kernel
def _ask(mixer: Mixer, count: int, one: int, other: int, answer: bool) -> int:
    return mix(mixer, count, 0, one, other, 255, 20, signed(answer))


@helper
def code_flag(mixer: Mixer, model: Model, count: int, salt: int, one: int, other: int, bit: bool) -> int:
    choose_counters(mixer, model, count, salt)
    return _ask(mixer, signed(count), signed(one), signed(other), bit)
