"""The method `mixing`: edges level by level, under the context mixer.

An edge leads to a terminal, to a new node, or to one that was met before. The last kind takes most of the bits,
so several guesses at it are tried in turn before its place is spelt out.

Variables often come in blocks that encode one choice. The encoder finds the block width that codes best, and
the model then sees each node's path as a sequence of choices, some of which commute.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.structure import SLOTS, Ints, Structure
from gcomp.coding import mixing
from gcomp.coding.intrinsics import bit_length, times
from gcomp.coding.mixing import MULTIPLIER, Mixer, combine, has_overrun, magnitude, mix, slot_of
from gcomp.coding.mixing_vectors import INPUTS
from gcomp.coding.numbers import NUMBER_SETS, code_number
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.jit import helper, lean, signed

_WIDEST_BLOCK = 15
_TRIAL_NODES = 10_000
_NODES_PER_CALL = 1 << 18  # Ctrl-C waits for a kernel

_FALSE, _TRUE, _NEW, _OLD, _LONG = 0, 1, 2, 3, 4  # kinds of edge; _LONG is a flag
_NONE = -1
_GUESSES, _TRIES, _SUFFIXES = 16, 5, 4
_KIND_CONTEXTS = 12
_MEMORY_BITS = 16
_USE_COUNT = (1 << 28) - 1

# What is kept about a node.
_PLACE, _PARENT, _SHADOW, _KINDS, _USES, _AFTER, _ACROSS, _PARTNER = range(8)
# About a level.
_START, _SIZE = 0, 1
# Registers.
_COUNT, _POOL_USED, _LEVEL, _INDEX, _HISTORY, _HITS, _LAST_LEVEL, _PREVIOUS, _LAST_OLD = (
    0,
    1,
    2,
    3,
    4,
    5,
    6,
    8,
    10,
)
# Sets of weights.
_KIND_SETS, _GUESS_SETS, _PLACE_SETS, _NUMBER_SET = 0, 128, 160, 200


class _Model(NamedTuple):
    structure: Structure
    width: int
    has_complements: bool
    facts: Ints
    path: NDArray[np.int64]  # a bit for each level, of the path on which the node was met
    levels: NDArray[np.int64]  # each one's nodes are a range of the pool
    pool: Ints
    memory: Ints  # by the hash of a path's end: the last node that it led to, and its last kinds
    registers: NDArray[np.int64]
    remembered: NDArray[np.int64]  # rows of `memory` for this edge
    contexts: NDArray[np.int64]
    guesses: NDArray[np.int64]
    scores: NDArray[np.int64]  # how often each guess was right of late, for each side


def encode(structure: Structure, level: str) -> bytes:
    """`structure` is canonical."""
    has_complements = bool((structure.edges & 1).any() or (structure.roots & 1).any())
    widths = range(1, min({"fast": 1, "default": 8, "max": _WIDEST_BLOCK}[level], structure.levels // 2) + 1)
    trial = min(_TRIAL_NODES * (8 if level == "max" else 1), len(structure.level))
    width = (
        min(widths, key=lambda width: len(_encode(structure, width, has_complements, trial)))
        if len(widths) > 1
        else 1
    )
    return pack_numbers(2 * width + has_complements) + _encode(structure, width, has_complements, None)


def decode(cursor: Cursor, nodes: int, levels: int, roots: int) -> Structure:
    width, has_complements = divmod(cursor.number(2 * _WIDEST_BLOCK + 1), 2)
    structure = Structure(
        np.zeros(nodes, np.int32), np.zeros((nodes, 2), np.int32), np.zeros(roots, np.int32), levels
    )
    structure.level[:SLOTS] = levels
    model = _new_model(structure, max(width, 1), bool(has_complements))
    mixer = mixing.start_decoding(_new_mixer(nodes), cursor.rest())
    while (status := _code_some(mixer, model, _NODES_PER_CALL)) == 0:
        pass
    if status < 0 or model.registers[_COUNT] != nodes:
        raise corrupt("the diagram's edges do not fit its size")
    return structure


def _encode(structure: Structure, width: int, has_complements: bool, limit: int | None) -> bytes:
    model = _new_model(structure, width, has_complements)
    size = min(limit or len(structure.level), len(structure.level))
    mixer = mixing.start_encoding(_new_mixer(size), 100 * (size + len(structure.roots)))
    while _code_some(mixer, model, limit or _NODES_PER_CALL) == 0 and limit is None:
        pass
    return mixing.finish_encoding(mixer)


def _new_mixer(nodes: int) -> Mixer:
    return mixing.new_mixer(min(nodes.bit_length() + 8, 20), _NUMBER_SET + NUMBER_SETS, 11)


def _new_model(structure: Structure, width: int, has_complements: bool) -> _Model:
    nodes = len(structure.level)
    registers = np.zeros(12, np.int64)
    registers[[_COUNT, _LEVEL]] = SLOTS, -1
    return _Model(
        structure,
        width,
        has_complements,
        np.zeros((nodes, 8), np.int32),
        np.zeros(nodes, np.int64),
        np.zeros((structure.levels + 1, 2), np.int64),
        np.empty(4 * nodes, np.int32),
        np.zeros((1 << _MEMORY_BITS, 2), np.int32),
        registers,
        np.zeros(_SUFFIXES, np.int64),
        np.zeros(INPUTS, np.int64),
        np.zeros(_GUESSES, np.int64),
        np.zeros((2, _GUESSES), np.int64),
    )


@lean
def _code_some(mixer: Mixer, model: _Model, budget: int) -> int:
    """Gives 1 when all is coded, 0 when `budget` nodes are, and -1 if the stream is malformed."""
    structure, registers = model.structure, model.registers
    while registers[_LEVEL] < structure.levels:
        level, index = registers[_LEVEL], registers[_INDEX]
        if index == (2 * model.levels[level, _SIZE] if level >= 0 else len(structure.roots)):
            registers[_LEVEL], registers[_INDEX] = level + 1, 0
            continue
        if budget == 0:
            return 0
        # The roots are the edges of node 0, at level -1.
        node, side = (
            (signed(model.pool[model.levels[level, _START] + (index >> 1)]), index & 1)
            if level >= 0
            else (0, 0)
        )
        edge = _code_edge(
            mixer,
            model,
            node,
            level,
            side,
            signed(structure.edges[node, side] if node else structure.roots[index]),
        )
        if edge < 0 or has_overrun(mixer):
            return -1
        if node:
            structure.edges[node, side] = edge
        else:
            structure.roots[index] = edge
        registers[_INDEX] += 1
        budget -= side
    return 1


@helper
def _child(model: _Model, node: int, side: int) -> int:
    """0 where that is not known yet."""
    is_known = node >= SLOTS and model.facts[node, _KINDS] >> (4 * side) & 8
    return signed(model.structure.edges[node, side] >> 1) if is_known else 0


@helper
def _neighbour(model: _Model, node: int, step: int) -> int:
    """The node that was met `step` later on the same level; 0 if none."""
    level, place = model.structure.level[node], model.facts[node, _PLACE] + step
    exists = node >= SLOTS and 0 <= place < model.levels[level, _SIZE]
    return signed(model.pool[model.levels[level, _START] + place]) if exists else 0


@helper
def _choose_counters(mixer: Mixer, model: _Model, count: int, salt: int) -> None:
    """Give each context four counters side by side, for as many questions."""
    for index in range(count):
        mixer.slots[index] = slot_of(mixer, (model.contexts[index] << 8) + 16 * salt + index) & -4


@lean
def _ask(mixer: Mixer, count: int, question: int, one: int, other: int, answer: bool) -> int:
    return mix(mixer, count, question, one, other, 255, 20, signed(answer))


@helper
def _code_flag(mixer: Mixer, model: _Model, count: int, salt: int, one: int, other: int, bit: bool) -> int:
    _choose_counters(mixer, model, count, salt)
    return _ask(mixer, signed(count), signed(0), signed(one), signed(other), bit)


@helper
def _code_edge(mixer: Mixer, model: _Model, node: int, level: int, side: int, edge: int) -> int:
    """`edge` matters only when encoding. Gives it, or -1 if the stream is malformed."""
    structure, facts, registers, contexts, width = (
        model.structure,
        model.facts,
        model.registers,
        model.contexts,
        model.width,
    )
    target, path, phase = edge >> 1, model.path[node] << 1 | side, (level + width) % width
    choice, earlier, block = path & ((2 << phase) - 1), path >> (phase + 1), (1 << width) - 1
    parent, history, own = facts[node, _PARENT], registers[_HISTORY], facts[node, _KINDS] & 15 if side else 0
    sibling = _child(model, signed(parent >> 1), signed(parent & 1 ^ 1))
    shadow = facts[node, _SHADOW]
    here = 16 * (2 * level + side) + own
    place = 16 * (64 * choice + phase) + own
    for order in range(_SUFFIXES):
        suffix = path & ((1 << min(phase + 1 + (order * width if width > 1 else 3 * order), 62)) - 1)
        row = times(combine(combine(level, order), suffix), MULTIPLIER) >> 32 & ((1 << _MEMORY_BITS) - 1)
        model.remembered[order] = row
        contexts[order] = (model.memory[row, 1] & 0xFFF) * 1024 + 16 * phase + own
    commuted = _commute(model, node, level, side, path)
    contexts[4] = here << 24 | (history & 0x1FF) << 8 | min(facts[node, _USES] & _USE_COUNT, 40)
    contexts[5] = (history & 0xFFFFFFFFF) << 5 | own << 1 | side
    contexts[6] = here << 17 | facts[sibling, _KINDS] << 9 | facts[parent >> 1, _KINDS] << 1 | parent & 1
    contexts[7] = (
        here << 11 | facts[shadow, _KINDS] << 3 | min(commuted, SLOTS) << 1 | ((earlier & block) > choice)
    )
    contexts[8] = place << 16 | earlier & block
    contexts[9] = place << 16 | earlier >> width & block
    contexts[10] = place << 16 | earlier >> 2 * width & block
    contexts[11] = place << 16 | earlier >> 3 * width & block

    count = signed(_KIND_CONTEXTS)
    _choose_counters(mixer, model, count, 0)
    fresh = registers[_COUNT]
    depth = signed(structure.level[min(target, len(facts) - 1)])
    # The commonest answers come first.
    if _ask(mixer, count, signed(0), signed(_KIND_SETS), 4 + 16 * side + own, target == 0):
        kind = target = _FALSE
    elif _ask(
        mixer,
        count,
        signed(1),
        signed(_KIND_SETS + 2),
        38 + 16 * side + own,
        target == fresh and depth == level + 1,
    ):
        kind, depth = _NEW, level + 1
    elif _ask(mixer, count, signed(2), signed(93), 100 + side, SLOTS <= target < fresh):
        _make_guesses(model, node, side, sibling, commuted)
        kind, target = _OLD, _code_old(mixer, model, node, level, side, target)
    elif _ask(mixer, count, signed(3), signed(_KIND_SETS + 1), 36 + side, target == 1):
        kind = target = _TRUE
    else:
        kind, depth = _NEW, _code_far_level(mixer, model, level, side, signed(3), depth)
    if target < 0 or (kind == _NEW and (depth < 0 or fresh == len(facts))):
        return -1
    if kind == _NEW:
        target = fresh
        _add_node(model, target, depth, node, side, path << min(depth - level - 1, 62))
    if kind >= _NEW and structure.level[target] > level + 1:
        kind |= _LONG
    is_complemented = 0
    if model.has_complements:
        contexts[0] = kind + 8 * side
        contexts[1] = combine(here, kind)
        contexts[2] = combine(side + 2 * (facts[target, _USES] >> 28), kind)
        contexts[3] = combine(kind + 8 * side + 16 * (registers[_HITS] & 15), registers[_PREVIOUS + side] & 1)
        contexts[4] = combine(
            combine(here, target if kind & 3 != _NEW else 0), registers[_PREVIOUS + side] & 1
        )
        is_complemented = _code_flag(mixer, model, 5, 4, _KIND_SETS + 3, 72 + 8 * side + kind, edge & 1 != 0)
    _remember(model, node, side, kind, 2 * target + is_complemented)
    return 2 * target + is_complemented


@helper
def _commute(model: _Model, node: int, level: int, side: int, path: int) -> int:
    """At a block's end: where the path leads with its last two choices swapped. 0 if that is not known."""
    width = model.width
    if (level + 1) % width or level < 2 * width - 1:
        return 0
    # The shadow has skipped the earlier choice and made the later.
    reached = _child(model, signed(model.facts[node, _SHADOW]), side)
    while reached >= SLOTS and level - width < model.structure.level[reached] <= level:
        reached = _child(model, reached, path >> (width + level - model.structure.level[reached]) & 1)
    return reached


