"""Show results to people, as text and as plots.

A study returns a `report.Report`. A plot is first described as plain data (`panels`, `labels`), and
`plots.draw` then turns that into a figure. Only `drawing` uses matplotlib.
"""
