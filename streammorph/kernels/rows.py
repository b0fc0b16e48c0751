"""Runs a row program: a list of steps, each of which makes one row from rows that earlier steps made.

At each tick every step makes its next row, so a picture passes through all of them while in the first-level cache.
Rows come from a stack, and go back to it after their last use: the row written next is the one read last.
"""

from typing import Any, NamedTuple

from .jit import Array, helper, kernel
from .row_neighbours import neighbours
from .row_nonlocal import least_raised, weighted_mean
from .row_windows import SMALL_RANK, any_rank, fill, least, least_lowered, median, pad, small_rank
from .simd import average, copy_run, lanes, load, prefetch, store, subtract_saturating

# What a step does. From LEAST on, it reads padded rows.
READ, NEIGHBOURS, PAD, MINIMUM, MAXIMUM, DIFFERENCE, MEAN, KEEP_UNCOVERED = range(8)
LEAST, LOWERED, RANK, MEDIAN, NONLOCAL, NONLOCAL_MEAN = range(8, 14)

# A step's columns. At tick t it makes row t + LEAD, from row top + FIRST on, and EXTRA columns past the width.
# BEYOND is 1 if rows outside the frame are needed too. TAPS and FREES start its lines in those tables.
ACTION, ARGUMENT, DILATE, LEAD, FIRST, EXTRA, BEYOND, TAPS, FREES, STEP_COLUMNS = range(10)
# A tap's columns: the step that made its row, how many ticks ago, its offset, and a height or a plane of distances.
MAKER, AGE, DY, DX, DETAIL, TAP_COLUMNS = range(6)

# The pool's first rows are constant: zeros, peaks, and zeros between two margins of peaks.
ZEROS, PEAKS, MARGINS, CONSTANT_ROWS = range(4)
_PREFETCH_ROWS = 2


class Program(NamedTuple):
    steps: Array
    """The last line only ends the last step's taps and frees."""
    taps: Array
    frees: Array
    """Taps whose rows are not needed again."""
    delay: int
    """Ticks before the first row comes out."""
    margin: int
    """The most that any row is padded by."""
    peak: int


class Scratch(NamedTuple):
    pool: Array
    stride: int
    history: Array
    """For each step, where its latest rows lie. The length is a power of two."""
    spare: Array
    rows: Array
    details: Array
    heights: Array


class Distances(NamedTuple):
    """Nonlocal distances, flat: that of pixel (y, x) in plane k is at origin + y·row + k·plane + x."""

    values: Array
    origin: int
    row: int
    plane: int
    decay: float


@helper
def _row(scratch: Scratch, taps: Array, tap: int, tick: int) -> int:
    return scratch.history[taps[tap, MAKER], (tick - taps[tap, AGE]) & (scratch.history.shape[1] - 1)]


@helper
def _read(source: Array, pool: Array, out: int, y: int, left: int, width: int) -> None:
    copy_run(pool, out, source, (y, left), width)
    ahead = min(y + _PREFETCH_ROWS, source.shape[0] - 1)
    for x in range(left, left + width, lanes(pool)):
        prefetch(source, (ahead, x))


@helper
def _pointwise(pool: Array, out: int, first: int, second: int, width: int, action: int) -> None:
    for x in range(0, width, lanes(pool)):
        a, b = load(pool, first + x), load(pool, second + x)
        if action <= MAXIMUM:
            store(pool, out + x, min(a, b) if action == MINIMUM else max(a, b))
        else:
            store(pool, out + x, subtract_saturating(a, b) if action == DIFFERENCE else average(a, b))


@helper
def _keep_uncovered(pool: Array, out: int, rows: Any, taps: Array, span: Any, y: int, shape: Any) -> None:
    """Where a footprint without its origin lies wholly outside the frame, the pixel stays."""
    result, original = rows
    height, width = shape
    start, stop = 0, width
    for tap in range(span[0] + 2, span[1]):
        if 0 <= y + taps[tap, DY] < height:
            if taps[tap, DX] >= 0:
                start = max(start, width - taps[tap, DX])
            else:
                stop = min(stop, -taps[tap, DX])
    copy_run(pool, out, pool, result, width)
    if start < stop:
        copy_run(pool, out + start, pool, original + start, stop - start)


