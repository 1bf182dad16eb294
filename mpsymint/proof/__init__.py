"""Enclosures of exact maps and true flows, in the balls of python-flint. docs/proof.md has the argument."""
