"""The browser preview. The page asks for each picture when it has shown the last, so nothing ever queues for it."""

import contextlib
import errno
import io
import ipaddress
import json
import re
import secrets
import socket
import socketserver
import sys
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any
from urllib.parse import parse_qs

from PIL import Image

from ..core.errors import Error, UsageError, quoted
from ..media.screen import Screen
from .preview import MIN_PERIOD_SECONDS, Preview, fitted

LARGEST_PICTURE = (1920, 1080)
MAX_CONNECTIONS = 32

_ADDRESS = re.compile(r"(?:(?:\[(?P<six>[^\]]+)\]|(?P<host>[^:\s]*)):)?(?P<port>[0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:]+)\]|([^:]+))(?::[0-9]+)?")
_PAGE = resources.files(__package__) / "page"
_FILES = {"/": ("index.html", "text/html"), "/page.js": ("page.js", "text/javascript")}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src blob: data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def parse_address(text: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(text)
    if not found or int(found["port"]) > 65535:
        raise UsageError(f"--serve takes PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080, not {quoted(text)}")
    return found["six"] or found["host"] or "127.0.0.1", int(found["port"])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, preview: Preview, address: str) -> None:
        host, port = parse_address(address)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Request)
        except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
            taken = getattr(error, "errno", None) == errno.EADDRINUSE
            cause = "the port is in use" if taken else getattr(error, "strerror", error)
            raise Error(f"cannot serve on {quoted(address)}: {cause}; choose another, or 0 for any free port") from None
        self.preview = preview
        self.token = None if _is_loopback(str(self.server_address[0])) else secrets.token_urlsafe(24)
        self._screen, self._drawing = Screen(preview.info), threading.Lock()
        self._picture, self._version, self._drawn = b"", -1, 0.0
        self._slots = threading.BoundedSemaphore(MAX_CONNECTIONS)
        threading.Thread(target=self.serve_forever, args=(0.1,), name="server", daemon=True).start()

    def server_bind(self) -> None:
        # Windows can reuse a port at once anyway, and takes SO_REUSEADDR as leave to share one that is in use.
        if sys.platform == "win32":
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        super().server_bind()

    @property
    def url(self) -> str:
        host, port = str(self.server_address[0]), self.server_address[1]
        if ipaddress.ip_address(host).is_unspecified:
            host = socket.gethostname()
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{f'?token={self.token}' if self.token else ''}"

    def picture(self, version: int) -> tuple[bytes, int]:
        """A JPEG at least as new as `version`, and its own version. All viewers share one encoding."""
        with self._drawing:
            if version > self._version or time.perf_counter() > self._drawn + 0.5:
                time.sleep(max(0.0, self._drawn + MIN_PERIOD_SECONDS - time.perf_counter()))
                self._drawn, self._version = time.perf_counter(), self.preview.wait(-1, 0) or version
                natural = self.preview.natural_size()
                image = self.preview.render(self._screen, min(natural, fitted(natural, LARGEST_PICTURE)), figures=False)
                encoded = io.BytesIO()
                # Fine enough that JPEG does not do the denoising.
                Image.fromarray(image).save(encoded, "JPEG", quality=90)
                self._picture = encoded.getvalue()
            return self._picture, self._version

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._slots.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # a viewer may leave at any moment
                super().finish_request(request, client_address)
        finally:
            self._slots.release()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    timeout = 10
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        path, query = self._target()
        # The script is the same for everyone, and the page cannot add a token before it has run.
        if not self._admit(query, needs_token=path != "/page.js"):
            return
        if path in _FILES:
            name, kind = _FILES[path]
            self._send(HTTPStatus.OK, (_PAGE / name).read_bytes(), f"{kind}; charset=utf-8")
        elif path == "/status.json":
            self._send(HTTPStatus.OK, json.dumps(self._status()).encode(), "application/json")
        elif path == "/frame.jpg":
            self._send_picture(query.get("seen", ""))
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "no such page")

    def do_POST(self) -> None:
        path, query = self._target()
        if not self._admit(query):
            return
        key = self.server.preview.keys.get(self.headers.get("X-Key", ""))
        # Another site's page cannot set a header without asking first, and asking is never granted.
        if path != "/key" or not key or not key.on_page:
            return self._refuse(HTTPStatus.BAD_REQUEST, "POST /key takes a key of the page in an X-Key header")
        self.server.preview.press(key.name)
        # A body, if there is one, is not read.
        self._send(HTTPStatus.OK, b"", "text/plain", {"Connection": "close"})

    def _target(self) -> tuple[str, dict[str, str]]:
        path, _, query = self.path.partition("?")
        return path, {name: values[0] for name, values in parse_qs(query).items()}

    def _admit(self, query: dict[str, str], needs_token: bool = True) -> bool:
        if token := self.server.token:
            admitted = not needs_token or secrets.compare_digest(query.get("token", "").encode(), token.encode())
        else:
            # Another site can point its own name at 127.0.0.1, but the browser then sends that name.
            host = _HOST_HEADER.fullmatch(self.headers.get("Host", "").lower())
            admitted = host is not None and _is_loopback(host[1] or host[2])
        if not admitted:
            self._refuse(HTTPStatus.FORBIDDEN, "open the whole address that streammorph printed")
        elif self.server.preview.closed:
            self._refuse(HTTPStatus.GONE, "the run has ended")
        return admitted and not self.server.preview.closed

    def _status(self) -> dict[str, Any]:
        preview = self.server.preview
        keys = {key.name: key.meaning for key in preview.keys.values() if key.on_page}
        pressed = {"space": preview.controls.paused, "b": preview.controls.bypass}
        return {"input": preview.info.name, "view": preview.view, "rows": preview.rows, "keys": keys, "on": pressed}

    def _send_picture(self, seen: str) -> None:
        version = self.server.preview.wait(int(seen) if re.fullmatch("[0-9]{1,15}", seen) else -1, timeout=1.0)
        if version is None:
            return self._send(HTTPStatus.ACCEPTED, b"no picture yet", "text/plain")
        picture, version = self.server.picture(version)
        self._send(HTTPStatus.OK, picture, "image/jpeg", {"X-Version": str(version)})

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, reason.encode(), "text/plain", {"Connection": "close"})

    def _send(self, status: HTTPStatus, body: bytes, kind: str, headers: dict[str, str] | None = None) -> None:
        self.send_response(status)
        for name, value in (
            _HEADERS | {"Content-Type": kind, "Content-Length": str(len(body))} | (headers or {})
        ).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests hold the token, and come thirty times a second."""
