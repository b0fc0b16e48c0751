"""Clips in memory, the noise that is added to them, and the score."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import av
import numpy as np

from streammorph.core.picture import Layout, Picture

LAYOUT = Layout("yuv", full_range=False)


@dataclass(frozen=True, eq=False)
class Clip:
    """8-bit 4:2:0 video of even size. Each row of `samples` is a frame: its three planes, end to end."""

    name: str
    width: int
    height: int
    samples: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "Clip":
        with av.open(str(path)) as container:
            frames = [frame.to_ndarray(format="yuv420p") for frame in container.decode(video=0)]
        rows, width = frames[0].shape
        return cls(path.stem, width, rows * 2 // 3, np.stack(frames).reshape(len(frames), -1))

    def pictures(self) -> list[Picture]:
        """Views of the samples."""
        area, small = self.width * self.height, (2, self.height // 2, self.width // 2)
        return [
            Picture((frame[:area].reshape(self.height, self.width), *frame[area:].reshape(small)), LAYOUT)
            for frame in self.samples
        ]

    def with_noise(self, sigma: float, density: float = 0.0) -> "Clip":
        """Gaussian noise on all planes, then salt and pepper. It is the same on every call."""
        random = np.random.default_rng(round(sigma))
        samples = np.empty_like(self.samples)
        for noisy, clean in zip(samples, self.samples, strict=True):
            noisy[:] = np.rint(clean + sigma * random.standard_normal(clean.size, np.float32)).clip(0, 255)
        for noisy in samples if density else ():
            hit = random.random(noisy.size) < density
            noisy[hit] = 255 * random.integers(0, 2, hit.sum())
        return replace(self, samples=samples)

    def psnr(self, samples: np.ndarray) -> float:
        """Of `samples` against this clip, from the mean squared error of all samples of all planes and frames."""
        differences = (test.astype(np.float64) - clean for test, clean in zip(samples, self.samples, strict=True))
        error = sum(float(np.square(difference).sum()) for difference in differences)
        return 10 * math.log10(255**2 * samples.size / error) if error else math.inf
