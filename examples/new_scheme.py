"""Solve order conditions for a scheme that is not built in: four kicks a step, and generalized order (6, 4).

A symmetric scheme has only brackets with an odd number of letters. Three of them must vanish, so three
weights are unknown. McLachlan (1995) was the first to find such schemes.
"""

from fractions import Fraction

import mpmath

import mpsymint as ms


def scheme_with(*unknowns):
    """Return the symmetric scheme that starts with the weights d1, c2 and d2."""
    # As fractions, the drifts and the kicks each sum to exactly 1.
    d1, c2, d2 = (Fraction(str(x)) for x in unknowns)
    c3, d3 = Fraction(1, 2) - c2, 1 - 2 * (d1 + d2)
    return ms.custom_scheme([c2, c3, c3, c2], [d1, d2, d3, d2, d1], name="BAB64")


def conditions(*unknowns):
    """Return the coefficients of τ²ε, τ²ε² and τ⁴ε in the remainder."""
    terms = ms.remainder(scheme_with(*unknowns), degree=5, digits=mpmath.mp.dps)
    return [terms["AAB"], terms["ABB"], terms["AAAAB"]]


with mpmath.workdps(50):
    weights = mpmath.findroot(conditions, (0.5, -0.04, -0.3))
    scheme = scheme_with(*weights)

if __name__ == "__main__":
    print("d1, c2, d2 =", *(mpmath.nstr(x, 30) for x in weights))
    print(ms.remainder(scheme, digits=6))
