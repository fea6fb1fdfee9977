import re
import threading
import zlib
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`. Each GET first takes the next of `server.faults`."""

    def do_HEAD(self):
        body = self.server.files.get(self.path[1:])
        self.begin(404 if body is None else 200, body, 0 if self.server.head_says_empty else len(body or b""))

    def do_GET(self):
        server, fault = self.server, next(self.server.faults, None)
        server.requests, server.last_headers = server.requests + 1, self.headers
        fault = fault() if callable(fault) else fault
        whole = body = server.files.get(self.path[1:])
        if fault == "silence":
            return
        if isinstance(fault, int) or whole is None:
            self.begin(fault or 404, None, 0, server.error_headers)
            return
        span = server.has_ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if span and int(span[1]) >= len(whole):
            self.begin(416, whole, 0, {"Content-Range": f"bytes */{len(whole)}"})
            return
        if span:
            start, body = int(span[1]), whole[int(span[1]) : int(span[2]) + 1]
            body = body[: len(body) // 2 + 1] if fault == "narrowed" else body
            told = {"Content-Range": f"bytes {start}-{start + len(body) - 1}/{len(whole)}"}
            body = body[: len(body) // 2] if fault == "short" else b"" if fault == "hollow" else body
        length = len(body) if server.tells_length else None
        self.begin(206 if span else 200, whole, length, told if span else {})
        server.sent += len(body)
        with suppress(ConnectionError):
            self.wfile.write(body[: len(body) // 2] if fault == "dropped" else body)

    def begin(self, status, whole, length, headers=()):
        self.send_response(status)
        version = zlib.crc32(whole or b"") >> 2
        known = {"ETag": f'"{version}"', "Last-Modified": formatdate(version, usegmt=True)}
        for name, value in dict(headers).items():
            self.send_header(name, value)
        if self.server.validator:
            self.send_header(self.server.validator, known[self.server.validator])
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.error_headers = {}, iter(()), {}
        server.has_ranges, server.tells_length, server.head_says_empty = True, True, False
        server.validator, server.sent, server.requests = None, 0, 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()
