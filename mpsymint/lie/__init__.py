"""The algebra that gives a scheme's error terms.

One step of a scheme is the exact flow of a *formal Hamiltonian* K, which is a series of nested Poisson
brackets of A and B. The remainder K − H is the scheme's error. `words.py` computes K, `lyndon.py` writes it
as brackets, `brackets.py` evaluates those, and `propositions.py` has the paper's closed forms for some of the
terms. Section numbers are those of Laskar and Robutel (2001).
"""
