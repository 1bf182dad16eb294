"""The common mistakes of integrators, with one module for each kind. `suspect.py` says what they share."""
