"""Finds the places where a frame lies outside what the frames before and after it show, and measures each.

Planes are padded fixed-point luma: the frame, and its two neighbours aligned with it. A speck is a run of `pixels`:
its core, then three layers around it. The first layer is its soft edge, and the other two are its ring.
"""

from typing import Any, NamedTuple

import numpy as np

from ..denoise.plane_kernels import LEVEL, MARGIN
from ..jit.kernel import Array, helper, kernel
from ..jit.simd import bits, load32, splat, subtract_saturating

F = np.float32
Planes = tuple[Array, Array, Array]

LARGEST = 900
"""Pixels in a core."""
ROOM = 50 * LARGEST
"""For the largest core with its layers."""
START, CORE, EDGE, INNER_RING, END, SIGN = range(6)
OFFSETS, PLACES = 6, 10
"""The columns of `Specks.places`: where each part ends, 1 if it is bright or else −1, and (y, x) in each neighbour."""
AREA, OUTLINE, CONTRAST, EXCESS, SHADE, ROUGHNESS, PROMINENCE, CLUTTER, DISAGREEMENT = range(9)
MISMATCH, ECHO, ECHO_WAY, MEASURES = 9, 11, 13, 17
"""The columns of `Specks.measures`, in levels. The last are there for each neighbour; `echoes.py` fills some."""

_SEEN, _TAKEN = 1, 2
_GROWTH = F(0.25)  # of the peak's excess
_NUDGE, _RING_SAMPLES = 2, 40


class Specks(NamedTuple):
    pixels: Array
    """(y, x) within the padded plane."""
    places: Array
    measures: Array
    marks: Array
    """Of the padded plane's shape. Its margin is `_TAKEN`."""


@helper
def _excess(planes: Planes, y: int, x: int, sign: int) -> int:
    here, before, after = planes
    return int(sign * here[y, x] - max(sign * before[y, x], sign * after[y, x]))


@helper
def _beyond_range(planes: Planes, y: int, x: int) -> Any:
    """How far samples lie above the dilation, or below the erosion, of both neighbours by a 3×3 square."""
    here = load32(planes[0], (y, x))
    low, high = splat(32767, here), splat(-32768, here)
    for at in range(9):
        place = y + at // 3 - 1, x + at % 3 - 1
        before, after = load32(planes[1], place), load32(planes[2], place)
        low, high = min(low, min(before, after)), max(high, max(before, after))
    return max(subtract_saturating(here, high), subtract_saturating(low, here))


@kernel
def find_seeds(planes: Planes, width: int, least: int, seeds: Array, top: int, bottom: int) -> None:
    """A bit for each sample that lies more than `least` outside the range of its neighbours."""
    for y in range(MARGIN + top, MARGIN + bottom):
        for x in range(MARGIN, MARGIN + width, 32):
            here, before, after = load32(planes[0], (y, x)), load32(planes[1], (y, x)), load32(planes[2], (y, x))
            plain = max(subtract_saturating(here, max(before, after)), subtract_saturating(min(before, after), here))
            found = bits(plain > least)
            seeds[y - MARGIN, (x - MARGIN) >> 5] = bits(_beyond_range(planes, y, x) > least) if found else found


@helper
def _take(specks: Specks, count: int, y: int, x: int) -> int:
    specks.marks[y, x] |= _TAKEN
    specks.pixels[count, 0], specks.pixels[count, 1] = y, x
    return count + 1


@helper
def _climb(planes: Planes, marks: Array, y: int, x: int, sign: int) -> tuple[int, int]:
    at = 0
    while at < 9:
        v, u = y + at // 3 - 1, x + at % 3 - 1
        at += 1
        if not marks[v, u] and _excess(planes, v, u, sign) > _excess(planes, y, x, sign):
            y, x, at = v, u, 0
    return y, x


@helper
def _grow(planes: Planes, y: int, x: int, least: int, specks: Specks, place: Array) -> bool:
    """Reconstruct the core from its peak, and add the layers. False if it is too large."""
    start, sign, marks, pixels = place[START], place[SIGN], specks.marks, specks.pixels
    limit = max(least, int(_GROWTH * _excess(planes, y, x, sign)))
    count, done, fits = _take(specks, start, y, x), np.int64(start), True
    for layer in range(4):
        end = count
        while done < (end if layer else count) and fits:
            for at in range(9):
                v, u = pixels[done, 0] + at // 3 - 1, pixels[done, 1] + at % 3 - 1
                if marks[v, u] < _TAKEN and (layer or _excess(planes, v, u, sign) > limit):
                    count = _take(specks, count, v, u)
            done += 1
            fits = layer > 0 or count - start <= LARGEST
        place[CORE + layer], done = count, done if layer else np.int64(start)
    for at in range(start, count):
        y, x = pixels[at, 0], pixels[at, 1]
        marks[y, x] = _SEEN if at < place[CORE] else marks[y, x] & _SEEN
    return fits and place[END] > place[INNER_RING]


