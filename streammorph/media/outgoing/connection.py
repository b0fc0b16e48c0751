"""The connection to a server, in a process of its own.

PyAV 18 holds the GIL while it connects and while it hangs up, and no PyAV can interrupt a write. In the run's own
process, a server that does not answer would stop every thread.
"""

import contextlib
import errno
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

import av

from ..codec_parameters import CodecParameters
from .muxing import Muxer, Packet


class Broken(Exception):
    """The connection could not be made, or is lost. It holds FFmpeg's error number and words, but not the address."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(number, cause)
        self.number, self.cause = number, cause


class Connection:
    """The run's side. One thread makes the calls, and any may `kill` it."""

    def __init__(self) -> None:
        self._process = self._start()
        self._called: float | None = None

    @staticmethod
    def _start() -> "subprocess.Popen[bytes]":
        # Not multiprocessing, which would run the user's script again. A session of its own leaves Ctrl-C to the run.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("STREAMMORPH_DEBUG") else subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def busy_seconds(self) -> float:
        called = self._called
        return 0.0 if called is None else time.monotonic() - called

    def open(self, address: str, muxer: str, options: dict[str, str], *streams: CodecParameters | None) -> None:
        if self._process.poll() is not None:
            self.close()
            self._process = self._start()
        self._call("open", address, muxer, options, *streams)

    def write(self, packets: Sequence[Packet]) -> None:
        self._call("write", packets)

    def hang_up(self) -> None:
        self._call("close")

    def kill(self) -> None:
        self._process.kill()

    def drop(self) -> None:
        """End it without another word to the other side."""
        self.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        with contextlib.suppress(OSError), self._process:
            pass
        self._process.wait()

    def _call(self, *request: object) -> None:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        self._called = time.monotonic()
        try:
            pickle.dump(request, requests)
            requests.flush()
            failure = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.drop()
            failure = errno.ETIMEDOUT, "no answer in time"
        finally:
            self._called = None
        if failure:
            raise Broken(*failure)


class _Output:
    """The other side."""

    _container: Any = None

    def open(
        self, address: str, muxer: str, options: dict[str, str], video: CodecParameters, audio: CodecParameters | None
    ) -> None:
        self._container = container = av.open(address, "w", muxer, container_options=options)
        self._muxer = Muxer(video.add_to(container), audio and audio.add_to(container))
        container.start_encoding()
        _send_without_delay()

    def write(self, packets: Sequence[Packet]) -> None:
        for packet in packets:
            self._muxer.write(packet)

    def close(self) -> None:
        container, self._container = self._container, None
        if container is not None:
            container.close()


def _send_without_delay() -> None:
    """Nagle's algorithm holds small packets for up to 40 ms, and FFmpeg's RTSP has no option against it."""
    for descriptor in range(3, 32) if os.name == "posix" else ():  # FFmpeg's socket is this process's only one
        with contextlib.suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _serve() -> None:
    # A service manager signals every process at once, and the run has yet to end the stream.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    output = _Output()
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            method, *arguments = pickle.load(sys.stdin.buffer)
            failure = None
            try:
                getattr(output, method)(*arguments)
            except av.FFmpegError as error:
                failure = error.errno, error.strerror
                with contextlib.suppress(av.FFmpegError):
                    output.close()
            pickle.dump(failure, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    output.close()


if __name__ == "__main__":
    _serve()
