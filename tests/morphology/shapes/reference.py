"""Reference implementations of the binary operators, written straight from the textbook, and masks to try them on."""

import numpy as np
from scipy import ndimage

STRUCTURES = {4: ndimage.generate_binary_structure(2, 1), 8: np.ones((3, 3), bool)}
# Widths on both sides of a word (64) and of a vector of words (512).
SHAPES = [(1, 1), (1, 9), (8, 1), (2, 2), (23, 63), (17, 64), (31, 65), (19, 512), (21, 579)]


def masks(rng, shapes=SHAPES):
    for shape in shapes:
        yield np.zeros(shape, bool)
        yield np.ones(shape, bool)
        for share in (0.3, 0.6, 0.9):
            yield rng.random(shape) < share
        yield ndimage.gaussian_filter(rng.standard_normal(shape), 2) > 0


def spiral(height, width):
    """One path, a pixel wide, that winds from the top left corner to the middle."""
    path = np.zeros((height, width), bool)
    for ring in range(0, (min(height, width) - 1) // 2, 2):
        bottom, right = height - 1 - ring, width - 1 - ring
        path[ring, max(ring - 2, 0) : right] = path[ring : bottom + 1, right] = True
        path[bottom, ring:right] = path[ring + 2 : bottom, ring] = True
    return path


def grid(text):
    return np.array([list(row) for row in text.split("/")])


def eighth_turn(template):
    ring = ([0, 0, 0, 1, 2, 2, 2, 1], [0, 1, 2, 2, 2, 1, 0, 0])
    turned = template.copy()
    turned[ring] = np.roll(template[ring], 1)
    return turned


def fits(mask, template):
    """Where a 3×3 template fits, with background all around the frame."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(mask, 1), (3, 3))
    return ((windows == (template == "1")) | (template == "x")).all(axis=(2, 3))


def flip(mask, templates, passes=None):
    while passes != 0:
        before = mask
        for template in templates:
            mask = mask ^ fits(mask, template)
        passes = 0 if (mask == before).all() else passes and passes - 1
    return mask


def thinning_templates(loose=False, swapped=False):
    templates = [grid("111/x0x/000" if swapped else "000/x1x/111")]
    for _ in range(7):
        templates.append(eighth_turn(templates[-1]))
    if loose:
        corner = grid("x11/001/x0x" if swapped else "x00/110/x1x")
        templates[1::2] = [np.rot90(corner, -turns) for turns in range(4)]
    return templates


def thin(mask, connectivity, passes=None, swapped=False):
    mask = flip(mask, thinning_templates(swapped=swapped), passes)
    loose = passes is None and connectivity == (4 if swapped else 8)
    return flip(mask, thinning_templates(True, swapped)) if loose else mask


def prune(mask, length, connectivity):
    kinds = ["x00/110/x00", "100/010/000"] if connectivity == 8 else ["x0x/110/x0x"]
    templates = [np.rot90(grid(kind), -turns) for kind in kinds for turns in range(4)]
    trimmed = flip(mask, templates, length)
    ends = np.any([fits(trimmed, template) for template in templates], axis=0)
    return trimmed | ndimage.binary_dilation(ends, STRUCTURES[connectivity], length, mask)


def grown_hull(mask):
    hull = np.any([flip(mask, [np.rot90(grid("1xx/10x/1xx"), turns)]) for turns in range(4)], axis=0)
    box = np.zeros_like(mask)
    for rows_and_columns in ndimage.find_objects(mask.astype(int)):
        box[rows_and_columns] = True
    return hull & box


def skeleton_subsets(mask, structure):
    numbers = np.zeros(mask.shape, int)
    for number in range(1, sum(mask.shape) + 2):
        eroded = ndimage.binary_erosion(mask, structure, border_value=1)
        if (eroded == mask).all():
            return numbers + number * mask
        numbers[mask & ~ndimage.binary_dilation(eroded, structure)] = number
        mask = eroded
    raise AssertionError("erosion never settled")
