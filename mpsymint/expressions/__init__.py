"""The expression graph, in which every system states its equations. It knows no physics.

A formula arrives as text or as a SymPy expression. `sources` turns it into text, `tokens` splits that up, and
`parser` builds the graph, whose nodes are defined in `nodes`. A `field` holds the right-hand sides of a
system's equations as such graphs.

The other modules read a graph. `derivatives` differentiates it, `evaluation` and `constants` compute its
value, `recurrences` gives the Taylor series of a field's solution, and `printing` writes it for a message.
"""
