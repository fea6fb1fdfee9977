"""For the method `mixing`: where an edge leads when that is a node met before, or a level far below."""

from gcomp.codecs.bdd.model_state import (
    ACROSS,
    AFTER,
    GUESS_SETS,
    GUESSES,
    HISTORY,
    LAST_HIT,
    LAST_LEVEL,
    LAST_OLD,
    NUMBER_SET,
    PARTNER,
    PLACE,
    PLACE_SETS,
    PREVIOUS,
    SIZE,
    START,
    SUFFIXES,
    USE_COUNT,
    USES,
    Model,
    child,
    code_flag,
    next_after,
)
from gcomp.codecs.bdd.structure import SLOTS
from gcomp.coding.mixing import Mixer, combine, magnitude
from gcomp.coding.numbers import code_number
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length

_NONE = -1
_TRIES = 5


@helper
def make_guesses(model: Model, node: int, side: int, sibling: int, commuted: int) -> None:
    facts, guesses, registers = model.facts, model.guesses, model.registers
    before, across = registers[PREVIOUS + 1 - side] >> 1, registers[PREVIOUS + side] >> 1
    guesses[0] = commuted
    guesses[1] = next_after(model, registers[LAST_OLD + side])
    guesses[2] = facts[before, AFTER]
    guesses[3] = facts[across, ACROSS]
    guesses[4] = facts[before, PARTNER]
    guesses[5] = child(model, sibling, 1 - side)
    for order in range(SUFFIXES):
        guesses[6 + order] = model.memory[model.remembered[order], 0]


@helper
def code_old(mixer: Mixer, model: Model, node: int, level: int, side: int, target: int) -> int:
    structure, facts, guesses, contexts = model.structure, model.facts, model.guesses, model.contexts
    scores = model.scores[side]
    left = 0
    for index in range(GUESSES):
        left |= (guesses[index] >= SLOTS and structure.level[guesses[index]] > level) << index
    found = _NONE
    for attempt in range(_TRIES):
        if not left:
            break
        best = _NONE
        for index in range(GUESSES):
            if left >> index & 1 and (best < 0 or scores[index] > scores[best]):
                best = index
        guess, voters = guesses[best], 0
        for index in range(GUESSES):
            voters |= (guesses[index] == guess) << index
        left &= ~voters
        uses = min(facts[guess, USES] & USE_COUNT, 15)
        last = model.registers[LAST_OLD + side]
        contexts[0] = (2 * level + side) << 16 | voters
        contexts[1] = (2 * level + side) << 16 | best + 16 * uses + 256 * attempt
        contexts[2] = (model.registers[HISTORY] & 0xFFF) << 4 | best
        contexts[3] = (2 * level + side) << 16 | best << 4 | model.path[node] & 15
        contexts[4] = magnitude(signed(facts[guess, PLACE] - facts[last, PLACE])) << 5 | best << 1 | side
        is_right = code_flag(
            mixer, model, 5, 11, GUESS_SETS + attempt, GUESS_SETS + 8 + best, guess == target
        )
        if is_right:
            found = best
            target = guess
            break
    if found == _NONE:
        target = _code_place(mixer, model, level, side, target)
    for index in range(GUESSES):
        scores[index] += (guesses[index] >= SLOTS) * (
            (((guesses[index] == target) << 16) - scores[index]) >> 5
        )
    model.registers[LAST_HIT] = found & 15
    return target


@helper
def _code_place(mixer: Mixer, model: Model, level: int, side: int, target: int) -> int:
    """The node's level, and then its place there by bisection, seen from some guesses. -1 if there is none."""
    facts, contexts, guesses = model.facts, model.contexts, model.guesses
    depth = signed(model.structure.level[target])
    contexts[0], contexts[1], contexts[4] = side, 2 * level + side, level
    contexts[2] = side + 2 * (model.registers[HISTORY] & 0x1FF)
    is_next = code_flag(mixer, model, 3, 5, 95, 102 + side, depth == level + 1)
    depth = level + 1 if is_next else code_far_level(mixer, model, level, side, 5, depth)
    if depth < 0 or not model.levels[depth, SIZE]:
        return -1
    size = model.levels[depth, SIZE]
    place = 0
    for shift in range(bit_length(size - 1) - 1, -1, -1):
        middle = place + (1 << shift)
        if middle >= size:
            continue
        contexts[0] = (2 * depth + side) << 28 | middle
        contexts[1] = middle << 24 | depth
        contexts[2] = shift + 64 * magnitude(size - middle)
        for index in range(5):
            seen = guesses[(1, 6, 7, 9)[index]] if index < 4 else model.registers[PREVIOUS + 1 - side] >> 1
            is_here = seen >= SLOTS and model.structure.level[seen] == depth
            distance = magnitude(facts[seen, PLACE] - middle) + 1 if is_here else 0
            contexts[3 + index] = side + 2 * (shift + 64 * distance)
        is_upper = facts[target, PLACE] >= middle
        place += code_flag(mixer, model, 8, 10, PLACE_SETS + side, PLACE_SETS + 2 + shift, is_upper) << shift
    return signed(model.pool[model.levels[depth, START] + place])


@kernel
def code_far_level(mixer: Mixer, model: Model, level: int, side: int, salt: int, depth: int) -> int:
    """The level of a long edge's end; -1 if there is no such level."""
    last = model.registers[LAST_LEVEL + side]
    contexts = model.contexts
    contexts[0], contexts[1] = salt, combine(level, salt) << 24
    contexts[2], contexts[3] = combine(last - level, salt) << 24, combine(contexts[4], salt) << 24
    if last <= level + 1 or not code_flag(mixer, model, 4, salt + 4, 104, 105, depth == last):
        last = level + 2 + code_number(mixer, contexts, 4, NUMBER_SET, max(depth - level - 2, 0))
    model.registers[LAST_LEVEL + side] = last
    return last if level < last <= model.structure.levels else -1
