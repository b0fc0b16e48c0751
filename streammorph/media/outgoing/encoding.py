"""Encodes each frame once for all the outputs that would encode it alike."""

from collections.abc import Callable
from fractions import Fraction

import av

from ...core.errors import Error
from ..codec_parameters import CodecParameters
from ..frames import Frame
from ..write.video import Encoder
from .muxing import Packet


class SharedEncoder:
    def __init__(self, encoder: Encoder) -> None:
        self._encoder = encoder
        self.parameters = CodecParameters.of_video(encoder.open_alone())
        self.keyframe_rules: list[Callable[[Fraction], bool]] = []
        """Each is asked once for each frame whether the one at that time has to be a keyframe."""
        self._time: Fraction | None = Fraction(-1)
        self._packets: list[Packet] = []

    def encode(self, frame: Frame | None) -> list[Packet]:
        """The packets that this frame has made ready; all that remain for None."""
        time = frame.time if frame else None
        if time != self._time:
            wishes = [] if frame is None else [rule(frame.time) for rule in self.keyframe_rules]
            try:
                encoded = self._encoder.encode(frame, keyframe=any(wishes))
            except av.FFmpegError as error:  # as when a device is lost
                raise Error(f"{self._encoder.codec} has stopped encoding: {error.strerror}") from None
            self._time, self._packets = time, [Packet.of(one, self.parameters.time_base, True) for one in encoded]
        return self._packets


class EncoderPool:
    """The encoders of one run."""

    def __init__(self) -> None:
        self._opened: dict[object, SharedEncoder] = {}

    def like(self, encoder: Encoder) -> SharedEncoder:
        """`encoder` is not open yet, and stays so if another does the same work."""
        if encoder.signature not in self._opened:
            self._opened[encoder.signature] = SharedEncoder(encoder)
        return self._opened[encoder.signature]
