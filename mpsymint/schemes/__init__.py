"""The splitting schemes, as lists of weights that know nothing of any system.

`scheme.py` says what a scheme is, and `names.py` finds one by its name. The paper's own schemes are in
`families.py`, and those of other authors in `blanes.py`, `classical.py` and `processed.py`.
"""
