"""The links between a site's pages."""

import codecs
import re
from contextlib import suppress
from urllib.parse import quote_from_bytes, unquote_to_bytes, urljoin, urlsplit

from gcomp.codecs.site.markup import looks_like_html, start_tags
from gcomp.codecs.site.paths import Paths

_HOST = "site.invalid"
_HTML = (b".html", b".htm", b".xhtml", b".shtml")
_MARKDOWN = (b".md", b".markdown")
_CHARSET = re.compile(rb"""(?:<meta[^>]+charset|<\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_REFRESH = re.compile(r"""\s*+[\d.]*+\s*+[;,]\s*+(?:url\s*+=\s*+)?["']?([^"']*)""", re.IGNORECASE)
# Python has these codecs, but they are no character sets, and the first two take quadratic time.
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_LONGEST_BASE = 1024  # every link is joined to the base, so a longer one is taken to lead out of the site


def links_of(name: bytes, data: bytes, paths: Paths) -> list[bytes]:
    """The names of the files that a page links to or embeds, each once. Any other file has none."""
    is_markdown = name.lower().endswith(_MARKDOWN)
    if not (is_markdown or name.lower().endswith(_HTML) or looks_like_html(data)):
        return []
    text, encoding = _decode(data)
    if is_markdown:
        from gcomp.codecs.site.markdown import links_as_html

        text = links_as_html(text)
    base, links = None, []
    for tag, attributes in start_tags(text):
        if tag == "base" and "href" in attributes:
            base = attributes["href"] if base is None else base
        elif link := _reference(tag, attributes):
            links.append(link)
    url = f"http://{_HOST}/{quote_from_bytes(name)}"
    if base:
        url = _join(url, base) if len(base) <= _LONGEST_BASE else ""
    targets = (_find(_join(url, link), encoding, paths) for link in dict.fromkeys(links))
    return [target for target in dict.fromkeys(targets) if target is not None]


def _decode(data: bytes) -> tuple[str, str]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace"), "utf-8"
    declared = None if data.startswith(codecs.BOM_UTF8) else _CHARSET.search(data[:4096])
    if declared and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        with suppress(LookupError, ValueError):
            if (charset := codecs.lookup(declared[1].decode()).name) not in _NOT_CHARSETS:
                return data.decode(charset, "replace"), charset
    try:
        return data.decode("utf-8-sig"), "utf-8"
    except UnicodeError:
        return data.decode("cp1252", "replace"), "cp1252"


def _reference(tag: str, attributes: dict[str, str]) -> str | None:
    if attributes.get("http-equiv", "").lower() == "refresh":
        refresh = _REFRESH.match(attributes.get("content", ""))
        return refresh[1] if refresh else None
    link = attributes.get("href") or attributes.get("src") or (tag == "object" and attributes.get("data"))
    return link.partition("#")[0] if link else None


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
            path = unquote_to_bytes(parts.path.encode(spelling)).lstrip(b"/")
            query = parts.query.encode(spelling, "replace")
            if page := paths.mirrored(path, query) or paths.page_at(path.rstrip(b"/")):
                return page.name
    return None
