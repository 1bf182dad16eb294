"""x"""

from mpsymint.validation.verdict.report import Validation

__all__ = ["Validation"]
