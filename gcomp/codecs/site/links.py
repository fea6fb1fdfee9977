"""The links between a site's pages."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import quote_from_bytes, unquote_to_bytes, urljoin, urlsplit

from selectolax.lexbor import LexborHTMLParser

from gcomp.codecs.site.paths import Paths

_HOST = "site.invalid"
_HTML = (b".html", b".htm", b".xhtml", b".shtml")
_MARKDOWN = (b".md", b".markdown")
_CHARSET = re.compile(rb"""(?:<meta[^>]+charset|<\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_REFRESH = re.compile(r"""\s*[\d.]*\s*[;,]\s*(?:url\s*=\s*)?["']?([^"']*)""", re.IGNORECASE)


def links_of(name: bytes, data: bytes, paths: Paths) -> list[bytes]:
    """The names of the files that a page links to or embeds, each once. Any other file has none."""
    is_markdown = name.lower().endswith(_MARKDOWN)
    if not (is_markdown or name.lower().endswith(_HTML) or re.match(rb"(?i)\W{0,9}(doctype )?html\b", data)):
        return []
    text, encoding = _decode(data)
    if is_markdown:
        from markdown_it import MarkdownIt

        text = MarkdownIt("commonmark").render(text)
    page = LexborHTMLParser(text)
    base = f"http://{_HOST}/{quote_from_bytes(name)}"
    if given := page.css_first("base[href]"):
        base = _join(base, given.attributes["href"] or "")
    targets = (_find(_join(base, link), encoding, paths) for link in dict.fromkeys(_references(page)))
    return [target for target in dict.fromkeys(targets) if target is not None]


def _decode(data: bytes) -> tuple[str, str]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace"), "utf-8"
    declared = None if data.startswith(codecs.BOM_UTF8) else _CHARSET.search(data[:4096])
    if declared and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode(), "replace"), declared[1].decode()
    try:
        return data.decode("utf-8-sig"), "utf-8"
    except UnicodeError:
        return data.decode("cp1252", "replace"), "cp1252"


def _references(page: LexborHTMLParser) -> Iterator[str]:
    for element in page.css("[href]:not(base), [src], object[data], meta[http-equiv]"):
        attributes = element.attributes
        if (attributes.get("http-equiv") or "").lower() == "refresh":
            if refresh := _REFRESH.match(attributes.get("content") or ""):
                yield refresh[1]
        elif link := (
            attributes.get("href") or attributes.get("src") or attributes.get("data") or ""
        ).partition("#")[0]:
            yield link


def _join(base: str, link: str) -> str:
    try:
        return urljoin(base, link.strip().replace("\\", "/"))
    except ValueError:
        return ""


def _find(url: str, encoding: str, paths: Paths) -> bytes | None:
    with suppress(ValueError):
        parts = urlsplit(url)
        # Browsers ask in UTF-8, but an old site's files are often named in its pages' own encoding.
        for spelling in ("utf-8", encoding) if parts.netloc == _HOST else ():
            if page := paths.page_at(unquote_to_bytes(parts.path.encode(spelling)).strip(b"/")):
                return page.name
    return None
