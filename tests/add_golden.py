"""Writes the golden archives that do not exist yet. It never replaces one: python tests/add_golden.py"""

import hashlib
import json
from pathlib import Path

import gcomp
from gcomp.registry import all_codecs


def add(codec, name, archive, original):
    folder = Path(__file__).parent.parent / "codecs" / codec / "golden"
    folder.mkdir(parents=True, exist_ok=True)
    index = folder / "sha256.json"
    digests = json.loads(index.read_text()) if index.exists() else {}
    if name not in digests:
        (folder / name).write_bytes(archive)
        digests[name] = hashlib.sha256(original).hexdigest()
        index.write_text(json.dumps(digests, indent=1, sort_keys=True) + "\n")
        print("added", folder / name)


if __name__ == "__main__":
    for codec in all_codecs():
        for number, (data, options) in enumerate(codec.samples()):
            archive = gcomp.compress(data, codec.name, **options)
            facts = gcomp.info(archive)
            add(codec.name, f"v{facts['format_version']}-{facts['method']}-{number}.gcomp", archive, data)
