"""Finds the start tags of an HTML page, in time proportional to its length.

It follows the tokenizer of the WHATWG standard and builds no tree, since building one is quadratic in the depth.
"""

import codecs
import html
import re
from collections.abc import Iterator
from html.entities import html5

SNIFFED_BYTES = 4096

_SPACE = r"\t\n\f\r "
_ATTRIBUTE = (
    rf"""([^{_SPACE}/>][^{_SPACE}/>=]*+)"""
    rf"""(?:[{_SPACE}]*+=[{_SPACE}]*+(?:"([^"]*+)"?|'([^']*+)'?|([^{_SPACE}>]*+)))?"""
)
# What is never closed runs to the end of the page. So no match fails late, and no text is scanned twice.
_TOKEN = re.compile(
    r"<!--(?:-?>|.*?(?:--!?>|\Z))"
    rf"|<(?P<closing>/?)(?P<name>[a-zA-Z][^{_SPACE}/>]*+)"
    rf"(?P<attributes>(?:[{_SPACE}/]++|{_ATTRIBUTE})*)(?P<end>>?)"
    r"|<[!?/][^>]*+",
    re.DOTALL,
)
_ATTRIBUTES = re.compile(_ATTRIBUTE)
_END_OF_RAW_TEXT = {
    name: re.compile(rf"</{name}[{_SPACE}/>]|\Z", re.IGNORECASE)
    for name in ("script", "style", "textarea", "title", "xmp", "iframe", "noembed", "noframes")
}
_CHARACTER_REFERENCE = re.compile(
    r"&(?:#0*([0-9]{1,7});?|#[xX]0*([0-9a-fA-F]{1,6});?|([a-zA-Z0-9]++(?:;|(?!=))))"
)
# The tags by which the WHATWG's MIME sniffing knows a page, and two more that pages often begin with.
_START_OF_PAGE = re.compile(
    rb"(?:\s|<!--(?:(?!-->).)*-->|<\?xml[^>]*>)*"
    rb"<(?:!doctype\s+html|html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p|meta|link)[\s>]",
    re.IGNORECASE | re.DOTALL,
)


def looks_like_html(data: bytes) -> bool:
    """Judges by the first `SNIFFED_BYTES`."""
    start = data[:SNIFFED_BYTES].removeprefix(codecs.BOM_UTF8)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "replace").encode()
    return bool(_START_OF_PAGE.match(start))


def start_tags(page: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The name and the attributes of each start tag that has any. Names are in lower case."""
    position = 0
    while token := _TOKEN.search(page, position):
        position = token.end()
        if not token["end"] or token["closing"]:
            continue
        name, attributes = token["name"].lower(), token["attributes"]
        if "=" in attributes:
            # Of two attributes with one name, the first counts.
            found = reversed(_ATTRIBUTES.findall(attributes))
            yield name, {key.lower(): _unescape("".join(value)) for key, *value in found}
        # XHTML and SVG may close such an element in its start tag.
        if name in _END_OF_RAW_TEXT and not attributes.endswith("/"):
            end = _END_OF_RAW_TEXT[name].search(page, position)
            position = end.start() if end else len(page)


def _unescape(value: str) -> str:
    return _CHARACTER_REFERENCE.sub(_character, value) if "&" in value else value


def _character(reference: re.Match[str]) -> str:
    decimal, hexadecimal, name = reference.groups()
    if name:
        return html5.get(name, reference[0])
    return html.unescape(f"&#{int(decimal) if decimal else int(hexadecimal, 16)};")
