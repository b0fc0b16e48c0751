"""The clean photographs and clips, of which a part is set aside to choose among runs."""

from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np

HELD_OUT = 9
"""One file in so many is never trained on."""
_MOST_FRAMES = 400


@dataclass(frozen=True)
class Material:
    """8-bit RGB."""

    photos: list[np.ndarray]
    clips: list[np.ndarray]

    @classmethod
    def read(cls, folder: Path, held_out: bool) -> "Material":
        def paths(name: str) -> list[Path]:
            files = sorted((folder / name).glob("*"))
            chosen = [path for number, path in enumerate(files, 1) if (number % HELD_OUT == 0) == held_out]
            if not chosen:
                raise SystemExit(f"{folder / name} needs at least {HELD_OUT} files")
            return chosen

        photos = [cv2.imread(str(path))[..., ::-1].copy() for path in paths("photos")]
        return cls(photos, [_read_clip(path) for path in paths("video")])


def _read_clip(path: Path) -> np.ndarray:
    with av.open(str(path)) as container:
        frames = zip(range(_MOST_FRAMES), container.decode(video=0), strict=False)
        return np.stack([frame.to_ndarray(format="rgb24") for _, frame in frames])