@helper
def _mean(plane: Array, pixels: Array, start: int, end: int) -> tuple[F, F]:
    """And the mean distance from it."""
    total = spread = F(0)
    for at in range(start, end):
        total += F(plane[pixels[at, 0], pixels[at, 1]])
    total /= F(end - start)
    for at in range(start, end):
        spread += abs(F(plane[pixels[at, 0], pixels[at, 1]]) - total)
    return total * F(1 / LEVEL), spread / F((end - start) * LEVEL)


@helper
def _nudge(here: Array, other: Array, pixels: Array, place: Array, column: int) -> F:
    """The speck itself has misled the search for motion, so the ring alone decides. Returns its mismatch."""
    step, best = 1 + (place[END] - place[EDGE]) // _RING_SAMPLES, 1 << 40
    for down in range(-_NUDGE, _NUDGE + 1):
        for right in range(-_NUDGE, _NUDGE + 1):
            error = 0
            for at in range(place[EDGE], place[END], step):
                y, x = np.uintp(pixels[at, 0]), np.uintp(pixels[at, 1])
                error += abs(here[y, x] - other[np.uintp(pixels[at, 0] + down), np.uintp(pixels[at, 1] + right)])
            error += error >> 3 if down or right else 0
            if error < best:
                best, place[column], place[column + 1] = error, down, right
    return F(best) / F(LEVEL * ((place[END] - place[EDGE] + step - 1) // step))


@helper
def _measure(planes: Planes, pixels: Array, place: Array, measures: Array) -> bool:
    """False if it does not stand out within its own frame."""
    here, sign, area = planes[0], place[SIGN], F(place[CORE] - place[START])
    shade, measures[ROUGHNESS] = _mean(here, pixels, place[START], place[CORE])
    ground, measures[CLUTTER] = _mean(here, pixels, place[EDGE], place[END])
    contrast = excess = disagreement = F(0)
    for at in range(place[START], place[CORE]):
        contrast += F(_excess(planes, pixels[at, 0], pixels[at, 1], sign))
    measures[AREA], measures[OUTLINE], measures[SHADE] = area, place[EDGE] - place[CORE], sign * shade
    measures[CONTRAST], measures[PROMINENCE] = contrast / (area * LEVEL), sign * (shade - ground)
    if measures[PROMINENCE] < max(F(0.5) * measures[CONTRAST], measures[CLUTTER]):
        return False
    for side in range(2):
        measures[MISMATCH + side] = _nudge(here, planes[1 + side], pixels, place, OFFSETS + 2 * side)
    for at in range(place[START], place[CORE]):
        y, x, least = pixels[at, 0], pixels[at, 1], 1 << 20
        for near in range(9):
            v, u = y + near // 3 - 1, x + near % 3 - 1
            least = min(least, sign * here[y, x] - max(sign * planes[1][v, u], sign * planes[2][v, u]))
        excess += F(max(least, 0))
        before = planes[1][y + place[OFFSETS], x + place[OFFSETS + 1]]
        disagreement += F(abs(before - planes[2][y + place[OFFSETS + 2], x + place[OFFSETS + 3]]))
    measures[EXCESS], measures[DISAGREEMENT] = excess / (area * LEVEL), disagreement / (area * LEVEL)
    return bool(measures[CONTRAST] > min(measures[MISMATCH], measures[MISMATCH + 1]))


@kernel
def collect(planes: Planes, shape: tuple[int, int], seeds: Array, least: int, specks: Specks) -> int:
    """Grow each seed over the samples that exceed both neighbours by `least`. Returns the number of specks."""
    count = used = 0
    for row in range(shape[0]):
        for word in range(seeds.shape[1]):
            for lane in range(min(32, shape[1] - 32 * word) if seeds[row, word] else 0):
                y, x = MARGIN + row, MARGIN + 32 * word + lane
                if not seeds[row, word] >> lane & 1 or specks.marks[y, x]:
                    continue
                if count == len(specks.places) or used + ROOM > len(specks.pixels):
                    return count
                place = specks.places[count]
                place[START], place[SIGN] = used, 1 if planes[0][y, x] > planes[1][y, x] else -1
                y, x = _climb(planes, specks.marks, y, x, place[SIGN])
                if _grow(planes, y, x, least, specks, place) and _measure(
                    planes, specks.pixels, place, specks.measures[count]
                ):
                    count, used = count + 1, place[END]
    return count
