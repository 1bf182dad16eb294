"""Dynamical systems, each of which offers the interface of `protocol.py`."""
