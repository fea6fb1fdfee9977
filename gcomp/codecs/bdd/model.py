"""The method `mixing`: edges level by level, under the context mixer.

An edge leads to a terminal, to a new node, or to one that was met before. The last kind takes most of the bits,
so several guesses at it are tried in turn before its place is spelt out.

Variables often come in blocks that encode one choice. The encoder finds the block width that codes best, and
the model then sees each node's path as a sequence of choices, some of which commute.
"""

import numpy as np

from gcomp.codecs.bdd.guessing import code_far_level, code_old, make_guesses
from gcomp.codecs.bdd.model_state import (
    COUNT,
    HISTORY,
    INDEX,
    KIND_SETS,
    KINDS,
    LAST_HIT,
    LEVEL,
    LONG,
    MEMORY_ROWS,
    NEW,
    NUMBER_SET,
    OLD,
    OWN_SETS,
    PARENT,
    PREVIOUS,
    SHADOW,
    SIZE,
    START,
    SUFFIXES,
    USES,
    Model,
    add_node,
    child,
    choose_counters,
    code_flag,
    new_model,
    remember,
)
from gcomp.codecs.bdd.structure import SLOTS, Structure
from gcomp.coding import mixing
from gcomp.coding.mixing import MULTIPLIER, Mixer, combine, has_overrun, mix
from gcomp.coding.numbers import NUMBER_SETS
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import plus, prefetch, times

_WIDEST_BLOCK = 15
_TRIAL_NODES = 10_000
_NODES_PER_CALL = 1 << 18  # Ctrl-C waits for a kernel
_KIND_CONTEXTS = 8
_LEAD = 30_000  # in 65,536ths: how much commoner a kind must be to be asked about sooner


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
    model = new_model(structure, max(width, 1), bool(has_complements))
    mixer = mixing.start_decoding(_new_mixer(nodes), cursor.rest())
    while (status := _code_some(mixer, model, _NODES_PER_CALL)) == 0:
        pass
    if status < 0 or model.registers[COUNT] != nodes:
        raise corrupt("the diagram's edges do not fit its size")
    return structure


def _encode(structure: Structure, width: int, has_complements: bool, limit: int | None) -> bytes:
    model = new_model(structure, width, has_complements)
    size = min(limit or len(structure.level), len(structure.level))
    mixer = mixing.start_encoding(_new_mixer(size), 100 * (size + len(structure.roots)))
    while _code_some(mixer, model, limit or _NODES_PER_CALL) == 0 and limit is None:
        pass
    return mixing.finish_encoding(mixer)


def _new_mixer(nodes: int) -> Mixer:
    return mixing.new_mixer(min(nodes.bit_length() + 8, 20), NUMBER_SET + NUMBER_SETS, 7)


@kernel
def _code_some(mixer: Mixer, model: Model, budget: int) -> int:
    """Gives 1 when all is coded, 0 when `budget` nodes are, and -1 if the stream is malformed."""
    structure, registers = model.structure, model.registers
    while registers[LEVEL] < structure.levels:
        level, index = registers[LEVEL], registers[INDEX]
        if index == (2 * model.levels[level, SIZE] if level >= 0 else len(structure.roots)):
            registers[LEVEL], registers[INDEX] = level + 1, 0
            continue
        if budget == 0:
            return 0
        # The roots are the edges of node 0, at level -1.
        node, side = (
            (signed(model.pool[model.levels[level, START] + (index >> 1)]), index & 1)
            if level >= 0
            else (0, 0)
        )
        if side and index + 4 < 2 * model.levels[level, SIZE]:
            shadow = signed(model.facts[model.pool[model.levels[level, START] + (index >> 1) + 2], SHADOW])
            prefetch(model.facts, 8 * shadow)
            prefetch(structure.edges, 2 * shadow)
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
        registers[INDEX] += 1
        budget -= side
    return 1


