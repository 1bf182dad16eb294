"""Dynamical systems: their initial state, their equations of motion, and the exact flows of their parts.

`protocol.py` says what every system offers. No system knows which scheme will integrate it.
"""
