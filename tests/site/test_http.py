"""The server against RFC 9110, and on mirrored sites."""

import gzip
import io
import os
import time
from email.utils import formatdate, parsedate_to_datetime

import pytest
from werkzeug.test import Client

import gcomp
from corpora import generate
from gcomp.codecs.site.server import SiteApplication

DIGITS, PAGE = b"0123456789", b"<!DOCTYPE html><title>A page</title>"
FILES = {
    "a.txt": DIGITS,
    "future.txt": DIGITS,
    "start.html": PAGE,
    "about": PAGE,
    "v1.2": b"\xef\xbb\xbf\n<!-- saved -->\n<HTML>",
    "wide": "<p>wide".encode("utf-16"),
    "source.txt": PAGE,
    "binary": b"\x7fELF<html>",
    "html": b"html is a word",
    "logo@2x.png": b"\x89PNG",
    "s.css": b"plain",
    "s.css?ver=5": b"five",
    "only.css?ver=5.1": b"only",
    "t.js@ver=5": b"windows",
    "show.php?file=a b%2Fc.png": PAGE,
    "fonts?family=x.css": b"fonts",
    "blog/index.html?p=1.html": PAGE,
    "blog/post": PAGE,
}
MODIFIED = 1_600_000_000
EARLIER, THEN, LATER = (formatdate(MODIFIED + step, usegmt=True) for step in (-1, 0, 1))


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder, archive = generate.write_site(FILES, tmp_path_factory.mktemp("http") / "site"), io.BytesIO()
    os.utime(folder / "a.txt", (MODIFIED + 0.5,) * 2)
    os.utime(folder / "future.txt", (time.time() + 10**7,) * 2)
    gcomp.compress_file(folder, archive, root="start.html")
    client = Client(SiteApplication(gcomp.open(archive.getvalue())))

    def request(path, method="GET", **headers):
        sent = {name.replace("_", "-"): value for name, value in headers.items()}
        return client.open(path, method=method, headers=sent)

    return request


@pytest.mark.parametrize("method", ["GET", "HEAD"])
@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"If_Match": "TAG"}, 200),
        ({"If_Match": '"other", TAG'}, 200),
        ({"If_Match": "*"}, 200),
        ({"If_Match": '"other"'}, 412),
        ({"If_Match": "W/TAG"}, 412),
        ({"If_Match": '"other"', "If_None_Match": "TAG", "Range": "bytes=99-"}, 412),
        ({"If_Match": "TAG", "If_None_Match": "TAG"}, 304),
        ({"If_Match": "TAG", "If_Unmodified_Since": EARLIER}, 200),
        ({"If_Unmodified_Since": EARLIER}, 412),
        ({"If_Unmodified_Since": "Sunday, 06-Nov-94 08:49:37 GMT"}, 412),
        ({"If_Unmodified_Since": "Sun Nov  6 08:49:37 1994"}, 412),
        ({"If_Unmodified_Since": THEN}, 200),
        ({"If_Unmodified_Since": "yesterday"}, 200),
        ({"If_Unmodified_Since": f"{EARLIER}, {EARLIER}"}, 200),
        ({"If_Unmodified_Since": f"Sun, 06 Nov {'9' * 30} 08:49:37 GMT"}, 200),
        ({"If_None_Match": "*"}, 304),
        ({"If_None_Match": '"other", W/TAG'}, 304),
        ({"If_None_Match": "TAG", "If_Modified_Since": EARLIER}, 304),
        ({"If_None_Match": "TAG", "Range": "bytes=2-4"}, 304),
        ({"If_None_Match": '"other"', "If_Modified_Since": THEN}, 200),
        ({"If_Modified_Since": THEN}, 304),
        ({"If_Modified_Since": EARLIER}, 200),
        ({"If_Modified_Since": f"{LATER}, {LATER}"}, 200),
    ],
)
def test_preconditions(ask, headers, status, method):
    tag = ask("/a.txt").headers["ETag"]
    response = ask("/a.txt", method, **{name: value.replace("TAG", tag) for name, value in headers.items()})
    assert response.status_code == status
    assert (response.data == DIGITS) == (status == 200 and method == "GET")
    if status == 304:
        assert response.headers["ETag"] == tag and all(map(response.headers.get, ("Date", "Vary")))


def test_preconditions_on_what_is_not_a_file(ask):
    tag = ask("/blog/").headers["ETag"]
    assert ask("/blog/", If_None_Match=tag).status_code == 304
    assert ask("/blog/", If_Match='"other"').status_code == 412
    assert [ask(path, If_Match='"other"').status_code for path in ("/blog", "/missing")] == [301, 404]


