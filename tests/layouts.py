"""Grey clips dressed in each kind of layout that a stage must take."""

import numpy as np

from streammorph.core.picture import Layout

LAYOUTS = {
    "grey": (Layout(), 1, 1),
    "4:2:0": (Layout("yuv", full_range=False), 2, 2),
    "4:1:1": (Layout("yuv", full_range=False), 1, 4),
    "interlaced 4:2:0": (Layout("yuv", interlaced=True), 2, 2),
    "4:2:2 in 10 bits": (Layout("yuv", 10), 1, 2),
    "grey in 16 bits": (Layout(depth=16), 1, 1),
    "RGB with alpha": (Layout("rgb", alpha=True), 1, 1),
}
"""Each with its subsampling, down and across."""
TINY_SHAPES = [(1, 1), (1, 70), (70, 1), (7, 9)]


def in_layout(frames, name):
    """Planes that all show `frames`, which are in 8-bit levels, and their layout."""
    layout, down, across = LAYOUTS[name]
    samples = np.rint(np.clip(frames, 0, 255) * (layout.peak / 255)).astype(layout.dtype)
    steps = [(down, across) if letter in "uv" else (1, 1) for letter in layout.plane_names]
    return [samples[:, ::rows, ::columns].copy() for rows, columns in steps], layout


def in_levels(plane, layout):
    return plane * (255 / layout.peak)
