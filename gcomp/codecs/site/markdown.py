"""Finds the links of a Markdown page, in time proportional to its length."""

import html
import re
from collections.abc import Iterator
from typing import Any

from markdown_it import MarkdownIt

# The parser is quadratic on some pages. Past these bounds, a plain search takes over, which also finds the
# links in code samples. The parser asks about a line once or twice for each list or quotation around it.
_VISITS_A_LINE = 32
_LONGEST_PARAGRAPH = 1 << 15
_PLAIN_LINK = re.compile(r"\][(:][ \t]*+(?:<([^<>\n]++)>|([^\s()<>]++))")


class _TooSlowError(Exception):
    pass


def links_as_html(page: str) -> str:
    """The page's own HTML, and a tag for each of its links and images."""
    try:
        return "".join(_parsed_links(page))
    except _TooSlowError:
        return "".join(_tag("".join(link)) for link in _PLAIN_LINK.findall(page)) + page


def _parsed_links(page: str) -> Iterator[str]:
    visits_left = _VISITS_A_LINE * (page.count("\n") + page.count("\r") + 1)

    def count_visit(*arguments: Any) -> bool:
        nonlocal visits_left
        visits_left -= 1
        if visits_left < 0:
            raise _TooSlowError
        return False

    def check_paragraphs(state: Any) -> None:
        if any(len(token.content) > _LONGEST_PARAGRAPH for token in state.tokens if token.type == "inline"):
            raise _TooSlowError

    parser = MarkdownIt("commonmark")
    parser.block.ruler.before(
        "code", "count_visit", count_visit, {"alt": ["paragraph", "reference", "blockquote", "list"]}
    )
    parser.core.ruler.after("block", "check_paragraphs", check_paragraphs)
    seen = set()
    for block in parser.parse(page):
        for token in block.children or [block]:
            if token.type in ("html_block", "html_inline"):
                yield token.content
            elif (link := token.attrs.get("href") or token.attrs.get("src")) and link not in seen:
                seen.add(link)
                yield _tag(str(link))


def _tag(link: str) -> str:
    return f'<a href="{html.escape(link)}">'
