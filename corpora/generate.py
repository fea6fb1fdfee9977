"""Seeded inputs of our own, for the demo, the tests and the benchmarks.

python corpora/generate.py KIND SIZE OUTPUT
"""

import argparse
import random
import struct
from collections.abc import Callable
from functools import cache
from pathlib import Path

_CITIES = ["Aarhus", "Bergen", "Córdoba", "Dijon", "Évora", "Faro", "Genève", "Hull", "Izmir", "Jena"]


def trip_rows(count: int, seed: int = 1) -> list[list[str]]:
    """A header and `count` rows of a timetable, some of whose columns follow from others far away."""
    rng = random.Random(seed)
    routes = [
        (
            f"{rng.randrange(1000):03d}",
            *rng.sample(_CITIES, 2),
            rng.randrange(40, 900),
            rng.randrange(300, 1300),
        )
        for _ in range(120)
    ]
    rows = [["day", "route", "delay", "origin", "seats", "destination", "due", "left", "km", "fare"]]
    for index in range(count):
        route, origin, destination, km, due = rng.choice(routes)
        day, delay = index // 400, int(rng.expovariate(0.2))
        date = f"{2024 + day // 336}-{day // 28 % 12 + 1:02d}-{day % 28 + 1:02d}"
        seats = "NA" if rng.random() < 0.02 else rng.randrange(60)
        fields = [date, route, delay, origin, seats, destination, due, due + delay, km, f"{km * 0.15:.2f}"]
        rows.append([str(field) for field in fields])
    return rows


def trips(count: int, seed: int = 1) -> bytes:
    return "".join(",".join(row) + "\n" for row in trip_rows(count, seed)).encode()


def fixed_width(count: int, seed: int = 1) -> bytes:
    rows = trip_rows(count, seed)[1:]
    return "".join("".join(field.rjust(12) for field in row) + "\n" for row in rows).encode("latin-1")


def records(count: int, seed: int = 1) -> bytes:
    """Binary records of 23 bytes."""
    rng = random.Random(seed)
    return b"".join(
        struct.pack(
            "<IHd5sf", 7 * index, rng.randrange(300), rng.randrange(999) / 8, b"probe", rng.gauss(20, 1)
        )
        for index in range(count)
    )


def sequences(count: int, length: int, seed: int = 1) -> list[str]:
    rng = random.Random(seed)
    sites = ["".join(rng.choices("ACDEFGHIKLMNPQRSTVWY-", k=rng.choice([1, 1, 2, 4]))) for _ in range(length)]
    return ["".join(map(rng.choice, sites)) for _ in range(count)]


def fasta(count: int, seed: int = 1) -> bytes:
    """Aligned sequences of 150 residues, 60 to a line."""
    return "".join(
        f">sequence{index}\n{residues[:60]}\n{residues[60:120]}\n{residues[120:]}\n"
        for index, residues in enumerate(sequences(count, 150, seed))
    ).encode()


def stockholm(count: int, seed: int = 1) -> bytes:
    """Aligned sequences of 110 residues, in two stanzas."""
    aligned = sequences(count, 110, seed)
    stanzas = [
        "".join(f"seq{index:<9}{residues[start : start + 60]}\n" for index, residues in enumerate(aligned))
        for start in (0, 60)
    ]
    return ("# STOCKHOLM 1.0\n#=GF ID generated\n\n" + "\n".join(stanzas) + "//\n").encode()


