"""What the window and the page have in common: the newest pictures, the way they are shown, and the keys."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from ..core.picture import Picture, Plane
from ..media.frames import VideoInfo
from ..media.screen import Screen, shown_size
from .controls import Controls, Status
from .figures import Row, shorten
from .overlay import draw_panel

log = logging.getLogger("streammorph")

VIEWS = ("split", "side by side", "after", "before", "removed")
MIN_PERIOD_SECONDS = 1 / 32
_NOTICE_SECONDS = 3.0
_SILENCE_SECONDS = 2.0
_REMOVED_GAIN = 4


@dataclass(frozen=True)
class Key:
    name: str
    meaning: str
    action: Callable[[], None]
    on_page: bool = True
    """Whoever can see the page may not end the run or write files."""


def fitted(size: tuple[int, int], bounds: tuple[int, int]) -> tuple[int, int]:
    """The largest size of the same shape inside `bounds`. It is even, since such sizes convert fastest."""
    scale = min(bounds[0] / size[0], bounds[1] / size[1])
    return max(2, round(size[0] * scale) & ~1), max(2, round(size[1] * scale) & ~1)


class Preview:
    """The run only leaves its newest pictures here. Each viewer draws them in its own thread, at its own pace."""

    def __init__(self, info: VideoInfo, controls: Controls, pipelines: Sequence[str]) -> None:
        self.info, self.controls = info, controls
        self.view, self.split = VIEWS[0], 0.5
        self.rows: tuple[Row, ...] = ()
        self.shows_figures, self.shows_help, self.closed = True, False, False
        self._pipelines, self._asked = list(pipelines), ""
        self._status, self._published = Status(""), 0.0
        self._pictures: tuple[Picture, Picture] | None = None
        self._notice, self._notice_ends = "", 0.0
        self._version = 0
        self._changed = threading.Condition()
        self.keys = {key.name: key for key in self._keys()}

    def _keys(self) -> list[Key]:
        return [
            Key("v", "next view", self._next_view),
            Key("left", "split to the left", lambda: self.move_split(self.split - 0.05)),
            Key("right", "split to the right", lambda: self.move_split(self.split + 0.05)),
            Key("space", "pause", lambda: _toggle(self.controls, "paused")),
            Key("b", "bypass the filter", lambda: _toggle(self.controls, "bypass")),
            Key("p", "next pipeline", self._next_pipeline),
            Key("o", "hide the figures", lambda: _toggle(self, "shows_figures"), on_page=False),
            Key("s", "save a snapshot", self._save_snapshot, on_page=False),
            Key("h", "help", lambda: _toggle(self, "shows_help"), on_page=False),
            Key("q", "quit", self.controls.quit.set, on_page=False),
        ]

    def publish(self, before: Picture, after: Picture, rows: tuple[Row, ...], status: Status) -> None:
        self._status, self._published = status, time.monotonic()
        if status.frames == 1 and status.pipeline not in self._pipelines:
            self._pipelines.insert(0, status.pipeline)  # so that the key comes round to the user's own chain
        if self._pictures is None or not self.controls.paused:
            self._pictures, self.rows = (before, after), rows
            self.redraw()

    def redraw(self) -> None:
        with self._changed:
            self._version += 1
            self._changed.notify_all()

    def wait(self, seen: int, timeout: float) -> int | None:
        """The number of the next state after `seen` or, once the time is up, of this one. None without a picture."""
        with self._changed:
            self._changed.wait_for(lambda: self.closed or (self._pictures and self._version != seen), timeout)
            return self._version if self._pictures else None

    def close(self) -> None:
        self.closed = True
        self.redraw()

    def press(self, name: str) -> None:
        self.keys[name].action()
        self.redraw()

    def _announce(self, text: str) -> None:
        self._notice, self._notice_ends = text, time.monotonic() + _NOTICE_SECONDS

    @property
    def notice(self) -> str:
        """What a key has just done, or else why the picture is not what one would expect."""
        now = time.monotonic()
        if now < self._notice_ends:
            return self._notice
        if self.controls.paused:
            return "paused"
        if self._status.frames and now > self._published + _SILENCE_SECONDS:
            return "waiting for the next frame"
        return self._status.note

    def move_split(self, position: float) -> None:
        self.split = min(max(position, 0.0), 1.0)

    def _next_view(self) -> None:
        self.view = VIEWS[(VIEWS.index(self.view) + 1) % len(VIEWS)]

    def _next_pipeline(self) -> None:
        current = self._asked or self._status.pipeline
        following = self._pipelines.index(current) + 1 if current in self._pipelines else 0
        self.controls.pipeline = self._asked = self._pipelines[following % len(self._pipelines)]
        self._announce(f"switching to {shorten(self._asked, 24)}")

    def _save_snapshot(self) -> None:
        if self._pictures is None:
            return
        image = Image.fromarray(self._compose(Screen(self.info), self.view, self.natural_size()))
        stem = time.strftime("streammorph-%Y%m%d-%H%M%S")
        for name in itertools.chain([f"{stem}.png"], (f"{stem}-{number}.png" for number in itertools.count(2))):
            try:
                with open(name, "xb") as file:
                    image.save(file, "PNG", compress_level=1)
            except FileExistsError:
                continue
            except OSError as error:
                outcome = f"cannot save {name}: {error.strerror}"
            else:
                outcome = f"saved {name}"
            log.info("%s", outcome)
            return self._announce(outcome)

    def natural_size(self) -> tuple[int, int]:
        assert self._pictures
        width, height = shown_size(self._pictures[0], self.info)
        return width * (2 if self.view == "side by side" else 1), height

    def render(self, screen: Screen, bounds: tuple[int, int], *, figures: bool) -> Plane:
        """The view with its labels, as an RGB array that fits `bounds`."""
        view = self.view
        image = self._compose(screen, view, fitted(self.natural_size(), bounds))
        after = "bypassed" if self.controls.bypass else "after"
        if view in ("split", "side by side"):
            draw_panel(image, [("before",)], 0, 1)
        labels = {"before": "before", "removed": f"removed, times {_REMOVED_GAIN}"}
        draw_panel(image, [(labels.get(view, after),)], 1, 1)
        if notice := self.notice:
            draw_panel(image, [(notice,)], 0.5, 1)
        if figures and self.shows_figures and self.rows:
            draw_panel(image, self.rows, 0, 0)
        if figures and self.shows_help:
            draw_panel(image, [(key.meaning, key.name) for key in self.keys.values()], 1, 0)
        elif figures and self.shows_figures:
            draw_panel(image, [("h: help",)], 1, 0)
        return image

    def _compose(self, screen: Screen, view: str, size: tuple[int, int]) -> Plane:
        assert self._pictures
        before, after = self._pictures
        if view == "side by side":
            return np.hstack([screen.rgb(picture, (size[0] // 2, size[1])) for picture in (before, after)])
        if view == "removed":
            return np.ascontiguousarray(screen.rgb(_removed(before, after), size))
        if view != "split":
            return np.ascontiguousarray(screen.rgb(before if view == "before" else after, size))
        # Joined before they are converted, which is the costly part.
        joined = after.copy()
        for target, source in zip(joined.planes, before.planes, strict=True):
            target, source = map(self.info.orientation.upright, (target, source))
            edge = round(self.split * source.shape[1])
            target[:, :edge] = source[:, :edge]
        image, edge = np.ascontiguousarray(screen.rgb(joined, size)), round(self.split * size[0])
        image[:, max(edge - 1, 0) : edge + 1] = 255
        return image


def _removed(before: Picture, after: Picture) -> Picture:
    """The difference, amplified, around mid-grey."""
    layout = before.layout
    differences = (np.subtract(a, b, dtype=np.int32) for a, b in zip(before.planes, after.planes, strict=True))
    planes = ((plane * _REMOVED_GAIN + (layout.peak + 1) // 2).clip(0, layout.peak) for plane in differences)
    return Picture(tuple(plane.astype(layout.dtype) for plane in planes), layout)


def _toggle(owner: object, name: str) -> None:
    setattr(owner, name, not getattr(owner, name))
