"""Opens an address, with the certificate of every connection verified."""

import errno
import functools
from typing import Any

import av
from av.container import InputContainer

from ..addresses import expanded
from . import tls

PLAYLIST_SECONDS = 30.0
"""A live playlist is silent until its next segment is finished."""

_PIPE_IT = "pipe it in with `ffmpeg -i ADDRESS -c copy -f mpegts - | streammorph run - --live`"


def open_address(
    address: str, insecure: bool, settings: dict[str, str], timeout: tuple[float, float], **others: Any
) -> InputContainer:
    """`settings` are the demuxer's, and `timeout` is for opening and for reading. `others` are for `av.open`."""
    scheme, _, rest = expanded(address).partition("://")
    scheme = scheme.lower()
    address, is_web = f"{scheme}://{rest}", scheme in ("http", "https")
    # Any scheme may be redirected to one with TLS.
    direct = settings | tls.ffmpeg_options(insecure) | ({"format_whitelist": _all_but_hls()} if is_web else {})
    try:
        return av.open(address, "r", container_options=direct, timeout=timeout, **others)
    except av.error.ProtocolNotFoundError:
        raise tls.ExplainedError(f"PyAV's FFmpeg lacks {scheme}://; {_PIPE_IT}") from None
    except av.FFmpegError as error:
        if isinstance(error, av.InvalidDataError) and address.partition("?")[0].endswith(".mpd"):
            raise tls.ExplainedError(f"PyAV's FFmpeg cannot read DASH; {_PIPE_IT}") from None
        if not insecure and (error.errno == errno.EIO or isinstance(error, av.error.UnknownError)):
            _check_certificates(address, is_web, timeout[0])
        if not (is_web and error.errno == errno.EINVAL):  # its answer to a format that is not on the list
            raise
    from .hls import Fetcher

    settings = settings | {"http_persistent": "0", "http_multiple": "0"}  # they need FFmpeg's own connections
    fetcher, timeout = Fetcher(insecure, timeout[0]), (timeout[0], max(timeout[1], PLAYLIST_SECONDS))
    return av.open(address, "r", "hls", container_options=settings, timeout=timeout, io_open=fetcher, **others)


def is_chunked(address: str, insecure: bool, timeout: float) -> bool:
    from .hls import Fetcher

    return Fetcher(insecure, timeout).is_chunked(expanded(address))


@functools.cache
def _all_but_hls() -> str:
    return ",".join(av.formats_available - {"hls"})


def _check_certificates(address: str, is_web: bool, timeout: float) -> None:
    if not is_web:
        return tls.check_certificate(address, timeout)
    from .hls import Fetcher

    try:
        Fetcher(False, timeout)(address, 0, {"end_offset": "1"}).close()  # it follows redirects, as FFmpeg did
    except tls.ExplainedError:
        raise
    except av.FFmpegError:
        return