@lean
def _code_far_level(mixer: Mixer, model: _Model, level: int, side: int, salt: int, depth: int) -> int:
    """The level of a long edge's end; -1 if there is no such level."""
    last = model.registers[_LAST_LEVEL + side]
    contexts = model.contexts
    contexts[0], contexts[1] = salt, combine(level, salt) << 24
    contexts[2], contexts[3] = combine(last - level, salt) << 24, combine(contexts[4], salt) << 24
    if last <= level + 1 or not _code_flag(mixer, model, 4, salt + 4, 104, 105, depth == last):
        last = (
            level
            + 2
            + code_number(mixer, contexts, signed(4), signed(_NUMBER_SET), max(depth - level - 2, 0))
        )
    model.registers[_LAST_LEVEL + side] = last
    return last if level < last <= model.structure.levels else -1


@helper
def _add_node(model: _Model, node: int, level: int, parent: int, side: int, path: int) -> None:
    facts, levels, registers = model.facts, model.levels, model.registers
    size = levels[level, _SIZE]
    if size & (size - 1) == 0:
        # A full level moves to the end of the pool, with twice the room.
        for place in range(size):
            model.pool[registers[_POOL_USED] + place] = model.pool[levels[level, _START] + place]
        levels[level, _START] = registers[_POOL_USED]
        registers[_POOL_USED] += max(2 * size, 1)
    model.pool[levels[level, _START] + size] = node
    levels[level, _SIZE] += 1
    registers[_COUNT] += 1
    model.structure.level[node], model.path[node] = level, path
    facts[node, _PLACE], facts[node, _PARENT] = size, 2 * parent + side
    # The shadow is where this block's bits lead from one block higher.
    shadow = _child(model, signed(facts[parent, _SHADOW]), side)
    if level % model.width == 0:
        shadow = parent
        while shadow >= SLOTS and model.structure.level[shadow] > level - model.width:
            shadow = facts[shadow, _PARENT] >> 1
    facts[node, _SHADOW] = shadow


