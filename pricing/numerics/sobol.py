"""Standard normal numbers from scrambled Sobol points.

The direction numbers are scipy's (Joe and Kuo). Each scramble is Owen's nested one, made by a hash as in Burley,
Practical hash-based Owen scrambling. So any block of any scramble can be made by itself, on any core.
"""

import math
from functools import lru_cache
from importlib.resources import files

import numpy as np

from pricing.numerics.compiled import IntMatrix, Ints, Matrix, in_place, kernel

MOST_DIMENSIONS = 21_201
# Direction numbers are made for so many bits at least, since each time starts anew.
LEAST_BITS = 12
# Acklam's rational approximations to the normal quantile, good to nine digits: in the middle, and in a tail.
TAIL = 0.02425
_A = (
    -39.69683028665376,
    220.9460984245205,
    -275.9285104469687,
    138.3577518672690,
    -30.66479806614716,
    2.506628277459239,
)
_B = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0)
_C = (
    -0.007784894002430293,
    -0.3223964580411365,
    -2.400758277161838,
    -2.549732539343734,
    4.374664141464968,
    2.938163982698783,
)
_D = (0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)


def normals(dimensions: int, even: int, scrambles: Ints, start: int, size: int) -> Matrix:
    """Normals with a row for each dimension, and `size` columns for each of `scrambles`, which are any whole numbers.

    `size` is a power of two, and `start` a multiple of it. Dimensions past the first `even` ones are pseudo-random.
    """
    bits = max((start + size - 1).bit_length(), LEAST_BITS)
    return _normals(
        _directions(2 ** math.ceil(math.log2(max(even, 1))), bits)[:even], dimensions, scrambles, start, size
    )


@lru_cache(16)
def _directions(dimensions: int, bits: int) -> IntMatrix:
    """Direction numbers, a row a dimension. Importing scipy.stats takes 35 MB, so its table is read instead."""
    try:
        with (files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as file, np.load(file) as table:
            polynomials, firsts = table["poly"][:dimensions], table["vinit"][:dimensions]
    except (OSError, KeyError):
        # The table is no part of scipy's interface, and may move.
        return _asked_of_scipy(dimensions, bits)
    degrees, rows = np.frexp(polynomials)[1] - 1, np.arange(polynomials.size)
    found = np.zeros((rows.size, bits), np.int64)
    for bit in range(bits):
        # Past its first numbers, a dimension follows the recurrence of its primitive polynomial.
        number = found[rows, np.maximum(bit - degrees, 0)]
        for back in range(1, bit + 1):
            number ^= (found[:, bit - back] << back) * (polynomials << back >> degrees & 1)
        found[:, bit] = np.where(bit < degrees, firsts[:, min(bit, firsts.shape[1] - 1)], number)
    found[0] = 1
    return found << 31 - np.arange(bits)


def _asked_of_scipy(dimensions: int, bits: int) -> IntMatrix:
    """The same numbers. In Gray's order, which is scipy's, number k is point 2^(k + 1) - 1."""
    from scipy.stats import qmc

    engine, found = qmc.Sobol(min(dimensions, MOST_DIMENSIONS), scramble=False), []
    for bit in range(bits):
        if gap := 2 ** (bit + 1) - 1 - engine.num_generated:
            engine.fast_forward(gap)
        found.append(engine.random(1)[0] * 2**32)
    return np.ascontiguousarray(np.array(found, np.int64).T)


@in_place
def _reversed(bits: np.uint32) -> np.uint32:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        bits = np.uint32((bits >> np.uint32(shift)) & np.uint32(mask) | (bits & np.uint32(mask)) << np.uint32(shift))
    return bits


@in_place
def _hashed(number: np.uint64) -> np.uint64:
    """The finisher of Steele, Lea and Flood's SplitMix."""
    number = (number ^ number >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    number = (number ^ number >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return number ^ number >> np.uint64(31)


@in_place
def _scrambled(bits: np.uint32, added: np.uint32, factor: np.uint32) -> np.uint32:
    """Owen's scramble by a hash: each bit flips by those below it alone, which in a reversed point are those above."""
    bits = np.uint32(bits ^ np.uint32(bits * np.uint32(0x3D20ADEA)))
    bits = np.uint32(np.uint32(bits + added) * factor)
    bits = np.uint32(bits ^ np.uint32(bits * np.uint32(0x05526C56)))
    return np.uint32(bits ^ np.uint32(bits * np.uint32(0x53A22864)))


@in_place
def _quintic(terms: tuple[float, ...], x: float) -> float:
    return ((((terms[0] * x + terms[1]) * x + terms[2]) * x + terms[3]) * x + terms[4]) * x + terms[5]


@kernel
def _normals(directions: IntMatrix, dimensions: int, scrambles: Ints, start: int, size: int) -> Matrix:
    found = np.empty((dimensions, scrambles.size * size))
    points, offsets, tails = np.zeros(size, np.uint32), np.empty(size), np.empty(size + 1, np.int64)
    for dimension in range(dimensions):
        even = dimension < directions.shape[0]
        points[0] = 0
        for bit in range(directions.shape[1] if even else 0):
            points[0] ^= _reversed(np.uint32(directions[dimension, bit] * (start >> bit & 1)))
        for bit in range(directions.shape[1] if even else 0):
            direction, later = _reversed(np.uint32(directions[dimension, bit])), points[min(1 << bit, size) :]
            for lane in range(min(1 << bit, later.size)):
                later[lane] = points[lane] ^ direction
        for scramble in range(scrambles.size):
            key = _hashed(_hashed(np.uint64(scrambles[scramble])) + np.uint64(dimension + 1))
            added, factor = np.uint32(key), np.uint32(key >> np.uint64(32) | np.uint64(1))
            # Each is a uniform less a half, taken in the middle of its cell.
            for lane in range(size if even else 0):
                offsets[lane] = (np.int32(_reversed(_scrambled(points[lane], added, factor))) + 0.5) * 2.0**-32
            for lane in range(0 if even else size):
                bits = _hashed(key + np.uint64(start + lane) * np.uint64(0x9E3779B97F4A7C15))
                offsets[lane] = (np.int32(bits >> np.uint64(32)) + 0.5) * 2.0**-32
            into, count = found[dimension, scramble * size :], 0
            for lane in range(size):
                square = offsets[lane] * offsets[lane]
                into[lane] = offsets[lane] * _quintic(_A, square) / _quintic(_B, square)
            for lane in range(size):
                tails[count] = lane
                count += abs(offsets[lane]) > 0.5 - TAIL
            for lane in tails[:count]:
                root = math.sqrt(-2 * math.log(0.5 - abs(offsets[lane])))
                into[lane] = math.copysign(_quintic(_C, root) / _quintic(_D, root), offsets[lane])
    return found
