"""A v4l2loopback device as a sink, so that other programs see the filtered picture as a camera."""

import errno
import logging
import os

from ...core.errors import Error
from ..frames import Frame, Outcome, Source
from ..screen import Screen, shown_size
from . import camera_v4l2
from .camera import cause_of, is_device_path

log = logging.getLogger("streammorph")

_MAKE_ONE = "make one with `sudo modprobe v4l2loopback video_nr=50 exclusive_caps=1`"


def is_virtual_camera(name: str) -> bool:
    return is_device_path(name)


class VirtualCamera:
    def __init__(self, name: str, source: Source) -> None:
        self._name = name
        self._screen = Screen(source.info)
        try:
            self._descriptor = os.open(name, os.O_RDWR)
        except OSError as error:
            raise self._failure(error) from None
        try:
            self._size = self._agree_on_size(source)
        except BaseException:
            os.close(self._descriptor)
            raise

    def _agree_on_size(self, source: Source) -> tuple[int, int]:
        width, height = shown_size(source.first.picture, source.info)
        wanted = width + width % 2, height + height % 2
        try:
            if not camera_v4l2.identify(self._descriptor).accepts_frames:
                raise Error(f"{self._name} is not a virtual camera, or another program is feeding it; {_MAKE_ONE}")
            size, pixel_format = camera_v4l2.set_output(self._descriptor, wanted, source.info.rate)
        except OSError as error:
            raise self._failure(error) from None
        if pixel_format != "yuv420p":
            raise Error(f"{self._name} is held in another pixel format; close the programs that are using it")
        if size != wanted:
            log.warning("%s takes only %dx%d now, so the picture is scaled to that", self._name, *size)
        return size

    def _failure(self, error: OSError) -> Error:
        cause = f"there is no such virtual camera; {_MAKE_ONE}" if error.errno == errno.ENOENT else cause_of(error)
        return Error(f"cannot write to {self._name}: {cause}")

    def write(self, frame: Frame) -> None:
        try:
            os.write(self._descriptor, self._screen.yuv420(frame.picture, self._size))
        except OSError as error:
            raise self._failure(error) from None

    def close(self, outcome: Outcome) -> None:
        os.close(self._descriptor)
