"""How the routing commands write nodes and labels."""

import re
from typing import Any

_NUMBERS = re.compile(r"-?\d+(\.\d+)?(,-?\d+(\.\d+)?)*")


def spelt(node: Any) -> str:
    return ",".join(map(str, node)) if isinstance(node, tuple) else str(node)


def csv_cell(text: str) -> str:
    """Quoted where it must be. A spreadsheet would run text that begins like a formula, so that gets an apostrophe."""
    if text.lstrip(" ").startswith(tuple("=+-@\t\r\n")) and not _NUMBERS.fullmatch(text):
        text = f"'{text}"
    # A spreadsheet set to semicolons or tabs would start a new cell at those.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
