"""Counter-based random numbers: a draw depends only on its seed, stream, replication and position.

So all points use common random numbers, and no result depends on how the work is divided. A group
is LANES consecutive replications. A block of a group's draws is a flat array, with position t of
lane r at index t·LANES + r.

Only correctly rounded operations are used, and never a library's logarithm or sine, so every
processor gives the same bits.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .arrays import LANES, Floats, Records, Singles
from .compiling import helper, kernel, routine
from .gamma_table import GAMMA_TABLE

F32, U32, U64 = np.float32, np.uint32, np.uint64

# A gamma law is stored as a polynomial's coefficients, followed by the lowest normal it accepts.
LAW_SIZE = GAMMA_TABLE.shape[0] + 1
_LARGEST_NORMAL = 6.8


@intrinsic  # type: ignore[untyped-decorator]
def _fma32(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """Return a·b + c in single precision, rounded once."""
    single = types.float32
    return single(single, single, single), lambda _c, builder, _s, values: builder.fma(*values)


@helper
def philox(c0: Any, c1: Any, c2: Any, c3: Any, seed: int) -> tuple[Any, Any, Any, Any]:
    """Return four random 32-bit words for the counter (c0, c1, c2, c3).

    The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
    """
    k0, k1 = U32(seed & 0xFFFFFFFF), U32(seed >> 32)
    for _ in range(10):
        low, high = U64(c0) * U64(0xD2511F53), U64(c2) * U64(0xCD9E8D57)
        c0, c1 = U32(U32(high >> U64(32)) ^ c1 ^ k0), U32(high)
        c2, c3 = U32(U32(low >> U64(32)) ^ c3 ^ k1), U32(low)
        k0, k1 = U32(k0 + U32(0x9E3779B9)), U32(k1 + U32(0xBB67AE85))
    return c0, c1, c2, c3


@helper
def _radius(word: Any) -> Any:
    """Return √(−2 ln u), where u is a uniform number made of the word's top 31 bits.

    The logarithm of u's mantissa m is 2·artanh((m − 1)/(m + 1)), summed as a series.
    """
    uniform = (F32(np.int32(word >> U32(1))) + F32(0.5)) * F32(2.0**-31)
    bits = np.int32(F32(uniform).view(np.int32))
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(F32)  # √½ to √2
    s = (mantissa - F32(1)) / (mantissa + F32(1))
    square = s * s
    series = _fma32(square, _fma32(square, F32(1 / 9), F32(1 / 7)), F32(1 / 5))
    series = _fma32(square, _fma32(square, series, F32(1 / 3)), F32(1))
    return np.sqrt(_fma32(F32(exponent), F32(-2 * math.log(2)), F32(-4) * s * series))


@helper
def _normal_pair(radius_word: Any, angle_word: Any) -> tuple[Any, Any]:
    """Return two independent standard normals, by the Box–Muller transform.

    The angle covers only half a turn, which keeps the Taylor series short. The spare bit of
    `radius_word` chooses the half.
    """
    angle = F32(np.int32(angle_word)) * F32(math.pi * 2.0**-32)
    square = angle * angle
    sine, cosine = F32(-1 / 39916800), F32(1 / 479001600)  # `sine` becomes sin(angle) / angle
    for term in (1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1.0):
        sine = _fma32(sine, square, F32(term))
    for term in (-1 / 3628800, 1 / 40320, -1 / 720, 1 / 24, -1 / 2, 1.0):
        cosine = _fma32(cosine, square, F32(term))
    radius = _radius(radius_word)
    radius = radius if U32(radius_word & U32(1)) == U32(0) else -radius
    return radius * cosine, radius * sine * angle


@routine
def fill_normals(seed: int, stream: int, group: int, first: int, out: Singles) -> None:
    """Fill the block `out` with a group's standard normals, from position `first` on."""
    for i in range(out.size // 4):
        position, quartet = U32(first + (i >> 1)), U32(2 * group + (i & 1))
        w0, w1, w2, w3 = philox(position, quartet, U32(stream), U32(0), seed)
        out[4 * i], out[4 * i + 1] = _normal_pair(w0, w1)
        out[4 * i + 2], out[4 * i + 3] = _normal_pair(w2, w3)


@routine
def fit_gamma_law(cv: float, law: Singles) -> None:
    """Fill `law` with the polynomial p that turns a standard normal z into a gamma variate p(z)⁴.

    The variate has mean 1 and the coefficient of variation `cv`. Each coefficient of p is a
    Chebyshev series in cv − 1, from a row of GAMMA_TABLE.
    """
    for power in range(LAW_SIZE - 1):
        later, latest = 0.0, 0.0
        for term in range(GAMMA_TABLE.shape[1] - 1, 0, -1):  # Clenshaw's recurrence
            later, latest = GAMMA_TABLE[power, term] + 2 * (cv - 1) * later - latest, later
        value = cv * (GAMMA_TABLE[power, 0] + (cv - 1) * later - latest)
        # Negligible terms are set to 0, because arithmetic on subnormal numbers is slow.
        law[power] = value + 1 if power == 0 else value if abs(value) > 1e-20 else 0.0
    law[LAW_SIZE - 1] = -_LARGEST_NORMAL / (1 + 0.6 * cv * cv)


@helper
def gamma_time(normal: Any, law: Any) -> Any:
    """Return p(z)⁴ by Horner's rule, with z clamped to the lowest normal that the law accepts."""
    z = normal if normal > law[10] else law[10]
    root = _fma32(_fma32(_fma32(_fma32(law[9], z, law[8]), z, law[7]), z, law[6]), z, law[5])
    root = _fma32(_fma32(_fma32(root, z, law[4]), z, law[3]), z, law[2])
    root = _fma32(_fma32(root, z, law[1]), z, law[0])
    square = root * root
    return square * square


@helper
def _in_registers(law: Singles) -> tuple[Any, ...]:
    """Copy a law into a tuple, so that a loop need not reload it from memory."""
    return law[0], law[1], law[2], law[3], law[4], law[5], law[6], law[7], law[8], law[9], law[10]


@helper
def to_gamma(normals: Singles, law: Singles, out: Singles) -> None:
    """Transform standard normals into gamma variates with mean 1. With cv 0, all are exactly 1."""
    terms = _in_registers(law)
    for i in range(normals.size):
        out[i] = gamma_time(normals[i], terms)


@kernel
def standard_normals(seed: int, stream: int, group: int, count: int) -> Singles:
    """Return the first `count` normals of a group of replications, as [position, lane]."""
    normals = np.empty(count * LANES, F32)
    fill_normals(seed, stream, group, 0, normals)
    return normals.reshape(count, LANES)


@kernel
def gamma_times(normals: Singles, cv: float) -> Singles:
    """Return the gamma variates with mean 1 that a kernel would make from these normals."""
    law, times = np.empty(LAW_SIZE, F32), np.empty(normals.size, F32)
    fit_gamma_law(cv, law)
    to_gamma(normals, law, times)
    return times


@helper
def uniform(seed: int, stream: int, replication: int, position: int) -> float:
    """Return one uniform number in [0, 1)."""
    word = philox(U32(position), U32(replication), U32(stream), U32(1), seed)[0]
    return float(word * 2.0**-32)


@helper
def normal_pair(seed: int, stream: int, replication: int, position: int) -> tuple[Any, Any]:
    """Return two independent standard normals."""
    w0, w1, _, _ = philox(U32(position), U32(replication), U32(stream), U32(3), seed)
    first, second = _normal_pair(w0, w1)
    return first, second


@routine
def fill_lane_times(
    seed: int, stream: int, replication: int, first: int, law: Singles, out: Singles
) -> None:
    """Fill `out` with one replication's gamma variates, from position `first` on.

    They equal that replication's lane of `fill_normals` followed by `to_gamma`.
    """
    # One counter gives two pairs of normals, which serve four replications.
    quartet = U32(replication >> 2)
    second_pair = replication & 2
    second = replication & 1
    terms = _in_registers(law)
    for i in range(out.size):
        w0, w1, w2, w3 = philox(U32(first + i), quartet, U32(stream), U32(0), seed)
        cosine, sine = _normal_pair(w2 if second_pair else w0, w3 if second_pair else w1)
        out[i] = gamma_time(sine if second else cosine, terms)


@routine
def fill_cuts(
    seed: int,
    stream: int,
    replication: int,
    first: int,
    per_wagon: float,
    with_gaps: int,
    out: Records,
) -> None:
    """Fill the record `out` with draws for a stream of cuts (groups of wagons).

    `out.sizes` are geometric, and `out.picks` are random words for choosing destinations. If asked
    for, `out.gaps` are exponential with mean 1. `per_wagon` is −1 / ln(1 − 1/mean size), or 0 if
    every cut is a single wagon.
    """
    gaps, sizes, picks = out.gaps, out.sizes, out.picks
    scale = F32(per_wagon / 2)
    for i in range(gaps.size):
        w0, w1, w2, _ = philox(U32(first + i), U32(replication), U32(stream), U32(2), seed)
        size = _radius(w1)
        sizes[i], picks[i] = 1 + np.int32(size * size * scale), w2
        if with_gaps:
            gap = _radius(w0)
            gaps[i] = gap * gap * F32(0.5)


@kernel
def gamma_laws(cvs: Floats) -> Singles:
    """Return the law for each coefficient of variation, as [cv, LAW_SIZE]."""
    laws = np.empty((cvs.size, LAW_SIZE), F32)
    for i in range(cvs.size):
        fit_gamma_law(cvs[i], laws[i])
    return laws
