"""The third stage of a validation, which turns the results of the intervals into a verdict and a report."""

from mpsymint.validation.verdict.report import Check, Measurement, Validation

__all__ = ["Check", "Measurement", "Validation"]