@helper
def _make_guesses(model: _Model, node: int, side: int, sibling: int, commuted: int) -> None:
    facts, guesses, registers = model.facts, model.guesses, model.registers
    before, across = registers[_PREVIOUS + 1 - side] >> 1, registers[_PREVIOUS + side] >> 1
    last = registers[_LAST_OLD + side]
    guesses[0] = commuted
    guesses[1] = _neighbour(model, last, 1)
    guesses[2] = last
    guesses[3] = facts[before, _AFTER]
    guesses[4] = facts[across, _ACROSS]
    guesses[5] = facts[before, _PARTNER]
    guesses[6] = _child(model, sibling, 1 - side)
    guesses[7] = _neighbour(model, before, 1)
    for order in range(_SUFFIXES):
        remembered = signed(model.memory[model.remembered[order], 0])
        guesses[8 + 2 * order] = remembered
        guesses[9 + 2 * order] = _neighbour(model, remembered, 1)


@lean
def _code_old(mixer: Mixer, model: _Model, node: int, level: int, side: int, target: int) -> int:
    structure, facts, guesses, contexts = model.structure, model.facts, model.guesses, model.contexts
    scores, hits = model.scores[side], model.registers[_HITS]
    left = 0
    for index in range(_GUESSES):
        left |= (guesses[index] >= SLOTS and structure.level[guesses[index]] > level) << index
    found = _NONE
    for attempt in range(_TRIES):
        if not left:
            break
        best = _NONE
        for index in range(_GUESSES):
            if left >> index & 1 and (best < 0 or scores[index] > scores[best]):
                best = index
        guess, voters = guesses[best], 0
        for index in range(_GUESSES):
            voters |= (guesses[index] == guess) << index
        left &= ~voters
        uses = min(facts[guess, _USES] & _USE_COUNT, 15)
        contexts[0] = voters + (attempt << 16)
        contexts[1] = combine(2 * level + side, voters)
        contexts[2] = combine(best + 16 * attempt + 256 * side, hits & 0xFF)
        contexts[3] = combine(best + 16 * side, hits & 0xFFFFF)
        contexts[4] = combine(2 * level + side, best + 16 * uses + 256 * attempt)
        contexts[5] = combine(best + 16 * (scores[best] >> 12), attempt)
        contexts[6] = combine(best, model.registers[_HISTORY] & 0xFFF)
        contexts[7] = combine(combine(level, best), model.path[node] & 15 | side << 4)
        contexts[8] = combine(guess, side)
        contexts[9] = combine(
            best + 16 * side, magnitude(signed(facts[guess, _PLACE] - facts[guesses[2], _PLACE]))
        )
        is_right = _code_flag(
            mixer, model, 10, 11, _GUESS_SETS + attempt, _GUESS_SETS + 8 + best, guess == target
        )
        if is_right:
            found = best
            target = guess
            break
    if found == _NONE:
        target = _code_place(mixer, model, level, side, target)
    for index in range(_GUESSES):
        scores[index] += (guesses[index] >= SLOTS) * (
            (((guesses[index] == target) << 16) - scores[index]) >> 5
        )
    model.registers[_HITS] = hits << 4 | (found & 15)
    return target


