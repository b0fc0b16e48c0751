"""A published stream as a sink. It only queues packets, so that no server can hold up the frames."""

import errno
import math
import os
import threading
from dataclasses import replace
from fractions import Fraction

from ..frames import Frame, Outcome, Source
from ..write.encoders import Encoding
from ..write.safe_output import despite_interrupts, writing
from ..write.video import Encoder
from .audio import AudioTrack, SourceAudio
from .connection import Broken, Connection
from .encoding import EncoderPool
from .interleaving import LONGEST_WAIT, Interleaver
from .link_state import LinkState
from .muxing import Packet
from .playlist import Playlist
from .protocols import ENCODED_AS, TIMEOUT_SECONDS, Destination
from .send_queue import SendQueue

KEYFRAME_SECONDS = Fraction(1)
"""A viewer waits up to so long for the first picture."""
CLOSING_SECONDS = 3.0
LONGEST_SILENCE = 0.5
"""Seconds. Silence for a longer gap would come all at once, and put a player that far behind."""


class Publisher:
    def __init__(self, destination: Destination, source: Source, encoding: Encoding, pool: EncoderPool) -> None:
        self.state, self.codec = LinkState(destination), encoding.codec_for(ENCODED_AS)
        self._destination, self._live = destination, source.info.live
        self._location = destination.name
        info, encoding = replace(source.info, live=True), encoding.measured(source)
        self._encoder = pool.like(Encoder(source.first, info, ENCODED_AS, encoding, for_players=True))
        self._encoder.keyframe_rules.append(self._needs_keyframe)
        self._interval = math.inf if "g" in encoding.options else KEYFRAME_SECONDS - 1 / info.rate / 2
        self._keyframe_time = self._end = Fraction(0)
        self._audio, self._interleaver = self._audio_of(source, encoding), Interleaver()
        if destination.playlist:
            with writing(destination.name):
                destination.playlist.begin(self._live)
        protocol = destination.protocol
        self._queue = SendQueue(protocol.longest_backlog, paced=protocol.is_timed_by_arrival and bool(self._audio))
        self._connection = Connection()
        self._thread = threading.Thread(target=self._keep_publishing, name="streammorph-publish", daemon=True)
        self._thread.start()

    @property
    def location(self) -> str | None:
        return self._location if self.state.has_published else None

    def _audio_of(self, source: Source, encoding: Encoding) -> AudioTrack | None:
        audio, protocol = SourceAudio(source, "a published stream", encoding.audio), self._destination.protocol
        if not audio.parameters:
            return None
        return AudioTrack(audio, protocol.audio if protocol.suits(audio.parameters) else (), "aac", LONGEST_SILENCE)

    def _needs_keyframe(self, time: Fraction) -> bool:
        is_due = self._queue.asks_for_keyframe() or time - self._keyframe_time >= self._interval
        self._keyframe_time = time if is_due else self._keyframe_time
        return is_due

    def write(self, frame: Frame) -> None:
        if self._audio:
            self._audio.add(frame.packets)
        self._put(self._encoder.encode(frame))
        # FFmpeg's own timeouts miss some waits, such as that for a name's address.
        if self._connection.busy_seconds > 2 * TIMEOUT_SECONDS:
            self._connection.kill()

    def _put(self, packets: list[Packet], last: bool = False) -> None:
        self._end = max([self._end, *(video.end for video in packets)])
        if self._audio:
            audio = self._audio.release(self._end if last else self._end + LONGEST_WAIT, last)
            packets = self._interleaver.add(packets, audio, last)
        self._queue.put(packets)

    def _keep_publishing(self) -> None:
        if not self._queue.wait_for_start():  # a server drops one who is silent while kernels compile
            return
        is_first = True
        while is_first or not self._queue.is_closed:
            try:
                self._publish(is_first)
            except Broken as broken:
                self._queue.restart(accepts=False)
                self._queue.pause(self.state.broke(broken))
            is_first = False

    def _publish(self, is_first: bool) -> None:
        """Through one connection."""
        destination, protocol = self._destination, self._destination.protocol
        options = destination.options(self._live, is_first)
        audio = self._audio.parameters if self._audio else None
        if destination.playlist:
            _restore_folder(destination.playlist)
        self._check_room()
        self._connection.open(destination.address, protocol.muxer, options, self._encoder.parameters, audio)
        if not is_first:
            self._queue.restart()
        if audio and protocol.is_timed_by_arrival:
            self._queue.line_up_tracks()
        start = None
        while packets := self._queue.take():
            start = packets[0].time if start is None else start
            if packets[0].time - start > protocol.longest_connection:
                break
            self._connection.write(packets)
            self._check_room()
            self.state.sent()
        self._connection.hang_up()

    def _check_room(self) -> None:
        if self._destination.is_full:
            self._connection.drop()  # a proper end would tell players that the stream is over
            raise Broken(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def close(self, outcome: Outcome) -> None:
        if interrupt := despite_interrupts(lambda: self._close(outcome)):
            raise interrupt

    def _close(self, outcome: Outcome) -> None:
        try:
            if outcome is not Outcome.FAILED and self._end:
                self._put(self._encoder.encode(None), last=True)
        finally:
            self._queue.close()
            self._thread.join(2 * TIMEOUT_SECONDS if self._destination.is_file else CLOSING_SECONDS)
            while self._thread.is_alive():
                self._connection.kill()
                self._thread.join(0.1)
            self._connection.close()
        self.state.ended()
        playlist = self._destination.playlist
        if playlist and not self._live and playlist.path.exists():
            with writing(self._destination.name):
                self._location = playlist.finish(outcome)


def _restore_folder(playlist: Playlist) -> None:
    """Cleaners of temporary files may remove it during a run."""
    try:
        playlist.make_folder()
    except OSError as error:
        raise Broken(error.errno or errno.EIO, str(error.strerror)) from None
