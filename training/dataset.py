"""Batches of simulated clips, made on every core and kept in a folder."""

import multiprocessing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from streammorph.denoise.dct.shrinkage import BAND_OF, BAND_SIZES, BANDS, CELL, COARSE

from .simulator.clips import UNIT, Clip, make_clip
from .simulator.draws import Draws
from .simulator.material import Material

LANES = 8
"""The clips in a batch. They lie along the last axis, so that each takes one lane of a vector."""
SIDE = 128
REGION = CELL * COARSE

# Layout, frames, whether motion is searched for, and the number of such batches in each round.
_RECIPE = (
    ("420", 9, True, 14),
    ("420", 18, True, 3),
    ("420", 36, True, 3),
    ("420", 24, False, 2),
    ("grey", 9, True, 4),
    ("grey", 24, False, 1),
    ("rgb", 9, True, 1),
    ("422", 6, True, 1),
    ("rgb", 1, True, 30),
    ("grey", 1, True, 14),
    ("420", 1, True, 10),
    ("444", 1, True, 2),
    ("422", 1, True, 1),
)
_ROUND = [entry[:3] for entry in _RECIPE for _ in range(entry[3])]
_DCT = np.stack([cv2.dct(row) for row in np.eye(64, dtype=np.float32).reshape(64, 8, 8)]).reshape(64, 64)
_BAND_MEANS = (np.eye(BANDS)[BAND_OF.ravel()] / BAND_SIZES).astype(np.float32)


@dataclass(frozen=True)
class Batch:
    noisy: list[np.ndarray]
    truth: list[np.ndarray]
    """For each plane, (frames, rows, columns, LANES) in levels times `UNIT`."""
    noise: np.ndarray
    """(frames, region rows, region columns, LANES, planes, BANDS): the standard deviation in levels."""
    renewal: np.ndarray
    """The same without bands: the share of the noise that the frame before did not have."""
    kinds: list[str]
    is_stated: np.ndarray
    layout: str
    motion: bool
    events: np.ndarray | None = None
    """What `with_events` added to the first plane, in levels."""

    def __len__(self) -> int:
        return len(self.noisy[0])

    @classmethod
    def read(cls, path: Path) -> "Batch":
        with np.load(path) as file:
            noisy, truth = ([file[key] for key in sorted(file) if key.startswith(name)] for name in ("noisy", "truth"))
            labels = file["kinds"].tolist(), file["is_stated"], str(file["layout"]), bool(file["motion"])
            return cls(noisy, truth, file["noise"], file["renewal"], *labels)


def _region_means(cells: np.ndarray, regions: int) -> np.ndarray:
    count, rows, columns, depth = cells.shape
    return cells.reshape(count, regions, rows // regions, regions, columns // regions, depth).mean((2, 4))


def _noise_of(noisy: np.ndarray, truth: np.ndarray, regions: int) -> tuple[np.ndarray, np.ndarray]:
    """Detail that a codec dropped is no noise, so in each band the truth is first scaled to fit."""
    count, rows, columns = truth.shape

    def coefficients(plane: np.ndarray) -> np.ndarray:
        blocks = plane.reshape(count, rows // 8, 8, columns // 8, 8).swapaxes(2, 3).reshape(-1, 64)
        return (blocks @ _DCT).reshape(count, rows // 8, columns // 8, 64)

    signal = coefficients(truth / np.float32(UNIT))
    error = coefficients(noisy / np.float32(UNIT)) - signal
    products = (error * error, error * signal, signal * signal, error * np.roll(error, 1, 0))
    power, common, detail, lasting = (_region_means(product @ _BAND_MEANS, regions) for product in products)
    lost = np.minimum(common, 0) ** 2 / (detail + 1e-3)
    lost[..., 0] = 0
    variance = (power - lost).clip(0)
    renewal = 1 - ((lasting - lost) @ BAND_SIZES / (variance @ BAND_SIZES + 1e-3)).clip(0, 1)
    return np.sqrt(variance), renewal


def _arrays(clips: list[Clip]) -> dict[str, np.ndarray]:
    regions = clips[0].truth[0].shape[1] // REGION
    found = [[_noise_of(*pair, regions) for pair in zip(clip.noisy, clip.truth, strict=True)] for clip in clips]
    noise, renewal = (np.array([[plane[part] for plane in clip] for clip in found], np.float32) for part in (0, 1))
    planes = {
        f"{name}{plane}": np.stack([getattr(clip, name)[plane] for clip in clips], -1)
        for name in ("noisy", "truth")
        for plane in range(len(clips[0].truth))
    }
    labels = {"kinds": np.array([clip.kind for clip in clips]), "is_stated": np.array([c.is_stated for c in clips])}
    return (
        planes | labels | {"noise": np.moveaxis(noise, (0, 1), (3, 4)), "renewal": np.moveaxis(renewal, (0, 1), (3, 4))}
    )


def is_video(path: Path) -> bool:
    return _ROUND[int(path.stem) % len(_ROUND)][1] > 1


_material = cache(Material.read)


def _write(task: tuple[Path, bool, Path, int]) -> None:
    media, held_out, path, number = task
    cv2.setNumThreads(1)
    draws, (layout, count, motion) = Draws(held_out, number), _ROUND[number % len(_ROUND)]
    still = 0.25 + 0.25 * (count > 12) if motion else 0.8
    clips = [make_clip(_material(media, held_out), draws, layout, count, SIDE, still) for _ in range(LANES)]
    with path.with_suffix(".part").open("wb") as file:
        np.savez(file, layout=layout, motion=motion, **_arrays(clips))
    path.with_suffix(".part").replace(path)


def batches(media: Path, folder: Path, held_out: bool, rounds: int) -> list[Path]:
    """Those that `folder` lacks are made first. Each depends on its number alone."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number:05}.npz" for number in range(rounds * len(_ROUND))]
    if tasks := [(media, held_out, path, number) for number, path in enumerate(paths) if not path.exists()]:
        with multiprocessing.get_context("spawn").Pool() as pool:
            list(tqdm(pool.imap_unordered(_write, tasks), "simulating", len(tasks), disable=None))
    return paths
