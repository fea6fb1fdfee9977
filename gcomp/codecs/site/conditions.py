"""Conditional and range requests, as sections 13 and 14 of RFC 9110 define them."""

import re
from datetime import datetime
from http import HTTPStatus
from typing import NamedTuple

from werkzeug.exceptions import RequestedRangeNotSatisfiable
from werkzeug.http import parse_date, parse_etags
from werkzeug.wrappers import Request

_RANGE = re.compile(r"([0-9]+)-([0-9]*)|-([0-9]+)")
# The three forms of section 5.6.7. werkzeug alone would take the first of a list of dates, which must be ignored.
_DATE = re.compile(r"[A-Za-z]+,? [^,]*")
_MOST_DIGITS = 20  # more than any size has; int() refuses a few thousand


class Validators(NamedTuple):
    """Of the representation that a request has selected."""

    tag: str  # strong, and without its quotes
    modified: datetime | None  # in whole seconds, and never after `now`
    now: datetime


def failed_precondition(request: Request, current: Validators) -> HTTPStatus | None:
    """The status to answer with, or None to go on. The order is that of section 13.2.2."""
    headers, modified = request.headers, current.modified
    if "If-Match" in headers:
        if not parse_etags(headers["If-Match"]).contains(current.tag):
            return HTTPStatus.PRECONDITION_FAILED
    elif modified and (limit := _date(headers.get("If-Unmodified-Since"))) and modified > limit:
        return HTTPStatus.PRECONDITION_FAILED
    if "If-None-Match" in headers:
        if parse_etags(headers["If-None-Match"]).contains_weak(current.tag):
            return HTTPStatus.NOT_MODIFIED
    elif modified and (limit := _date(headers.get("If-Modified-Since"))) and modified <= limit:
        return HTTPStatus.NOT_MODIFIED
    return None


def wants_range(request: Request) -> bool:
    """Only GET has ranges."""
    return request.method == "GET" and "Range" in request.headers


def range_to_send(request: Request, current: Validators, size: int) -> tuple[int, int] | None:
    """None stands for the whole, which also answers a malformed request and one for several parts."""
    if not (wants_range(request) and size and _is_same(request.headers.get("If-Range"), current)):
        return None
    unit, _, listed = request.headers["Range"].partition("=")
    texts = [text.strip() for text in listed.split(",") if text.strip()]
    if unit.lower() != "bytes" or not texts:
        return None
    spans = []
    for text in texts:
        if not (asked := _RANGE.fullmatch(text)):
            return None
        first, last, suffix = asked.groups()
        if suffix:
            spans.append((max(size - _number(suffix), 0), size))
        elif last and _number(last) < _number(first):
            return None
        else:
            spans.append((_number(first), min(_number(last) + 1, size) if last else size))
    satisfiable = [(start, stop) for start, stop in spans if start < stop]
    if not satisfiable:
        raise RequestedRangeNotSatisfiable(size)
    return satisfiable[0] if len(satisfiable) == 1 else None


def _is_same(condition: str | None, current: Validators) -> bool:
    """If-Range takes only a strong validator, and a date is one only once its second is over."""
    if condition is None or condition.strip() == f'"{current.tag}"':
        return True
    modified = current.modified
    return modified is not None and modified < current.now and _date(condition) == modified


def _date(text: str | None) -> datetime | None:
    try:
        return parse_date(text) if text and _DATE.fullmatch(text) else None
    except OverflowError:
        return None


def _number(digits: str) -> int:
    return int(digits.lstrip("0")[:_MOST_DIGITS] or "0")
