"""Passwords in addresses: hidden wherever they stand, and taken from the environment."""

import base64
import functools
import http.server
import json
import os
import socket
import threading
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

import streammorph as sm
from streammorph.cli.main import main
from streammorph.media.addresses import without_password

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PASSWORD = "hunter2 /?#@&+hunter2"


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("http://door/a?p=hunter2&psw=hunter2", "http://door/a?***"),
        ("http://door/a?hunter2", "http://door/a?***"),
        ("http://door/a?p=hunter2 hunter2#hunter2", "http://door/a?***"),
        ("http://door:80/a?p=hunter2@hunter2", "http://door:***"),
        ("rtsp://me:hunter2@hunter2?hunter2@door/a", "rtsp://me:***"),
        ("rtsp://me:hunter2@door/a?p=hunter2", "rtsp://me:***@door/a?***"),
        ("rtsp://door/user=me&psw=hunter2;id=hunter2", "rtsp://door/user=***&psw=***;id=***"),
        ("https://hunter2@door/a.mp4", "https://***@door/a.mp4"),
        ("rtsp://door:554/main", "rtsp://door:554/main"),
        ("what?p=1.mkv", "what?p=1.mkv"),
    ],
)
def test_what_is_shown_of_an_address(address, shown):
    assert without_password(address) == shown == without_password(shown)


class Door(http.server.SimpleHTTPRequestHandler):
    """Serves the test's folder under `/hunter2/`, to whoever gives the password in a header or as `p`."""

    def do_GET(self):
        target = urlsplit(self.path)
        credentials = base64.b64encode(f"me:{PASSWORD}".encode()).decode()
        if self.headers["Authorization"] == f"Basic {credentials}" or parse_qs(target.query).get("p") == [PASSWORD]:
            self.path = target.path.removeprefix("/hunter2")
            return super().do_GET()
        self.send_response(401)
        self.send_header("WWW-Authenticate", 'Basic realm="door"')
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def door(tmp_path, monkeypatch):
    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Door, directory=tmp_path)) as server:
        host = f"127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("PASSWORD", PASSWORD)
        monkeypatch.setenv("KEY", "hunter2")
        monkeypatch.setenv("DOOR", f"http://me:hunter2%20%2F%3F%23%40&+hunter2@{host}/hunter2")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield host
        server.shutdown()
        thread.join()


@pytest.mark.parametrize(
    "template", ["http://me:${PASSWORD}@HOST/${KEY}/FILE", "http://HOST/FILE?p=${PASSWORD}", "${DOOR}/FILE"]
)
def test_a_variable_reaches_the_server_and_nothing_else(door, clip, capfd, template):
    for file, status in (clip, 0), ("missing.mkv", 1):
        address = template.replace("HOST", door).replace("FILE", file)
        outputs = "-f", "copy", "-o", "out.mkv", "-y", "--report", "run.json"
        assert main(["run", address, *outputs]) == status
        assert main(["run", clip, "--reference", address, "-f", "copy", "-o", "null"]) == status
        assert main(["compare", address, address, "--json"]) == status
        assert main(["analyze", address, "--json"]) == status
    assert json.loads(Path("run.json").read_text())["frames_out"] == 6
    assert "hunter2" not in "".join(capfd.readouterr()) + Path("run.json").read_text()
    assert b"hunter2" not in Path("out.mkv").read_bytes()


def test_a_variable_works_from_python(door, clip, monkeypatch):
    monkeypatch.setenv("CAMERA", f"{os.environ['DOOR']}/{clip}")
    assert len(list(sm.frames("${CAMERA}", None))) == 6
    assert sm.run("${CAMERA}", "null", "copy").input == "http://${CAMERA}"


def test_a_missing_part_of_a_playlist_is_reported_without_the_value(door, clip, command):
    sm.run(clip, "part.ts", "copy")
    parts = "".join(f"#EXTINF:0.24,\n{name}\n" for name in ("part.ts", "missing.ts"))
    Path("list.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{parts}#EXT-X-ENDLIST\n")
    message = command("${DOOR}/list.m3u8", "-f", "copy", "-o", "null")[1]
    assert "answers 404" in message and "hunter2" not in message


def test_a_variable_in_an_output_is_filled_in(clip, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        monkeypatch.setenv("TARGET", f"udp://127.0.0.1:{receiver.getsockname()[1]}")
        assert sm.run(clip, "${TARGET}", "copy").outputs == ["udp://${TARGET}"]
        assert receiver.recv(2048)


@pytest.mark.parametrize("address", ["rtsp://me:${UNSET}@127.0.0.1:1/a", "${UNSET}", "${MISTYPED}"])
def test_a_variable_that_will_not_do_is_named(clip, command, monkeypatch, address):
    monkeypatch.setenv("MISTYPED", "rtsp:/me:hunter2@127.0.0.1")
    for words in (address, "-o", "null"), (clip, "-o", address):
        status, message = command(*words)
        assert status == 2 and "hunter2" not in message
        assert "UNSET is not set" in message or "MISTYPED holds no address" in message


def test_the_name_of_a_file_is_taken_as_it_is_spelt(clip, monkeypatch):
    monkeypatch.setenv("NAME", "other")
    sm.run(clip, "${NAME}.mkv", "copy")
    assert Path("${NAME}.mkv").exists() and sm.run("${NAME}.mkv", "null", "copy").frames_out == 6


@pytest.mark.parametrize(
    "words",
    ["ADDRESS", "run ADDRESS -o null", "run a ADDRESS", "run a --start ADDRESS", "bench ADDRESS", "batch ADDRESS -o b"],
)
def test_no_command_shows_a_query(capfd, words):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"rtsp://127.0.0.1:{deaf.getsockname()[1]}/a?p=hunter2&psw=hunter2"
        assert main(words.replace("ADDRESS", address).split())
    assert "hunter2" not in "".join(capfd.readouterr())
