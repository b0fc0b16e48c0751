"""Sends audio and video of one time at one moment.

RTP gives each track a clock of its own, and servers such as MediaMTX line the tracks up by when their packets arrive.
So a frame waits for its audio, which the AAC encoder holds back.
"""

from collections import deque
from collections.abc import Iterable
from fractions import Fraction

from .muxing import Packet

LONGEST_WAIT = Fraction(3, 10)
"""Seconds. The audio may have stopped."""
AUDIO_LEAD = 3
"""FFmpeg's interleaver and its RTP muxer each keep the last packet. The third from the end is the one that is sent."""


class Interleaver:
    def __init__(self) -> None:
        self._video: deque[Packet] = deque()
        self._audio: deque[Packet] = deque()
        self._audio_time: Fraction | None = None

    def add(self, video: Iterable[Packet], audio: Iterable[Packet], last: bool = False) -> list[Packet]:
        """The packets that can be sent now."""
        self._video += video
        self._audio += audio
        if self._audio:
            self._audio_time = self._audio[-1].time
        ready = []
        while self._video and (last or self._has_audio(self._video[0]) or self._is_overdue(self._video[0])):
            frame = self._video.popleft()
            ready += [*self._audio_before(frame.time, 0), frame, *self._audio_before(frame.time, AUDIO_LEAD)]
        return ready + list(self._audio) * last

    def _has_audio(self, frame: Packet) -> bool:
        return self._audio_time is not None and self._audio_time > frame.time

    def _is_overdue(self, frame: Packet) -> bool:
        return self._video[-1].time - frame.time > LONGEST_WAIT

    def _audio_before(self, time: Fraction, packets_more: int) -> list[Packet]:
        taken = []
        while self._audio and self._audio[0].time < time + packets_more * (self._audio[0].end - self._audio[0].time):
            taken.append(self._audio.popleft())
        return taken
