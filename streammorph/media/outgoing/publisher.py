"""A published stream as a sink. It only queues packets, so that no server can hold up the frames."""

import contextlib
import errno
import logging
import math
import os
import threading
from dataclasses import replace
from fractions import Fraction

import av

from ...core.errors import Error
from ..frames import Frame, Outcome, Source
from ..read import tls
from ..write.encoders import Encoding
from ..write.safe_output import despite_interrupts, writing
from ..write.video import Encoder
from .audio import AudioTrack, SourceAudio
from .connection import Broken, Connection
from .encoding import EncoderPool
from .interleaving import AUDIO_LEAD, LONGEST_WAIT, Interleaver
from .muxing import Packet
from .protocols import ENCODED_AS, TIMEOUT_SECONDS, Destination

log = logging.getLogger("streammorph")

KEYFRAME_SECONDS = Fraction(1)
"""A viewer waits up to so long for the first picture."""
RETRY_SECONDS, REFUSED_RETRY_SECONDS = 0.5, 2.0
CLOSING_SECONDS = 3.0
LONGEST_SILENCE = 0.5
"""Seconds. Silence for a longer gap would come all at once, and put a player that far behind."""

_CAUSES = {
    errno.ECONNREFUSED: "connection refused",
    errno.ETIMEDOUT: "no answer in time",
    errno.EPIPE: "the server hung up",
    errno.ECONNRESET: "the server hung up",
}


