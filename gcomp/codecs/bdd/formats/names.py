"""Variables' names in formats that cannot hold every name. Two variables never end up with the same one."""

import logging
import re

# DDDMP's lists are split at white space, and read by C programs.
_UNWRITABLE = re.compile(r"[\s\0\ud800-\udfff]")


def dddmp_names(names: list[str]) -> list[str]:
    """One word for each name, all different. A name that is a word already keeps it, if it is the first with it."""
    words = [_UNWRITABLE.sub("_", name) or "_" for name in names]
    owner: dict[str, int] = {}
    for index in sorted(range(len(names)), key=lambda index: words[index] != names[index]):
        owner.setdefault(words[index], index)
    renamed = [index for index, word in enumerate(words) if owner[word] != index]
    last_number: dict[str, int] = {}
    for index in renamed:
        stem = words[index]
        while words[index] in owner:
            last_number[stem] = last_number.get(stem, 1) + 1
            words[index] = f"{stem}_{last_number[stem]}"
        owner[words[index]] = index
    if renamed:
        logging.getLogger("gcomp").warning(
            "%r is written as %r%s, so that names stay distinct",
            names[renamed[0]],
            words[renamed[0]],
            f", and {len(renamed) - 1:,} more are numbered likewise" if renamed[1:] else "",
        )
    return words


def buddy_variables(names: list[str]) -> list[int]:
    """The number of the variable at each level: N for xN if all are named so, and otherwise its level."""
    number_of = {f"x{number}": number for number in range(len(names))}
    return [number_of[name] for name in names] if set(names) == set(number_of) else list(range(len(names)))
