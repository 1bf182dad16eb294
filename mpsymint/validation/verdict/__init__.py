"""x"""

from mpsymint.validation.verdict.report import Check, Measurement, Validation

__all__ = ["Check", "Measurement", "Validation"]
