"""The line that `compress` prints on a terminal, about what it understood and gained."""

from typing import Any

_DELIMITER_NAMES = {
    ",": "comma",
    ";": "semicolon",
    "\t": "tab",
    "|": "pipe",
    " ": "space",
    "none": "one column",
}
_UNITS = ("bytes", "kB", "MB", "GB", "TB")


def summary_of(name: str, facts: dict[str, Any]) -> str:
    """`facts` are those of `info`."""
    details, parts = facts["details"], [facts["codec"]]
    if facts["codec"] == "table" and "rows" in details:
        columns = (
            len(details["schema"]) if "schema" in details else details.get("fields", details.get("columns"))
        )
        parts.append(f"{details['rows']:,} rows" + (f" x {columns:,} columns" if columns else ""))
        if "delimiter" in details and "header" in details:
            parts += [
                "header" if details["header"] else "no header",
                _DELIMITER_NAMES.get(details["delimiter"], details["delimiter"]),
            ]
        else:
            parts.append(details["layout"])
        parts += [details["encoding"]] if "encoding" in details else []
    else:
        parts += [
            f"{details[key]:,} {key}" for key in ("files", "nodes", "arcs") if type(details.get(key)) is int
        ]
    return f"{name}: {', '.join(parts)}; {_size(facts['original_bytes'])} -> {_size(facts['archive_bytes'])}"


def _size(count: float) -> str:
    for unit in _UNITS:
        if count < 999.5 or unit == _UNITS[-1]:
            break
        count /= 1000
    return f"{count:.1f} {unit}" if count < 9.95 and unit != _UNITS[0] else f"{count:,.0f} {unit}"
