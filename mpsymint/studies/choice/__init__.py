"""The search for the cheapest scheme, step and precision that reach a wanted error.

`choose.py` is the way in. `candidates.py` lists the schemes, `reference.py` computes the true flow,
`trials.py` measures a run against it, `curves.py` follows one scheme's error as its step shrinks, and
`search.py` decides which runs to make. `diagram.py` measures and lays out the plot. Throughout, errors are
held as their logarithms to base ten, because they may be too small for a float.
"""