@helper
def _code_edge(mixer: Mixer, model: Model, node: int, level: int, side: int, edge: int) -> int:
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
    parent, history, own = facts[node, PARENT], registers[HISTORY], facts[node, KINDS] & 15 if side else 0
    sibling = child(model, signed(parent >> 1), signed(parent & 1 ^ 1))
    shadow = facts[node, SHADOW]
    here = 16 * (2 * level + side) + own
    place = 16 * (64 * choice + phase) + own
    for order in range(SUFFIXES):
        suffix = path & ((1 << min(phase + 1 + (order * width if width > 1 else 3 * order), 62)) - 1)
        # A node's two edges share a line of the cache.
        row = times(plus((4 * level + order) << 36, suffix >> 1), MULTIPLIER) >> 40 & MEMORY_ROWS - 2 | side
        model.remembered[order] = row
        contexts[order] = (model.memory[row, 1] & 0xFFF) * 1024 + 16 * phase + own
    commuted = _commute(model, node, level, side, path)
    contexts[4] = place << 16 | earlier & block
    contexts[5] = (history & 0xFFFFFFFFF) << 5 | own << 1 | side
    contexts[6] = here << 17 | facts[sibling, KINDS] << 9 | facts[parent >> 1, KINDS] << 1 | parent & 1
    contexts[7] = (
        here << 11 | facts[shadow, KINDS] << 3 | min(commuted, SLOTS) << 1 | ((earlier & block) > choice)
    )

    choose_counters(mixer, model, _KIND_CONTEXTS, 0)
    fresh = registers[COUNT]
    depth = signed(structure.level[min(target, len(facts) - 1)])
    kind = target if target < SLOTS else OLD if target < fresh else NEW
    kind = _code_kind(mixer, model, side, own, kind | LONG * (kind == NEW and depth > level + 1))
    if kind == OLD:
        make_guesses(model, node, side, sibling, commuted)
        target = code_old(mixer, model, node, level, side, target)
    elif kind == NEW:
        depth = level + 1
    elif kind & LONG:
        kind, depth = NEW, code_far_level(mixer, model, level, side, 3, depth)
    else:
        target = kind
    if target < 0 or (kind == NEW and (depth < 0 or fresh == len(facts))):
        return -1
    if kind == NEW:
        target = fresh
        add_node(model, target, depth, node, side, path << min(depth - level - 1, 62))
    if kind >= NEW and structure.level[target] > level + 1:
        kind |= LONG
    is_complemented = 0
    if model.has_complements:
        contexts[0] = kind + 8 * side
        contexts[1] = combine(here, kind)
        contexts[2] = combine(side + 2 * (facts[target, USES] >> 28), kind)
        contexts[3] = combine(kind + 8 * side + 16 * registers[LAST_HIT], registers[PREVIOUS + side] & 1)
        contexts[4] = combine(combine(here, target if kind & 3 != NEW else 0), registers[PREVIOUS + side] & 1)
        is_complemented = code_flag(mixer, model, 5, 4, 3, 72 + 8 * side + kind, edge & 1 != 0)
    remember(model, node, side, kind, 2 * target + is_complemented)
    return 2 * target + is_complemented


@helper
def _code_kind(mixer: Mixer, model: Model, side: int, own: int, kind: int) -> int:
    """Asks about each kind in turn, the commonest of late first. What is left is a long edge to a new node."""
    turns, rates, found = model.turns[side], model.rates[side], NEW | LONG
    for turn in range(4):
        asked = turns[turn]
        one, other = KIND_SETS + 4 * asked + turn, OWN_SETS + 32 * asked + 16 * side + own
        if mix(mixer, _KIND_CONTEXTS, asked, one, other, 255, 20, signed(kind == asked)):
            found = asked
            if turn and rates[asked] > rates[turns[turn - 1]] + _LEAD:
                turns[turn], turns[turn - 1] = turns[turn - 1], asked
            break
    for each in range(4):
        rates[each] += (((each == found) << 16) - rates[each]) >> 7
    return signed(found)


@helper
def _commute(model: Model, node: int, level: int, side: int, path: int) -> int:
    """At a block's end: where the path leads with its last two choices swapped. 0 if that is not known."""
    width = model.width
    if (level + 1) % width or level < 2 * width - 1:
        return 0
    # The shadow has skipped the earlier choice and made the later.
    reached = child(model, signed(model.facts[node, SHADOW]), side)
    while reached >= SLOTS and level - width < model.structure.level[reached] <= level:
        reached = child(model, reached, path >> (width + level - model.structure.level[reached]) & 1)
    return reached