@helper
def _code_place(mixer: Mixer, model: _Model, level: int, side: int, target: int) -> int:
    """The node's level, and then its place there by bisection, seen from each guess. -1 if there is none."""
    facts, contexts, guesses = model.facts, model.contexts, model.guesses
    depth = signed(model.structure.level[target])
    contexts[0], contexts[1], contexts[4] = side, 2 * level + side, level
    contexts[2] = side + 2 * (model.registers[_HISTORY] & 0x1FF)
    is_next = _code_flag(mixer, model, 3, 5, 95, 102 + side, depth == level + 1)
    depth = level + 1 if is_next else _code_far_level(mixer, model, level, side, signed(5), depth)
    if depth < 0 or not model.levels[depth, _SIZE]:
        return -1
    size = model.levels[depth, _SIZE]
    place = 0
    for shift in range(bit_length(size - 1) - 1, -1, -1):
        middle = place + (1 << shift)
        if middle >= size:
            continue
        contexts[0] = combine(depth, middle)
        contexts[1] = combine(2 * depth + side, middle)
        contexts[2] = shift + 64 * magnitude(size - middle)
        for index in range(10):
            guess = guesses[(1, 2, 3, 4, 5, 7, 8, 10, 12, 14)[index]]
            is_here = guess >= SLOTS and model.structure.level[guess] == depth
            contexts[3 + index] = side + 2 * (
                shift + 64 * (magnitude(facts[guess, _PLACE] - middle) + 1 if is_here else 0)
            )
        contexts[13] = combine(combine(depth, middle), model.registers[_PREVIOUS + 1 - side] >> 1)
        is_upper = facts[target, _PLACE] >= middle
        place += (
            _code_flag(mixer, model, 14, 10, _PLACE_SETS + side, _PLACE_SETS + 2 + shift, is_upper) << shift
        )
    return signed(model.pool[model.levels[depth, _START] + place])


@helper
def _remember(model: _Model, node: int, side: int, kind: int, edge: int) -> None:
    facts, registers, target = model.facts, model.registers, edge >> 1
    before, across = registers[_PREVIOUS + 1 - side] >> 1, registers[_PREVIOUS + side] >> 1
    for row in model.remembered:
        model.memory[row, 1] = (model.memory[row, 1] << 3 | kind) & 0xFFFFFF
        if target >= SLOTS:
            model.memory[row, 0] = target
    if target >= SLOTS:
        facts[before, _AFTER] = facts[across, _ACROSS] = target
        if side:
            facts[before, _PARTNER], facts[target, _PARTNER] = target, before
        # The count of uses, below the last use's complement.
        facts[target, _USES] = (facts[target, _USES] + 1) & _USE_COUNT | (edge & 1) << 28
    if kind & 3 == _OLD:
        registers[_LAST_OLD + side] = target
    if node:
        facts[node, _KINDS] |= (8 | kind) << (4 * side)
    registers[_PREVIOUS + side] = edge
    registers[_HISTORY] = registers[_HISTORY] << 3 | kind
