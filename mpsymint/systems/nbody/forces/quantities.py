"""The former names of what `parameters` holds."""

from mpsymint.systems.nbody.forces.parameters import Parameter, node

Quantity = Parameter
__all__ = ["Quantity", "node"]
