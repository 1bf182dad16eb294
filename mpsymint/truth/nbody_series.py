"""The Taylor coefficients of N bodies, in fixed point on GMP integers.

For each pair, with r = r_j − r_i, u = r·r and s = (u/u₀)^(−3/2), they follow from

    u_k = Σ r_n·r_(k−n),
    k u₀ s_k = −Σ_(n≥1) (k + n/2) u_n s_(k−n),
    (k + 1)(k + 2) r_(k+2) ∝ Σ r_n s_(k−n).

Coefficient k carries a factor h^k, so a step is a plain sum. The five sums against s are one convolution:
x, y, z, u and n·u ride side by side in one integer.

High orders cost the most, yet need few bits. So at high precision the series is made for a step 4h, where
order k counts 4^k times too much, and that many low bits are dropped from everything as k rises.
"""

from collections.abc import Sequence
from operator import mul
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpz

from mpsymint.arithmetic.exact import Exact
from mpsymint.systems.nbody.gravity import dot, minus
from mpsymint.truth.adaptive import fewest_terms

Integer = Any
NOISE_BITS = 10  # room below the tolerance for the rounding of the coefficients
_SHEDDING_WIDTH = 420  # below it, dropping bits costs more than it saves
_SHED_BITS, _SPARE_BITS = 64, 16


class _Pair(NamedTuple):
    i: int
    j: int
    pull_i: Integer
    """G m_j h²/r₀³"""
    pull_j: Integer
    cut: int
    """The low bits that are dropped from u."""
    u: list[Integer]
    r: list[tuple[Integer, Integer, Integer]]
    r_lower_half: list[Integer]
    """x₀, y₀, z₀, x₁, …"""
    r_backward: list[Integer]
    """x_k, y_k, z_k, x_(k−1), …"""
    packed_backward: list[Integer]
    """Orders k down to 1."""
    s: list[Integer]

    def shed(self, bits: int, slot: int) -> "_Pair":
        """With `bits` fewer bits in every coefficient."""
        u, lower_half, backward, s = (
            [x >> bits for x in numbers] for numbers in (self.u, self.r_lower_half, self.r_backward, self.s)
        )
        r = list(zip(backward[::3], backward[1::3], backward[2::3]))[::-1]
        packed = [_packed(*r[n], u[n], n, slot) for n in range(len(r) - 1, 0, -1)]
        return self._replace(
            cut=self.cut - bits,
            u=u,
            r=r,
            r_lower_half=lower_half,
            r_backward=backward,
            packed_backward=packed,
            s=s,
        )


def _pair(
    i: int, j: int, start: list[list[Integer]], pulls: Sequence[Exact], width: int, scale: int
) -> _Pair:
    r = minus(start[j], start[i])
    u0 = dot(r, r)
    r3 = u0 * gmpy2.isqrt(u0)
    cut = u0.bit_length() - width
    pull_i, pull_j = ((pulls[n].numerator << scale) // (pulls[n].denominator * r3) for n in (j, i))
    return _Pair(
        i,
        j,
        pull_i,
        pull_j,
        cut,
        u=[u0 >> cut],
        r=[],
        r_lower_half=[],
        r_backward=[],
        packed_backward=[],
        s=[mpz(1) << width],
    )


def _packed(x: Integer, y: Integer, z: Integer, u: Integer, n: int, slot: int) -> Integer:
    return x + ((y + ((z + ((u + (n * u << slot)) << slot)) << slot)) << slot)


def expand(
    start: list[list[Integer]],
    pulls: Sequence[Exact],
    indices: list[tuple[int, int]],
    width: int,
    spread: int,
    aim: int,
) -> list[list[Integer]] | None:
    """Each coordinate's coefficients until they vanish, or None if that takes far over `aim` orders.

    The closest pair is about 2**width units apart, and the farthest 2**spread times that.
    """
    boost = 2 if width > _SHEDDING_WIDTH else 0  # log2 of the working step over h
    scale, fewest = width + spread + 16, fewest_terms(aim)
    pulls = [pull * 4**boost for pull in pulls]
    pairs = [_pair(i, j, start, pulls, width, scale) for i, j in indices]
    series = [[(x, y, z), (vx, vy, vz)] for x, y, z, vx, vy, vz in start]
    now = [terms[0] for terms in series]
    following = [tuple(v << boost for v in terms[1]) for terms in series]
    # s must converge too, or the approach of a very light body would go unseen.
    s_converged, small = width // 2, 1 << (NOISE_BITS - 4)
    was_quiet, dropped = False, 0
    for k in range(3 * aim // 2):
        shedding = boost * k - dropped >= _SHED_BITS + _SPARE_BITS and width > 2 * _SHED_BITS
        if shedding:
            width, dropped = width - _SHED_BITS, dropped + _SHED_BITS
        if shedding or not k:
            slot = 2 * width + spread + 32
            slot2, slot3, slot4 = 2 * slot, 3 * slot, 4 * slot
            half, mask = mpz(1) << (slot - 1), (mpz(1) << slot) - 1
            bias = sum(half << (slot * n) for n in range(4))  # makes every slot positive, so none borrows
        if shedding:
            pairs = [pair.shed(_SHED_BITS, slot) for pair in pairs]
            now, following = (
                [tuple(x >> _SHED_BITS for x in r) for r in terms] for terms in (now, following)
            )
        divisor = mpz((k + 1) * (k + 2)) << scale
        sums = [(divisor >> 1,) * 3] * len(series)  # so that the division rounds to nearest
        quiet = k >= fewest
        for i, j, pull_i, pull_j, cut, u, r, lower_half, backward, packed, s in pairs:
            (xi, yi, zi), (xj, yj, zj) = now[i], now[j]
            fx, fy, fz = r_k = x, y, z = xj - xi, yj - yi, zj - zi
            r.append(r_k)
            backward[:0] = r_k
            if k:
                if k & 1:  # the sum for u is symmetric, so half of it is enough
                    lower_half += r[k >> 1]
                    middle = 0
                else:
                    mx, my, mz = r[k >> 1]
                    middle = (mx * mx + my * my + mz * mz) >> 1
                u.append(u_k := sum(map(mul, lower_half, backward), middle) >> (cut - 1))
                packed.insert(0, _packed(x, y, z, u_k, k, slot))
                total = sum(map(mul, packed, s), bias)
                s.append(s_k := (half - ((total >> slot3) & mask) - (total >> slot4) // (2 * k)) // u[0])
                if (size := s_k.bit_length()) > width + 8:
                    return None
                if size + dropped - boost * k > s_converged:
                    quiet = False
                x0, y0, z0 = r[0]
                fx = ((total & mask) - half + x0 * s_k) >> width
                fy = (((total >> slot) & mask) - half + y0 * s_k) >> width
                fz = (((total >> slot2) & mask) - half + z0 * s_k) >> width
            ax, ay, az = sums[i]
            sums[i] = ax + pull_i * fx, ay + pull_i * fy, az + pull_i * fz
            ax, ay, az = sums[j]
            sums[j] = ax - pull_j * fx, ay - pull_j * fy, az - pull_j * fz
        now, following = following, [(ax // divisor, ay // divisor, az // divisor) for ax, ay, az in sums]
        excess = boost * (k + 2) - dropped
        for terms, term in zip(series, following):
            if excess:
                term = tuple((x + (1 << excess - 1)) >> excess for x in term)
            terms.append(term)
            quiet = quiet and -small < min(term) and max(term) < small
        if quiet and was_quiet:  # two in a row, since symmetry can silence every other order
            return [list(axis) for terms in series for axis in zip(*terms)]
        was_quiet = quiet
    return None
