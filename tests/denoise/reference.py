"""Reference implementations of the denoiser's kernels, in floating point. Planes are fine planes without a margin."""

import itertools

import numpy as np

BASIS = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
BASIS[0] /= 2**0.5


def mirrored(plane, margin=32):
    """Mirrored once. Past the far side of a tiny plane, that side repeats."""
    for axis, size in enumerate(plane.shape):
        inward = np.minimum(np.arange(margin), size - 1)
        plane = plane.take([*inward[::-1], *range(size), *(size - 1 - inward)], axis)
    return plane


def noise_map(plane, curve):
    rows, columns = (-(-side // 4) for side in plane.shape)
    wide = np.pad(mirrored(plane)[32:-32, 32:], ((0, 3), (0, 0)), "edge")[: 4 * rows, : 4 * columns + 8].astype(int)
    return curve[((wide >> 4).reshape(rows, 4, -1, 4).sum((1, 3)) + 32768) // 1024]


def _left(own, expected, taken, square, size, frozen):
    common = np.maximum(1 - (size * frozen) ** 2, 0)
    return np.sqrt(np.clip(own * (1 - 2 * taken) + expected * (square + common * (taken - square)), 1, own))


def _block_noise(block, maps, kind, weights):
    """What one block removes, and the noise that it leaves."""
    rule, own = kind.rule, (maps[0] + 1.0) ** 2
    expected = own + float(maps[1]) ** 2 * kind.merging
    coefficients = BASIS @ block @ BASIS.T
    sizes = abs(coefficients) * weights / expected**0.5
    mean, around = sizes.mean(), np.pad(sizes, 1, "reflect")
    excess = max(mean - rule.tolerance, 0)
    sizes = sizes + rule.neighbours * (around[2:, 1:-1] + around[:-2, 1:-1] + around[1:-1, 2:] + around[1:-1, :-2]) / 4
    knee, span = rule.knee - excess * rule.knee_drop, rule.span + excess * rule.span_growth
    shares = np.clip(1 - (sizes - knee) / span, 0, 1) ** 4
    doubt = np.clip(float(maps[2]) ** 2 - expected, 0, 4 * expected) * rule.wariness + own * rule.drift
    gain = own / (expected * (1 + rule.distrust * excess * (1 + 2 * excess)) + doubt)
    taken = gain * max(1 - (1 - shares.mean()) * rule.selection, 0)
    removed = BASIS.T @ (coefficients * shares * gain * (weights > 0)) @ BASIS
    return removed, _left(own, expected, taken, taken * (gain + taken) / 2, mean, rule.frozen)


def filter_blocks(base, other, maps, kind, lattice, window, spectrum):
    (height, width), (row_step, column_step, stagger) = base.shape, lattice
    source = mirrored(base.astype(float) - other * kind.merging, 8)
    weights = (np.maximum(np.hypot(*np.indices((8, 8))), 1) / 4) ** -kind.tilt / spectrum
    weights[0, 0] *= kind.merging
    sums, cover, left = np.zeros(source.shape), np.zeros(source.shape), np.zeros(maps[0].shape)
    for y, x in itertools.product(range(row_step - 8, height, row_step), range(-7, width)):
        if (x + y // row_step * stagger) % column_step == 0:
            place, cell = np.s_[y + 8 : y + 16, x + 8 : x + 16], (min((y + 7) // 4, len(left) - 1), (x + 7) // 4)
            removed, deviation = _block_noise(source[place], [part[cell] for part in maps], kind, weights)
            sums[place] += removed * np.outer(window, window)
            cover[place] += np.outer(window, window)
            if y % 4 == 0 and y + 4 < height:
                left[cell] = deviation
    return base - sums[8:-8, 8:-8] / cover[8:-8, 8:-8], left


def blend(new, past, own, theirs, rule):
    """For planes whose height is a multiple of four."""
    (rows, cells), width = own.shape, new.shape[1]
    change = mirrored(new.astype(float) - past)[32:-32]
    windows = np.array([change[:, 28 + 4 * cell : 40 + 4 * cell].reshape(rows, 48) for cell in range(cells)])
    own = (own + 1.0) ** 2
    expected = own + theirs.astype(float) ** 2
    size, shift = abs(windows).mean(2).T / expected**0.5, abs(windows.mean(2)).T / expected**0.5
    doubt = np.maximum(size - rule.tolerance, 0) * rule.distrust
    doubt += np.maximum(shift - rule.shift_tolerance, 0) * rule.shift_distrust
    gain = own / (expected * (1 + doubt + doubt**2) + own * rule.drift)
    gains, limits = (part.repeat(4, 0).repeat(4, 1)[:, :width] for part in (gain, expected**0.5 * rule.limit))
    change = change[:, 32:-32]
    noise = np.sign(change) * np.clip(2 * limits - abs(change), 0, abs(change))
    return new - gains * noise, _left(own, expected, gain, gain**2, size, rule.frozen)


def smooth_guide(plane):
    taps, padded = np.outer((1, 2, 1), (1, 2, 1)) / 16, mirrored(plane, 1)
    return (np.lib.stride_tricks.sliding_window_view(padded, (3, 3)) * taps).sum((2, 3)) / 256 + 127.5


def halve_guide(guide):
    even = np.pad(guide, [(0, side % 2) for side in guide.shape], "edge")
    return even.reshape(len(even) // 2, 2, -1, 2).mean((1, 3))


def fit_block(here, there, row, column, vector):
    """The vector, curvatures, error and misfit of one block, from a whole vector that is not walked from."""

    def window(plane, down=0, right=0):
        y, x = 28 + 8 * row + down, 28 + 8 * column + right
        return mirrored(plane)[y : y + 16 : 2, x : x + 16].astype(float)

    moved = [window(there, *np.add(vector, step)) for step in ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))]
    error, up, down, left, right = (((window(here) - part) ** 2).sum() for part in moved)
    yy, xx = (max(pair - 2 * error, 0) + 1 + 0.1 * error for pair in (up + down, left + right))
    xy = np.clip(((moved[2] - moved[1]) * (moved[4] - moved[3])).sum() / 2, *np.array([-0.9, 0.9]) * (yy * xx) ** 0.5)
    slope = np.array([up - down, left - right]) / 2
    step = np.linalg.solve([[yy, xy], [xy, xx]], slope).clip(-0.8, 0.8)
    return [*(vector + step), yy, xx, xy, error, max((error - step @ slope / 2) / 128 - 1 / 6, 1e-6) ** 0.5]


def pool_block(fits, row, column):
    """The vector and misfit of one block. `fits` has no border."""
    near = fits[:, max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].reshape(7, -1).T.astype(float)
    own = fits[:, row, column]

    def curvature(fit):
        return np.array([[fit[2], fit[4]], [fit[4], fit[3]]])

    total, pull, error = np.eye(2) * 1e-3, np.zeros(2), own[5] + 16
    for fit in near:
        apart = fit[:2] - own[:2]
        weight = (error / (error + 3 * apart @ curvature(own) @ apart) * (1 if (fit == own).all() else 2)) ** 2
        total, pull = total + weight * curvature(fit), pull + weight * curvature(fit) @ apart
    vector = own[:2] + np.linalg.solve(total, pull)
    return [*vector * (vector @ curvature(own) @ vector > 0.033 * error), near[:, 6].mean()]


def warp(plane, vectors):
    """`vectors` are in 32nds of a pixel, with a border of one block."""
    padded, window = mirrored(plane).astype(float), np.sin((np.arange(16) + 0.5) * np.pi / 16) ** 2
    sums = np.zeros(padded.shape)
    for row, column in np.ndindex(vectors.shape[1:]):
        y, x = 20 + 8 * row, 20 + 8 * column
        (down, right), phases = np.divmod(vectors[:, row, column], 32)
        patch = padded[y + down - 2 : y + down + 19, x + right - 2 : x + right + 19]
        for axis, phase in enumerate(phases):
            offsets = np.arange(-2, 4) - phase / 32
            taps = np.sinc(offsets) * np.sinc(offsets / 3.2)
            patch = np.lib.stride_tricks.sliding_window_view(patch, 6, axis) @ (taps / taps.sum())
        sums[y : y + 16, x : x + 16] += patch * np.outer(window, window)
    return sums[32:-32, 32:-32]


def warp_noise(deviations, vectors):
    result = np.full_like(deviations, 65535)
    for cell in np.ndindex(result.shape):
        y, x = cell + (vectors[:, 1 + cell[0] // 2, 1 + cell[1] // 2] + 64) // 128
        if 0 <= y < result.shape[0] and 0 <= x < result.shape[1]:
            result[cell] = deviations[y, x]
    return result
