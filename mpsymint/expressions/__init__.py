"""The expression graph, in which every system states its equations. It knows no physics."""
