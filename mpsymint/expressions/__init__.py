"""The expression graph, in which every system states its equations. It knows no physics.

A formula arrives as text or as a SymPy expression. `sources` turns it into text, `tokens` splits that up, and
`parser` builds the graph, whose nodes are defined in `nodes`. A `field` holds the right-hand sides of a
system's equations as such graphs, and `domains` gives the conditions that simplifying them has hidden.

The other modules read a graph. `derivatives` differentiates it, `evaluation` computes its value, and
`constants` and `enclosures` compute that of a constant to any precision. `recurrences` gives the Taylor
series of a field's solution, `polynomials` keeps derivatives of a high order small, and `printing` writes a
graph for a message.
"""
