"""Rigorous error bounds for exact maps and true flows, which stand behind `--prove`.

A *ball* is a midpoint with a radius, and an *enclosure* of a quantity is a ball that is certain to contain
it. The balls are those of Arb, which is part of python-flint. docs/proof.md gives the argument.
"""
