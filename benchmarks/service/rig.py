"""The peers of a run that passes a camera on: MediaMTX, and FFmpeg as the camera and the player. All on loopback."""

import contextlib
import json
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

Result = TypeVar("Result")

FFMPEG = ("ffmpeg", "-nostdin", "-v", "error", "-y")


def free_port(kind: int = socket.SOCK_STREAM) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition: Callable[[], Result], seconds: float = 60) -> Result:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("waited in vain")
        time.sleep(0.05)
    return result


class Peer:
    """A program that can be killed and started again."""

    def __init__(self, *words: object) -> None:
        self._words = list(map(str, words))

    def start(self) -> None:
        self.process = subprocess.Popen(self._words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()


class Server(Peer):
    """MediaMTX. `settings` are added to its configuration."""

    def __init__(self, folder: Path, **settings: Any) -> None:
        self.ports = {name: free_port() for name in ("rtsp", "rtsps", "rtmp", "rtmps", "hls")}
        configuration = {f"{name}Address": f"127.0.0.1:{port}" for name, port in self.ports.items()}
        settings = {"rtspTransports": ["tcp"], "webrtc": False, "srt": False, "paths": {"all_others": {}}} | settings
        path = folder / f"mediamtx-{self.ports['rtsp']}.yml"
        path.write_text(json.dumps(configuration | {"hlsVariant": "mpegts"} | settings))
        super().__init__("mediamtx", path)

    def start(self) -> None:
        super().start()
        wait_for(self._is_listening)

    def _is_listening(self) -> bool:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.ports["rtsp"])):
            return True
        return False

    def address(self, protocol: str, path: str, user: str = "") -> str:
        if protocol == "hls":
            return f"http://127.0.0.1:{self.ports['hls']}/{path}/index.m3u8"
        return f"{protocol}://{user and f'{user}@'}127.0.0.1:{self.ports[protocol]}/{path}"

    def has(self, path: str) -> bool:
        """Whether someone publishes there."""
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.ports["rtsp"]), 5) as link:
            link.sendall(f"DESCRIBE {self.address('rtsp', path)} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
            return link.recv(12) == b"RTSP/1.0 200"
        return False


class Camera(Peer):
    """FFmpeg publishes a clip round and round, as it is."""

    def __init__(self, clip: Path, address: str) -> None:
        playing = "-re", "-stream_loop", -1, "-i", clip, "-c", "copy"
        super().__init__(*FFMPEG, *playing, "-rtsp_transport", "tcp", "-f", "rtsp", address)


def play(address: str, target: Path, seconds: float) -> Path:
    """FFmpeg stores what it gets, with the timestamps by which it would play it."""
    transport = ["-rtsp_transport", "tcp"] * address.startswith("rtsp")
    words = [*FFMPEG, *transport, "-analyzeduration", "1000000", "-i", address, "-t", str(seconds), "-c", "copy"]
    subprocess.run([*words, str(target)], check=True, timeout=seconds + 60, capture_output=True)
    return target
