"""One output of a stiff linear system, z' = Az, at any number of times.

Arnoldi's process on (shift - A)⁻¹ reduces the system to a small Hessenberg matrix. Hyman's
recurrence then gives the output's Laplace transform at many points at once, and a filtered Fourier
series on the Bromwich line inverts it. Unlike a Talbot contour, that line is valid wherever the
spectrum lies in the left half-plane, so transport and oscillation do no harm.

One series serves a window of times from `top / WINDOW` to `top`, so a further time costs one sum.
"""

import math

import numpy as np

from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.rows import add_rows, padded

WINDOW = 4.0
# Points of the transform that are found together: few enough to stay in the fastest cache.
_POINTS = 16


@inlined
def _period(terms: int) -> float:
    """The series' period over the window's top. A longer one magnifies rounding less."""
    return min(max(terms / 44, 1.5), 2.5)


@inlined
def _damping(terms: int) -> float:
    """The abscissa times the period. Later periods alias into the result by exp(-damping)."""
    return min(3 + 0.42 * terms, 20 + 0.06 * terms, 27.0)


@inlined
def best_shift(earliest: float, top: float) -> float:
    """The shift with which the fewest states serve the times between these two."""
    return 5 / top * math.pow(top / earliest, 0.35)


@kernel
def reduce_system(inverse: Floats, start: Floats, readout: Floats, order: int) -> Floats:
    """Project startᵀ·(q - A)⁻¹·readout onto at most `order` states, given (shift - A)⁻¹.

    The result holds the Hessenberg matrix, and under it the output of each state.
    """
    size, width = inverse.shape
    order = min(order, size)
    basis = np.zeros((order + 2, width))
    transposed = np.zeros((size, padded(order + 1)))
    overlap = np.zeros((1, transposed.shape[1]))
    hessenberg = np.zeros((order + 1, order + 1))
    # Row 0 of the basis is `start`, and row k + 1 is state k.
    for i in range(size):
        basis[0, i] = start[i]
    length = 0.0
    for k in range(order + 1):
        add_rows(basis, k + 1, basis, k, inverse, 0, size)
        # Gram-Schmidt keeps the basis orthogonal only if it is done twice.
        for _ in range(2):
            for j in range(k + 1):
                overlap[0, j] = 0.0
            add_rows(overlap, 0, basis, k + 1, transposed, 0, size)
            for j in range(1, k + 1):
                hessenberg[j - 1, k - 1] += overlap[0, j]
                overlap[0, j] = -overlap[0, j]
            add_rows(basis, k + 1, overlap, 0, basis, 1, k + 1)
        square = output = 0.0
        for i in range(size):
            square += basis[k + 1, i] ** 2
            output += basis[k + 1, i] * readout[i]
        norm = math.sqrt(square)
        if k == order or (k > 0 and norm <= 1e-25 * abs(hessenberg[0, 0])):
            order = k
            break
        if k == 0:
            length = norm
        else:
            hessenberg[k, k - 1] = norm
        hessenberg[-1, k] = output * length / norm
        for i in range(size):
            basis[k + 1, i] *= 1 / norm
            transposed[i, k + 1] = basis[k + 1, i]
    for k in range(order):
        hessenberg[order, k] = hessenberg[-1, k]
    return hessenberg[: order + 1]


@kernel
def add_transform(reduced: Floats, shift: float, top: float, sign: float, series: Floats) -> None:
    """Add `sign` times the transform of a reduced system to each window's row of `series`.

    A row holds the real parts and then the imaginary parts. Windows descend from `top`.
    """
    order, terms = len(reduced) - 1, series.shape[1] // 2
    states, work = np.empty((order + 1, 2 * _POINTS)), np.empty((3, 2 * _POINTS))
    for window in range(len(series)):
        period = _period(terms) * top / WINDOW**window
        real, step = _damping(terms) / period - shift, 2 * math.pi / period
        for first in range(0, terms, _POINTS):
            # Row 2 of the work space is 1/(q - shift), kept finite where the two coincide.
            for j in range(_POINTS):
                imag = max((first + j) * step, 1e-12 * shift)
                scale = 1 / (real * real + imag * imag)
                work[2, j], work[2, _POINTS + j] = real * scale, -imag * scale
                states[order - 1, j], states[order - 1, _POINTS + j] = 1.0, 0.0
                work[1, j] = work[1, _POINTS + j] = 0.0
            _hyman(reduced, (abs(work[2, 0]) + abs(work[2, _POINTS]) + 2 / shift), states, work)
            for j in range(min(_POINTS, terms - first)):
                a, b, c, d = work[1, j], work[1, _POINTS + j], work[0, j], work[0, _POINTS + j]
                scale = sign / (c * c + d * d)
                a, b = (a * c + b * d) * scale, (b * c - a * d) * scale
                series[window, first + j] += a * work[2, j] - b * work[2, _POINTS + j]
                series[window, terms + first + j] += a * work[2, _POINTS + j] + b * work[2, j]