@helper
def _window(program: Program, scratch: Scratch, distances: Distances, step: int, out: int, where: Any) -> None:
    """A step over padded rows."""
    tick, y, left, height, width = where
    steps, taps, pool, rows, details = program.steps, program.taps, scratch.pool, scratch.rows, scratch.details
    action, argument, first = steps[step, ACTION], steps[step, ARGUMENT], steps[step, TAPS]
    count, peak = steps[step + 1, TAPS] - first, program.peak
    flip = peak * steps[step, DILATE]
    for tap in range(count):
        rows[tap] = _row(scratch, taps, first + tap, tick) + taps[first + tap, DX]
    if action == LEAST:
        least(pool, out, rows, count, width + steps[step, EXTRA], flip)
    elif action == RANK and argument <= SMALL_RANK:
        small_rank(pool, out, rows, count, argument, width, flip, peak)
    elif action == RANK:
        any_rank(pool, out, rows, count, argument, width, flip, peak)
    elif action >= NONLOCAL:
        for tap in range(count):
            dy, dx, plane = taps[first + tap, DY], taps[first + tap, DX] - argument, taps[first + tap, DETAIL]
            # Only offsets forwards are stored: a backward one is the forward one of the other pixel.
            shift = dy * distances.row + dx if dy < 0 or (dy == 0 and dx < 0) else 0
            details[tap] = distances.origin + y * distances.row + plane * distances.plane + left + shift
        if action == NONLOCAL:
            least_raised(pool, out, rows, distances.values, details, count, width, flip)
        else:
            weighted_mean(pool, out, rows, distances.values, details, count, width, distances.decay)
    else:
        whole = True
        for tap in range(count):
            inside = 0 <= y + taps[first + tap, DY] < height
            whole &= inside
            marks = (MARGINS if inside else PEAKS) * scratch.stride
            details[tap] = marks + program.margin - argument + taps[first + tap, DX]
            scratch.heights[tap] = taps[first + tap, DETAIL]
        if action == LOWERED:
            least_lowered(pool, out, rows, details, scratch.heights, count, width, flip, peak)
            return
        quick = whole and count <= 2 * SMALL_RANK
        if quick:
            small_rank(pool, out, rows, count, (count + 1) // 2, width, 0, peak)
        for start, stop in ((0, argument), (max(width - argument, 0) if quick else argument, width)):
            median(pool, out, rows, details, count, start, stop, peak)


@helper
def _step(program: Program, scratch: Scratch, distances: Distances, step: int, out: int, where: Any) -> None:
    tick, y, _, height, width = where
    steps, taps, pool, peak = program.steps, program.taps, scratch.pool, program.peak
    action, argument, first = steps[step, ACTION], steps[step, ARGUMENT], steps[step, TAPS]
    row = _row(scratch, taps, first, tick)
    if action == NEIGHBOURS:
        blank = (ZEROS if steps[step, DILATE] else PEAKS) * scratch.stride
        up = row if y > 0 else blank
        down = _row(scratch, taps, first + 2, tick) if y + 1 < height else blank
        rows = up, _row(scratch, taps, first + 1, tick), down
        if steps[step, DILATE]:
            neighbours(pool, out, rows, width, 0, argument, True)
        else:
            neighbours(pool, out, rows, width, peak, argument, False)
    elif action >= LEAST:
        _window(program, scratch, distances, step, out, where)
    elif action == PAD and 0 <= y < height:
        pad(pool, out, row, width, argument, peak * steps[step, DILATE], peak)
    elif action == PAD:
        fill(pool, out, width + 2 * argument, peak)
    elif action == KEEP_UNCOVERED:
        pair = row, _row(scratch, taps, first + 1, tick)
        _keep_uncovered(pool, out, pair, taps, (first, steps[step + 1, TAPS]), y, (height, width))
    else:
        _pointwise(pool, out, row, _row(scratch, taps, first + 1, tick), width, action)


@helper
def _begin(program: Program, scratch: Scratch, width: int) -> None:
    pool, stride = scratch.pool, scratch.stride
    fill(pool, ZEROS * stride, stride, 0)
    fill(pool, PEAKS * stride, stride, program.peak)
    pad(pool, MARGINS * stride, ZEROS * stride, width, program.margin, 0, program.peak)
    for index in range(len(scratch.spare)):
        scratch.spare[index] = (CONSTANT_ROWS + index) * stride


@kernel
def run_rows(
    source: Array, target: Array, program: Program, scratch: Scratch, distances: Distances, strips: Array, band: Any
) -> None:
    """Make the rows `band` of `target`. A strip is four columns: those to read between, and those to write between."""
    steps, frees, pool, spare = program.steps, program.frees, scratch.pool, scratch.spare
    (top, bottom), height = band, source.shape[0]
    for strip in range(len(strips)):
        left, width = strips[strip, 0], strips[strip, 1] - strips[strip, 0]
        start, stop = strips[strip, 2], strips[strip, 3]
        _begin(program, scratch, width)
        spares, out = len(spare), 0
        for tick in range(program.delay + bottom - top):
            now = top - program.delay + tick
            for step in range(len(steps) - 1):
                spares -= 1
                out = spare[spares]
                scratch.history[step, tick & (scratch.history.shape[1] - 1)] = out
                y = now + steps[step, LEAD]
                if y >= top + steps[step, FIRST] and (0 <= y < height or steps[step, BEYOND]):
                    if step == 0:
                        _read(source, pool, out, y, left, width)
                    else:
                        _step(program, scratch, distances, step, out, (tick, y, left, height, width))
                for line in range(steps[step, FREES], steps[step + 1, FREES]):
                    if tick >= frees[line, AGE]:
                        spare[spares] = _row(scratch, frees, line, tick)
                        spares += 1
            if now >= top:
                copy_run(target, (now, start), pool, out + start - left, stop - start)
            spare[spares] = out
            spares += 1
