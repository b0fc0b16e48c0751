"""Sequences of 3×3 templates on bitmaps. To a template, all that lies outside the frame is background.

A template is a row of nine cells in reading order: 0 for background, 1 for foreground, 2 for either.
"""

from typing import Any

import numpy as np

from .bitmaps import MARGIN, ONE, shifted
from .jit import Array, helper, kernel
from .simd import bits, load, store


@helper
def _matches(bitmap: Array, inside: Array, row: int, word: int, templates: Array, index: int) -> Any:
    found = load(inside, (0, word))
    for cell in range(9):
        wanted = templates[index, cell]
        if wanted != 2:
            found &= shifted(bitmap, row + cell // 3 - 1, word, cell % 3 - 1) ^ (wanted - 1)
    return found


@kernel
def match_any(source: Array, target: Array, inside: Array, templates: Array) -> None:
    """Set the pixels at which one of the templates fits."""
    target[:] = 0
    for row in range(1, source.shape[0] - 1):
        for word in range(MARGIN, source.shape[1] - MARGIN, 8):
            for index in range(len(templates)):
                found = _matches(source, inside, row, word, templates, index)
                store(target, (row, word), load(target, (row, word)) | found)


@kernel
def flip_matches(bitmap: Array, hits: Array, inside: Array, templates: Array, passes: int, changed_at: Array) -> None:
    """Flip the pixels at which each template fits, one template after another, `passes` times or until none fits.

    `changed_at` has a cell for each vector of the bitmap. A vector is skipped once every template has failed on it
    and on its neighbours, so that the cost follows the moving front and not the frame.
    """
    count = len(templates)
    rows, columns = changed_at.shape
    changed_at[:] = 0
    last_change = 0
    for step in range(1, passes * count + 1):
        if step - last_change > count:
            return
        for row in range(1, rows - 1):
            for column in range(1, columns - 1):
                if step - changed_at[row, column] <= count:
                    found = _matches(bitmap, inside, row, 8 * column, templates, (step - 1) % count)
                    store(hits, (row, 8 * column), found)
        for row in range(1, rows - 1):
            for column in range(1, columns - 1):
                # A cell that was woken in this very loop holds no hits: it had none when it fell asleep.
                if step - changed_at[row, column] <= count and _flip(bitmap, hits, row, column, changed_at, step):
                    last_change = step


@helper
def _flip(bitmap: Array, hits: Array, row: int, column: int, changed_at: Array, step: int) -> bool:
    found = load(hits, (row, 8 * column))
    words = bits(found != 0)
    if words == 0:
        return False
    store(bitmap, (row, 8 * column), load(bitmap, (row, 8 * column)) ^ found)
    first, last = column - np.int64(words & ONE), column + np.int64(words >> np.uint64(7))
    for neighbour in range(first, last + 1):
        changed_at[row - 1, neighbour] = changed_at[row, neighbour] = changed_at[row + 1, neighbour] = step
    return True


@kernel
def grow_vertically(bitmap: Array, dy: int) -> None:
    """Set each pixel that has three set pixels in the row before it, moving in the direction `dy`, until stable."""
    height = bitmap.shape[0] - 2
    for count in range(height):
        row = 1 + count if dy > 0 else height - count
        for word in range(MARGIN, bitmap.shape[1] - MARGIN, 8):
            sides = shifted(bitmap, row - dy, word, -1) & shifted(bitmap, row - dy, word, 1)
            store(bitmap, (row, word), load(bitmap, (row, word)) | (sides & load(bitmap, (row - dy, word))))


@kernel
def grow_horizontally(bitmap: Array, width: int, dx: int) -> None:
    """As `grow_vertically`, from column to column."""
    for count in range(1, width):
        x = count if dx > 0 else width - 1 - count
        before, here = MARGIN + ((x - dx) >> 6), MARGIN + (x >> 6)
        from_bit, to_bit = np.uint64((x - dx) & 63), np.uint64(x & 63)
        for row in range(1, bitmap.shape[0] - 1):
            three = bitmap[row - 1, before] & bitmap[row, before] & bitmap[row + 1, before]
            bitmap[row, here] |= ((three >> from_bit) & ONE) << to_bit
