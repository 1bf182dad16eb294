"""Studies of a scheme or a system, each of which returns a report.

`remainder` finds a scheme's error terms by algebra, and `slopes` measures them, with the `slope_` modules.
`figures` redraws the paper's figures, with the `figure_` modules. `roundoff` measures how round-off grows,
and `lyapunov` measures chaos.
"""