@pytest.mark.parametrize(
    ("condition", "status"),
    [("TAG", 206), (THEN, 206), ("W/TAG", 200), ('"other"', 200), (LATER, 200), (EARLIER, 200), ("*", 200)],
)
def test_if_range_takes_only_a_strong_validator(ask, condition, status):
    response = ask(
        "/a.txt", Range="bytes=2-4", If_Range=condition.replace("TAG", ask("/a.txt").headers["ETag"])
    )
    assert (response.status_code, response.data) == (status, b"234" if status == 206 else DIGITS)


@pytest.mark.parametrize(
    ("asked", "status", "body"),
    [
        ("BYTES=2-4", 206, b"234"),
        ("bytes=-99", 206, DIGITS),
        ("bytes=, 2-4 ,", 206, b"234"),
        ("bytes=2-4,50-60", 206, b"234"),
        pytest.param("bytes=8-" + "9" * 5000, 206, b"89", id="huge"),
        ("bytes=0-1,4-5", 200, DIGITS),
        ("bytes=4-2", 200, DIGITS),
        ("bytes=+2-4", 200, DIGITS),
        ("lines=2-4", 200, DIGITS),
        ("bytes=-0", 416, None),
        ("bytes=10-11,20-", 416, None),
    ],
)
def test_ranges(ask, asked, status, body):
    response = ask("/a.txt", Range=asked)
    assert response.status_code == status
    assert response.data == body if body else response.headers["Content-Range"] == "bytes */10"


@pytest.mark.parametrize("asked", ["bytes=2-4", "bytes=99-"])
@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_head_has_no_ranges(ask, asked, encoding):
    head, get = (
        ask("/a.txt", "HEAD", Range=asked, Accept_Encoding=encoding),
        ask("/a.txt", Accept_Encoding=encoding),
    )
    assert (head.status_code, head.data) == (200, b"")
    assert dict(head.headers) | {"Date": ""} == dict(get.headers) | {"Date": ""}


def test_a_file_from_the_future(ask):
    headers = ask("/future.txt").headers
    assert parsedate_to_datetime(headers["Last-Modified"]).timestamp() <= time.time()
    assert headers["Last-Modified"] == headers["Date"]
    assert ask("/future.txt", Range="bytes=2-4", If_Range=headers["Last-Modified"]).status_code == 200


@pytest.mark.parametrize(
    ("accepted", "used"),
    [
        ("gzip, zstd", "zstd"),
        ("gzip, zstd;q=0.5", "gzip"),
        ("X-GZIP", "gzip"),
        ("*, zstd;q=0", "gzip"),
        ("identity, gzip;q=0.5", None),
        ("*;q=0", None),
        ("", None),
    ],
)
def test_content_codings_follow_their_weights(ask, accepted, used):
    response = ask("/a.txt", Accept_Encoding=accepted)
    assert response.content_encoding == used
    assert used != "gzip" or gzip.decompress(response.data) == DIGITS


def test_methods(ask):
    assert (ask("/", "PUT").status_code, ask("/", "PUT").headers["Allow"]) == (405, "GET, HEAD")
    assert ask("/", "BREW").status_code == 501


def test_a_redirect_keeps_the_query(ask):
    assert ask("/blog?q=a%20b%26c&r=%0D%0A").location == "/blog/?q=a%20b%26c&r=%0D%0A"
    assert (ask("/?lang=en").location, ask("/").location) == ("/start.html?lang=en", "/start.html")


@pytest.mark.parametrize(
    ("path", "name", "media_type"),
    [
        ("/about", "about", "text/html"),
        ("/blog/post?utm=1", "blog/post", "text/html"),
        ("/v1.2", "v1.2", "text/html"),
        ("/wide", "wide", "text/html"),
        ("/source.txt", "source.txt", "text/plain"),
        ("/binary", "binary", "application/octet-stream"),
        ("/html", "html", "application/octet-stream"),
        ("/logo@2x.png", "logo@2x.png", "image/png"),
        ("/s.css?ver=5", "s.css?ver=5", "text/css"),
        ("/s.css%3Fver=5", "s.css?ver=5", "text/css"),
        ("/s.css?ver=6", "s.css", "text/css"),
        ("/only.css?ver=5.1", "only.css?ver=5.1", "text/css"),
        ("/t.js?ver=5", "t.js@ver=5", "text/javascript"),
        ("/show.php?file=a%20b/c.png", "show.php?file=a b%2Fc.png", "text/html"),
        ("/fonts?family=x", "fonts?family=x.css", "text/css"),
        ("/blog/?p=1", "blog/index.html?p=1.html", "text/html"),
    ],
)
def test_mirrored_names_and_their_types(ask, path, name, media_type):
    response = ask(path)
    assert (response.status_code, response.data, response.mimetype) == (200, FILES[name], media_type)