@kernel
def _hyman(reduced: Floats, reach: float, states: Floats, work: Floats) -> None:
    """Solve all rows but the first of (H + p)·y = 0 upwards, for each p in row 2 of `work`.

    Row 0 receives what is left in the first row, and row 1 the output. `reach` bounds p and H.
    """
    order, growth = len(reduced) - 1, 1.0
    for i in range(order - 1, -1, -1):
        for j in range(_POINTS):
            a, b, c, d = states[i, j], states[i, _POINTS + j], work[2, j], work[2, _POINTS + j]
            work[0, j], work[0, _POINTS + j] = c * a - d * b, c * b + d * a
        add_rows(work, 0, reduced, i, states, i, order)
        if i == 0:
            break
        scale = -1 / reduced[i, i - 1]
        for j in range(2 * _POINTS):
            states[i - 1, j] = scale * work[0, j]
        growth *= 1 - scale * reach * order
        if growth > 1e100:
            # The scale of y is free, so it is reset before it can overflow.
            growth = 1.0
            for j in range(_POINTS):
                scale = 1 / (1 + abs(states[i - 1, j]) + abs(states[i - 1, _POINTS + j]))
                for k in range(i - 1, order):
                    states[k, j] *= scale
                    states[k, _POINTS + j] *= scale
    add_rows(work, 1, reduced, order, states, 0, order)


@inlined
def window_count(top: float, earliest: float) -> int:
    return 1 + int(math.log(top / earliest) / math.log(WINDOW) + 1e-9)


@kernel
def _filter(terms: int) -> Floats:
    """Weights that fall smoothly from 1 to 0: the integral of an exponential of a semicircle."""
    sharpness, falling = min(0.63 * terms, 36.0), min(terms, 40 + terms // 2)
    weights = np.empty(terms)
    total = 0.0
    for j in range(terms - 1, -1, -1):
        z = 1 - 2 * (terms - j - 0.5) / falling
        if z > -1:
            total += math.exp(sharpness * (math.sqrt(1 - z * z) - 1))
        weights[j] = total
    for j in range(terms):
        weights[j] /= total
    weights[0] /= 2
    return weights


@kernel
def invert_transform(series: Floats, top: float, integral: bool, t: Floats, out: Floats) -> None:
    """The output at each of `t`, or its `integral` from zero, into `out`."""
    windows, terms, count = len(series), series.shape[1] // 2, len(t)
    weights = _filter(terms)
    real, imag = np.empty(terms), np.empty(terms)
    which = np.empty(count, dtype=np.int64)
    cos, sin, a, b = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for window in range(windows):
        upper = top / WINDOW**window
        period = _period(terms) * upper
        abscissa, step = _damping(terms) / period, 2 * math.pi / period
        for j in range(terms):
            c, d = series[window, j] * weights[j], series[window, terms + j] * weights[j]
            if integral:
                scale = 1 / (abscissa**2 + (j * step) ** 2)
                c, d = (c * abscissa + d * j * step) * scale, (d * abscissa - c * j * step) * scale
            real[j], imag[j] = c, d
        found = 0
        for i in range(count):
            if (t[i] <= upper or window == 0) and (t[i] > upper / WINDOW or window == windows - 1):
                which[found], a[found], b[found] = i, 0.0, 0.0
                cos[found], sin[found] = math.cos(step * t[i]), math.sin(step * t[i])
                found += 1
        for j in range(terms - 1, -1, -1):
            c, d = real[j], imag[j]
            for i in range(found):
                a[i], b[i] = a[i] * cos[i] - b[i] * sin[i] + c, a[i] * sin[i] + b[i] * cos[i] + d
        for i in range(found):
            out[which[i]] = a[i] * 2 / period * math.exp(abscissa * t[which[i]])


class Response:
    """startᵀ·exp(A·t)·readout for a matrix too large for `obligor.numerics.rows.invert`.

    It is most accurate between `earliest` and `top`.
    """

    def __init__(self, matrix: Floats, readout: Floats, earliest: float, top: float) -> None:
        size = len(matrix)
        self._readout = dense(readout)
        self._shift = best_shift(earliest, top)
        self._inverse = np.zeros((size, padded(size)))
        self._inverse[:, :size] = np.linalg.inv(self._shift * np.eye(size) - matrix)

    def reduced(self, start: Floats, order: int) -> Floats:
        """The system for this `start`, with at most `order` states."""
        return reduce_system(self._inverse, dense(start), self._readout, order)

    def at(self, reduced: Floats, t: Floats, terms: int, integral: bool) -> Floats:
        """The output of a `reduced` system, or its `integral`, from `terms` terms a window."""
        if not len(t):
            return t
        earliest, top = float(t.min()), float(t.max())
        series = np.zeros((window_count(top, earliest), 2 * terms))
        add_transform(reduced, self._shift, top, 1.0, series)
        out = np.empty(len(t))
        invert_transform(series, top, integral, dense(t), out)
        return out
