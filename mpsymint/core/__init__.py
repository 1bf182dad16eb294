"""The flows of the paper, and the loop that applies a scheme to them. docs/paper.md gives the route."""
