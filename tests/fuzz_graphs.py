"""Fuzzes the readers of graph files: python tests/fuzz_graphs.py CASES [FIRST]

Kernels check bounds. Only a GcompError may come out, and a graph that is read must survive being stored.
"""

import faulthandler
import io
import logging
import os
import random
import re
import resource
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"

import numpy as np
import osmium
from graph_cases import graph_in
from PIL import Image

import gcomp
from gcomp.codecs.graph_checks import is_packed_as
from gcomp.graphs.storing import pack_graph

MEMORY_CAP = 4 << 30  # of address space
SECONDS_A_CASE = 60
OSM = (
    b'<?xml version="1.0"?><osm version="0.6"><node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.001">'
    b'<tag k="barrier" v="gate"/></node><node id="3" lat="1" lon="1"/><way id="9"><nd ref="1"/><nd ref="2"/>'
    b'<nd ref="3"/><tag k="highway" v="primary"/><tag k="maxspeed" v="30 mph"/></way></osm>'
)
TEXTS = [
    b"id,source,target,cost,reverse_cost,x1,y1,x2,y2\n1,1,2,10,12,0,0,1,1\n2,2,3,10,-1,1,1,2,0.5\n",
    b'u,v,length,oneway,junction,geometry\n1,2,5,no,,"LINESTRING (0 0, 1 1)"\n2,3,7,,roundabout,\n',
    b'link_id,name,from_node_id,to_node_id,directed,dir_flag,length\n1,"a\n""b""",1,2,1,1,4\n2,,2,3,,0,6.5\n',
    b"Roads\nvon;nach;km;Type\nA;#B;1,5;Undirected\n#B;C;850;Directed\n",
    b"x1,y1,x2,y2,length\n0,0,0,1,1\n0,1,5,1,5\n",
    b"# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
    b"% bip positive\n1 1 2 100\n1 2 1 101\n",
    b"3 2\n1 2.0 5\n2 3e+00 7\n",
    b",a,b,km\n0,1,2,1.5\n1,2,3,2\n",
    b"1 2 {'weight': np.float64(5.0), 'name': 'a'}\n2 3 {'weight': 7}\n",
    b"c roads\np sp 3 2\na 1 2 4\na 2 3 0.5\n",
    b"type octile\nheight 2\nwidth 3\nmap\n.E@\nS.T\n",
    b"<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 2\n~ a b capacity length ;\n1 2 9 1 ;\n2 1 9 3 ;\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 2\n2 1 1.5\n3 2 2.5\n",
    b"%%MatrixMarket matrix array integer general\n2 2\n0\n1\n2\n0\n",
    b'<graphml><key id="w" for="edge" attr.name="time"><default>1</default></key><key id="x"/><key id="y"/>'
    b'<graph edgedefault="undirected"><node id="1"><data key="x">1.5</data><data key="y">2</data></node>'
    b'<edge source="1" target="1"><data key="w">5</data></edge></graph></graphml>',
    OSM,
]
NODE_FILES = [
    b"node_id,x_coord,y_coord\n1,0,0\n2,1.5,1\n3,2,2\n",
    b"p aux sp co 3\nv 1 0 0\nv 2 5 0\nv 3 5 -7\n",
]
WORDS = b'\n , ; \t " "" # % - -1 0 1e999 1e308 nan inf 1.200 1,200 99999999999999999999 { } \xff \xc2\xa0 \xc2\xb2 u v'
WORDS = [b"", b" ", *WORDS.split(b" ")]
OPTIONS = [
    *({} for _ in range(12)),
    *({"weight": name} for name in ("none", "time", "2", "length")),
    *({name: truth} for name in ("header", "directed", "geographic") for truth in (True, False)),
    {"source": "0", "target": "1"},
    {"source": "u", "target": "v"},
    {"decimal": "comma"},
    {"direction": "2"},
    {"profile": "bike"},
    {"wall": 0},
]


def binaries(folder):
    cells = np.array([[254, 0, 9], [254, 205, 255]], np.uint8)
    for kind in ("PNG", "PPM"):
        Image.fromarray(cells).save(file := io.BytesIO(), kind)
        yield file.getvalue()
    np.save(file := io.BytesIO(), cells / 2)
    yield file.getvalue()
    with osmium.SimpleWriter(osmium.io.File(str(folder / "a.pbf"), "pbf,pbf_compression=none")) as writer:
        for thing in osmium.FileProcessor(osmium.io.FileBuffer(OSM, "osm")):
            writer.add(thing)
    yield (folder / "a.pbf").read_bytes()


def mutated(data, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        at, way = rng.randrange(len(data) + 1), rng.randrange(6)
        if way < 2:
            parts = re.split(rb"([\w.]+)", data)
            parts[rng.randrange(len(parts))] = rng.choice(WORDS)
            data = b"".join(parts)
        elif way == 2:
            data = data[:at] + rng.choice(WORDS) + data[at:]
        elif way == 3:
            data = data[:at] + rng.randbytes(1) + data[at + 1 :]
        elif way == 4:
            data = data[:at] + data[at + rng.choice((1, 5, 30, 999)) :]
        else:
            data = data[:at] + rng.choice((data, *TEXTS))[rng.randrange(20) :][:40] + data[at:]
    return data


def fuzz(cases, folder):
    samples, findings, read, slowest = [*TEXTS, *binaries(folder)], Counter(), 0, (0, 0)
    for case in cases:
        rng, start = random.Random(case), time.perf_counter()
        data, options = mutated(rng.choice(samples), rng), rng.choice(OPTIONS)
        if case % 10 == 0:
            (folder / "nodes").write_bytes(mutated(rng.choice(NODE_FILES), rng))
            data, options = b"1 2\n2 3\n", {"coordinates": folder / "nodes"}
        faulthandler.dump_traceback_later(SECONDS_A_CASE, exit=True)
        try:
            graph = graph_in(data, **options)
            assert is_packed_as(graph, pack_graph(graph))
            read += 1
        except gcomp.GcompError:
            pass
        except Exception as error:
            cause = (type(error), *traceback.extract_tb(error.__traceback__)[-1][:2])
            findings[cause] += 1
            if findings[cause] == 1:
                print(f"case {case}: {data!r} with {options}\n{traceback.format_exc(-3)}")
        slowest = max(slowest, (round(time.perf_counter() - start, 1), case))
    print(f"{len(cases)} cases, {read} read, {findings.total()} findings; slowest (seconds, case): {slowest}")
    return bool(findings)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    logging.getLogger("gcomp").setLevel(logging.ERROR)
    warnings.simplefilter("error", RuntimeWarning)
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(fuzz(range(first, first + int(sys.argv[1])), Path(scratch)))