def wide(count: int, seed: int = 1, columns: int = 2000) -> bytes:
    """A survey whose answers depend on a few hidden traits."""
    rng = random.Random(seed)
    traits = [rng.randrange(columns // 8 + 1) for _ in range(columns)]
    lines = [",".join(f"q{column}" for column in range(columns))]
    for _ in range(count):
        levels = rng.choices(range(12), k=columns // 8 + 1)
        lines.append(",".join(str(levels[trait] * (column % 5 + 1)) for column, trait in enumerate(traits)))
    return "\n".join([*lines, ""]).encode()


def rooms(side: int, seed: int = 1) -> bytes:
    """A Moving AI map: rooms with doors, and some rubble. The cells (1, 1) and (side - 2, side - 2) are open."""
    rng = random.Random(seed)

    def cell(x: int, y: int) -> str:
        is_wall = (x % 12 == 11 and y % 12 not in (3, 4)) or (y % 12 == 11 and x % 12 not in (7, 8))
        is_corner = x == y and x in (1, side - 2)
        return "." if is_corner else "@" if is_wall else "T" if rng.random() < 0.04 else "."

    rows = ["".join(cell(x, y) for x in range(side)) for y in range(side)]
    return "\n".join(["type octile", f"height {side}", f"width {side}", "map", *rows, ""]).encode()


def roads(nodes: int, seed: int = 1) -> bytes:
    """A DIMACS graph of about that many nodes: a lattice with gaps, one-way streets and faster main roads."""
    rng = random.Random(seed)
    side = int(nodes**0.5)
    arcs = []
    for y in range(side):
        for x in range(side):
            for exists, step, is_main in ((x + 1 < side, 1, y % 10 == 0), (y + 1 < side, side, x % 10 == 0)):
                if exists and (is_main or rng.random() < 0.75):
                    tail, weight = y * side + x + 1, rng.randrange(60, 140) * (1 if is_main else 2)
                    arcs.append(f"a {tail} {tail + step} {weight}")
                    if is_main or rng.random() < 0.95:
                        arcs.append(f"a {tail + step} {tail} {weight}")
    return "\n".join([f"p sp {side * side} {len(arcs)}", *arcs, ""]).encode()


def choices(size: int, seed: int = 1) -> bytes:
    """A BDD as BuDDy saves it: the ways to pick `size` different ones of `size` things, but for a few banned picks."""
    rng = random.Random(seed)
    bits = max((size - 1).bit_length(), 1)
    banned = {(rng.randrange(size), rng.randrange(size)) for _ in range(size // 2)}
    nodes: dict[tuple[int, int, int], int] = {}

    @cache
    def below(taken: int, bit: int, pick: int) -> int:
        turn = taken.bit_count()
        if turn == size:
            return 1
        if bit == bits:
            is_allowed = pick < size and not taken >> pick & 1 and (turn, pick) not in banned
            return below(taken | 1 << pick, 0, 0) if is_allowed else 0
        low, high = below(taken, bit + 1, 2 * pick), below(taken, bit + 1, 2 * pick + 1)
        return low if low == high else nodes.setdefault((turn * bits + bit, low, high), 2 * len(nodes) + 40)

    below(0, 0, 0)
    lines = [f"{len(nodes)} {size * bits}", "".join(f"{level} " for level in range(size * bits))]
    return "\n".join(
        [*lines, *(f"{id} {v} {low} {high}" for (v, low, high), id in nodes.items()), ""]
    ).encode()


def manual(pages: int, seed: int = 1) -> dict[str, bytes]:
    """A site whose pages share a frame, and passages with a few others. Each links to the next and to two below it."""
    rng = random.Random(seed)
    words = ["".join(rng.choices("etaoinshrdlu", k=rng.randint(2, 9))) for _ in range(3000)]

    def passage(number: int) -> str:
        return f"<p>{' '.join(random.Random(number).choices(words, k=60))}.</p>\n"

    names = ["index.html", *(f"part{page % 7}/page{page}.html" for page in range(1, pages))]
    frame = "<!doctype html>\n<title>Page {}</title>\n<nav>" + passage(-1) + "{}</nav>\n{}"
    site = {}
    for page, name in enumerate(names):
        others = [other for other in (page + 1, 2 * page + 1, 2 * page + 2) if other < pages]
        links = "".join(f'<a href="/{names[other]}">Page {other}</a>\n' for other in others)
        topic = rng.randrange(pages // 4 + 1)
        body = "".join(passage(8 * topic + rng.randrange(8)) for _ in range(4))
        site[name] = frame.format(page, links, body).encode()
    return site


def write_site(files: dict[str, bytes], folder: Path) -> Path:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


GENERATORS: dict[str, Callable[[int], bytes]] = {
    generator.__name__: generator
    for generator in (trips, fixed_width, records, fasta, stockholm, wide, rooms, roads, choices)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a generated input.")
    parser.add_argument("kind", choices=GENERATORS)
    parser.add_argument("size", type=int, help="how many rows or nodes")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    arguments.output.write_bytes(GENERATORS[arguments.kind](arguments.size))
