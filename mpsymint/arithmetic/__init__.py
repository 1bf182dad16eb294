"""Numbers: reading them exactly, computing with them at a chosen precision, and printing them.

A user's number becomes an exact rational in `exact`. A `context` rounds it to the working precision and
computes with it, using gmpy2 or `mpmath_numbers`. `duals` adds derivatives to any context. Results go back to
the user as the mpmath numbers of `real`, or as the text of `printing` and `formatting`.
"""
