import base64
import gzip
import hashlib
import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest
import zstandard

import gcomp
from corpora import generate

FILES = generate.manual(400) | {
    "files/<b>&.txt": b"0123456789",
    "files/logo.svg": b"<svg/>",
    os.fsdecode(b"\xe9.css"): b"a{}",
}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = generate.write_site(FILES, tmp_path_factory.mktemp("served") / "site")
    (folder.parent / "secret").write_text("outside")
    (folder / "out").symlink_to("../secret")
    gcomp.compress_file(folder, folder.parent / "site.gcomp")
    command = [sys.executable, "-m", "gcomp", "serve", "site.gcomp", "--port", "0"]
    with subprocess.Popen(command, cwd=folder.parent, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1])
        finally:
            server.terminate()


@pytest.fixture
def ask(port):
    def request(path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request(
            method, path, headers={name.replace("_", "-"): value for name, value in headers.items()}
        )
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    return request


def test_pages_types_and_folders(ask):
    for path, name, kind in [
        ("/", "index.html", "text/html"),
        ("/files/logo.svg?v=2", "files/logo.svg", "image/svg+xml"),
        ("/%E9.css", "\udce9.css", "text/css"),
    ]:
        response = ask(path)
        assert (response.status, response.body, response.headers["Content-Type"]) == (200, FILES[name], kind)
    head = ask("/", "HEAD")
    assert (head.body, int(head.headers["Content-Length"])) == (b"", len(FILES["index.html"]))
    assert (ask("/files").status, ask("/files").headers["Location"]) == (301, "/files/")
    listing = ask("/files/").body
    assert b"&lt;b&gt;&amp;.txt" in listing and b"<b>" not in listing
    assert ask("/", "POST").status == 405


@pytest.mark.parametrize(
    "path",
    ["/missing", "/out", "/../secret", "/%2e%2e/secret", "/files/../../secret", "/index.html/", "/%00"],
)
def test_nothing_else_is_served(ask, path):
    assert ask(path).status == 404


def test_etags_and_ranges(ask):
    path = "/files/%3Cb%3E%26.txt"
    tag = ask(path).headers["ETag"]
    assert (ask(path, If_None_Match=tag).status, ask("/", If_None_Match=tag).status) == (304, 200)
    for asked, body, told in [
        ("2-4", b"234", "2-4/10"),
        ("7-", b"789", "7-9/10"),
        ("-2", b"89", "8-9/10"),
        ("8-99", b"89", "8-9/10"),
    ]:
        response = ask(path, Range=f"bytes={asked}", Accept_Encoding="gzip")
        assert (response.status, response.body, response.headers["Content-Range"]) == (
            206,
            body,
            f"bytes {told}",
        )
    assert ask(path, Range="bytes=10-").status == 416
    assert ask(path, Range="bytes=2-4", If_Range='"old"').body == b"0123456789"


def test_dictionary_transport(ask):
    offer = ask(re.fullmatch(r'<(.*)>; rel="compression-dictionary"', ask("/").headers["Link"])[1])
    assert offer.headers["Use-As-Dictionary"] == 'match="/*"'
    digest = hashlib.sha256(offer.body).digest()
    headers = {
        "Accept_Encoding": "gzip, dcz",
        "Available_Dictionary": f":{base64.b64encode(digest).decode()}:",
    }
    response, page = ask("/part1/page8.html", **headers), FILES["part1/page8.html"]
    assert (
        response.headers["Content-Encoding"] == "dcz" and "Available-Dictionary" in response.headers["Vary"]
    )
    assert response.body[:40] == bytes.fromhex("5e2a4d1820000000") + digest
    prefix = zstandard.ZstdCompressionDict(offer.body, zstandard.DICT_TYPE_RAWCONTENT)
    assert zstandard.ZstdDecompressor(prefix).decompress(response.body[40:]) == page
    for change in (
        {"Available_Dictionary": ":AAAA:"},
        {"Accept_Encoding": "gzip, dcz;q=0"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Mode": "no-cors"},
    ):
        other = ask("/part1/page8.html", **headers | change)
        assert gzip.decompress(other.body) == page and len(other.body) > len(response.body)


@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("chromedriver")), reason="needs Chromium")
def test_later_pages_reach_chromium_as_dcz(port, tmp_path):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run"
    flags += " disable-background-networking disable-component-update disable-sync"
    for flag in [*flags.split(), f"user-data-dir={tmp_path}", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    encodings = []
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(f"http://127.0.0.1:{port}/")
        # The browser fetches the dictionary when it is idle.
        for page in range(1, 60):
            time.sleep(0.3)
            browser.find_element("link text", f"Page {page}").click()
            assert browser.title == f"Page {page}"
            for entry in browser.get_log("performance"):
                event = json.loads(entry["message"])["message"]
                if event["method"] == "Network.responseReceived" and event["params"]["response"][
                    "url"
                ].endswith(".html"):
                    encodings.append(event["params"]["response"]["headers"].get("Content-Encoding"))
            if encodings[-3:] == ["dcz"] * 3:
                break
    assert encodings[-3:] == ["dcz"] * 3
