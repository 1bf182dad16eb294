"""Judge the trajectory of another code against the exact map of a scheme, or against the true flow.

`validate.py` is the entry point, and the folders are its stages. `rows/` puts the code's output in order and
finds how precise it is. `intervals/` repeats the run from each row to the next, and finds how much difference
round-off can explain, which is called the allowance. `verdict/` turns those comparisons into a report.
`diagnosis/` looks for the mistake behind a failure. `round_off/` judges the errors of a run that agrees.

Throughout, the claim is the scheme, step and system that the code is said to have run.
"""
