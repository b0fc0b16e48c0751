"""How a network stream is opened, and what its failures mean."""

import av
from av.container import InputContainer

from ..addresses import without_password
from ..read.opening import ANY_TAGS, DECODER_LIMITS

OPEN_SECONDS, STALL_SECONDS = 10.0, 5.0
_SEGMENT_SECONDS = 30.0

_CAUSES: list[tuple[type[Exception] | tuple[type[Exception], ...], str]] = [
    ((av.error.ExitError, TimeoutError), "no answer in time; check the address and the network"),
    (ConnectionRefusedError, "connection refused; check the address, and that the server is running"),
    (
        (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError),
        "access refused; check the user name and password, and percent-encode any of @ / ? # in them",
    ),
    (av.error.HTTPNotFoundError, "the server has no such stream; check the path"),
    (av.InvalidDataError, "what it sends is not video; check the address"),
]


class NetworkStream:
    def __init__(self, address: str) -> None:
        scheme, _, rest = address.partition("://")
        self._address = f"{scheme.lower()}://{rest}"
        self.name = without_password(self._address)

    def open(self) -> InputContainer:
        # TCP loses no packets while the decoder is busy, and a short probe starts the picture sooner.
        options = {"rtsp_flags": "prefer_tcp", "analyzeduration": "1000000"}
        is_playlist = self._address.partition("?")[0].endswith((".m3u8", ".mpd"))
        stall = _SEGMENT_SECONDS if is_playlist else STALL_SECONDS
        return av.open(
            self._address,
            "r",
            options=dict(DECODER_LIMITS),
            container_options=options,
            timeout=(OPEN_SECONDS, stall),
            **ANY_TAGS,
        )

    def explain(self, error: av.FFmpegError) -> str:
        # Never the error's own text, which quotes the address.
        known = (cause for kinds, cause in _CAUSES if isinstance(error, kinds))
        return next(known, f"{error.strerror}; check the address and the network")