class Publisher:
    def __init__(self, destination: Destination, source: Source, encoding: Encoding, pool: EncoderPool) -> None:
        self.location: str | None = None
        self.is_up = False
        self.failures = 0
        self.problem = "the run ended before the server had answered"
        self._destination, self._live = destination, source.info.live
        info, encoding = replace(source.info, live=True), encoding.measured(source)
        self._encoder = pool.like(Encoder(source.first, info, ENCODED_AS, encoding, for_players=True))
        self.codec = encoding.codec_for(ENCODED_AS)
        self._encoder.keyframe_rules.append(self._needs_keyframe)
        self._audio = self._audio_of(source, encoding)
        self._interval = math.inf if "g" in encoding.options else KEYFRAME_SECONDS - 1 / info.rate / 2
        self._keyframe_time: Fraction | None = None
        self._interleaver, self._end = Interleaver(), Fraction(0)
        if destination.is_file:
            with writing(destination.name):
                os.makedirs(os.path.dirname(destination.address), exist_ok=True)
                for path in destination.earlier_segments() if os.path.exists(destination.address) else ():
                    path.unlink()
        self._changed = threading.Condition()
        self._queue: list[Packet] = []
        self._accepts, self._awaits_keyframe, self._has_started, self._is_closing = True, True, False, False
        self._connection = Connection()
        self._thread = threading.Thread(target=self._keep_publishing, name="streammorph-publish", daemon=True)
        self._thread.start()

    def _audio_of(self, source: Source, encoding: Encoding) -> AudioTrack | None:
        audio, protocol = SourceAudio(source, "a published stream", encoding.audio), self._destination.protocol
        if not audio.parameters:
            return None
        return AudioTrack(audio, protocol.audio if protocol.suits(audio.parameters) else (), "aac", LONGEST_SILENCE)

    def _needs_keyframe(self, time: Fraction) -> bool:
        is_awaited = self._accepts and self._awaits_keyframe and self._keyframe_time is None
        if is_awaited or (self._keyframe_time is not None and time - self._keyframe_time >= self._interval):
            self._keyframe_time = time
            return True
        return False

    def write(self, frame: Frame) -> None:
        if self._audio:
            self._audio.add(frame.packets)
        self._put(self._encoder.encode(frame))
        # FFmpeg's own timeouts miss some waits, such as that for a name's address.
        if self._connection.busy_seconds > 2 * TIMEOUT_SECONDS:
            self._connection.kill()

    def _put(self, videos: list[Packet], last: bool = False) -> None:
        self._end = max([self._end, *(video.end for video in videos)])
        packets = videos
        if self._audio:
            packets = self._interleaver.add(
                videos, self._audio.release(self._end + LONGEST_WAIT * (not last), last), last
            )
        with self._changed:
            if self._queue and packets and self._backlog() > self._destination.protocol.longest_backlog:
                self._start_afresh()
            for packet in packets if self._accepts else ():
                self._awaits_keyframe &= not (packet.is_video and packet.is_keyframe)
                self._queue += [] if self._awaits_keyframe else [packet]
            self._has_started = True
            self._changed.notify_all()

    def _backlog(self) -> Fraction:
        """Counted in durations, since a gap in the source is no backlog."""
        return sum((packet.seconds for packet in self._queue if packet.is_video), Fraction(0))

    def _start_afresh(self, accepts: bool = True) -> None:
        with self._changed:
            self._queue, self._accepts, self._awaits_keyframe = [], accepts, True
            if accepts:
                self._keyframe_time = None

    def _keep_publishing(self) -> None:
        with self._changed:  # a server drops a publisher that is silent while its kernels compile
            self._changed.wait_for(lambda: self._has_started or self._is_closing)
        is_first = True
        while self._has_started and (is_first or not self._is_closing):
            try:
                self._publish(is_first)
            except Broken as broken:
                was_up, pause = self.is_up, self._note(broken)
                self._start_afresh(accepts=False)
                with self._changed:
                    self._changed.wait_for(lambda: self._is_closing, 0.1 if was_up else pause)
            is_first = False

    def _publish(self, is_first: bool) -> None:
        """Through one connection."""
        destination, protocol = self._destination, self._destination.protocol
        options = destination.options(self._live, is_first)
        audio = self._audio.parameters if self._audio else None
        self._connection.open(destination.address, protocol.muxer, options, self._encoder.parameters, audio)
        if not is_first:
            self._start_afresh()
        with self._changed:  # a server times each track from its first packet, so those two go out together
            self._changed.wait_for(lambda: self._is_closing or self._holds_both_tracks())
        start = None
        while packets := self._next_packets():
            start = packets[0].time if start is None else start
            if packets[0].time - start > (protocol.longest_connection or math.inf):
                break
            self._connection.write(packets)
            if not self.is_up:
                log.info(f"publishing to {destination.name}{' again' * bool(self.location)}")
                self.is_up, self.location, self.problem = True, destination.name, ""
        self._connection.hang_up()

    def _holds_both_tracks(self) -> bool:
        audio = [packet for packet in self._queue if not packet.is_video and packet.time >= self._queue[0].time]
        return not self._audio or len(audio) >= AUDIO_LEAD or self._backlog() > LONGEST_WAIT

    def _next_packets(self) -> list[Packet]:
        """Empty at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._is_closing)
            packets, self._queue = self._queue, []
        return packets

    def _note(self, broken: Broken) -> float:
        """Warns once of each cause. Returns how long to wait."""
        cause, pause = _CAUSES.get(broken.number, broken.cause), RETRY_SECONDS
        if any(code in cause for code in ("401", "403")):
            cause, pause = "access refused; check the user name and password", REFUSED_RETRY_SECONDS
        elif broken.number == errno.EIO and not (self._destination.insecure or self.is_up):
            try:
                tls.check_certificate(self._destination.address, 1.0)
            except av.FFmpegError as error:
                cause, pause = str(error.strerror), REFUSED_RETRY_SECONDS
        if self.is_up:
            log.warning(f"lost {self._destination.name} ({cause}); trying again")
        elif cause != self.problem and (self.location is None or pause == REFUSED_RETRY_SECONDS):
            log.warning(f"cannot publish to {self._destination.name} yet ({cause}); trying again")
        self.failures += self.is_up
        self.is_up, self.problem = False, cause
        return pause

    def close(self, outcome: Outcome) -> None:
        if interrupt := despite_interrupts(lambda: self._close(outcome)):
            raise interrupt

    def _close(self, outcome: Outcome) -> None:
        try:
            if outcome is not Outcome.FAILED and self._has_started:
                with contextlib.suppress(Error, av.FFmpegError):
                    self._put(self._encoder.encode(None), last=True)
        finally:
            with self._changed:
                self._is_closing = True
                self._changed.notify_all()
            self._thread.join(2 * TIMEOUT_SECONDS if self._destination.is_file else CLOSING_SECONDS)
            while self._thread.is_alive():
                self._connection.kill()
                self._thread.join(0.1)
            self._connection.close()
