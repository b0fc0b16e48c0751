"""`--serve`: the page in headless Chromium, and the server's answers to a plain client."""

import contextlib
import http.client
import io
import json
import os
import shutil
import socket
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

import streammorph as sm
from streammorph.chain import pipeline_names
from streammorph.display.controls import Controls, Status
from streammorph.display.preview import Preview
from streammorph.display.server import Server
from streammorph.media.read.reader import FileSource

QUIET_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1000,600"
)


@pytest.fixture
def browser(need, tmp_path):
    need("chromium", "chromedriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in [*QUIET_FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", *as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # With the driver's path given, Selenium looks for nothing and downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def test_the_page_shows_the_picture_and_controls_the_run(browser, launch, grey_clip, until):
    name = "<b>&amp;.mkv"
    grey_clip(frames=1500, rate=5, name=name)
    noise = "salt_pepper=density=0.3:planes=y"
    run = launch(name, "--live", "--serve", 0, "--add-noise", noise, "-f", "erosion=radius=2")
    browser.get(run.says(r"watch at (\S+)")[1])

    def text():
        return browser.find_element("tag name", "aside").text

    def bright_halves():
        image = np.asarray(Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("L"))
        return image[100:300, 100:250].mean() > 90, image[100:300, 400:550].mean() > 90

    until(lambda: all(word in text() for word in ("fps", "latency", "dropped", "erosion", "PSNR", "SSIM", "IS")))
    assert name in text()
    until(lambda: bright_halves() == (True, False))
    browser.find_element("xpath", "//button[contains(., 'bypass')]").click()
    until(lambda: "(bypassed)" in text() and bright_halves() == (True, True))
    browser.switch_to.active_element.send_keys("v")
    until(lambda: "view: side by side" in text())
    assert browser.get_log("browser") == []
    run.interrupt()
    until(lambda: "the run has ended" in text())


@pytest.fixture
def serve(grey_clip):
    """Starts a server with one picture."""
    servers = []

    def start(address="0"):
        with FileSource(grey_clip()) as source:
            preview = Preview(source.info, Controls(), ["soft"])
            preview.publish(source.first.picture, source.first.picture, (("copy",),), Status("copy", frames=1))
        servers.append(Server(preview, address))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


def ask(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers={name.replace("_", "-"): value for name, value in headers.items()})
    with connection.getresponse() as answer:
        result = answer.status, answer.read()
    connection.close()
    return result


@pytest.mark.parametrize("path", ["/", "/frame.jpg", "/status.json"])
def test_on_loopback_the_host_header_is_checked(serve, path):
    host, port = serve().server_address
    assert host == "127.0.0.1"
    for name in "127.0.0.1", "localhost", "[::1]":
        assert ask(port, path, Host=f"{name}:{port}")[0] == 200
    for name in "other.example", "localhost.example", "":
        assert ask(port, path, Host=name)[0] == 403


def test_any_other_address_needs_the_token(serve):
    server = serve("0.0.0.0:0")
    port, query = server.server_address[1], urlsplit(server.url).query
    assert len(query) > 30 and query != urlsplit(serve("0.0.0.0:0").url).query
    for path in "/", "/frame.jpg", "/status.json":
        assert [ask(port, f"{path}?{sent}")[0] for sent in ("", "token=%C3%A9", query[:-1], query)] == [403] * 3 + [200]
    assert ask(port, "/key", "POST", X_Key="b")[0] == 403
    assert not server.preview.controls.bypass


def test_a_viewer_can_neither_quit_nor_write_files(serve):
    server = serve()
    assert [ask(server.server_address[1], "/key", "POST", X_Key=key)[0] for key in "qsb"] == [400, 400, 200]
    assert server.preview.controls.bypass and not server.preview.controls.quit.is_set()


def test_the_headers_keep_other_sites_from_embedding_the_picture(serve):
    with contextlib.closing(http.client.HTTPConnection(*serve().server_address, timeout=60)) as connection:
        connection.request("GET", "/frame.jpg")
        headers = connection.getresponse().headers
    assert headers["Cross-Origin-Resource-Policy"] == "same-origin"
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_a_viewer_too_many_is_turned_away(serve, monkeypatch):
    monkeypatch.setattr("streammorph.display.server.MAX_CONNECTIONS", 1)
    address = serve().server_address
    with contextlib.closing(http.client.HTTPConnection(*address, timeout=60)) as first:
        first.request("GET", "/")
        assert first.getresponse().status == 200
        with socket.create_connection(address, timeout=5) as second:
            assert second.recv(1) == b""


def test_switching_pipelines_and_back(launch, grey_clip, until):
    run = launch(grey_clip(frames=1500, rate=5), "--live", "--serve", 0, "-f", "copy")
    port = int(run.says(r"watch at http://127.0.0.1:(\d+)/\n")[1])

    def pipeline():
        return json.loads(ask(port, "/status.json")[1])["rows"][:1]

    until(lambda: pipeline() == [["copy"]])
    ask(port, "/key", "POST", X_Key="p")
    until(lambda: pipeline() == [["auto"]], seconds=600)  # it may have to be compiled
    for _ in pipeline_names():
        ask(port, "/key", "POST", X_Key="p")
    until(lambda: pipeline() == [["copy"]], seconds=600)


def test_a_viewer_that_reads_nothing_holds_up_neither_the_run_nor_other_viewers(launch, grey_clip, until):
    run = launch(grey_clip(frames=1500), "--live", "--serve", 0, "--add-noise", "gaussian=sigma=60", "-f", "copy")
    port = int(run.says(r"watch at http://127.0.0.1:(\d+)/")[1])
    with socket.socket() as viewer:
        viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        viewer.connect(("127.0.0.1", port))
        viewer.sendall(b"GET /frame.jpg HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500)
        pictures = set()
        until(lambda: pictures.add(ask(port, "/frame.jpg")) or len(pictures) > 10)
        run.interrupt()


def test_wrong_addresses(serve):
    with pytest.raises(sm.UsageError, match="PORT or HOST:PORT"):
        serve("99999")
    with pytest.raises(sm.Error, match="the port is in use"):
        serve(str(serve().server_address[1]))


@pytest.mark.skipif(sys.platform == "win32", reason="a stand-in for Windows")
def test_on_windows_the_port_is_held_alone(grey_clip, monkeypatch):
    with FileSource(grey_clip()) as source:
        preview = Preview(source.info, Controls(), [])
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        server = Server(preview, "0")
    with contextlib.closing(server):
        assert server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE)
        assert not server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)
